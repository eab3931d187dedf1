// Tables hold one page of rows, however many the server has.

import { addressOf } from "../address.js";
import { button, fill, h } from "../dom.js";
import { number, percent, placeName } from "../format.js";
import { load } from "./states.js";

export const PAGE_SIZE = 25;

export const genomeLink = (name) => h("a", { href: addressOf("genome", { name }) }, name);

/** It wraps after the sequence's name, and not among the numbers. */
export function placeCell(place) {
  const range = placeName(place).slice(place.sequence.length + 1);
  return h("span", {}, `${place.sequence}:`, h("span", { class: "range" }, range));
}

/** A small bar, with the share in words. */
export function share(part, whole, counted = true) {
  const bar = h("span", { class: "meter" });
  bar.style.setProperty("--share", `${(100 * part) / whole}%`);
  return h(
    "span",
    { class: "share" },
    counted && h("span", {}, number(part)),
    bar,
    h("small", {}, percent(part, whole)),
  );
}

/** `columns` are [heading, a function of the row, a class], or false. `open(row)` gives what a row opens into. */
export function table(given, rows, open) {
  const columns = given.filter(Boolean);
  const headings = columns.map(([title, , kind]) => h("th", { scope: "col", class: kind }, title));
  const line = (row) => {
    // On a phone, a row is a block whose cells bear their own headings.
    const cells = columns.map(([title, cell, kind]) =>
      h("td", { class: kind, "data-label": [title].flat()[0] }, cell(row)),
    );
    const element = h("tr", {}, cells);
    return open ? opening(element, () => open(row)) : element;
  };
  const body = h("tbody", {}, rows.map(line));
  return h(
    "div",
    { class: "scroll" },
    h("table", { class: "rows" }, h("thead", {}, h("tr", {}, headings)), body),
  );
}

function opening(line, content) {
  const inner = h("td", { colspan: line.cells.length });
  const below = h("tr", { class: "opened", hidden: true }, inner);
  const opener = button([...line.cells[0].childNodes], null, { class: "opener", "aria-expanded": "false" });
  const toggle = () => {
    if (!inner.hasChildNodes()) fill(inner, h("div", {}, content()));
    opener.ariaExpanded = String(below.hidden);
    below.hidden = !below.hidden;
  };
  fill(line.cells[0], opener);
  line.className = "opens";
  line.onclick = ({ target }) => (opener.contains(target) || getSelection().isCollapsed) && toggle();
  return [line, below];
}

export const pagedTable = (columns, fetchPage, whenEmpty, open) =>
  paged(fetchPage, (rows) => (rows.length ? table(columns, rows, open) : whenEmpty));

/** `fetchPage(cursor)` gives {rows, total, next}. Cursors only lead on, so the earlier ones are kept. */
export function paged(fetchPage, draw) {
  const body = h("div");
  const range = h("span", { role: "status" });
  // Not `disabled`, which would drop the keyboard's focus on the last page.
  const turn = (label, step) =>
    button(label, ({ target }) => target.ariaDisabled !== "true" && show(index + step));
  const [previous, next] = [turn("Previous", -1), turn("Next", 1)];
  const pager = h("footer", { class: "pager", hidden: true }, range, previous, next);
  const pages = [{ cursor: null, before: 0 }];
  let index = 0;

  function show(wanted) {
    previous.ariaDisabled = next.ariaDisabled = "true";
    load(body, async () => {
      const { cursor, before } = pages[wanted];
      const { rows, total, next: following } = await fetchPage(cursor);
      index = wanted;
      pages[index + 1] = { cursor: following, before: before + rows.length };
      previous.ariaDisabled = String(index === 0);
      next.ariaDisabled = String(!following);
      pager.hidden = index === 0 && !following;
      const all = total === null ? "many" : number(total);
      range.textContent = `${number(before + 1)}–${number(before + rows.length)} of ${all}`;
      return draw(rows);
    });
  }

  show(0);
  return h("div", {}, body, pager);
}

/** Pages of rows that are all at hand. */
export const pagesOf =
  (rows, size = PAGE_SIZE) =>
  (cursor) => {
    const end = (cursor ?? 0) + size;
    return { rows: rows.slice(end - size, end), total: rows.length, next: end < rows.length ? end : null };
  };

/** Pages of large batches. `batchAt(cursor)` gives a reply with the rows under `kind`. */
export const pagesOfBatches =
  (batchAt, kind, size = PAGE_SIZE) =>
  async (place) => {
    const [cursor, start] = place ?? [null, 0];
    const { [kind]: rows, total, next } = await batchAt(cursor);
    const end = start + size;
    return {
      rows: rows.slice(start, end),
      total,
      next: end < rows.length ? [cursor, end] : next && [next, 0],
    };
  };
