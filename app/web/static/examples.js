// Examples come from the archive's own first genome, so that they have hits whatever it holds.

import { get, pathOf, streamed } from "./api.js";
import { variantName } from "./queries.js";
import { fastaRecord, readBases, regionOf, reverseComplement } from "./sequences.js";

const REACH = 20_000;
const NONE = "The first genome offers no example. Paste a sequence of your own.";

/** [label, a function that gives the fields of its address] */
export const SEARCH_EXAMPLES = [
  ["a sequence", async () => ({ q: await nearVariant(16, 32), mismatches: 1 })],
  ["a guide", exampleGuide],
  ["a gene", async () => ({ q: fastaRecord("example", await nearVariant(500, 1000)) })],
  ["many genes", exampleGenes],
  ["a region", exampleRegion],
  ["a variant", exampleVariant],
];

async function exampleGuide() {
  const [, q] = (await nearVariant(22, 300)).match(/(.{20}).GG/) ?? [];
  if (!q) throw new Error(NONE);
  return { q, pam: "NGG", mismatches: 3 };
}

async function exampleGenes() {
  const parts = (await nearVariant(2000, 4000)).match(/.{1,500}/g);
  return { q: parts.map((part, index) => fastaRecord(`example${index + 1}`, part)).join("") };
}

async function exampleRegion() {
  const [{ references }] = (await get("genomes", { limit: 1, checksums: "false" })).genomes;
  const { name, start, end } = middleOf(await get(pathOf("references", references[0])), REACH / 2);
  const { total } = await get("references", { limit: 1 });
  return { q: regionOf(name, start, end), reference: total > 1 ? references[0] : null };
}

/** The one that parts the genomes most evenly. */
async function exampleVariant() {
  const { q, reference } = await exampleRegion();
  const { rows } = await streamed("variants", { region: [q], reference }, 10_000);
  if (!rows.length) throw new Error("The example region has no variant. Search for a region of your own.");
  const rarer = ({ carriers, called }) => Math.min(carriers, called - carriers);
  const evenest = rows.reduce((one, other) => (rarer(other) > rarer(one) ? other : one));
  return { q: variantName(evenest, reference) };
}

function middleOf({ sequences }, reach) {
  const { name, length } = sequences.reduce((one, other) => (other.length > one.length ? other : one));
  const start = Math.max(0, Math.floor(length / 2) - reach);
  return { name, start, end: Math.min(length, start + 2 * reach) };
}

export async function examplePrimers() {
  const product = await nearVariant(17, 160);
  const size = Math.min(20, product.length >> 1);
  return { forward: product.slice(0, size), reverse: reverseComplement(product.slice(-size)) };
}

/** Known bases that begin `lead` before a place where the genome leaves its reference, if it has one. */
async function nearVariant(lead, length) {
  const [{ name }] = (await get("genomes", { limit: 1 })).genomes;
  const { name: sequence, start, end } = middleOf(await get(pathOf("genomes", name)), REACH);
  const [text, { blocks }] = await Promise.all([
    readBases(name, sequence, start, end),
    get(pathOf("blocks", name), { region: regionOf(sequence, start, end) }),
  ]);
  const starts = blocks.map((block) => block.end - start - lead).filter((at) => at >= 0);
  const known = starts.map((at) => text.slice(at, at + length)).filter((one) => /^[ACGT]+$/.test(one));
  const whole = known.filter((one) => one.length === length);
  const found = whole[whole.length >> 1] ?? text.match(`[ACGT]{${length}}`)?.[0] ?? longestKnown(text);
  if (!found) throw new Error(NONE);
  return found.slice(0, length);
}

const longestKnown = (text) =>
  text.split(/[^ACGT]+/).reduce((one, other) => (other.length > one.length ? other : one));
