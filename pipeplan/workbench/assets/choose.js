"use strict";
// The bar that fixes the pipes that are picked or found, or their street, to a year, or leaves them alone.
(() => {
  const MOST_STREETS = 8;
  const get = (name) => document.getElementById(name ? `choose-${name}` : "choose");
  const finder = document.getElementById("work-filter"), { facts } = work.data;
  const column = (name) => cells.named(facts, name);
  const idOf = (pipe) => column("id") ? cells.text(column("id"), pipe) : "";
  const counted = (pipes) => pipes.length === 1 ? "1 pipe" : `${cells.whole(pipes.length)} pipes`;
  const found = () => work.isSearching ? work.pipes.filter(work.isFound) : [];
  let groups = [], cameFrom = null, byKeyboard = false;

  // The whole streets, blocks and the like to which these belong, where those are few.
  function around(pipes) {
    return server.settings.streets.map(column).filter(Boolean).flatMap((street) => {
      const names = [...new Set(pipes.map((pipe) => cells.text(street, pipe)))].filter(Boolean);
      return (names.length > MOST_STREETS ? [] : names).map((name) => {
        const all = work.pipes.filter((pipe) => cells.text(street, pipe) === name);
        return { pipes: all, label: `${street.heading.toLowerCase()} ${name} (${counted(all)})` };
      });
    });
  }

  // What is picked comes first, under the best name that it has.
  function offer() {
    const hits = found(), picked = work.chosen.length ? work.chosen : hits, inPicked = new Set(picked);
    const isPicked = ({ pipes }) => pipes.length === picked.length && pipes.every((pipe) => inPicked.has(pipe));
    const wider = around(picked), ids = picked.slice(0, 3).map(idOf).join(", ");
    if (hits.length > 1) wider.push({ pipes: hits, label: `all found for "${finder.value.trim().slice(0, 80)}" (${counted(hits)})` });
    const byId = { pipes: picked, label: picked.length === 1 ? `pipe ${ids}` : `pipes ${ids}${picked.length > 3 ? ` and ${picked.length - 3} more` : ""}` };
    const first = (picked.length > 1 && wider.find(isPicked)) || byId;
    groups = picked.length ? [first, ...wider.filter((group) => group !== first)] : [];
    get("pipes").replaceChildren(...groups.map((group) => new Option(group.label)));
    get().hidden = !groups.length;
    check();
  }

  function pick(pipes) {
    if (typeof networkMap !== "undefined") networkMap.show(pipes);
    work.select(pipes);
  }

  // A scenario names pipes by their ids.
  function check() {
    const nameless = groups[get("pipes").selectedIndex]?.pipes.filter((pipe) => !idOf(pipe)) ?? [];
    get("why").textContent = nameless.length ? `A scenario names pipes by id, and the register has none for ${counted(nameless)} here.` : "";
    for (const button of get().querySelectorAll("button")) button.disabled = nameless.length > 0;
  }

  work.addEventListener("filter", () => {
    const before = groups[get("pipes").selectedIndex];
    offer();
    const place = groups.findIndex((group) => group.label === before?.label);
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
  finder.addEventListener("input", () => pick([]));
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
    if (!work.isSearching) return;
    byKeyboard = false;
    finder.value = "";  // or the rest of the answer would be hidden
    finder.dispatchEvent(new Event("input"));
    pick(pipes);
  });
})();
