// The search box, with the options that suit what is in it.

import { current, go } from "../address.js";
import { button, checkbox, field, form, h, select } from "../dom.js";
import { SEARCH_EXAMPLES } from "../examples.js";
import { SHORTEST_ALIGNED, SHORTEST_GENE, hold, kindOf } from "../queries.js";
import { fileChooser } from "./file-chooser.js";
import { selectionIn, selectionPicker } from "./selection.js";
import { attempt } from "./states.js";

const STRANDS = [
  ["", "Both"],
  ["forward", "Forward"],
  ["reverse", "Reverse"],
];
const SIDES = [
  ["", "3′"],
  ["5", "5′"],
];

export function searchForm(parameters, catalogue, source) {
  const pasted = typeof source === "string";
  const text = h(
    "textarea",
    {
      id: "query",
      class: "bases",
      rows: pasted && source.includes("\n") ? 4 : 2,
      required: pasted,
      "data-start": !source,
      spellcheck: "false",
      autocapitalize: "off",
      placeholder: pasted
        ? "Bases, FASTA, chr1:1,000-2,000 or A23403G"
        : `The file ${source.name}`,
      oninput: showOptions,
      onkeydown: (event) => {
        // A header needs its line break.
        const typingFasta = text.value.trimStart().startsWith(">") && !event.ctrlKey && !event.metaKey;
        if (event.key !== "Enter" || event.shiftKey || typingFasta) return;
        event.preventDefault();
        text.form.requestSubmit();
      },
    },
    pasted && source,
  );
  const input = (id, placeholder, more) =>
    h("input", { id, placeholder, value: parameters.get(id), ...more });
  const choice = (id, choices) => select(choices, parameters.get(id), { id });
  const percentage = { type: "number", min: 0, max: 100, step: "any" };
  const references = catalogue.references.map(({ name }) => [name, name]);
  const everyQuery = h("input", { id: "every", type: "checkbox", checked: parameters.has("every") });
  const pam = input("pam", "none", { class: "bases", list: "motifs", autocomplete: "off" });
  const options = {
    short: [
      field("Mismatches", input("mismatches", "0", { type: "number", min: 0, max: 32 }), "short"),
      field("PAM", pam, "short"),
    ],
    guide: [field("PAM side", choice("pam_side", SIDES))],
    stranded: [field("Strand", choice("strand", STRANDS))],
    long: [
      field("Identity, %", input("min_identity", "80", percentage), "short"),
      field("Coverage, %", input("min_coverage", "80", percentage), "short"),
    ],
    many: [checkbox("Keep overlapping genes", everyQuery)],
    region:
      references.length > 1 ? [field("Reference", choice("reference", [["", "Any"], ...references]))] : [],
  };
  const picker = selectionPicker(catalogue, selectionIn(parameters));
  const outlet = h("div");
  pam.oninput = showOptions;

  function showOptions() {
    const typed = text.value.trim();
    const fitting = optionsFor(typed, !typed && !pasted);
    fitting.short ||=
      typed === source && ["mismatches", "pam", "strand", "exact"].some((one) => parameters.has(one));
    fitting.guide = fitting.short && Boolean(pam.value);
    fitting.stranded = fitting.short && !pam.value;
    for (const [kind, fields] of Object.entries(options))
      for (const one of fields) one.hidden = !fitting[kind];
  }

  function submit(given = text.value.trim() || source) {
    const shown = Object.values(options).flatMap((fields) => fields.filter((one) => !one.hidden));
    const valueOf = ({ control: { id, type, checked, value } }) => [
      id,
      type === "checkbox" ? checked : !(id === "mismatches" && value === "0") && value.trim(),
    ];
    go("search", {
      ...hold(given),
      ...Object.fromEntries(shown.map(valueOf)),
      ...picker.value(),
      group_by: current().parameters.get("group_by"),
    });
  }

  const example = ([label, make]) =>
    button(label, () => attempt(outlet, async () => go("search", await make())), {
      class: "link",
      "aria-label": `Try ${label}`,
    });
  const motifs = ["NGG", "NAG", "NNGRRT", "TTTV"].map((value) => h("option", { value }));
  showOptions();
  return form(
    submit,
    { class: "card", role: "search" },
    field("Sequence, gene, region or variant", text),
    h(
      "div",
      { class: "row" },
      Object.values(options),
      picker.fields,
      h(
        "div",
        { class: "actions" },
        fileChooser("Choose a file", submit, text),
        h("button", { id: "submit", class: "primary" }, "Search"),
      ),
    ),
    picker.chips,
    h("p", { class: "examples" }, "Try", SEARCH_EXAMPLES.map(example)),
    h("datalist", { id: "motifs" }, motifs),
    outlet,
  );
}

/** A guess, made at each key. What the text really holds is for the server to say. */
function optionsFor(text, isFile) {
  const kind = kindOf(text);
  if (kind !== "sequences") return { region: kind !== "variant" };
  if (isFile) return { short: true, long: true, many: true };
  const records = text.includes(">") || !/[\t,;]/.test(text) ? text.split(/^\s*>.*$/m) : text.split("\n");
  const lengths = records.map((one) => one.replace(/[^a-z]/gi, "").length).filter(Boolean);
  const long = lengths.some((length) => length >= SHORTEST_ALIGNED);
  const lines = !text.includes(">") && text.includes("\n");
  const short = !long || lines || lengths.some((length) => length < SHORTEST_GENE);
  return { short, long, many: long && lengths.length > 1 };
}
