"use strict";
// The work list, the watch list and the other pipes, under one filter. A "line" is a row of the list of pipes.
// The map follows `work` through its events: "filter", and "select" with the pipes chosen.
const work = (() => {
  const MOST_PRINTED = 2000;
  const get = (name) => document.getElementById(`work-${name}`);
  const data = JSON.parse(get("data").textContent), { named, whole } = cells;
  const lines = [...data.pipeOfLine.keys()], pipes = [...data.facts[0].values.keys()];
  const years = named(data.lines, "year").values, jobOf = named(data.lines, "job")?.values;
  const linesOf = pipes.map(() => []);  // earliest first
  data.pipeOfLine.forEach((pipe, line) => linesOf[pipe].push(line));
  const watchRowOf = new Map(data.watch?.pipes.map((pipe, row) => [pipe, row]));

  // A view of the work list is a table whose rows each stand for some lines.
  const views = { pipes: { columns: data.lines, members: lines.map((line) => [line]) } };
  if (data.jobs) {
    views.jobs = { columns: data.jobs, members: data.jobs[0].values.map(() => []) };
    for (const line of lines) if (jobOf[line]) views.jobs.members[jobOf[line] - 1].push(line);
  }
  const view = () => views[get("by")?.value ?? "pipes"];

  function whyNot(pipe) {
    const reason = cells.text(named(data.whyNot, "reason"), pipe);
    return watchRowOf.has(pipe) ? `${reason}; on the watch list` : reason;
  }

  // The table of other pipes has a row for each pipe, and then one for each skipped row of the register.
  const skipped = [...(data.skipped[0]?.values.keys() ?? [])];
  function withSkipped(column) {
    const own = named(data.skipped, column.name), after = skipped.map((row) => own ? cells.value(own, row) : null);
    if (!column.texts) return { ...column, values: [...column.values, ...after] };
    const texts = [...pipes.map((pipe) => column.name === "reason" ? whyNot(pipe) : cells.value(column, pipe)), ...after];
    return { ...column, texts, values: [...texts.keys()] };
  }
  const naming = data.facts.filter((column) => column.texts || ["row", "first_year_age", "installed"].includes(column.name));
  const otherColumns = [...naming, ...data.whyNot].map(withSkipped);
  let haystacks = null;  // made at the first search, as a city takes a moment

  const work = Object.assign(new EventTarget(), { data, years, linesOf, watchRowOf, whyNot, select });
  const choose = (chosen) => work.dispatchEvent(new CustomEvent("select", { detail: [...new Set(chosen)] }));
  const list = new Table("work", {
    printed: MOST_PRINTED,
    choose: (row) => choose(view().members[row].map((line) => data.pipeOfLine[line])),
    describe(rows) {
      if (!lines.length) return "There is no work in these years.";
      const costs = named(view().columns, "cost").values, cost = rows.reduce((sum, row) => sum + costs[row], 0);
      const byJob = view() === views.jobs, all = byJob ? `${whole(costs.length)} jobs` : `${whole(data.total)} rows`;
      return `${whole(rows.length)} of ${all}, costing ${data.currency}${whole(cost)}.`
        + (byJob && jobOf.includes(null) ? " Treatments are listed with the pipes." : "")
        + (data.total > lines.length ? ` Only the first ${whole(lines.length)} pipes are here; the files have all.` : "");
    },
  });
  const others = new Table("others", {
    choose: (row) => choose(row < pipes.length ? [row] : []),
    describe: (rows) => `${whole(rows.length)} found.`,
  });
  const watch = data.watch && new Table("watch", {
    choose: (row) => choose([data.watch.pipes[row]]),
    describe: (rows) => `${whole(rows.length)} of ${whole(data.watch.total)} pipes.`
      + (data.watch.total > data.watch.pipes.length ? ` Only the likeliest ${whole(data.watch.pipes.length)} are here; watch-list.csv has all.` : ""),
  });

  function filter() {
    const matches = search.matcher(get("filter").value, () => {
      haystacks ??= { lines: cells.haystacks(data.lines), others: cells.haystacks(naming.map(withSkipped)) };
      return [...haystacks.lines, ...haystacks.others];
    });
    const [from, to] = [get("from"), get("to")].map((choice) => Number(choice.value));
    const isFound = (row) => matches.isEmpty || matches(haystacks.others[row]);
    work.wanted = lines.map((line) => years[line] >= from && years[line] <= to && (matches.isEmpty || matches(haystacks.lines[line])));
    list.show(view().columns, [...view().members.keys()].filter((row) => view().members[row].some((line) => work.wanted[line])));
    const found = matches.isEmpty ? [] : [...haystacks.others.keys()].filter((row) => !linesOf[row]?.length && isFound(row));
    work.found = new Set(found);
    others.show(otherColumns, found);
    document.getElementById("others").hidden = !found.length;
    watch?.show(data.watch.columns, [...data.watch.pipes.keys()].filter((row) => isFound(data.watch.pipes[row])));
    work.dispatchEvent(new Event("filter"));
  }

  // From the map.
  let selected = new Set();
  function select(chosen) {
    selected = new Set(chosen);
    list.reveal((row) => view().members[row].some((line) => selected.has(data.pipeOfLine[line])));
    others.reveal((row) => selected.has(row));
    watch?.reveal((row) => selected.has(data.watch.pipes[row]));
  }
  work.addEventListener("select", ({ detail }) => { selected = new Set(detail); });

  for (let year = data.years[0]; year <= data.years[1]; year++) {
    get("from").add(new Option(year));
    get("to").add(new Option(year, year, true, true));
  }
  for (const [moved, other] of [[get("from"), get("to")], [get("to"), get("from")]]) {
    moved.addEventListener("input", () => {
      if (get("from").selectedIndex > get("to").selectedIndex) other.value = moved.value;
      filter();
    });
  }
  get("filter").addEventListener("input", filter);
  get("by")?.addEventListener("input", () => { list.mark(() => false); filter(); select(selected); });
  if (data.jobs && jobOf.includes(null)) get("by").value = "pipes";  // or the treatments would go unseen
  filter();
  return work;
})();
