// A genome's blocks against its reference. Both axes run through all sequences, end to end.

import { get, pathOf } from "../api.js";
import { card, h, note, select } from "../dom.js";
import { bases, count, placeName } from "../format.js";
import { STRANDS, chart, colour, legend, originsOf, sequenceAxis } from "./charts.js";
import { empty, load } from "./states.js";

export function dotPlotCard(genome, region, signal) {
  const body = h("div", { class: "stack" });
  const names = genome.references.map((name) => [name, name]);
  const choice = select(names, "", { "aria-label": "Reference", onchange: show });

  function show() {
    load(body, async () => {
      const [reply, reference] = await Promise.all([
        get(pathOf("blocks", genome.name), { reference: choice.value, region, limit: 2000 }, signal),
        get(pathOf("references", choice.value), {}, signal),
      ]);
      return plot(reply, genome, reference, Boolean(region), signal);
    });
  }

  show();
  return card("Dot plot", [legend(STRANDS), names.length > 1 && choice], body);
}

function plot({ blocks, gap }, genome, reference, zoomed, signal) {
  if (!blocks.length) return empty("Nothing to plot", `No base here is copied from ${reference.name}.`);
  const across = originsOf(reference.sequences);
  // A region lies in one sequence, and keeps that sequence's positions.
  const up = originsOf(
    zoomed ? [{ name: blocks[0].sequence, length: 0 }] : inReferenceOrder(genome.sequences, blocks, across),
  );
  const ends = (block) => {
    const xs = [block.reference_start, block.reference_end].map(
      (at) => across.get(block.reference_sequence) + at,
    );
    if (block.strand === "-") xs.reverse();
    const ys = [block.start, block.end].map((at) => up.get(block.sequence) + at);
    return [
      { x: xs[0], y: ys[0], block },
      { x: xs[1], y: ys[1], block },
      { x: xs[1], y: NaN },
    ];
  };
  const datasets = STRANDS.map(([strand], reverse) => ({
    data: blocks.filter((block) => block.strand === "+-"[reverse]).flatMap(ends),
    borderColor: colour(strand),
    backgroundColor: colour(strand),
    showLine: true,
    borderWidth: 2,
    borderCapStyle: "round",
    pointRadius: blocks.length <= 100 ? 2 : 0,
  }));
  const label = ({ raw: { block } }) => [
    placeName(block),
    `from ${placeName({ sequence: block.reference_sequence, start: block.reference_start, end: block.reference_end })}`,
  ];
  const config = {
    type: "scatter",
    data: { datasets },
    options: {
      interaction: { mode: "nearest", intersect: false },
      scales: { x: sequenceAxis(reference, across, zoomed), y: sequenceAxis(genome, up, zoomed) },
      plugins: { tooltip: { filter: ({ raw }, index) => raw.block && index === 0, callbacks: { label } } },
    },
  };
  const summary = `${count(blocks.length, "block")} of ${genome.name} against ${reference.name}`;
  const joined = gap ? ` Neighbours within ${bases(gap)} are joined, and the shortest may be left out.` : "";
  const ordered = !zoomed && genome.sequence_count > 1 ? " Sequences are in the reference's order." : "";
  return [chart(summary, 420, config, signal), note(`${count(blocks.length, "block")}.${joined}${ordered}`)];
}

/** By where each one's longest block lies, so that a draft's contigs follow the diagonal. */
function inReferenceOrder(sequences, blocks, across) {
  const shortestFirst = blocks.toSorted((one, other) => one.end - one.start - (other.end - other.start));
  const places = new Map(
    shortestFirst.map((block) => [
      block.sequence,
      across.get(block.reference_sequence) + block.reference_start,
    ]),
  );
  const placeOf = ({ name }) => places.get(name) ?? Number.MAX_SAFE_INTEGER;
  return sequences.toSorted((one, other) => placeOf(one) - placeOf(other));
}
