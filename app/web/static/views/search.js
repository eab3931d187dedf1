// Search: one box, for a sequence, a gene, a file of many, a region or a variant.

import { addressWith, refresh } from "../address.js";
import { get } from "../api.js";
import { card, h, heading } from "../dom.js";
import { count, number } from "../format.js";
import { dropZoneCard } from "../parts/drop-zone.js";
import { genomeList } from "../parts/genome-list.js";
import { searchForm } from "../parts/search-form.js";
import { readCatalogue, selectionIn } from "../parts/selection.js";
import { emptyCard, later, lostFile, noGenomes, notice } from "../parts/states.js";
import { uploadEvents, uploadLog } from "../parts/uploads.js";
import {
  SHORTEST_ALIGNED,
  SHORTEST_GENE,
  hold,
  kindOf,
  readQueries,
  regionIn,
  sourceIn,
} from "../queries.js";
import { geneResults } from "../results/gene.js";
import { manyResults } from "../results/many.js";
import { alignRegion, regionResults } from "../results/region.js";
import { sequenceResults } from "../results/sequence.js";
import { variantResults } from "../results/variant.js";

export async function searchView(parameters, signal) {
  const catalogue = await readCatalogue(signal);
  const source = sourceIn(parameters);
  // New genomes bring new filters, but what is being typed must stay.
  uploadEvents.addEventListener(
    "settled",
    () => document.getElementById("query")?.value || source || refresh(),
    { signal },
  );
  if (!catalogue.total) {
    return [heading("Search", "Add some genomes, and search them all at once."), dropZoneCard([])];
  }
  return [
    heading("Search", "Find a sequence, a guide or a gene in every genome, or follow a variant."),
    searchForm(parameters, catalogue, source ?? ""),
    source === undefined && lostFile(),
    source === "" && !uploadLog.hidden && card("Added files", null, uploadLog),
    Boolean(source) && later(() => results(source, parameters, catalogue, signal)),
  ];
}

async function results(source, parameters, catalogue, signal) {
  const selection = selectionIn(parameters);
  const { total: size } = await get("genomes", { ...selection, limit: 1, checksums: "false" }, signal);
  if (!size) return noGenomes();
  const context = { parameters, catalogue, selection, size, signal };
  const kind = typeof source === "string" ? kindOf(source) : "sequences";
  if (kind === "region" && parameters.has("gene")) return alignRegion(regionIn(source), context);
  if (kind === "region") return regionResults(regionIn(source), context);
  if (kind !== "sequences") return wordResults(source, kind, context);
  return queryResults(source, context);
}

async function queryResults(source, context) {
  const { queries, warnings } = await readQueries(source, context.signal);
  const remarks = warnings.map(notice);
  if (queries.length === 1) return [remarks, await oneQuery(queries[0], context)];
  const found = await manyResults(queries, context);
  // Bare lines may also be one gene, wrapped unevenly.
  const joined =
    typeof source === "string" &&
    queries.every(({ name }) => !name) &&
    queries.map((one) => one.sequence).join("");
  if (!found && joined.length >= SHORTEST_ALIGNED) {
    return [
      notice("No line has a hit, so the lines were joined."),
      await oneQuery({ sequence: joined }, context),
    ];
  }
  const join =
    joined &&
    h("a", { href: addressWith({ q: null, file: null, ...hold(joined) }) }, "Join them into one sequence");
  return [
    remarks,
    found && join && h("p", { class: "notice" }, "Each line is a query. ", join),
    found ??
      emptyCard(
        `None of the ${number(queries.length)} queries is in ${count(context.size, "genome")}`,
        "Allow mismatches, lower the identity or the coverage, or remove a filter.",
      ),
  ];
}

/** What is no variant or sequence of the reference may be a genome's name, or bases with a slip. */
async function wordResults(word, kind, context) {
  const { selection, catalogue, signal } = context;
  try {
    return await (kind === "variant" ? variantResults : regionResults)(word, context);
  } catch (error) {
    if (![404, 422].includes(error.status)) throw error;
    const named = { ...selection, containing: word };
    const { total } = await get("genomes", { ...named, limit: 1, checksums: "false" }, signal);
    if (total) return card("Genomes of that name", null, genomeList(named, catalogue, signal));
    if (word.replace(/[^ACGTU]/gi, "").length <= word.length / 2) throw error;
    return queryResults(word, context);
  }
}

/** A long query is aligned, and a short one matched. Where one way finds nothing, the other is tried. */
async function oneQuery(query, context) {
  const { parameters, size } = context;
  const matching = ["mismatches", "pam", "strand", "exact"].some((name) => parameters.has(name));
  const limited = ["min_identity", "min_coverage"].some((name) => parameters.has(name));
  const alignable = query.sequence.length >= SHORTEST_ALIGNED;
  const ways = alignable ? [sequenceResults, geneResults] : [sequenceResults];
  if (!matching && (limited || query.sequence.length >= SHORTEST_GENE)) ways.reverse();
  for (const way of ways) {
    const found = await way(query, { ...context, secondTry: way !== ways[0] });
    if (found) return found;
  }
  return emptyCard(
    `No hits in ${count(size, "genome")}`,
    alignable
      ? "It was aligned too, and no copy was found. Lower the identity or the coverage, or remove a filter."
      : "Allow a mismatch or two, shorten the query, or remove a filter.",
  );
}
