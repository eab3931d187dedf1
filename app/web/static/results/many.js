// Many genes or short sequences: a heat map of genomes by queries, and each query's carriers.

import { addressWith } from "../address.js";
import { get, streamed } from "../api.js";
import { card, h, note, tiles } from "../dom.js";
import { count, number, percent, shorten } from "../format.js";
import { tableDownload } from "../parts/downloads.js";
import { heatMap } from "../parts/heat-map.js";
import { asBatch } from "../parts/selection.js";
import { pagedTable, pagesOf, share } from "../parts/tables.js";
import { SHORTEST_ALIGNED, hold } from "../queries.js";
import { alignQueries } from "./gene.js";
import { matchingIn } from "./sequence.js";

const MOST_COUNTS = 300_000;
const FEW_QUERIES = 10; // whose heat map fits half the page
const MOST_NAMED = 5000; // genomes, for those that have nothing to be listed too

/** Null if none is found. */
export async function manyResults(queries, context) {
  const { parameters, selection, size, signal } = context;
  const entries = queries.map((query) => ({ query, label: labelOf(query), cells: new Map() }));
  const isGene = ({ query }) => query.sequence.length >= SHORTEST_ALIGNED && !parameters.has("pam");
  const [genes, short] = [entries.filter(isGene), entries.filter((entry) => !isGene(entry))];
  const [best, outlet] = [!parameters.has("every"), h("div")];
  const [aligned, matched, { genomes }] = await Promise.all([
    genes.length > 0 && addCopies(genes, best, outlet, context),
    short.length > 0 && addHits(short, outlet, context),
    get("genomes", { ...selection, limit: size > MOST_NAMED ? 1 : size, checksums: "false" }, signal),
  ]);
  const sorted = entries.toSorted((one, other) => other.cells.size - one.cells.size);
  const found = sorted.filter(({ cells }) => cells.size);
  if (!found.length) return null;
  const carriers = new Set(found.flatMap(({ cells }) => [...cells.keys()]));
  const names = size > MOST_NAMED ? [...carriers] : genomes.map(({ name }) => name);
  const link = ({ query: { name, sequence }, label }) => {
    const href = addressWith({ q: null, file: null, ...hold(name ? `>${name}\n${sequence}` : sequence) });
    return h("a", { href, title: name }, shorten(label, 40));
  };
  const contested = best && genes.length > 1;
  const columns = [
    ["Query", link, "name"],
    ["Bases", ({ query }) => number(query.sequence.length), "number"],
    [contested ? "Best match in" : "Carriers", ({ cells }) => share(cells.size, size), "number"],
    genes.length > 0 && ["Identity", identities, "number"],
  ];
  return [
    aligned.loosened,
    tiles([
      ["Queries found", number(found.length), `of ${number(entries.length)}`],
      ["Carriers of any", number(carriers.size), percent(carriers.size, size)],
      ["Genomes searched", number(size)],
      ["In every genome", number(found.filter(({ cells }) => cells.size === size).length)],
    ]),
    h(
      "div",
      { class: found.length <= FEW_QUERIES ? "pair ragged" : "stack" },
      card(
        genes.length ? "Genomes by genes" : "Genomes by queries",
        [aligned.downloads, matched.downloads],
        outlet,
        heatMap(names, found, link),
        contested &&
          note("Where genes overlap in a genome, only the best counts. Keep overlapping genes to see all."),
        names.length < size && note(`Left out: ${count(size - names.length, "genome")} with none of them.`),
      ),
      card("Queries", null, pagedTable(columns, pagesOf(sorted))),
    ),
  ];
}

/** ABRicate's databases name a gene database~~~gene~~~accession. */
const labelOf = ({ name, sequence }) => name?.split("~~~")[1] || (name ?? sequence);

function identities({ cells }) {
  const values = [...new Set([...cells.values()].map(({ identity }) => identity))].sort(
    (one, other) => one - other,
  );
  const ends = [values[0], values.at(-1)].filter(Boolean).map((value) => percent(value, 100, 2));
  return [...new Set(ends)].join(" to ");
}

/** A gene's cell has its number of copies in that genome, and the figures of the best. */
async function addCopies(genes, best, outlet, context) {
  const queries = genes.map(({ query }) => query);
  const { rows, limits, loosened } = await alignQueries(queries, { best }, context);
  for (const row of rows.sort((one, other) => one.score - other.score)) {
    const { cells } = genes[row.query];
    cells.set(row.genome, { ...row, copies: (cells.get(row.genome)?.copies ?? 0) + 1 });
  }
  const batch = { queries, ...limits, best, ...asBatch(context.selection), format: "csv" };
  const downloads = [
    tableDownload("Matrix", "matrix.csv", outlet, "align", { ...batch, matrix: true }),
    tableDownload("Copies", "copies.csv", outlet, "align", batch),
  ];
  return { loosened, downloads };
}

async function addHits(short, outlet, { parameters, selection, signal }) {
  const batch = {
    queries: short.map(({ query }) => query),
    ...matchingIn(parameters),
    ...asBatch(selection),
  };
  const queries = short.map(({ query }, index) => ({
    name: `${index} ${query.name ?? ""}`,
    sequence: query.sequence,
  }));
  const { rows, cut } = await streamed("search", { ...batch, queries, count: true }, MOST_COUNTS, signal);
  if (cut) throw new Error("There are too many hits to draw. Choose fewer genomes, or run genodb search.");
  for (const row of rows) short[parseInt(row.query)].cells.set(row.genome, { copies: row.hits });
  return { downloads: tableDownload("Hits", "hits.csv", outlet, "search", { ...batch, format: "csv" }) };
}
