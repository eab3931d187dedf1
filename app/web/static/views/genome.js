// One genome: its sizes, its dot plot, its sequences and any region of them.

import { addressOf, go } from "../address.js";
import { get, pathOf, request, warningsOf } from "../api.js";
import { button, card, checkbox, field, form, h, heading, note, tiles } from "../dom.js";
import { bases, bytes, count, number, percent, ratio } from "../format.js";
import { dotPlotCard } from "../parts/dot-plot.js";
import { downloadButton } from "../parts/downloads.js";
import { cohortTags } from "../parts/genome-list.js";
import { attempt, later } from "../parts/states.js";
import { pagedTable, pagesOf } from "../parts/tables.js";

const MOST_SHOWN = 20_000;

export async function genomeView(parameters, signal) {
  const name = parameters.get("name") ?? "";
  const genome = await get(pathOf("genomes", name), {}, signal);
  const [region, reverse] = [parameters.get("region"), parameters.has("reverse")];
  const outlet = h("div");
  const remove = async () => {
    if (!confirm(`Remove ${name} from the archive? This cannot be undone.`)) return;
    await request("DELETE", pathOf("genomes", name));
    go("genomes");
  };
  const tools = h(
    "div",
    { class: "tools" },
    fastaDownload("FASTA", name, {}, outlet),
    button("Remove", () => attempt(outlet, remove), { class: "danger" }),
  );
  const about = [`Stored against ${genome.references.join(", ")} `, cohortTags(genome)];
  return [
    h("div", { class: "between" }, heading(name, about), tools),
    outlet,
    tiles([
      ["Length", bases(genome.bases), `in ${count(genome.sequence_count, "sequence")}`],
      ["Matched", percent(genome.matched), "to the reference"],
      ["Stored", bytes(genome.stored_bytes), `of ${bytes(genome.fasta_bytes)}`],
      ["Ratio", ratio(genome.ratio), !genome.packed && "before packing"],
    ]),
    metadataCard(genome),
    h(
      "div",
      { class: "pair" },
      dotPlotCard(genome, region, signal),
      h("div", { class: "stack" }, regionCard(genome, region, reverse, signal), sequencesCard(genome)),
    ),
  ];
}

function fastaDownload(label, name, query, outlet) {
  const open = async (signal) => (await request("GET", pathOf("fasta", name), { query, signal })).body;
  return downloadButton(label, `${[name, query.region].filter(Boolean).join("_")}.fa`, outlet, open);
}

function regionCard({ name, sequences }, region, reverse, signal) {
  const placeholder = `${sequences[0].name}:1-${number(Math.min(1000, sequences[0].length))}`;
  const input = h("input", { id: "region", value: region, placeholder, autocomplete: "off" });
  const turned = h("input", { id: "reverse", type: "checkbox", checked: reverse });
  const submit = () =>
    go("genome", { name, region: input.value.trim() || placeholder, reverse: turned.checked });
  const query = { region, reverse_complement: reverse };
  const outlet = h("div");
  return card(
    "Region",
    region && [
      h("a", { href: addressOf("genome", { name }) }, "Whole genome"),
      fastaDownload("Region", name, query, outlet),
    ],
    form(
      submit,
      { class: "row" },
      field("1-based and inclusive, as in samtools", input, "grow"),
      h("button", { id: "submit", class: "primary" }, "Show"),
    ),
    checkbox("Reverse complement", turned),
    outlet,
    region && later(() => preview(name, query, signal)),
  );
}

/** Reads only the start of a region, which may be a whole chromosome. */
async function preview(name, query, signal) {
  const response = await request("GET", pathOf("fasta", name), { query, signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  while (text.length <= MOST_SHOWN) {
    const { value, done } = await reader.read();
    if (done) break;
    text += value;
  }
  await reader.cancel();
  return [
    h("pre", { tabindex: 0 }, text.slice(0, MOST_SHOWN)),
    warningsOf(response).map((warning) => note(warning)),
    text.length > MOST_SHOWN && note("Only the start is shown. The download has it all."),
  ];
}

function sequencesCard({ name, sequences }) {
  const link = (one) => {
    const region = one.name.includes(":") ? `{${one.name}}` : one.name;
    return h("a", { href: addressOf("genome", { name, region }) }, one.name);
  };
  const columns = [
    ["Sequence", link, "name"],
    ["Bases", ({ length }) => number(length), "number"],
  ];
  return card("Sequences", null, pagedTable(columns, pagesOf(sequences, 6)));
}

function metadataCard({ metadata }) {
  const cells = Object.entries(metadata).map(([key, value]) =>
    h("div", { class: value.length > 40 && "long" }, h("dt", {}, key), h("dd", {}, value)),
  );
  return cells.length > 0 && card("Metadata", null, h("dl", { class: "facts" }, cells));
}
