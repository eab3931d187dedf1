// Many pairs of primers: how many genomes each amplifies, the worst first.

import { addressWith } from "../address.js";
import { streamed } from "../api.js";
import { card, h, note, tiles } from "../dom.js";
import { number, percent } from "../format.js";
import { tableDownload } from "../parts/downloads.js";
import { asBatch } from "../parts/selection.js";
import { pagedTable, pagesOf, share } from "../parts/tables.js";

const MOST_COUNTS = 1_000_000;

export async function panelResults(pairs, { limits, selection, size, signal }) {
  const batch = { pairs, ...limits, ...asBatch(selection) };
  const numbered = pairs.map((pair, index) => ({ ...pair, name: `${index} ${pair.name ?? ""}` }));
  const { rows, cut } = await streamed(
    "pcr",
    { ...batch, pairs: numbered, report: "counts" },
    MOST_COUNTS,
    signal,
  );
  if (cut)
    throw new Error("There are too many products to count here. Choose fewer genomes, or run genodb pcr.");
  const tallies = pairs.map((pair) => ({ ...pair, carriers: 0 }));
  const amplicons = new Map();
  for (const { pair, genome } of rows) {
    tallies[parseInt(pair)].carriers++;
    amplicons.set(genome, (amplicons.get(genome) ?? 0) + 1);
  }
  const whole = [...amplicons.values()].filter((made) => made === pairs.length).length;
  const link = ({ name, forward, reverse }) =>
    h("a", { href: addressWith({ q: null, file: null, forward, reverse }) }, name ?? `${forward}/${reverse}`);
  const columns = [
    ["Pair", link, "name"],
    ["Forward", ({ forward }) => h("span", { class: "bases" }, forward), "site"],
    ["Reverse", ({ reverse }) => h("span", { class: "bases" }, reverse), "site"],
    ["Amplified", ({ carriers }) => share(carriers, size), "number"],
    ["Failing", ({ carriers }) => number(size - carriers), "number"],
  ];
  const outlet = h("div");
  const download = (label, report) =>
    tableDownload(label, `${report}.csv`, outlet, "pcr", { ...batch, report, format: "csv" });
  return [
    tiles([
      ["Pairs", number(pairs.length)],
      ["Pairs that ever fail", number(tallies.filter(({ carriers }) => carriers < size).length)],
      ["Genomes checked", number(size)],
      ["Amplified by all", number(whole), percent(whole, size)],
    ]),
    card(
      "Pairs",
      [download("Products", "products"), download("Failures", "failures")],
      outlet,
      pagedTable(columns, pagesOf(tallies.sort((one, other) => one.carriers - other.carriers))),
      note("Choose a pair to see where it fails."),
    ),
  ];
}
