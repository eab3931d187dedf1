// The queue of files being added. It outlives the view, so uploads go on while people search.

import { pathOf, request, upload } from "../api.js";
import { button, fill, h } from "../dom.js";
import { bytes, count, number, percent } from "../format.js";

const COMPRESSION = /\.(gz|bgz|bgzf|bz2|xz|zst|zstd)$/i;
const TABLE = /\.(csv|tsv|xlsx|ods)$/i;
// The server chooses among a folder's files. These it would never take, and they can be vast.
const NEVER_GENOMES =
  /(^|\/)\.|\.(fastq|fq|bam|sam|cram|bai|crai|fai|gzi|tbi|csi|gfa|fastg|pod5|fast5|sra)$/i;
const MOST_REMARKS = 20;

const list = h("ul", { class: "uploads" });
let [queue, waiting] = [Promise.resolve(), 0];

export const uploadLog = h("div", { hidden: true, "aria-live": "polite" }, list);

/** Tells of "settled" when the queue has run empty. */
export const uploadEvents = new EventTarget();

addEventListener("beforeunload", (event) => waiting > 0 && event.preventDefault());

const stem = ({ path }) => path.replace(COMPRESSION, "");
const depth = ({ path }) => path.split("/").length - 1;

/**
 * `files` are {file, path}, and `options` are {asReference, reference, cohort, split}.
 * All but tables travel together, for the server to name them, merge VCFs and choose references.
 */
export function enqueue(files, { asReference, ...options }) {
  const wanted = files.filter((one) => !depth(one) || !NEVER_GENOMES.test(stem(one).replace(/^[^/]*\//, "")));
  const sequences = wanted.filter((one) => !TABLE.test(stem(one)));
  // Tables that lie deeper in a folder are a pipeline's reports.
  const tables = wanted.filter((one) => TABLE.test(stem(one)) && depth(one) <= 1);
  if (!sequences.length && !tables.length) throw new Error("Nothing there is an assembly, a VCF or a table.");
  if (asReference && sequences.length > 1) {
    throw new Error("Nothing was added. Give the reference by itself first, and then its genomes.");
  }
  const send = (progress) =>
    asReference ? sendReference(sequences[0], progress) : sendGenomes(sequences, tables, options, progress);
  if (sequences.length) add(titleOf(sequences), send);
  addTables(tables);
}

function titleOf(files) {
  const tops = [...new Set(files.map(({ path }) => (files.length > 1 ? path.replace(/\/.*/s, "/") : path)))];
  const size = bytes(files.reduce((sum, { file }) => sum + file.size, 0));
  const several = files.length > 1 ? `${count(files.length, "file")}, ` : "";
  return [tops.slice(0, 3).join(", "), tops.length > 3 && ", …", h("small", {}, ` ${several}${size}`)];
}

/** `send(progress)` gives {text, errors, warnings, offers}. */
function add(title, send) {
  const bar = h("progress", { max: 1, value: 0, "aria-label": "Sent" });
  const state = h("span", { class: "state" }, "Waiting…");
  const row = h("li", {}, h("span", { class: "name" }, title), state);
  const progress = (sent, stored) =>
    sent < 1
      ? (bar.value = sent)
      : fill(state, "Storing… ", stored > 0 && stored < 1 && percent(stored, 1, 0));
  list.append(row);
  uploadLog.hidden = false;
  waiting++;
  queue = queue.then(async () => {
    fill(state, bar);
    row.scrollIntoView({ block: "nearest" });
    const outcome = await send(progress).catch((error) => ({ text: "Not stored", errors: [error.message] }));
    finish(row, state, outcome);
    if (!--waiting) uploadEvents.dispatchEvent(new Event("settled"));
  });
  return row;
}

function finish(row, state, { text, errors = [], warnings = [], offers = [] }) {
  const remarks = [...errors.map((one) => ["error", one]), ...warnings.map((one) => ["warning", one])];
  const lines = remarks.map(([kind, remark]) => h("p", { class: kind }, remark));
  const rest = lines.splice(MOST_REMARKS);
  const more = button(`Show ${number(rest.length)} more`, () => more.replaceWith(...rest), { class: "link" });
  fill(state, text);
  row.className = errors.length ? "failed" : "stored";
  row.append(...offers, ...lines, ...(rest.length ? [more] : []));
}

async function sendGenomes(files, tables, options, progress) {
  const body = new FormData();
  for (const { file, path } of files) body.append("file", file, path);
  const query = { ...options, checksums: "false" };
  const { genomes, errors, warnings } = await upload("POST", "genomes", query, body, progress);
  const added = genomes.filter((genome) => genome.created).length;
  const isMany = (warning) => warning.includes("--split");
  const own = genomes.flatMap(({ name, warnings }) =>
    warnings.filter((one) => !isMany(one)).map((one) => `${name}: ${one}`),
  );
  return {
    text: added ? `${count(added, "genome")} stored` : genomes.length ? "Already stored" : "Not stored",
    errors: errors.map(({ name, detail }) => `${name}: ${detail}`),
    warnings: [...warnings, ...own],
    offers: genomes
      .filter(({ warnings }) => warnings.some(isMany))
      .map(({ name }) => offerToSplit(name, tables, options)),
  };
}

function offerToSplit(name, tables, options) {
  // It is read back, since it may have come from a zip. By its name, the server knows not to store the
  // records against it.
  const send = async (progress) => {
    try {
      const file = await (await request("GET", pathOf("fasta", name))).blob();
      const whole = { file, path: `${name}.fa` };
      const outcome = await sendGenomes([whole], [], { ...options, split: true }, progress);
      if (outcome.errors.length) outcome.warnings.unshift(`${name} is kept, since not every record was stored.`);
      else await request("DELETE", pathOf("genomes", name));
      return outcome;
    } catch (error) {
      return { text: "Not split", errors: [error.message], offers: [offerToSplit(name, tables, options)] };
    }
  };
  const split = () => {
    offer.remove();
    add(`The records of ${name}`, send);
    addTables(tables);
  };
  const offer = h(
    "p",
    { class: "transfer" },
    h("span", {}, `${name} looks like many genomes, but is stored as one.`),
    button("Make each record a genome", split, { class: "primary" }),
  );
  return offer;
}

async function sendReference(one, progress) {
  const name = stem(one)
    .replace(/.*\//, "")
    .replace(/\.(fa|fasta|fna|fas|gb|gbk|gbff|embl|2bit)$/i, "");
  const { created, warnings } = await upload("PUT", pathOf("references", name), {}, one.file, progress);
  return { text: created ? "Reference stored" : "Already stored", warnings };
}

function addTables(tables) {
  for (const table of tables) {
    table.row?.remove(); // After a split, it is sent again.
    table.row = add(titleOf([table]), async (progress) => {
      const { columns, genomes, warnings } = await upload("POST", "metadata", {}, table.file, progress);
      return { text: `${count(columns.length, "column")} for ${count(genomes, "genome")}`, warnings };
    });
  }
}
