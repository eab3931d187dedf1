// Tells what the search box holds, and has the server read sequences and primers.

import { postFile } from "./api.js";

export const SHORTEST_ALIGNED = 50;
export const SHORTEST_GENE = 100;
const LONGEST_IN_ADDRESS = 100_000;

const BASES = /^[ACGTURYSWKMBDHVN\s]+$/i;
// Names of amino acids pass too, since the server's refusal of them says what to write.
const VARIANT = /^(.+:)?([A-Z*]+\d+[A-Z*]+|[\d,]+:?[A-Z]+[:>][A-Z]+)$/i;
const RANGE = /^([^>\s]+:)?(\d[\d,.]*[kMG]?)(?: *(?:-|–|\.\.) *(\d[\d,.]*[kMG]?)?)?$/i;

/** "variant", "region", "name" or "sequences". A name may be a sequence's, a genome's, or a slip. */
export function kindOf(text) {
  // The name of a reference may hold a space.
  if (/^[^>\t].*:\d+:\w+:\w+$/.test(text) && VARIANT.test(text)) return "variant";
  if (RANGE.test(text)) return "region";
  if (/[\s'′’]|^>|^[A-Z*]{30}/i.test(text) || BASES.test(text) || !text) return "sequences";
  return VARIANT.test(text) ? "variant" : "name";
}

/** As samtools writes it, but a lone position is one base. */
export function regionIn(text) {
  const [, name = "", first, last] = text.replace("..", "-").match(RANGE) ?? [];
  return first ? `${name}${first}-${last ?? (/\d$/.test(text) ? first : "")}` : text;
}

export const variantName = ({ sequence, start, ref, alt }, reference) =>
  `${reference ? `${reference}:` : ""}${sequence}:${start + 1}:${ref}:${alt}`;

// Files and long texts do not fit an address, which then only has their number here.
const held = new Map();

/** The fields of an address that stand for a text or a file. */
export function hold(source) {
  if (typeof source === "string" && source.length <= LONGEST_IN_ADDRESS) return { q: source };
  const known = [...held].find(([, one]) => one === source);
  const key = known?.[0] ?? Math.random().toString(36).slice(2, 10);
  held.set(key, source);
  return { file: key };
}

/** The text or file that an address stands for. Undefined for a file that a reload has lost. */
export const sourceIn = (parameters) =>
  parameters.has("file") ? held.get(parameters.get("file")) : (parameters.get("q") ?? "").trim();

const plain = (bases) => bases.toUpperCase().replaceAll("U", "T");

export async function readQueries(source, signal) {
  const { queries, warnings } = await postFile("queries", { unwrap: true }, source, signal);
  return { queries: queries.map(({ name, sequence }) => ({ name, sequence: plain(sequence) })), warnings };
}

export async function readPrimers(source, signal) {
  const { pairs, warnings } = await postFile("primers", {}, source, signal);
  return {
    pairs: pairs.map((one) => ({ ...one, forward: plain(one.forward), reverse: plain(one.reverse) })),
    warnings,
  };
}
