"use strict";
// The work list. The map follows `work` through its events: "filter", and "select" with the lines chosen.
const work = (() => {
  const PAGE = 50, MOST_PRINTED = 2000, PLAIN = ["year", "row", "job", "installed", "replaced_in"];
  const get = (name) => document.getElementById(`work-${name}`);
  const data = JSON.parse(get("data").textContent);
  const collator = new Intl.Collator("en", { numeric: true });
  const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
  const small = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

  const value = (column, row) => column.texts ? column.texts[column.values[row]] : column.values[row];
  function text(column, row) {
    const v = value(column, row);
    if (v === null) return "";
    if (column.texts || PLAIN.includes(column.name)) return String(v);
    return (Math.abs(v) < 100 ? small : whole).format(v);
  }
  const named = (columns, name) => columns.find((column) => column.name === name);
  const lines = [...Array(data.size).keys()], years = named(data.pipes, "year").values;
  const jobOf = named(data.pipes, "job")?.values;
  const searchable = data.pipes.filter((column) => column.texts || column.name === "year");
  const haystack = lines.map((line) => searchable.map((column) => text(column, line)).join(" ").toLowerCase());

  // A view is a table whose rows each stand for some lines of the list of pipes.
  const views = { pipes: { columns: data.pipes, members: lines.map((line) => [line]) } };
  if (data.jobs) {
    views.jobs = { columns: data.jobs, members: data.jobs[0].values.map(() => []) };
    for (const line of lines) if (jobOf[line]) views.jobs.members[jobOf[line] - 1].push(line);
  }
  for (const each of Object.values(views)) each.order = [...each.members.keys()];
  const view = () => views[get("by")?.value ?? "pipes"];

  const work = Object.assign(new EventTarget(), { columns: data.pipes, years, value, text, named, select });
  let shown = PAGE, selected = new Set();
  const isSelected = (row) => view().members[row].some((line) => selected.has(line));
  const wantedRows = () => view().order.filter((row) => view().members[row].some((line) => work.wanted[line]));

  function filter() {
    const words = get("filter").value.toLowerCase().split(/\s+/);
    [work.from, work.to] = [get("from"), get("to")].map((choice) => Number(choice.value));
    work.wanted = lines.map((line) =>
      years[line] >= work.from && years[line] <= work.to && words.every((word) => haystack[line].includes(word)));
    shown = PAGE;
    draw();
    work.dispatchEvent(new Event("filter"));
  }

  function draw(limit = shown) {
    const { columns } = view(), rows = wantedRows(), body = document.createElement("tbody");
    for (const row of rows.slice(0, limit)) {
      const line = Object.assign(body.insertRow(), { tabIndex: -1 });
      line.dataset.row = row;
      line.setAttribute("aria-selected", isSelected(row));
      for (const column of columns) {
        const cell = line.insertCell();
        cell.textContent = text(column, row);  // never markup
        cell.className = column.name === "reason" ? "wide" : column.texts ? "" : "n";
      }
    }
    if (body.rows.length) body.rows[0].tabIndex = 0;
    get("table").tBodies[0].replaceWith(body);
    const costs = named(columns, "cost").values, cost = rows.reduce((sum, row) => sum + costs[row], 0);
    const all = view() === views.jobs ? `${whole.format(costs.length)} jobs` : `${whole.format(data.total)} rows`;
    const treated = view() === views.jobs && jobOf.includes(null);
    get("count").textContent = `${whole.format(rows.length)} of ${all}, costing ${data.currency}${whole.format(cost)}.`
      + (rows.length > limit ? ` The first ${whole.format(limit)} are shown.` : "")
      + (treated ? " Treatments are listed with the pipes." : "")
      + (data.total > data.size ? ` Only the first ${whole.format(data.size)} pipes are here; plan.csv has all.` : "");
    get("more").hidden = rows.length <= limit;
  }

  function mark() {
    for (const line of get("table").tBodies[0].rows) line.setAttribute("aria-selected", isSelected(line.dataset.row));
  }

  // From the map: bring these lines into view, without moving the page.
  function select(chosen) {
    selected = new Set(chosen);
    const place = wantedRows().findIndex(isSelected);
    if (place >= shown) draw(shown = place + PAGE);
    mark();
    const line = get("table").tBodies[0].rows[place], box = get("table").parentNode;
    if (line) box.scrollTop = line.offsetTop - box.clientHeight / 2;
  }

  function choose(line) {
    selected = new Set(view().members[line.dataset.row]);
    mark();
    work.dispatchEvent(new CustomEvent("select", { detail: [...selected] }));
  }

  function sortBy(column, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = column.texts ? (a, b) => collator.compare(a ?? "", b ?? "") : (a, b) => a - b;
    view().order.sort((a, b) => sign * compare(value(column, a), value(column, b)));
    draw();
  }

  function drawHeadings() {
    get("table").tHead.rows[0].replaceChildren(...view().columns.map((column) => {
      // Not a button inside: Chromium leaves those blank in the header of later printed pages.
      const heading = Object.assign(document.createElement("th"), {
        scope: "col", className: column.texts ? "" : "n", textContent: column.heading, tabIndex: 0,
      });
      heading.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(column, heading));
      heading.addEventListener("click", () => sortBy(column, heading));
      return heading;
    }));
  }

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
  get("by")?.addEventListener("input", () => { drawHeadings(); draw(shown = PAGE); select(selected); });
  get("more").addEventListener("click", () => draw(shown *= 4));
  get("table").addEventListener("click", ({ target }) => target.closest("tbody tr") && choose(target.closest("tr")));
  get("table").addEventListener("keydown", (event) => {
    if (!event.target.matches("tbody tr")) return;
    const next = { ArrowDown: event.target.nextSibling, ArrowUp: event.target.previousSibling }[event.key];
    if (next) next.focus();
    else if (event.key === "Enter" || event.key === " ") choose(event.target);
    else return;
    event.preventDefault();
  });
  addEventListener("beforeprint", () => draw(Math.max(shown, MOST_PRINTED)));
  addEventListener("afterprint", () => draw());
  drawHeadings();
  filter();
  return work;
})();
