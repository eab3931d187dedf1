// Primers: which genomes a pair amplifies, which it fails on, and at which base.

import { current, go } from "../address.js";
import { get, post, remembered } from "../api.js";
import { button, card, field, form, h, heading, tiles } from "../dom.js";
import { examplePrimers } from "../examples.js";
import { number, percent } from "../format.js";
import { carriersCard, groupingIn } from "../parts/carriers.js";
import { batchesOf, failingBasesCard, failuresCard } from "../parts/failures.js";
import { fileChooser } from "../parts/file-chooser.js";
import { productsCard, sizeTile } from "../parts/products.js";
import { readCatalogue, selectionIn, selectionPicker } from "../parts/selection.js";
import { attempt, empty, emptyArchive, later, lostFile, noGenomes, notice } from "../parts/states.js";
import { hold, readPrimers, sourceIn } from "../queries.js";
import { panelResults } from "../results/panel.js";

// [name, label, what an empty field means]
const LIMITS = [
  ["mismatches", "Mismatches", "0"],
  ["three_prime_mismatches", "In the last 5", "any"],
  ["max_length", "Longest product", "5000"],
];

export async function primersView(parameters, signal) {
  const catalogue = await readCatalogue(signal);
  const title = heading("Primers", "See which genomes a pair fails on, and at which base.");
  if (!catalogue.total) return [title, emptyArchive()];
  const [forward, reverse] = [parameters.get("forward"), parameters.get("reverse")];
  const panel = sourceIn(parameters);
  const source = forward && reverse ? `forward\treverse\n${forward}\t${reverse}` : panel;
  return [
    title,
    primersForm(parameters, catalogue, panel),
    source === undefined && lostFile(),
    Boolean(source) && later(() => results(source, parameters, catalogue, signal)),
  ];
}

function primersForm(parameters, catalogue, panel) {
  const input = (id, attributes) => h("input", { id, value: parameters.get(id), ...attributes });
  const onpaste = (event) => {
    const text = event.clipboardData.getData("text").trim();
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    check(hold(text));
  };
  const placeholder = panel && (panel.name ?? "The pasted table");
  const primer = {
    class: "bases",
    required: !panel,
    placeholder,
    spellcheck: "false",
    autocomplete: "off",
    onpaste,
  };
  const [forward, reverse] = [
    input("forward", { ...primer, "data-start": !parameters.has("forward") && !panel }),
    input("reverse", primer),
  ];
  const limits = LIMITS.map(([name, , placeholder]) => input(name, { type: "number", min: 0, placeholder }));
  const picker = selectionPicker(catalogue, selectionIn(parameters));
  const outlet = h("div");
  forward.oninput = reverse.oninput = () =>
    (forward.required = reverse.required = !panel || Boolean(forward.value + reverse.value));
  const submit = () =>
    check(forward.required ? { forward: forward.value.trim(), reverse: reverse.value.trim() } : hold(panel));
  const check = (primers) =>
    go("primers", {
      ...primers,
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
        fileChooser("Choose a file", (file) => check(hold(file)), forward),
        h("button", { id: "submit", class: "primary" }, "Check"),
      ),
    ),
    picker.chips,
    h(
      "p",
      { class: "examples" },
      button("Try an example", () => attempt(outlet, example), { id: "example", class: "link" }),
      "For many pairs, paste a table, or choose an order sheet, FASTA or a scheme's BED.",
    ),
    outlet,
  );
}

async function results(source, parameters, catalogue, signal) {
  const selection = selectionIn(parameters);
  const given = LIMITS.filter(([name]) => parameters.get(name));
  const limits = Object.fromEntries(given.map(([name]) => [name, Number(parameters.get(name))]));
  const [{ pairs, warnings }, { total: size }] = await Promise.all([
    readPrimers(source, signal),
    get("genomes", { ...selection, limit: 1, checksums: "false" }, signal),
  ]);
  if (!size) return noGenomes();
  const context = { parameters, catalogue, limits, selection, size, signal };
  return [
    warnings.map(notice),
    await (pairs.length === 1 ? pairResults(pairs[0], context) : panelResults(pairs, context)),
  ];
}

async function pairResults({ forward, reverse }, { parameters, catalogue, limits, selection, size, signal }) {
  const asked = { forward, reverse, ...limits, ...selection };
  const grouping = groupingIn(parameters, catalogue);
  const countBy = remembered((column) => post("pcr/counts", { ...asked, group_by: column || null }, signal));
  const productsAt = batchesOf("pcr/page", asked, signal);
  const [counts, products] = await Promise.all([countBy(grouping), productsAt(null)]);
  const carriers = Object.keys(counts.genomes).length;
  const failing = size - carriers;
  const failuresAt = batchesOf("pcr/failures", asked, signal);
  const flawless = empty("No genome fails", "Both primers bind within the limits, and face each other.");
  return [
    tiles([
      ["Amplified", number(carriers), percent(carriers, size)],
      ["Failing", number(failing), percent(failing, size)],
      ["Genomes checked", number(size)],
      sizeTile(products),
    ]),
    h(
      "div",
      { class: "pair" },
      carriersCard({ title: "Amplified", catalogue, grouping, countBy, carriers, size, signal }),
      failing ? failingBasesCard(asked, failuresAt, signal) : card("Bases at fault", null, flawless),
    ),
    failing > 0 && failuresCard(asked, failuresAt),
    carriers > 0 && productsCard(asked, productsAt),
  ];
}
