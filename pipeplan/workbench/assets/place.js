"use strict";
// Where the user was on the page, so that a reload comes back to it. All else is on the server.
const place = (() => {
  const KEY = "pipeplan-place", hasMap = typeof networkMap !== "undefined";
  const controls = () => [...document.querySelectorAll("#work :is(select, input), #keep-name, #choose-year")];
  const sections = [...document.querySelectorAll("#question details")], firm = document.getElementById("show-firm");
  const last = JSON.parse(sessionStorage.getItem(KEY));
  let waiting = last?.pipes === server.settings.pipes ? last : null;

  addEventListener("pagehide", () => sessionStorage.setItem(KEY, JSON.stringify({
    ...(waiting ?? {
      values: Object.fromEntries(controls().map((control) => [control.id, control.value])),
      chosen: work.chosen,
      map: hasMap && [networkMap.map.getCenter(), networkMap.map.getZoom()],
      scrolled: scrollY,
    }),
    pipes: server.settings.pipes,
    open: sections.map((section) => section.open),
    firm: firm.checked,
    unsent: form.unsent(),
  })));
  if (waiting) {
    sections.forEach((section, k) => { section.open = waiting.open[k]; });
    firm.checked = waiting.firm;
    form.restore(waiting.unsent);
  }

  // Once there is a plan, as the controls depend on it.
  function restore() {
    if (!waiting) return;
    const { values, chosen, map, scrolled } = waiting;
    waiting = null;
    for (const control of controls()) {
      const value = values[control.id];
      if (control.value === value || (control.options && ![...control.options].some((option) => option.value === value))) continue;
      control.value = value;
      control.dispatchEvent(new Event("input"));
    }
    work.choose(chosen);
    if (hasMap) networkMap.map.setView(...map, { animate: false });
    scrollTo(0, scrolled);
  }
  return { restore };
})();
