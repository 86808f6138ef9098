"use strict";
// The work list, the watch list and the other pipes, under one filter. A "line" is a row of the list of pipes.
// Others follow `work` through its events: "load" for a new plan, "filter", "select" with the pipes chosen in a
// list, and "chosen" once they are chosen anywhere.
const work = (() => {
  const MOST_PRINTED = 2000;
  const get = (name) => document.getElementById(`work-${name}`);
  const data = JSON.parse(get("data").textContent), { named, whole } = cells;
  const pipes = [...data.facts[0].values.keys()];
  const watchRowOf = new Map(data.watch?.pipes.map((pipe, row) => [pipe, row]));
  // A view of the work list is a table whose rows each stand for some lines.
  let lines, jobOf, views, otherColumns;
  const view = () => views[get("by").value] ?? views.pipes;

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
  const haystacks = {};  // made at the first search, as a city takes a moment

  const work = Object.assign(new EventTarget(), { data, pipes, watchRowOf, chosen: [], whyNot, select, choose, load });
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

  function load(plan) {
    const hadJobs = Boolean(views?.jobs);
    Object.assign(data, plan);
    lines = [...data.pipeOfLine.keys()];
    jobOf = named(data.lines, "job")?.values;
    work.years = named(data.lines, "year").values;
    work.linesOf = pipes.map(() => []);  // earliest first
    data.pipeOfLine.forEach((pipe, line) => work.linesOf[pipe].push(line));
    views = { pipes: { columns: data.lines, members: lines.map((line) => [line]) } };
    if (data.jobs) {
      views.jobs = { columns: data.jobs, members: data.jobs[0].values.map(() => []) };
      for (const line of lines) if (jobOf[line]) views.jobs.members[jobOf[line] - 1].push(line);
      if (!hadJobs && jobOf.includes(null)) get("by").value = "pipes";  // or the treatments would go unseen
    }
    get("by").parentNode.hidden = !data.jobs;
    get("waiting").hidden = !(data.total && named(data.lines, "cost_of_waiting"));
    otherColumns = [...naming, ...data.whyNot].map(withSkipped);
    haystacks.lines = null;
    offerYears(...data.years);
    list.mark(() => false);
    filter();
    reveal();
    work.dispatchEvent(new Event("load"));
  }

  function offerYears(first, last) {
    if (get("to").length === last - first + 1) return;
    const years = [...Array(last - first + 1).keys()].map((k) => first + k);
    get("from").replaceChildren(...years.map((year) => new Option(year)));
    get("to").replaceChildren(...years.map((year) => new Option(year, year, year === last, year === last)));
  }

  function filter() {
    const { years, linesOf } = work, matches = search.matcher(get("filter").value, () => {
      haystacks.lines ??= cells.haystacks(data.lines);
      haystacks.others ??= cells.haystacks(naming.map(withSkipped));
      return [...haystacks.lines, ...haystacks.others];
    });
    const [from, to] = [get("from"), get("to")].map((choice) => Number(choice.value));
    const isFound = (row) => matches.isEmpty || matches(haystacks.others[row]);
    work.wanted = lines.map((line) => years[line] >= from && years[line] <= to && (matches.isEmpty || matches(haystacks.lines[line])));
    list.show(view().columns, [...view().members.keys()].filter((row) => view().members[row].some((line) => work.wanted[line])));
    const found = matches.isEmpty ? [] : [...haystacks.others.keys()].filter((row) => !linesOf[row]?.length && isFound(row));
    Object.assign(work, { found: new Set(found), isFound, isSearching: !matches.isEmpty, from, to });
    others.show(otherColumns, found);
    document.getElementById("others").hidden = !found.length;
    watch?.show(data.watch.columns, [...data.watch.pipes.keys()].filter((row) => isFound(data.watch.pipes[row])));
    work.dispatchEvent(new Event("filter"));
  }

  function reveal() {
    const chosen = new Set(work.chosen);
    list.reveal((row) => view().members[row].some((line) => chosen.has(data.pipeOfLine[line])));
    others.reveal((row) => chosen.has(row));
    watch?.reveal((row) => chosen.has(data.watch.pipes[row]));
  }

  // From the map.
  function select(chosen) {
    work.chosen = chosen;
    reveal();
    work.dispatchEvent(new Event("chosen"));
  }

  // From a list.
  function choose(chosen) {
    work.chosen = [...new Set(chosen)];
    work.dispatchEvent(new CustomEvent("select", { detail: work.chosen }));
    work.dispatchEvent(new Event("chosen"));
  }

  for (const [moved, other] of [[get("from"), get("to")], [get("to"), get("from")]]) {
    moved.addEventListener("input", () => {
      if (get("from").selectedIndex > get("to").selectedIndex) other.value = moved.value;
      filter();
    });
  }
  get("filter").addEventListener("input", filter);
  get("by").addEventListener("input", () => { list.mark(() => false); filter(); reveal(); });
  load(data);
  return work;
})();
