// Chooses genomes: a union of cohorts, narrowed by conditions on metadata.

import { every, get } from "../api.js";
import { button, field, fill, h, select } from "../dom.js";
import { number } from "../format.js";

const OPERATORS = [
  ["=", "="],
  ["!=", "≠"],
  [">=", "≥"],
  [">", ">"],
  ["<=", "≤"],
  ["<", "<"],
];

const CHIP_LABELS = { cohort: "cohort ", with_variant: "carriers of " };

/** What there is to choose from. */
export async function readCatalogue(signal) {
  const [cohorts, { total, columns }, references] = await Promise.all([
    every("cohorts", signal),
    get("metadata/columns", { values: 200 }, signal),
    every("references", signal),
  ]);
  return { cohorts, columns, references, total };
}

/** The first column that parts the genomes into a few groups, with no value that nearly all have. */
export function tellingColumn(columns) {
  const parts = ({ values, genomes }) => values[0]?.genomes < 0.9 * genomes;
  const few = ({ kind, distinct, genomes }) =>
    kind === "text" && distinct <= Math.min(50, Math.max(2, genomes / 2));
  const telling = columns.filter(parts);
  return (telling.find(few) ?? telling.find(({ kind }) => kind === "date"))?.name;
}

export const selectionIn = (parameters) => ({
  cohort: parameters.getAll("cohort"),
  where: parameters.getAll("where"),
  with_variant: parameters.getAll("with_variant"),
});

/** The same, as batches and cohorts name the fields. */
export const asBatch = ({ cohort, where, with_variant }) => ({ cohorts: cohort, where, with_variant });

/** Gives the `fields` and `chips` to show, and `value()`. `changed` is called when a chip comes or goes. */
export function selectionPicker({ cohorts, columns }, initial, changed = () => {}) {
  const chosen = {
    cohort: new Set(initial.cohort),
    where: new Set(initial.where),
    with_variant: new Set(initial.with_variant),
  };
  const chips = h("ul", { class: "chips", "aria-label": "Chosen genomes" });

  function change(kind, action, value) {
    chosen[kind][action](value);
    showChips();
    changed();
  }

  function showChips() {
    const chip = (kind, value) => {
      const remove = () => {
        (kind === "cohort" ? cohortList : condition.column).focus();
        change(kind, "delete", value);
      };
      const label = [CHIP_LABELS[kind] && h("small", {}, CHIP_LABELS[kind]), value];
      return h("li", {}, h("span", {}, label), button("×", remove, { "aria-label": `Remove ${value}` }));
    };
    fill(
      chips,
      Object.entries(chosen).map(([kind, values]) => [...values].map((one) => chip(kind, one))),
    );
  }

  const named = cohorts.map(({ name, size }) => [name, `${name} (${number(size)})`]);
  const cohortList = select([["", "Add a cohort…"], ...named], "", { id: "cohort" });
  // Arrow keys change a closed list at each step, so the keyboard chooses with Enter, or by submitting.
  let stepping = false;
  const takeCohort = () => {
    const name = cohortList.value;
    cohortList.value = "";
    if (name) change("cohort", "add", name);
  };
  cohortList.onkeydown = (event) => {
    stepping = true;
    setTimeout(() => (stepping = false));
    if (event.key !== "Enter" || !cohortList.value) return;
    event.preventDefault();
    takeCohort();
  };
  cohortList.onchange = () => stepping || takeCohort();
  const condition = conditionEditor(columns, (text) => change("where", "add", text));
  showChips();
  return {
    fields: [cohorts.length > 0 && field("Cohorts", cohortList), columns.length > 0 && condition.element],
    chips,
    // What was typed and not yet added counts too: leaving it out would widen a search without a word.
    value: () => ({
      cohort: [...new Set([...chosen.cohort, cohortList.value])].filter(Boolean),
      where: [...new Set([...chosen.where, condition.pending()])].filter(Boolean),
      with_variant: [...chosen.with_variant],
    }),
  };
}

function conditionEditor(columns, add) {
  const names = columns.map(({ name }) => [name, name]);
  const column = select(names, tellingColumn(columns), { id: "column", "aria-label": "Column" });
  const operator = select(OPERATORS, "=", { "aria-label": "Comparison" });
  const value = h("input", { id: "value", list: "values", autocomplete: "off", "aria-label": "Value" });
  const suggestions = h("datalist", { id: "values" });
  const pending = () => value.value.trim() && column.value + operator.value + value.value.trim();
  const commit = () => {
    const text = pending();
    value.value = "";
    value.focus();
    if (text) add(text);
  };
  column.onchange = () => {
    const values = columns[column.selectedIndex]?.values ?? [];
    fill(
      suggestions,
      values.map((one) => h("option", { value: one.value })),
    );
    value.placeholder = values.length ? `e.g. ${values[0].value}` : "";
  };
  column.onchange();
  const element = h(
    "div",
    { class: "field condition", role: "group", "aria-label": "Metadata filter" },
    h("span", {}, "Metadata filter"),
    h(
      "div",
      { class: "joined" },
      column,
      operator,
      value,
      button("Add", commit, { "aria-label": "Add filter" }),
    ),
    suggestions,
  );
  return { element, column, pending };
}
