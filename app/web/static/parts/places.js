// A query's places on the reference: gathered from loci, and drawn along it.

import { get, pathOf } from "../api.js";
import { card, h, note, select } from "../dom.js";
import { count, number, placeName } from "../format.js";
import { STRANDS, legend, needles, originsOf, sequenceAxis } from "./charts.js";
import { empty, load } from "./states.js";

/** Each has its `loci`, one for each text. The closest come first, and of those the commonest. */
export function placesOf(loci) {
  const places = new Map();
  const better = (one, other) => one.distance - other.distance || other.carriers - one.carriers;
  for (const locus of loci.toSorted(better)) {
    const { reference, sequence, start, end, strand, matched } = locus;
    const place = reference === null ? { matched } : { reference, sequence, start, end, strand };
    const key = JSON.stringify(place);
    if (!places.has(key)) places.set(key, { place, loci: [] });
    places.get(key).loci.push(locus);
  }
  return [...places.values()];
}

export function placeMapCard(places, signal) {
  const loci = places.flatMap((one) => one.loci);
  const names = [...new Set(loci.map(({ reference }) => reference))].filter((name) => name !== null);
  const title = "Where the hits lie";
  if (!names.length)
    return card(title, null, empty("Not on the reference", "Only genomes have this sequence."));
  const body = h("div", { class: "stack" });
  const choices = names.map((name) => [name, name]);
  const choice = select(choices, "", { "aria-label": "Reference", onchange: show });

  function show() {
    load(body, async () => plot(loci, await get(pathOf("references", choice.value), {}, signal), signal));
  }

  show();
  return card(title, [legend(STRANDS), names.length > 1 && choice], body);
}

function plot(loci, reference, signal) {
  const origins = originsOf(reference.sequences);
  const own = loci.filter((locus) => locus.reference === reference.name);
  const point = (locus) => ({
    x: origins.get(locus.sequence) + locus.start + 1,
    y: 100 * locus.frequency,
    text: [placeName(locus), `${number(locus.carriers)} of ${count(locus.size, "genome")}`],
  });
  const series = STRANDS.map(([strand], reverse) => [
    strand,
    own.filter((locus) => locus.strand === "+-"[reverse]).map(point),
  ]);
  const few = own.length <= 5 ? `: ${own.map((locus) => point(locus).text.join(" in ")).join("; ")}` : "";
  const unplaced = loci.filter((locus) => locus.reference === null).length;
  return [
    needles(`Hits on ${reference.name}${few}`, series, sequenceAxis(reference, origins), "Carriers", signal),
    note(
      "A point is one match at one place. ",
      unplaced > 0 && `Not drawn: ${number(unplaced)} in sequence that the reference lacks.`,
    ),
  ];
}
