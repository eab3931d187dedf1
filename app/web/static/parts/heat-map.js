// Genomes down, and queries across. Genomes with the same queries lie together.

import { h, note } from "../dom.js";
import { number, percent } from "../format.js";
import { legend } from "./charts.js";
import { genomeLink, paged, pagesOf } from "./tables.js";

const MOST_COLUMNS = 200;
const ROWS = 50;
const SHADES = [
  ["same", "Identical"],
  ["close", "95% or more"],
  ["far", "Under 95%"],
];

/** Each entry has a `label`, and `cells` by genome: {copies}, and for a gene {identity, coverage} too. */
export function heatMap(genomes, entries, link) {
  const shown = entries.slice(0, MOST_COLUMNS);
  const pattern = (name) => shown.map(({ cells }) => Number(!cells.has(name))).join("");
  const rows = genomes
    .map((name) => [pattern(name), name])
    .sort(([one], [other]) => (one > other) - (one < other));
  const row = ([, name]) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, genomeLink(name)),
      shown.map(({ label, cells }) => cell(`${label} in ${name}`, cells.get(name))),
    );
  const draw = (some) => {
    const headings = shown.map((entry) => h("th", { scope: "col" }, link(entry)));
    const head = h("thead", {}, h("tr", {}, h("td"), headings));
    return h("div", { class: "scroll" }, h("table", { class: "heat" }, head, h("tbody", {}, some.map(row))));
  };
  const aligned = shown.some(({ cells }) => cells.values().next().value.identity);
  return [
    h(
      "div",
      { class: "between" },
      legend(aligned ? SHADES : [["same", "Found"]]),
      note("A number counts copies."),
    ),
    paged(pagesOf(rows, ROWS), draw),
    entries.length > shown.length &&
      note(`The ${MOST_COLUMNS} commonest of ${number(entries.length)} queries.`),
  ];
}

function cell(name, found) {
  if (!found) return h("td", { title: `${name}: not found` });
  const { copies, identity, coverage } = found;
  const figures = identity
    ? `${percent(identity, 100, 2)} identity, ${percent(coverage, 100)} coverage`
    : "found";
  const least = identity ? Math.min(identity, coverage) : 100;
  const shade = least === 100 ? "same" : least >= 95 ? "close" : "far";
  const title = `${name}: ${figures}${copies > 1 ? `, ${number(copies)} copies` : ""}`;
  return h(
    "td",
    { class: shade, title, "aria-label": title },
    copies > 1 && (copies > 99 ? "99+" : String(copies)),
  );
}
