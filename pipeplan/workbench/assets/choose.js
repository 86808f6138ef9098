"use strict";
// The bar that fixes the pipes that are picked or found, or their street, to a year, or leaves them alone.
(() => {
  const get = (name) => document.getElementById(name ? `choose-${name}` : "choose");
  const finder = document.getElementById("work-filter"), { facts } = work.data;
  const column = (name) => cells.named(facts, name);
  const idOf = (pipe) => column("id") ? cells.text(column("id"), pipe) : "";
  const counted = (pipes) => pipes.length === 1 ? "1 pipe" : `${cells.whole(pipes.length)} pipes`;
  const found = () => work.isSearching ? work.pipes.filter(work.isFound) : [];
  let groups = [], cameFrom = null, byKeyboard = false;

  // The streets, blocks and the like to which all of these belong.
  function around(pipes) {
    return server.settings.streets.map(column).filter(Boolean).flatMap((street) => {
      const [name, ...others] = new Set(pipes.map((pipe) => cells.text(street, pipe)));
      if (!name || others.length) return [];
      const all = work.pipes.filter((pipe) => cells.text(street, pipe) === name);
      return [{ pipes: all, label: `${street.heading.toLowerCase()} ${name} (${counted(all)})` }];
    });
  }

  function offer() {
    const { chosen } = work, hits = found(), before = groups[get("pipes").selectedIndex];
    const streets = around(chosen.length ? chosen : hits), isAll = (pipes) => (street) => street.pipes.length === pipes.length;
    const named = (pipes, label) => !pipes.length ? [] : [{ pipes, label: pipes.length === 1 ? `pipe ${idOf(pipes[0])}` : label }];
    const some = `pipes ${chosen.slice(0, 3).map(idOf).join(", ")}${chosen.length > 3 ? ` and ${chosen.length - 3} more` : ""}`;
    const picked = chosen.length > 1 && (streets.some(isAll(chosen)) || `${chosen}` === `${hits}`) ? [] : named(chosen, some);
    const searched = named(hits, `all found for "${finder.value.trim().slice(0, 80)}" (${counted(hits)})`);
    const first = chosen.length ? chosen : hits, isFirst = (group) => group.pipes.length === first.length;
    groups = [...picked, ...streets, ...searched].sort((a, b) => isFirst(b) - isFirst(a));
    groups = groups.filter((group, k) => groups.findIndex((other) => other.label === group.label) === k);
    get("pipes").replaceChildren(...groups.map((group) => new Option(group.label)));
    get().hidden = !groups.length;
    check();
    return before;
  }

  // A scenario names pipes by their ids.
  function check() {
    const nameless = groups[get("pipes").selectedIndex]?.pipes.filter((pipe) => !idOf(pipe)) ?? [];
    get("why").textContent = nameless.length ? `A scenario names pipes by id, and the register has none for ${counted(nameless)} here.` : "";
    for (const button of get().querySelectorAll("button")) button.disabled = nameless.length > 0;
  }

  work.addEventListener("filter", () => {
    const before = offer(), place = groups.findIndex((group) => group.label === before?.label);
    if (place >= 0) get("pipes").selectedIndex = place;  // a new answer must not change what a click would do
    check();
  });
  work.addEventListener("chosen", () => {
    offer();
    if (byKeyboard && groups.length) {
      cameFrom = document.activeElement;
      get("pipes").focus();
    }
  });
  finder.addEventListener("input", () => { work.select([]); if (typeof networkMap !== "undefined") networkMap.show([]); });
  finder.addEventListener("keydown", ({ key }) => key === "Enter" && work.choose(found()));
  addEventListener("keydown", ({ key }) => { byKeyboard = key === "Enter" || key === " "; }, true);
  addEventListener("keyup", () => { byKeyboard = false; }, true);
  get("pipes").addEventListener("input", check);
  get().addEventListener("keydown", ({ key }) => key === "Escape" && (cameFrom?.isConnected ? cameFrom : finder).focus());
  get().addEventListener("submit", (event) => {
    event.preventDefault();
    const kind = event.submitter.value, { pipes, label } = groups[get("pipes").selectedIndex];
    const year = kind === "leave_alone" ? null : Number(get("year").value);
    server.post("/choice", { kind, year, ids: pipes.map(idOf), label: label.slice(0, 500) });
  });
})();
