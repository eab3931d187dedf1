// A gene: its distinct alleles, each of which opens into its alignment and its genomes.

import { addressWith } from "../address.js";
import { post, remembered, streamed } from "../api.js";
import { card, h, note, tiles } from "../dom.js";
import { count, number, percent, strandSign } from "../format.js";
import { alignmentOf, differenceStrip, differencesOf } from "../parts/alignment.js";
import { carriersCard, groupingIn } from "../parts/carriers.js";
import { tableDownload } from "../parts/downloads.js";
import { asBatch } from "../parts/selection.js";
import { later, notice } from "../parts/states.js";
import { genomeLink, pagedTable, pagesOf, placeCell, share } from "../parts/tables.js";
import { SHORTEST_GENE } from "../queries.js";

const MOST_COPIES = 300_000;

/** Fewer bases than this would align by chance. */
const leastCoverage = (length) => Math.max(5, Math.ceil((100 * SHORTEST_GENE) / length));

/** Rows name their query by its number. Where nothing meets the usual limits, looser ones are tried. */
export async function alignQueries(queries, more, { parameters, selection, signal }) {
  const given = ["min_identity", "min_coverage"].filter((name) => parameters.has(name));
  const tries = [Object.fromEntries(given.map((name) => [name, Number(parameters.get(name))]))];
  const shortest = queries.reduce((least, { sequence }) => Math.min(least, sequence.length), Infinity);
  const coverage = leastCoverage(shortest);
  if (!given.length && coverage <= 80) tries.push({ min_identity: 70, min_coverage: coverage });
  const numbered = queries.map(({ sequence }, index) => ({ name: String(index), sequence }));
  for (const limits of tries) {
    const body = { queries: numbered, ...limits, ...more, ...asBatch(selection) };
    const { rows, cut } = await streamed("align", body, MOST_COPIES, signal);
    if (cut) {
      throw new Error(
        `There are over ${number(MOST_COPIES)} copies. Choose fewer genomes, or run genodb align.`,
      );
    }
    const loosened =
      limits !== tries[0] &&
      notice(
        "No copy has 80% identity over 80% of the query. " +
          `These have at least ${limits.min_identity}% identity over ${limits.min_coverage}% of it.`,
      );
    if (rows.length) return { rows, limits, loosened };
  }
  return { rows: [], limits: tries[0] };
}

/** Null without a copy. */
export async function geneResults(query, context) {
  const { parameters, catalogue, selection, size, secondTry, signal } = context;
  const { rows, limits, loosened } = await alignQueries([query], { alleles: true }, context);
  if (!rows.length) return null;
  const alleles = [];
  for (const row of rows) (alleles[row.allele - 1] ??= []).push(row);
  const carriers = carriersIn(rows);
  const grouping = groupingIn(parameters, catalogue);
  const countBy = remembered((column) =>
    post("align/counts", { q: query.sequence, ...limits, ...selection, group_by: column || null }, signal),
  );
  const batch = { queries: [{ ...query, name: query.name ?? "query" }], ...limits, ...asBatch(selection) };
  const outlet = h("div");
  const downloads = [
    tableDownload("CSV", "copies.csv", outlet, "align", { ...batch, alleles: true, format: "csv" }),
    tableDownload("FASTA", "copies.fa", outlet, "align", { ...batch, format: "fasta" }),
  ];
  const exact = h("a", { href: addressWith({ exact: true }) }, "Show exact hits by place");
  const min_coverage = leastCoverage(query.sequence.length);
  const lacking =
    carriers < size &&
    min_coverage < (limits.min_coverage ?? 80) &&
    note(
      `No copy in ${count(size - carriers, "genome")}. A contig's end or a run of N can break one into parts. `,
      h("a", { href: addressWith({ min_coverage }) }, "Show parts too"),
    );
  return [
    secondTry && notice("The query has no hit along its whole length, so it was aligned."),
    loosened,
    tiles([
      ["Carriers", number(carriers), percent(carriers, size)],
      [
        "Alleles",
        number(alleles.length),
        `in ${number(rows.length)} ${rows.length === 1 ? "copy" : "copies"}`,
      ],
      ["Genomes searched", number(size)],
      ["Query", number(query.sequence.length), "bases"],
    ]),
    card(
      "Alleles",
      downloads,
      outlet,
      allelesTable(alleles, query, size, signal),
      note(
        "Open an allele for its alignment and its genomes. An unknown base counts as a mismatch. ",
        rows.some((row) => row.identity === 100 && row.coverage === 100) && !secondTry && exact,
      ),
      lacking,
    ),
    catalogue.cohorts.length + catalogue.columns.length > 0 &&
      carriersCard({ title: "Carriers", catalogue, grouping, countBy, carriers, size, signal }),
  ];
}

const carriersIn = (rows) => new Set(rows.map(({ genome }) => genome)).size;

function allelesTable(alleles, query, size, signal) {
  const columns = [
    ["Allele", ([first]) => `Allele ${number(first.allele)}`],
    ["Identity", ([first]) => percent(first.identity, 100, 2), "number"],
    ["Coverage", ([first]) => percent(first.coverage, 100), "number"],
    ["Carriers", (copies) => share(carriersIn(copies), size), "number"],
    ["Differences", ([first]) => differencesOf(first)],
    ["Along the query", ([first]) => differenceStrip(first, query.sequence.length), "wide"],
  ];
  const copyColumns = [
    ["Genome", (copy) => genomeLink(copy.genome), "name"],
    ["Position", placeCell],
    ["Strand", strandSign, "centre"],
  ];
  const open = (copies) =>
    h(
      "div",
      { class: "beside" },
      later(() => alignmentOf(copies[0], query, signal)),
      h(
        "div",
        { class: "stack" },
        h("h3", {}, `In ${count(carriersIn(copies), "genome")}`),
        pagedTable(copyColumns, pagesOf(copies, 10)),
      ),
    );
  return pagedTable(columns, pagesOf(alleles, 10), null, open);
}
