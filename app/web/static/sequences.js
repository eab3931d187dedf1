// Reads pasted sequences, and reads bases from the archive.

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

export const letters = (text) => text.replace(/\s+/g, "").toUpperCase();

/** FASTA gives a query for each record. Other text is one sequence, however it is wrapped. */
export function parseQueries(text) {
  const [before, ...records] = text.replace(/^\s*;.*$/gm, "").split(/^\s*>/m);
  const named = records.map((record, index) => {
    const header = record.match(/.*/)[0];
    const name = header.trim().split(/\s/)[0] || `query${index + 1}`;
    return { name, sequence: letters(record.slice(header.length)) };
  });
  return letters(before) ? [{ name: null, sequence: letters(before) }, ...named] : named;
}

/** Whether a query's letter stands for a genome's. An N in a genome matches nothing. */
export const matches = (code, base) => (CODES[code] ?? code).includes(base);

export const reverseComplement = (text) =>
  Array.from(text, (base) => "TGCA"["ACGT".indexOf(base)] ?? "N")
    .reverse()
    .join("");

/** A samtools region. The braces keep a colon in the name from being read as a range. */
export const regionOf = (sequence, start, end) => `{${sequence}}:${start + 1}-${end}`;

/** The server clips `end` to the sequence. */
export async function readBases(genome, sequence, start, end, { reverse = false, signal } = {}) {
  const query = { region: regionOf(sequence, start, end), reverse_complement: reverse };
  const text = await (await request("GET", pathOf("fasta", genome), { query, signal })).text();
  return letters(text.slice(text.indexOf("\n")));
}

export const fastaRecord = (header, text) => `>${header}\n${text.replace(/.{1,60}/g, "$&\n")}`;

/** The header of a hit: its genome, then its place as samtools names it. */
export const headerOf = (hit, start = hit.start, end = hit.end) =>
  `${hit.genome.replace(/\s/g, "_")}|${hit.sequence}:${start + 1}-${end}${hit.strand === "-" ? "/rc" : ""}`;
