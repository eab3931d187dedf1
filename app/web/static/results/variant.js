// One variant: its frequency over time and by group, and its carriers.

import { addressOf, addressWith } from "../address.js";
import { post, remembered } from "../api.js";
import { card, h, tiles } from "../dom.js";
import { count, number, percent, placeName } from "../format.js";
import { carriersCard, groupingIn } from "../parts/carriers.js";
import { tableDownload } from "../parts/downloads.js";
import { genomeList } from "../parts/genome-list.js";
import { notice } from "../parts/states.js";
import { timelineCard } from "../parts/timeline.js";
import { regionOf } from "../sequences.js";
import { changeOf, variantLabel } from "./region.js";

const NEARBY = 1000;

export async function variantResults(variant, { parameters, catalogue, selection, signal }) {
  const grouping = groupingIn(parameters, catalogue);
  const countBy = remembered((column) =>
    post("variants/counts", { variant, ...selection, group_by: column || null }, signal),
  );
  const { reference, variants, carriers, called, size, warnings = [] } = await countBy(grouping);
  const [first, last] = [variants[0], variants.at(-1)];
  const around = regionOf(first.sequence, Math.max(0, first.start - NEARBY), last.end + NEARBY);
  const theirs = { ...selection, with_variant: [...selection.with_variant, variant] };
  const outlet = h("div");
  const charts = [
    timelineCard(catalogue, countBy, signal),
    carriersCard({ title: "By group", catalogue, grouping, countBy, carriers, size: called, signal }),
  ].filter(Boolean);
  const tools = [
    h("a", { class: "button", href: addressOf("search", theirs) }, "Search these"),
    tableDownload("CSV", "carriers.csv", outlet, "metadata", { ...theirs, format: "csv" }, "GET"),
  ];
  return [
    warnings.map(notice),
    h(
      "div",
      { class: "between" },
      h(
        "div",
        { class: "heading" },
        h("h2", {}, variants.map(variantLabel).join(", ")),
        h(
          "p",
          {},
          `${variants.length > 1 ? count(variants.length, "change") : changeOf(first)} at `,
          placeName({ ...first, end: last.end }),
        ),
      ),
      h(
        "a",
        { href: addressWith({ q: around, reference: catalogue.references.length > 1 && reference }) },
        "Variants nearby",
      ),
    ),
    tiles([
      ["Frequency", called ? percent(carriers, called) : "unknown"],
      ["Carriers", number(carriers), `of ${number(called)} with a call`],
      ["Without a call", number(size - called)],
      ["Genomes searched", number(size)],
    ]),
    called > 0 && (charts.length > 1 ? h("div", { class: "pair" }, charts) : charts),
    carriers > 0 && card("Carriers", tools, outlet, genomeList(theirs, catalogue, signal)),
  ];
}
