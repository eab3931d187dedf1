// Examples come from the archive's own first genome, so that they have hits whatever it holds.

import { get, pathOf } from "./api.js";
import { readBases, regionOf, reverseComplement } from "./sequences.js";

const REACH = 20_000;

export const exampleQuery = () => nearVariant(16, 32);

export async function examplePrimers() {
  const product = await nearVariant(17, 160);
  const size = Math.min(20, product.length >> 1);
  return { forward: product.slice(0, size), reverse: reverseComplement(product.slice(-size)) };
}

/** Known bases that begin `lead` before a place where the genome leaves its reference, if it has one. */
async function nearVariant(lead, length) {
  const [{ name }] = (await get("genomes", { limit: 1 })).genomes;
  const { sequences } = await get(pathOf("genomes", name));
  const longest = sequences.reduce((one, other) => (other.length > one.length ? other : one));
  const start = Math.max(0, Math.floor(longest.length / 2) - REACH);
  const end = Math.min(longest.length, start + 2 * REACH);
  const [text, { blocks }] = await Promise.all([
    readBases(name, longest.name, start, end),
    get(pathOf("blocks", name), { region: regionOf(longest.name, start, end) }),
  ]);
  const starts = blocks.map((block) => block.end - start - lead).filter((at) => at >= 0);
  const known = starts.map((at) => text.slice(at, at + length)).filter((one) => /^[ACGT]+$/.test(one));
  const whole = known.filter((one) => one.length === length);
  const found =
    whole[whole.length >> 1] ?? text.match(`[ACGT]{${length}}`)?.[0] ?? text.match(/[ACGT]{2,}/)?.[0];
  if (!found) throw new Error("The first genome offers no example. Paste a sequence of your own.");
  return found.slice(0, length);
}
