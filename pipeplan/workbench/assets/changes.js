"use strict";
// The jobs that came, went or moved, as a table and as a colouring of the map.
(() => {
  const KINDS = {
    came: ["Came", "#1b9e77"], went: ["Went", "#d1342b"], earlier: ["Moved earlier", "#ef8a17"],
    later: ["Moved later", "#1f66a6"], "other pipes": ["With other pipes", "#6a3d9a"],
  };
  const SAME = "#56626d", MOST_TOLD = 3;
  const table = new Table("changes", {
    choose: (row) => work.choose(work.data.changes.pipes[row]),
    describe: (rows) => `${cells.whole(rows.length)} of ${cells.whole(work.data.changes.pipes.length)}, against ${work.data.changes.against}.`,
  });
  const valueOf = (name, row) => cells.value(cells.named(work.data.changes.columns, name), row);
  const inYears = (year) => year !== null && year >= work.from && year <= work.to;
  const wanted = () => [...work.data.changes?.pipes.keys() ?? []].filter((row) =>
    ["year_before", "year_now"].some((name) => inYears(valueOf(name, row)))
    && (!work.isSearching || work.data.changes.pipes[row].some(work.isFound)));

  work.addEventListener("filter", () => {
    const { changes } = work.data;
    document.getElementById("changes").hidden = !changes?.pipes.length;
    if (changes?.pipes.length) table.show(changes.columns, wanted());
  });
  work.addEventListener("chosen", () => {
    const chosen = new Set(work.chosen);
    if (work.data.changes?.pipes.length) table.mark((row) => work.data.changes.pipes[row].some((pipe) => chosen.has(pipe)));
  });
  if (typeof networkMap === "undefined") return;

  const names = Object.keys(KINDS), colour = document.getElementById("map-colour"), option = new Option("what changed", "changes");
  networkMap.colourings.changes = () => {
    const kindOf = new Map();
    for (const row of wanted()) {  // of two changes to a pipe, the first in KINDS says more
      const kind = names.indexOf(valueOf("change", row));
      for (const pipe of work.data.changes.pipes[row]) kindOf.set(pipe, Math.min(kind, kindOf.get(pipe) ?? kind));
    }
    const hasWork = (pipe) => work.linesOf[pipe].some((line) => work.wanted[line]);
    return {
      title: "Jobs",
      classes: [...Object.values(KINDS), ["Stayed", SAME], ["Found, with no work", networkMap.FOUND], ["Other pipes", networkMap.KEPT]],
      classOf: (pipe) => kindOf.get(pipe) ?? names.length + [hasWork(pipe), work.found.has(pipe), true].indexOf(true),
      isThick: (pipe) => kindOf.has(pipe),
      note: `Against ${work.data.changes?.against}`,
    };
  };

  // Above the facts of a pipe or a job.
  function tell() {
    const facts = document.getElementById("map-facts"), chosen = new Set(work.chosen);
    const rows = [...work.data.changes?.pipes.keys() ?? []].filter((row) => work.data.changes.pipes[row].some((pipe) => chosen.has(pipe)));
    const texts = (rows.length > MOST_TOLD ? [] : rows).map((row) => {
      const [before, now] = [valueOf("year_before", row), valueOf("year_now", row)];
      const when = before === null || now === null || before === now ? `in ${now ?? before}` : `from ${before} to ${now}`;
      return `${KINDS[valueOf("change", row)][0]}: the job ${when}.`;
    });
    for (const old of facts.querySelectorAll(".changed")) old.remove();
    facts.prepend(...texts.map((textContent) => Object.assign(document.createElement("p"), { textContent, className: "changed" })));
  }
  work.addEventListener("chosen", tell);
  work.addEventListener("load", tell);

  // The map turns to the changes when there is first something to compare.
  work.addEventListener("load", () => {
    if (Boolean(work.data.changes) === option.isConnected) return;
    if (work.data.changes) colour.add(option);
    else option.remove();
    if (option.isConnected) colour.value = option.value;
    networkMap.draw();
  });
})();
