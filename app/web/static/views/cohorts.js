// Cohorts: named sets of genomes.

import { addressOf, refresh } from "../address.js";
import { pathOf, request } from "../api.js";
import { button, card, field, form, h, heading, note } from "../dom.js";
import { number, percent } from "../format.js";
import { asBatch, readCatalogue, selectionPicker } from "../parts/selection.js";
import { attempt, empty, emptyArchive } from "../parts/states.js";
import { pagedTable, pagesOf } from "../parts/tables.js";

export async function cohortsView(_, signal) {
  const catalogue = await readCatalogue(signal);
  const title = heading("Cohorts", "Named sets of genomes, to search and compare. A genome can be in many.");
  if (!catalogue.total) return [title, emptyArchive()];
  return [title, listCard(catalogue), editor(catalogue)];
}

function listCard({ cohorts, total }) {
  const outlet = h("div");
  const remove = async (name) => {
    if (!confirm(`Delete the cohort ${name}? Its genomes stay.`)) return;
    await request("DELETE", pathOf("cohorts", name));
    refresh();
  };
  const tools = ({ name }) =>
    h(
      "div",
      { class: "tools" },
      h("a", { class: "button", href: addressOf("search", { cohort: name }) }, "Search"),
      button("Delete", () => attempt(outlet, () => remove(name)), {
        class: "danger",
        "aria-label": `Delete ${name}`,
      }),
    );
  const columns = [
    ["Cohort", ({ name }) => h("a", { href: addressOf("genomes", { cohort: name }) }, name), "name"],
    ["Genomes", ({ size }) => number(size), "number"],
    ["Of the archive", ({ size }) => percent(size, total), "number"],
    ["Actions", tools, "number"],
  ];
  const none = empty("No cohorts yet", "Make one below, from names or from metadata.");
  return card("All cohorts", null, outlet, pagedTable(columns, pagesOf(cohorts), none));
}

function editor(catalogue) {
  const name = h("input", { id: "name", required: true, maxlength: 255, autocomplete: "off" });
  const members = h("textarea", { id: "members", rows: 3, spellcheck: "false" });
  const picker = selectionPicker(catalogue, {});
  const outlet = h("div");

  async function make() {
    const title = name.value.trim();
    const genomes = members.value
      .split("\n")
      .map((line) => line.trim())
      .filter(Boolean);
    const body = { genomes, ...asBatch(picker.value()) };
    if (Object.values(body).every((list) => !list.length)) {
      throw new Error("Name some genomes, or add a cohort or a filter.");
    }
    const exists = catalogue.cohorts.some((cohort) => cohort.name === title);
    if (exists && !confirm(`Replace the members of ${title}?`)) return;
    await request("PUT", pathOf("cohorts", title), { body });
    refresh();
  }

  return card(
    "Make a cohort",
    null,
    form(
      () => attempt(outlet, make),
      { class: "stack" },
      h("div", { class: "row" }, field("Name", name), picker.fields),
      picker.chips,
      field("Genomes, one name a line", members),
      h(
        "div",
        { class: "between" },
        note(
          "It takes the genomes and cohorts that you name, or else all, and keeps those that pass the filters.",
        ),
        h("button", { id: "submit", class: "primary" }, "Make cohort"),
      ),
      outlet,
    ),
  );
}
