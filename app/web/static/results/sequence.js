// A short sequence or a guide: who carries it, at which places, and with what differences.

import { post, remembered, streamed } from "../api.js";
import { h, tiles } from "../dom.js";
import { count, number, percent } from "../format.js";
import { carriersCard, groupingIn } from "../parts/carriers.js";
import { hitsCard } from "../parts/hits.js";
import { placeMapCard, placesOf } from "../parts/places.js";
import { asBatch } from "../parts/selection.js";
import { failure, notice } from "../parts/states.js";

const MOST_LOCI = 20_000;

export const matchingIn = (parameters) => ({
  mismatches: Number(parameters.get("mismatches")),
  pam: parameters.get("pam"),
  pam_side: Number(parameters.get("pam_side") ?? 3),
  strand: parameters.get("strand") ?? "both",
});

/** Null without a hit. */
export async function sequenceResults(query, { parameters, catalogue, selection, size, signal }) {
  const options = matchingIn(parameters);
  const search = { q: query.sequence, ...options, ...selection };
  const batch = { queries: [query], ...options, ...asBatch(selection) };
  const grouping = groupingIn(parameters, catalogue);
  const countBy = remembered((column) =>
    post("search/counts", { ...search, group_by: column || null }, signal),
  );
  const counts = await countBy(grouping).catch((error) => {
    if (error.status !== 504) throw error;
    return { late: error };
  });
  // A page of hits and the downloads can still be had where counting them all takes too long.
  if (counts.late) return [failure(counts.late), hitsCard(search, batch, null, signal)];
  if (!counts.total) return null;
  const carriers = Object.keys(counts.genomes).length;
  const { places, unlisted } = await findPlaces(batch, counts.total / carriers, signal);
  const bars = carriersCard({ title: "Carriers", catalogue, grouping, countBy, carriers, size, signal });
  return [
    tiles([
      ["Carriers", number(carriers), percent(carriers, size)],
      places ? ["Places", number(places.length)] : ["Query", count(search.q.length, "base")],
      ["Hits", number(counts.total)],
      ["Genomes searched", number(size)],
    ]),
    unlisted && notice(`${unlisted}, so hits are listed by genome, and not by place on the reference.`),
    hitsCard(search, batch, places, signal),
    places ? h("div", { class: "pair" }, bars, placeMapCard(places, signal)) : bars,
  ];
}

async function findPlaces(batch, hitsEach, signal) {
  if (batch.strand !== "both") return { unlisted: "A strand is each genome's own" };
  const crowded = { unlisted: `The query has over ${number(MOST_LOCI)} places` };
  if (hitsEach > MOST_LOCI) return crowded;
  const queries = [{ ...batch.queries[0], name: "query" }]; // An unnamed query would fill each row.
  const { rows, cut } = await streamed("search", { ...batch, queries, by_locus: true }, MOST_LOCI, signal);
  return cut ? crowded : { places: placesOf(rows) };
}
