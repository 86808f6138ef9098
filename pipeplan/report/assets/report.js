"use strict";
(() => {
  const PAGE = 25, MOST_PRINTED = 2000;
  const get = (name) => document.getElementById(`work-${name}`);
  const { columns, size, total } = JSON.parse(get("data").textContent);
  const years = columns[0].values;
  const collator = new Intl.Collator("en", { numeric: true });
  const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
  const small = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
  let order = [...Array(size).keys()], shown = PAGE;

  const value = (column, row) => column.texts ? column.texts[column.values[row]] : column.values[row];
  function text(column, row) {
    const v = value(column, row);
    if (v === null) return "";
    if (column.texts || column.name === "year" || column.name === "row") return String(v);
    return (v < 100 ? small : whole).format(v);
  }
  const searchable = columns.filter((column) => column.texts || column.name === "year");
  const haystack = order.map((row) => searchable.map((column) => text(column, row)).join(" ").toLowerCase());
  const costs = columns.find((column) => column.name === "cost").values;

  function draw(limit = shown) {
    const words = get("filter").value.toLowerCase().split(/\s+/), year = get("year").value;
    const rows = order.filter((row) =>
      (!year || years[row] === Number(year)) && words.every((word) => haystack[row].includes(word)));
    const body = document.createElement("tbody");
    for (const row of rows.slice(0, limit)) {
      const line = body.insertRow();
      for (const column of columns) {
        const cell = line.insertCell();
        cell.textContent = text(column, row);  // never markup
        if (!column.texts) cell.className = "n";
      }
    }
    get("table").tBodies[0].replaceWith(body);
    const cost = whole.format(rows.reduce((sum, row) => sum + costs[row], 0));
    get("count").textContent = `${whole.format(rows.length)} of ${whole.format(total)} rows, costing ${cost}.`
      + (rows.length > limit ? ` The first ${whole.format(limit)} are shown.` : "")
      + (total > size ? ` Only the first ${whole.format(size)} are in this page; plan.csv has them all.` : "");
    get("more").hidden = rows.length <= limit;
  }

  function sortBy(column, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = column.texts ? collator.compare : (a, b) => a - b;
    order.sort((a, b) => sign * compare(value(column, a), value(column, b)));
    draw();
  }

  for (const column of columns) {
    const heading = get("table").tHead.rows[0].appendChild(document.createElement("th"));
    heading.scope = "col";
    if (!column.texts) heading.className = "n";
    // Not a button inside: Chromium leaves those blank in the header of later printed pages.
    heading.textContent = column.heading;
    heading.tabIndex = 0;
    heading.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(column, heading));
    heading.addEventListener("click", () => sortBy(column, heading));
  }
  for (const year of new Set(years)) get("year").add(new Option(year));
  for (const name of ["filter", "year"]) get(name).addEventListener("input", () => { shown = PAGE; draw(); });
  get("more").addEventListener("click", () => { shown *= 4; draw(); });
  addEventListener("beforeprint", () => draw(Math.max(shown, MOST_PRINTED)));
  addEventListener("afterprint", () => draw());
  draw();
})();
