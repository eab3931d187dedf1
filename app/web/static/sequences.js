// Compares bases, and reads them from the archive.

import { pathOf, request } from "./api.js";

const CODES = {
  R: "AG",
  Y: "CT",
  S: "CG",
  W: "AT",
  K: "GT",
  M: "AC",
  B: "CGT",
  D: "AGT",
  H: "ACT",
  V: "ACG",
  N: "ACGT",
  U: "T",
};

const letters = (text) => text.replace(/\s+/g, "").toUpperCase();

/** Whether a query's letter stands for a genome's. An N in a genome matches nothing. */
export const matches = (code, base) => (CODES[code] ?? code).includes(base);

export const reverseComplement = (text) =>
  Array.from(text, (base) => "TGCA"["ACGT".indexOf(base)] ?? "N")
    .reverse()
    .join("");

/** A samtools region. Braces keep a colon in the name from being read as a range. */
export const regionOf = (sequence, start, end) =>
  `${/[:{]/.test(sequence) ? `{${sequence}}` : sequence}:${start + 1}-${end}`;

/** The server clips `end` to the sequence. */
export async function readBases(genome, sequence, start, end, { reverse = false, signal } = {}) {
  const query = { region: regionOf(sequence, start, end), reverse_complement: reverse };
  const text = await (await request("GET", pathOf("fasta", genome), { query, signal })).text();
  return letters(text.slice(text.indexOf("\n")));
}

/** From its indexed FASTA file, as samtools would. */
export async function readReference({ reference, sequence, start, end }, signal) {
  const path = `${pathOf("reference-files", reference)}.fa`;
  const index = await (await request("GET", `${path}.fai`, { signal })).text();
  const row = index.split("\n").find((line) => line.startsWith(`${sequence}\t`));
  const [, , offset, lineBases, lineBytes] = row.split("\t").map(Number);
  const range = [start, end - 1].map(
    (at) => offset + Math.floor(at / lineBases) * lineBytes + (at % lineBases),
  );
  return letters(await (await request("GET", path, { range, signal })).text());
}

export const fastaRecord = (header, text) => `>${header}\n${text.replace(/.{1,60}/g, "$&\n")}`;

/** The header of a hit: its genome, then its place as samtools names it. */
export const headerOf = (hit, start = hit.start, end = hit.end) =>
  `${hit.genome.replace(/\s/g, "_")}|${hit.sequence}:${start + 1}-${end}${hit.strand === "-" ? "/rc" : ""}`;
