// Takes files and folders, by drop or by keyboard, and the options that they are added with.

import { button, card, checkbox, field, h, note, select } from "../dom.js";
import { attempt } from "./states.js";
import { enqueue, uploadLog } from "./uploads.js";

const AS_REFERENCE = "\n"; // which no name holds

// These outlive the view, which is drawn again as uploads end.
const cohort = h("input", { id: "join", placeholder: "optional", autocomplete: "off" });
const split = h("input", { id: "split", type: "checkbox" });
let lastReference;

export function dropZoneCard(references) {
  const choices = references.length > 1 ? references.map(({ name }) => [name, `Genomes of ${name}`]) : [];
  const target = select([["", "Genomes"], ...choices, [AS_REFERENCE, "A new reference"]], lastReference, {
    id: "target",
  });
  target.onchange = () => (lastReference = target.value === AS_REFERENCE ? "" : target.value);
  const outlet = h("div");
  const take = (files) =>
    enqueue(files, {
      asReference: target.value === AS_REFERENCE,
      reference: target.value.trim(),
      cohort: cohort.value.trim(),
      split: split.checked,
    });
  const chooser = (id, label, kind) => {
    const input = h("input", { type: "file", [kind]: true, hidden: true });
    input.onchange = () => {
      attempt(outlet, () =>
        take([...input.files].map((file) => ({ file, path: file.webkitRelativePath || file.name }))),
      );
      input.value = "";
    };
    return [button(label, () => input.click(), { id }), input];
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
        attempt(outlet, async () => take(await filesIn(items.filter(Boolean), "")));
      },
    },
    h("strong", {}, "Drop a folder, a zip or files here"),
    note("FASTA, GenBank or VCF, plain or compressed. A table adds metadata."),
    h(
      "div",
      { class: "row" },
      chooser("choose-files", "Choose files", "multiple"),
      chooser("choose-folder", "Choose a folder", "webkitdirectory"),
    ),
  );
  const options = h(
    "div",
    { class: "row" },
    field("Add as", target),
    field("Join the cohort", cohort),
    checkbox("Each record is a genome", split),
  );
  return card("Add files", null, options, zone, outlet, uploadLog);
}

async function filesIn(entries, folder) {
  const found = [];
  for (const entry of entries) {
    const path = folder + entry.name;
    if (entry instanceof File) found.push({ file: entry, path });
    else if (entry.isFile)
      found.push({ file: await new Promise((resolve, reject) => entry.file(resolve, reject)), path });
    else found.push(await filesIn(await childrenOf(entry), `${path}/`));
  }
  return found.flat();
}

/** A reader gives a folder a hundred entries at a time. */
async function childrenOf(folder) {
  const [reader, children] = [folder.createReader(), []];
  for (;;) {
    const more = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!more.length) return children;
    children.push(...more);
  }
}
