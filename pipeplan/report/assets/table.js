"use strict";
// Columns as `templates.packed` writes them.
const cells = (() => {
  const PLAIN = ["year", "row", "job", "installed", "replaced_in", "year_before", "year_now"];
  const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
  const small = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
  const percent = new Intl.NumberFormat("en", { style: "percent", maximumFractionDigits: 1 });
  const value = (column, row) => column.texts ? column.texts[column.values[row]] : column.values[row];
  function text(column, row) {
    const v = value(column, row) ?? null;
    if (v === null) return column.name.startsWith("breaks_") ? "-" : "";
    if (column.texts || PLAIN.includes(column.name)) return String(v);
    return (column.name.startsWith("chance") ? percent : Math.abs(v) < 100 ? small : whole).format(v);
  }
  const named = (columns, name) => columns.find((column) => column.name === name);
  function haystacks(columns) {
    const searched = columns.filter((column) => column.texts || ["year", "row"].includes(column.name));
    return columns[0].values.map((_, row) => search.haystack(searched.map((column) => text(column, row)).join(" ")));
  }
  return { value, text, named, haystacks, whole: whole.format };
})();

// A table from the macro `live_table`, which sorts, pages, and lets a row be chosen by mouse or keyboard.
class Table {
  static PAGE = 50;
  static collator = new Intl.Collator("en", { numeric: true });

  // `describe(rows)` gives the line above it, and `choose(row)` follows a choice.
  constructor(id, { describe, choose, printed = Table.PAGE }) {
    const get = (name) => document.getElementById(`${id}-${name}`);
    Object.assign(this, { describe, table: get("table"), count: get("count"), more: get("more") });
    Object.assign(this, { columns: [], rows: [], shown: Table.PAGE, isSelected: () => false });
    const chosen = (line) => {
      this.mark((row) => row === Number(line.dataset.row));
      choose(Number(line.dataset.row));
    };
    this.more.addEventListener("click", () => this.draw(this.shown *= 4));
    this.table.addEventListener("click", ({ target }) => target.closest("tbody tr") && chosen(target.closest("tr")));
    this.table.addEventListener("keydown", (event) => {
      if (!event.target.matches("tbody tr")) return;
      const next = { ArrowDown: event.target.nextSibling, ArrowUp: event.target.previousSibling }[event.key];
      if (next) next.focus();
      else if (event.key === "Enter" || event.key === " ") chosen(event.target);
      else return;
      event.preventDefault();
    });
    addEventListener("beforeprint", () => this.draw(Math.max(this.shown, printed), true));
    addEventListener("afterprint", () => this.draw());
  }

  show(columns, rows) {
    const headings = (list) => JSON.stringify(list.map((column) => [column.heading, Table.classOf(column)]));
    if (headings(columns) !== headings(this.columns)) {  // with the same ones, the order stays
      this.order = null;
      this.table.tHead.rows[0].replaceChildren(...columns.map((column, place) => this.heading(column, place)));
    }
    Object.assign(this, { columns, rows });
    this.sort();
    this.draw(this.shown = Table.PAGE);
  }

  static classOf = (column) => column.name === "reason" ? "wide" : column.texts ? "" : "n";

  heading(column, place) {
    // Not a button inside: Chromium leaves those blank in the header of later printed pages.
    const heading = Object.assign(document.createElement("th"), {
      scope: "col", className: Table.classOf(column), textContent: column.heading, tabIndex: 0,
    });
    heading.addEventListener("keydown", (event) => event.key === "Enter" && this.sortBy(place, heading));
    heading.addEventListener("click", () => this.sortBy(place, heading));
    return heading;
  }

  sortBy(place, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    this.order = { place, sign };
    this.sort();
    this.draw();
  }

  sort() {
    if (!this.order) return;
    const { place, sign } = this.order, column = this.columns[place];
    const compare = column.texts ? (a, b) => Table.collator.compare(a ?? "", b ?? "") : (a, b) => a - b;
    this.rows.sort((a, b) => sign * compare(cells.value(column, a), cells.value(column, b)));
  }

  // Paper is too narrow for a reason beside the figures, so there it gets a line of its own.
  draw(limit = this.shown, onPaper = false) {
    const body = document.createElement("tbody"), reason = cells.named(this.columns, "reason");
    for (const row of this.rows.slice(0, limit)) {
      const line = Object.assign(body.insertRow(), { tabIndex: -1 });
      line.dataset.row = row;
      line.setAttribute("aria-selected", this.isSelected(row));
      for (const column of this.columns) {  // text, and never markup
        Object.assign(line.insertCell(), { textContent: cells.text(column, row), className: Table.classOf(column) });
      }
      if (onPaper && reason) {
        const cell = Object.assign(body.insertRow(), { className: "reason" }).insertCell();
        Object.assign(cell, { textContent: cells.text(reason, row), colSpan: this.columns.length - 1 });
      }
    }
    if (body.rows.length) body.rows[0].tabIndex = 0;
    this.table.tBodies[0].replaceWith(body);
    this.table.hidden = !this.rows.length;
    this.more.hidden = this.rows.length <= limit;
    this.count.textContent = this.describe(this.rows) + (this.more.hidden ? "" : ` The first ${cells.whole(limit)} are shown.`);
  }

  mark(isSelected) {
    this.isSelected = isSelected;
    for (const line of this.table.tBodies[0].rows) line.setAttribute("aria-selected", isSelected(Number(line.dataset.row)));
  }

  // Marks these rows and brings the first into view, without moving the page.
  reveal(isSelected) {
    const place = this.rows.findIndex(isSelected);
    if (place >= this.shown) this.draw(this.shown = place + Table.PAGE);
    this.mark(isSelected);
    const line = this.table.tBodies[0].rows[place], box = this.table.parentNode;
    if (line) box.scrollTop = line.offsetTop - box.clientHeight / 2;
  }
}
