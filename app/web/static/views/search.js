// Search: who carries a sequence, where, and with what differences.

import { current, go } from "../address.js";
import { get, post, remembered } from "../api.js";
import { button, field, form, h, heading, select, tiles } from "../dom.js";
import { exampleQuery } from "../examples.js";
import { count, number, percent, shorten } from "../format.js";
import { carriersCard, groupingIn } from "../parts/carriers.js";
import { hitMapCard } from "../parts/hit-map.js";
import { hitsCard } from "../parts/hits.js";
import { readCatalogue, selectionIn, selectionPicker } from "../parts/selection.js";
import { attempt, empty, emptyArchive, failure, later } from "../parts/states.js";
import { parseQueries } from "../sequences.js";

const STRANDS = [
  ["", "Both"],
  ["forward", "Forward"],
  ["reverse", "Reverse"],
];

export async function searchView(parameters, signal) {
  const catalogue = await readCatalogue(signal);
  const title = heading("Search", "Find every occurrence of a sequence, in every genome.");
  if (!catalogue.total) return [title, emptyArchive()];
  const queries = parseQueries(parameters.get("q") ?? "");
  return [
    title,
    searchForm(parameters, catalogue, queries),
    queries.length > 0 && later(() => results(parameters, catalogue, queries, signal)),
  ];
}

function searchForm(parameters, catalogue, queries) {
  const text = h(
    "textarea",
    {
      id: "query",
      class: "bases",
      rows: parameters.get("q")?.includes("\n") ? 4 : 2,
      required: true,
      "data-start": !queries.length,
      spellcheck: "false",
      placeholder: "Paste bases, IUPAC codes or FASTA",
      onkeydown: (event) => {
        // A header needs its line break.
        const typingFasta = text.value.trimStart().startsWith(">") && !event.ctrlKey && !event.metaKey;
        if (event.key !== "Enter" || event.shiftKey || typingFasta) return;
        event.preventDefault();
        text.form.requestSubmit();
      },
    },
    parameters.get("q"),
  );
  const value = parameters.get("mismatches") ?? 0;
  const mismatches = h("input", { id: "mismatches", type: "number", min: 0, max: 32, value });
  const strand = select(STRANDS, parameters.get("strand"), { id: "strand" });
  const names = queries.map(({ name, sequence }, index) => [String(index), shorten(name ?? sequence, 40)]);
  const record = select(names, parameters.get("record"), { id: "record", onchange: submit });
  const picker = selectionPicker(catalogue, selectionIn(parameters));
  const outlet = h("div");

  function submit() {
    const q = text.value.trim();
    go("search", {
      q,
      record: q === parameters.get("q") && Number(record.value),
      mismatches: Number(mismatches.value),
      strand: strand.value,
      ...picker.value(),
      group_by: current().parameters.get("group_by"),
    });
  }

  const example = async () => go("search", { q: await exampleQuery() });
  return form(
    submit,
    { class: "card", role: "search" },
    field("Sequence", text),
    h(
      "div",
      { class: "row" },
      queries.length > 1 && field("Show the record", record),
      field("Mismatches", mismatches, "short"),
      field("Strand", strand),
      picker.fields,
      h(
        "div",
        { class: "actions" },
        button("Try an example", () => attempt(outlet, example), { id: "example" }),
        h("button", { id: "submit", class: "primary" }, "Search"),
      ),
    ),
    picker.chips,
    outlet,
  );
}

async function results(parameters, catalogue, queries, signal) {
  const selection = selectionIn(parameters);
  const search = {
    q: (queries[Number(parameters.get("record"))] ?? queries[0]).sequence,
    mismatches: Number(parameters.get("mismatches")),
    strand: parameters.get("strand") ?? "both",
    ...selection,
  };
  const grouping = groupingIn(parameters, catalogue);
  const countBy = remembered((column) =>
    post("search/counts", { ...search, group_by: column || null }, signal),
  );
  const [counts, { total: size }] = await Promise.all([
    countBy(grouping),
    get("genomes", { ...selection, limit: 1 }, signal),
  ]).catch((error) => {
    if (error.status !== 504) throw error;
    return [{ late: error }, {}];
  });
  // A page of hits and the downloads can still be had where counting them all takes too long.
  if (counts.late) return [failure(counts.late), hitsCard(search, queries, signal)];
  if (!counts.total) return h("div", { class: "card" }, noHits(size));
  const carriers = Object.keys(counts.genomes).length;
  return [
    tiles([
      ["Hits", number(counts.total)],
      ["Carriers", number(carriers), percent(carriers, size)],
      ["Genomes searched", number(size)],
      ["Query", number(search.q.length), search.q.length === 1 ? "base" : "bases"],
    ]),
    h(
      "div",
      { class: "pair" },
      carriersCard({ title: "Carriers", catalogue, grouping, countBy, size, signal }),
      hitMapCard(search, signal),
    ),
    hitsCard(search, queries, signal),
  ];
}

const noHits = (size) =>
  size
    ? empty(
        `No hits in ${count(size, "genome")}`,
        "Allow a mismatch or two, shorten the query, or remove a filter. For a gene, run genodb align.",
      )
    : empty("No genome passes these filters", "Remove one, or check its spelling: case matters.");
