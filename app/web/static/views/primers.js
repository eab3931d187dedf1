// Primers: which genomes a pair amplifies, which it fails on, and at which base.

import { current, go } from "../address.js";
import { get, post, remembered } from "../api.js";
import { button, card, field, form, h, heading, tiles } from "../dom.js";
import { examplePrimers } from "../examples.js";
import { number, percent } from "../format.js";
import { carriersCard, groupingIn } from "../parts/carriers.js";
import { failingBasesCard, failureBatches, failuresCard, pcrDownload } from "../parts/failures.js";
import { readCatalogue, selectionIn, selectionPicker } from "../parts/selection.js";
import { attempt, empty, emptyArchive, later } from "../parts/states.js";
import { letters } from "../sequences.js";

// [name, label, what an empty field means]
const LIMITS = [
  ["mismatches", "Mismatches", "0"],
  ["three_prime_mismatches", "In the last 5", "any"],
  ["max_length", "Longest product", "5000"],
];

/** As primers are written on an order: 5'-ACG TAC-3'. */
const primerIn = (text) => letters(text).replace(/^5['′’]-?|-?3['′’]$/g, "");

export async function primersView(parameters, signal) {
  const catalogue = await readCatalogue(signal);
  const title = heading("Primers", "See which genomes a pair fails on, and at which base.");
  if (!catalogue.total) return [title, emptyArchive()];
  const given = parameters.has("forward") && parameters.has("reverse");
  return [
    title,
    primersForm(parameters, catalogue),
    given && later(() => results(parameters, catalogue, signal)),
  ];
}

function primersForm(parameters, catalogue) {
  const input = (id, attributes) => h("input", { id, value: parameters.get(id), ...attributes });
  const primer = { class: "bases", required: true, spellcheck: "false", autocomplete: "off" };
  const [forward, reverse] = [
    input("forward", { ...primer, "data-start": !parameters.has("forward") }),
    input("reverse", primer),
  ];
  const limits = LIMITS.map(([name, , placeholder]) => input(name, { type: "number", min: 0, placeholder }));
  const picker = selectionPicker(catalogue, selectionIn(parameters));
  const outlet = h("div");
  const submit = () =>
    go("primers", {
      forward: primerIn(forward.value),
      reverse: primerIn(reverse.value),
      ...Object.fromEntries(limits.map(({ id, value }) => [id, value])),
      ...picker.value(),
      group_by: current().parameters.get("group_by"),
    });
  const example = async () => go("primers", await examplePrimers());
  return form(
    submit,
    { class: "card" },
    h(
      "div",
      { class: "row" },
      field("Forward primer, 5′ to 3′", forward, "grow"),
      field("Reverse primer, 5′ to 3′", reverse, "grow"),
      LIMITS.map(([, label], index) => field(label, limits[index], "short")),
    ),
    h(
      "div",
      { class: "row" },
      picker.fields,
      h(
        "div",
        { class: "actions" },
        button("Try an example", () => attempt(outlet, example), { id: "example" }),
        h("button", { id: "submit", class: "primary" }, "Check"),
      ),
    ),
    picker.chips,
    outlet,
  );
}

async function results(parameters, catalogue, signal) {
  const selection = selectionIn(parameters);
  const limits = LIMITS.filter(([name]) => parameters.get(name));
  const asked = {
    forward: primerIn(parameters.get("forward")),
    reverse: primerIn(parameters.get("reverse")),
    ...Object.fromEntries(limits.map(([name]) => [name, Number(parameters.get(name))])),
    ...selection,
  };
  const grouping = groupingIn(parameters, catalogue);
  const countBy = remembered((column) => post("pcr/counts", { ...asked, group_by: column || null }, signal));
  const [counts, { total: size }] = await Promise.all([
    countBy(grouping),
    get("genomes", { ...selection, limit: 1 }, signal),
  ]);
  if (!size) return h("div", { class: "card" }, empty("No genome passes these filters", "Remove one."));
  const amplified = Object.keys(counts.genomes).length;
  const failing = size - amplified;
  const carriers = carriersCard({ title: "Amplified", catalogue, grouping, countBy, size, signal });
  const outlet = h("div");
  carriers.querySelector(".tools").append(pcrDownload("Products", "products", asked, outlet));
  carriers.append(outlet);
  const batchAt = failureBatches(asked, signal);
  const flawless = empty("No genome fails", "Both primers bind within the limits, and face each other.");
  return [
    tiles([
      ["Amplified", number(amplified), percent(amplified, size)],
      ["Failing", number(failing), percent(failing, size)],
      ["Genomes checked", number(size)],
      ["Products", number(counts.total)],
    ]),
    h(
      "div",
      { class: "pair" },
      carriers,
      failing ? failingBasesCard(asked, batchAt, signal) : card("Bases at fault", null, flawless),
    ),
    failing > 0 && failuresCard(asked, batchAt),
  ];
}
