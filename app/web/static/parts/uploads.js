// The queue of files being added. It outlives the view, so uploads go on while people search.

import { pathOf, upload } from "../api.js";
import { fill, h } from "../dom.js";
import { bytes, count, number } from "../format.js";

const COMPRESSION = /\.(gz|bgz|bgzf|bz2|xz|zst|zstd)$/i;
const MOST_KEPT = 50; // rows of files that went well; those with an error or a warning all stay
const MOST_REMARKS = 20;

const list = h("ul", { class: "uploads" });
const summary = h("p", { class: "note", role: "status" });
const plain = [];
const tally = { queued: 0, done: 0, failed: 0 };
let queue = Promise.resolve();

export const uploadLog = h("div", { class: "stack", hidden: true }, summary, list);

/** Tells of "settled" when the queue has run empty. */
export const uploadEvents = new EventTarget();

addEventListener("beforeunload", (event) => tally.done < tally.queued && event.preventDefault());

const stem = (file) => file.name.replace(COMPRESSION, "");

/** `options` are {asReference, reference, cohort, split}. Tables go last, once their genomes are there. */
export function enqueue(files, { asReference, ...options }) {
  const tables = files.filter((file) => /\.(csv|tsv)$/i.test(stem(file)));
  // Files of variants merge by sample, so they travel together.
  const variants = files.filter((file) => /\.(vcf|bcf)$/i.test(stem(file)));
  const others = new Set([...tables, ...variants]);
  const sequences = files.filter((file) => !others.has(file));
  if (asReference && sequences.length > 1) {
    throw new Error("Nothing was added. Give the reference by itself first, and then its genomes.");
  }
  for (const file of sequences) add([file], asReference ? sendReference : sendGenomes, options);
  if (variants.length) add(variants, sendGenomes, { ...options, split: false });
  for (const table of tables) add([table], sendTable, options);
}

function add(files, send, options) {
  tally.queued += files.length;
  showTally();
  queue = queue.then(async () => {
    const bar = h("progress", { max: 1, value: 0, "aria-label": "Sent" });
    const state = h("span", { class: "state" }, bar);
    const size = bytes(files.reduce((sum, file) => sum + file.size, 0));
    const name = h(
      "span",
      { class: "name" },
      files.map((file) => file.name).join(", "),
      h("small", {}, ` ${size}`),
    );
    const row = h("li", {}, name, state);
    list.prepend(row);
    const progress = (share) => (share < 1 ? (bar.value = share) : fill(state, "Storing…"));
    const outcome = await send(files, options, progress).catch((error) => ({
      text: "Not stored",
      errors: error.problem?.errors?.map(refusal(files)) ?? [error.message],
    }));
    finish(row, state, outcome);
    tally.done += files.length;
    tally.failed += outcome.errors?.length ? files.length : 0;
    showTally();
    if (tally.done === tally.queued) uploadEvents.dispatchEvent(new Event("settled"));
  });
}

function finish(row, state, { text, errors = [], warnings = [] }) {
  const remarks = [...errors.map((one) => ["error", one]), ...warnings.map((one) => ["warning", one])];
  fill(state, text);
  row.className = errors.length ? "failed" : "stored";
  row.append(...remarks.slice(0, MOST_REMARKS).map(([kind, remark]) => h("p", { class: kind }, remark)));
  if (remarks.length > MOST_REMARKS)
    row.append(h("p", {}, `And ${number(remarks.length - MOST_REMARKS)} more.`));
  if (!remarks.length && plain.push(row) > MOST_KEPT) plain.shift().remove();
}

function showTally() {
  const failed = tally.failed ? `, ${number(tally.failed)} with errors` : "";
  summary.textContent = `${number(tally.done)} of ${count(tally.queued, "file")} done${failed}.`;
  uploadLog.hidden = false;
}

/** The row already names a lone file, but not one of its records. */
const refusal = (files) => (one) =>
  files.length === 1 && files[0].name.startsWith(one.name) ? one.detail : `${one.name}: ${one.detail}`;

async function sendGenomes(files, options, progress) {
  const body = new FormData();
  for (const file of files) body.append("file", file, file.name);
  const { genomes, errors, warnings } = await upload("POST", "genomes", options, body, progress);
  const added = genomes.filter((genome) => genome.created).length;
  const own = genomes.flatMap(({ name, warnings }) => warnings.map((one) => `${name}: ${one}`));
  return {
    text: added ? `${count(added, "genome")} stored` : "Already stored",
    errors: errors.map(refusal(files)),
    warnings: [...warnings, ...own],
  };
}

async function sendReference([file], _, progress) {
  const name = stem(file).replace(/\.(fa|fasta|fna|fas)$/i, "");
  const { created, warnings } = await upload("PUT", pathOf("references", name), {}, file, progress);
  return { text: created ? "Reference stored" : "Already stored", warnings };
}

async function sendTable([file], _, progress) {
  const { columns, genomes, warnings } = await upload("POST", "metadata", {}, file, progress);
  return { text: `${count(columns.length, "column")} for ${count(genomes, "genome")}`, warnings };
}
