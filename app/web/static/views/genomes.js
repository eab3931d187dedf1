// Genomes: what the archive holds, and the way in for more.

import { addressOf, go, refresh } from "../address.js";
import { every, get, pathOf, request } from "../api.js";
import { button, card, field, form, h, heading, tiles } from "../dom.js";
import { bases, bytes, count, number, percent, ratio } from "../format.js";
import { dropZoneCard } from "../parts/drop-zone.js";
import { readCatalogue, selectionIn, selectionPicker } from "../parts/selection.js";
import { attempt, empty } from "../parts/states.js";
import { PAGE_SIZE, genomeLink, pagedTable, pagesOf } from "../parts/tables.js";
import { uploadEvents } from "../parts/uploads.js";

const SIZES = [
  ["Sequences", (one) => number(one.sequence_count), "number"],
  ["Length", (one) => bases(one.bases), "number"],
  ["Stored", (one) => bytes(one.stored_bytes), "number"],
  ["Ratio", (one) => ratio(one.ratio), "number"],
];

export const cohortTags = ({ cohorts }) =>
  cohorts.map((cohort) => h("a", { class: "tag", href: addressOf("genomes", { cohort }) }, cohort));

export async function genomesView(parameters, signal) {
  uploadEvents.addEventListener("settled", refresh, { signal });
  const [stats, references, catalogue] = await Promise.all([
    get("stats", {}, signal),
    every("references", signal),
    readCatalogue(signal),
  ]);
  const selection = selectionIn(parameters);
  const filtered = selection.cohort.length + selection.where.length > 0;
  const cards = [dropZoneCard(references), stats.genomes > 0 && listCard(selection, catalogue, signal)];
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
    filtered ? cards.reverse() : cards,
    references.length > 0 && referencesCard(references),
  ];
}

function listCard(selection, catalogue, signal) {
  const filter = () => go("genomes", picker.value());
  const picker = selectionPicker(catalogue, selection, filter);
  const name = h("input", { id: "name", required: true, placeholder: "Exact name", autocomplete: "off" });
  const open = form(
    () => go("genome", { name: name.value.trim() }),
    { class: "actions" },
    field("Open a genome", name),
    h("button", {}, "Open"),
  );
  const fetchPage = async (cursor) => {
    const page = await get("genomes", { ...selection, limit: PAGE_SIZE, cursor }, signal);
    return { ...page, rows: page.genomes };
  };
  const columns = [
    ["Genome", (genome) => genomeLink(genome.name), "name"],
    ["Cohorts", cohortTags],
    ["Reference", (genome) => genome.references.join(", "), "name"],
    ["Matched", (genome) => percent(genome.matched), "number"],
    ...SIZES,
  ];
  return card(
    "Stored genomes",
    null,
    h("div", { class: "row" }, form(filter, { class: "row" }, picker.fields), open),
    picker.chips,
    pagedTable(columns, fetchPage, empty("No genome passes these filters", "Remove one to see more.")),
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
    ["Genomes", (reference) => number(reference.genomes), "number"],
    ...SIZES,
    ...(references.some(({ genomes }) => !genomes) ? [["Unused", tools, "number"]] : []),
  ];
  return card("References", null, outlet, pagedTable(columns, pagesOf(references)));
}
