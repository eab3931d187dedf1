// Genomes with their metadata, a page at a time.

import { addressOf } from "../address.js";
import { get } from "../api.js";
import { button, fill, h } from "../dom.js";
import { bases, number } from "../format.js";
import { empty } from "./states.js";
import { PAGE_SIZE, genomeLink, pagedTable } from "./tables.js";

const FEW_COLUMNS = 6;

export const cohortTags = ({ cohorts }) =>
  cohorts.map((cohort) => h("a", { class: "tag", href: addressOf("genomes", { cohort }) }, cohort));

/** `filter` is a selection, and may have `containing`. */
export function genomeList(filter, { cohorts, columns, references }, signal) {
  const fetchPage = async (cursor) => {
    const query = { ...filter, metadata: true, checksums: "false", limit: PAGE_SIZE, cursor };
    const page = await get("genomes", query, signal);
    const cells = new Map(Object.entries(page.metadata));
    const rows = page.genomes.map((one) => ({ ...one, cells: new Map(Object.entries(cells.get(one.name))) }));
    return { ...page, rows };
  };
  const none = empty("No genome passes these filters", "Remove one to see more.");
  const body = h("div", { class: "stack" });

  function show(most) {
    const shown = [
      ["Genome", (genome) => genomeLink(genome.name), "name"],
      ...columns.slice(0, most).map(({ name }) => [name, ({ cells }) => cells.get(name), "name"]),
      cohorts.length > 0 && ["Cohorts", cohortTags],
      references.length > 1 && ["Reference", (genome) => genome.references.join(", "), "name"],
      ["Sequences", (genome) => number(genome.sequence_count), "number"],
      ["Length", (genome) => bases(genome.bases), "number"],
    ];
    const all = button(`Show all ${columns.length} columns of metadata`, () => show(Infinity), {
      class: "link",
    });
    fill(body, pagedTable(shown, fetchPage, none), columns.length > most && h("div", {}, all));
  }

  show(FEW_COLUMNS);
  return body;
}
