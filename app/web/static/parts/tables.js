// Tables hold one page of rows, however many the server has.

import { addressOf } from "../address.js";
import { button, h } from "../dom.js";
import { number } from "../format.js";
import { load } from "./states.js";

export const PAGE_SIZE = 25;

export const genomeLink = (name) => h("a", { href: addressOf("genome", { name }) }, name);

/** `columns` are [heading, a function of the row, a class]. */
export function table(columns, rows) {
  const headings = columns.map(([title, , kind]) => h("th", { scope: "col", class: kind }, title));
  const cells = (row) => columns.map(([, cell, kind]) => h("td", { class: kind }, cell(row)));
  const body = h(
    "tbody",
    {},
    rows.map((row) => h("tr", {}, cells(row))),
  );
  return h("div", { class: "scroll" }, h("table", {}, h("thead", {}, h("tr", {}, headings)), body));
}

/** `fetchPage(cursor)` gives {rows, total, next}. Cursors only lead on, so the earlier ones are kept. */
export function pagedTable(columns, fetchPage, whenEmpty) {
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
      return rows.length ? table(columns, rows) : whenEmpty;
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
