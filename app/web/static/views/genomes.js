// Genomes: what the archive holds, and the way in for more.

import { addressWith, go, refresh } from "../address.js";
import { get, pathOf, request } from "../api.js";
import { button, card, field, fill, form, h, heading, tiles } from "../dom.js";
import { bases, bytes, count, number, ratio } from "../format.js";
import { tableDownload } from "../parts/downloads.js";
import { dropZoneCard } from "../parts/drop-zone.js";
import { genomeList } from "../parts/genome-list.js";
import { readCatalogue, selectionIn, selectionPicker } from "../parts/selection.js";
import { attempt } from "../parts/states.js";
import { pagedTable, pagesOf } from "../parts/tables.js";
import { uploadEvents } from "../parts/uploads.js";

const TYPING_PAUSE = 150; // milliseconds

export async function genomesView(parameters, signal) {
  uploadEvents.addEventListener("settled", refresh, { signal });
  const [stats, catalogue] = await Promise.all([get("stats", {}, signal), readCatalogue(signal)]);
  const { references } = catalogue;
  const cards = [dropZoneCard(references), stats.genomes > 0 && listCard(parameters, catalogue, signal)];
  return [
    heading("Genomes", "Each is stored as its differences from a reference, and comes back byte for byte."),
    stats.genomes > 0 &&
      tiles([
        ["Genomes", number(stats.genomes), stats.cohorts > 0 && `in ${count(stats.cohorts, "cohort")}`],
        ["As FASTA", bytes(stats.fasta_bytes)],
        ["Whole folder", bytes(stats.folder_bytes), `a ratio of ${ratio(stats.folder_ratio)}`],
        [
          "Genomes alone",
          bytes(stats.stored_bytes),
          `a ratio of ${ratio(stats.ratio)}` +
            (stats.loose_genomes > 0 ? `, with ${number(stats.loose_genomes)} not yet packed` : ""),
        ],
      ]),
    parameters.size ? cards.reverse() : cards,
    references.length > 0 && referencesCard(references),
  ];
}

function listCard(parameters, catalogue, signal) {
  const selection = selectionIn(parameters);
  const filter = () => go("genomes", { ...picker.value(), name: name.value.trim() });
  const picker = selectionPicker(catalogue, selection, filter);
  const [list, outlet] = [h("div"), h("div")];
  const name = h("input", {
    id: "name",
    type: "search",
    value: parameters.get("name"),
    placeholder: "Any part of it",
    autocomplete: "off",
  });
  const show = () =>
    fill(list, genomeList({ ...selection, containing: name.value.trim() }, catalogue, signal));
  let pause;
  name.oninput = () => {
    history.replaceState(null, "", addressWith({ name: name.value.trim() }));
    clearTimeout(pause);
    pause = setTimeout(show, TYPING_PAUSE);
  };
  show();
  return card(
    "Stored genomes",
    catalogue.columns.length > 0 &&
      tableDownload("Metadata", "metadata.csv", outlet, "metadata", { ...selection, format: "csv" }, "GET"),
    // Enter submits a form of several fields only if it has a button.
    form(filter, { class: "row" }, field("Name", name, "grow"), picker.fields, h("button", { hidden: true })),
    picker.chips,
    outlet,
    list,
  );
}

function referencesCard(references) {
  const outlet = h("div");
  const remove = async (name) => {
    if (!confirm(`Delete the reference ${name}?`)) return;
    await request("DELETE", pathOf("references", name));
    refresh();
  };
  const tools = ({ name, genomes }) =>
    !genomes &&
    h(
      "div",
      { class: "tools" },
      button("Delete", () => attempt(outlet, () => remove(name)), {
        class: "danger",
        "aria-label": `Delete ${name}`,
      }),
    );
  const columns = [
    ["Reference", (reference) => reference.name, "name"],
    ["Origin", ({ chosen }) => (chosen ? "Chosen from the genomes" : "Given")],
    ["Genomes", (reference) => number(reference.genomes), "number"],
    ["Sequences", (reference) => number(reference.sequence_count), "number"],
    ["Length", (reference) => bases(reference.bases), "number"],
    references.some(({ genomes }) => !genomes) && ["Unused", tools, "number"],
  ];
  return card("References", null, outlet, pagedTable(columns, pagesOf(references)));
}
