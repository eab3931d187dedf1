// Takes files and folders, by drop or by keyboard, and the options that they are added with.

import { button, card, checkbox, field, h, select } from "../dom.js";
import { attempt } from "./states.js";
import { enqueue, uploadLog } from "./uploads.js";

const AS_REFERENCE = "";

// These outlive the view, which is drawn again as uploads end.
const cohort = h("input", { id: "join", placeholder: "optional", autocomplete: "off" });
const split = h("input", { id: "split", type: "checkbox" });
let lastReference;

export function dropZoneCard(references) {
  const choices = references.map(({ name }) => [name, `Genomes of ${name}`]);
  const target = select([...choices, [AS_REFERENCE, "A new reference"]], lastReference, { id: "target" });
  target.onchange = () => (lastReference = target.value || undefined);
  const outlet = h("div");
  const take = (files) =>
    enqueue(files, {
      asReference: target.value === AS_REFERENCE,
      reference: target.value,
      cohort: cohort.value.trim(),
      split: split.checked,
    });
  const input = h("input", { type: "file", multiple: true, hidden: true });
  input.onchange = () => {
    attempt(outlet, () => take([...input.files]));
    input.value = "";
  };
  const zone = h(
    "div",
    {
      class: "drop",
      ondragover: () => zone.classList.add("over"),
      ondragleave: () => zone.classList.remove("over"),
      ondrop: ({ dataTransfer }) => {
        zone.classList.remove("over");
        // A drop's items are gone once this handler returns.
        const items = [...dataTransfer.items].map((item) => item.webkitGetAsEntry() ?? item.getAsFile());
        attempt(outlet, async () => take(await filesIn(items.filter(Boolean))));
      },
    },
    h(
      "strong",
      {},
      references.length ? "Drop files or folders here" : "Start with a reference: drop its FASTA file here",
    ),
    h(
      "p",
      { class: "note" },
      references.length
        ? "FASTA or VCF, plain or compressed. A CSV or TSV file adds metadata."
        : "Genomes are stored as their differences from it.",
    ),
    button("Choose files", () => input.click(), { id: "choose" }),
    input,
  );
  const options = h(
    "div",
    { class: "row" },
    field("Add as", target),
    field("Join the cohort", cohort),
    checkbox("Each record is a genome", split),
  );
  return card("Add files", null, references.length > 0 && options, zone, outlet, uploadLog);
}

async function filesIn(entries) {
  const found = [];
  for (const entry of entries) {
    if (entry instanceof File) found.push([entry]);
    else if (entry.isFile) found.push([await new Promise((resolve, reject) => entry.file(resolve, reject))]);
    else found.push(await filesIn(await childrenOf(entry)));
  }
  return found.flat();
}

/** Less hidden files and indexes. A reader gives a folder a hundred entries at a time. */
async function childrenOf(folder) {
  const [reader, children] = [folder.createReader(), []];
  for (;;) {
    const more = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!more.length) return children.filter(({ name }) => !/^\.|\.(fai|gzi|tbi|csi)$/.test(name));
    children.push(...more);
  }
}
