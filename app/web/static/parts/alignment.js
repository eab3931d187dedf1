// One alignment: in words, as a strip along the query, and as BLAST prints it.

import { h, note } from "../dom.js";
import { count, number, percent } from "../format.js";
import { readBases } from "../sequences.js";
import { colour } from "./charts.js";

const MOST_LINES = 400;

/** [length, operation] along the query. A CIGAR runs along the genome. */
function stepsOf({ cigar, strand }) {
  const steps = Array.from(cigar.matchAll(/(\d+)(\D)/g), ([, length, kind]) => [Number(length), kind]);
  return strand === "-" ? steps.reverse() : steps;
}

const total = (steps, kinds) => steps.reduce((sum, [length, kind]) => sum + length * kinds.includes(kind), 0);

export function differencesOf(copy) {
  const steps = stepsOf(copy);
  const [mismatches, gaps] = [total(steps, "X"), steps.filter(([, kind]) => "ID".includes(kind)).length];
  const words = [
    mismatches && `${number(mismatches)} ${mismatches === 1 ? "mismatch" : "mismatches"}`,
    gaps && count(gaps, "gap"),
    copy.unknown && `has ${number(copy.unknown)} N`,
    copy.cut !== "no" && "at a contig's end",
  ];
  return words.filter(Boolean).join(", ") || "none";
}

export function differenceStrip(copy, length) {
  const [width, height] = [600, 28];
  const canvas = h("canvas", { class: "strip", width, height, "aria-hidden": "true" });
  const pen = canvas.getContext("2d");
  const paint = (style, start, size, inset) => {
    const wide = Math.max(3, (size * width) / length);
    pen.fillStyle = style;
    pen.fillRect(Math.min((start * width) / length, width - wide), inset, wide, height - 2 * inset);
  };
  const [same, changed, gap] = ["forward", "mutation", "text"].map(colour);
  paint(colour("grid"), 0, length, 9);
  paint(same, copy.query_start, copy.query_end - copy.query_start, 9);
  let at = copy.query_start;
  for (const [size, kind] of stepsOf(copy)) {
    if (kind !== "=") paint(kind === "X" ? changed : gap, at, kind === "D" ? 0 : size, 0);
    if (kind !== "D") at += size;
  }
  return canvas;
}

export async function alignmentOf(copy, query, signal) {
  const reverse = copy.strand === "-";
  const own = await readBases(copy.genome, copy.sequence, copy.start, copy.end, { reverse, signal });
  const steps = stepsOf(copy);
  const top = gapped(query.sequence.slice(copy.query_start), steps, "D");
  const bottom = gapped(own, steps, "I");
  const bars = steps.map(([length, kind]) => (kind === "=" ? "|" : " ").repeat(length)).join("");
  const [width, digits] = [innerWidth < 720 ? 20 : 60, String(Math.max(copy.end, copy.query_end)).length];
  const rows = [
    { label: "Query", text: top, at: copy.query_start + 1, step: 1 },
    { label: "Sbjct", text: bottom, at: reverse ? copy.end : copy.start + 1, step: reverse ? -1 : 1 },
  ];
  const long = bars.length > MOST_LINES * width;
  const lines = [];
  for (let from = 0; from < bars.length && lines.length < MOST_LINES; from += width) {
    const middle = bars.slice(from, from + width);
    const [above, below] = rows.map((row) => {
      const [letters, first] = [row.text.slice(from, from + width), row.at];
      row.at += row.step * letters.replaceAll("-", "").length;
      return {
        start: `${row.label} ${String(first).padEnd(digits)} `,
        letters,
        end: ` ${row.at - row.step}\n`,
      };
    });
    if (long && !middle.includes(" ")) continue;
    const marked = Array.from(middle.matchAll(/\|+| +/g), ({ 0: run, index }) => {
      const letters = below.letters.slice(index, index + run.length);
      return run[0] === "|" ? letters : h("mark", { class: /^N+$/.test(letters) && "missing" }, letters);
    });
    const indent = " ".repeat(above.start.length);
    lines.push([Object.values(above), `${indent}${middle}\n`, below.start, marked, below.end, "\n"]);
  }
  const part = (some) => `${some}/${bars.length} (${percent(some, bars.length, 2)})`;
  return [
    h("h3", {}, `Alignment with ${copy.genome}`),
    note(
      `Score ${copy.score}, identities ${part(total(steps, "="))}, gaps ${part(total(steps, "ID"))}, `,
      `strand Plus/${reverse ? "Minus" : "Plus"}. `,
      long && `Only lines with a difference are shown, and at most ${MOST_LINES}.`,
    ),
    h("pre", { class: "alignment", tabindex: 0 }, lines),
  ];
}

/** `text` with a dash for each base that the operation `lacking` gives only to the other side. */
function gapped(text, steps, lacking) {
  let at = 0;
  return steps
    .map(([size, kind]) => (kind === lacking ? "-".repeat(size) : text.slice(at, (at += size))))
    .join("");
}
