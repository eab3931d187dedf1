// The table of hits, their flanks, and their downloads.

import { post, request } from "../api.js";
import { button, card, dialog, field, h, note, select } from "../dom.js";
import { number } from "../format.js";
import { fastaRecord, headerOf, matches, readBases } from "../sequences.js";
import { convertLines, downloadButton, save } from "./downloads.js";
import { asBatch } from "./selection.js";
import { load } from "./states.js";
import { PAGE_SIZE, genomeLink, pagedTable } from "./tables.js";

const FLANKS = ["20", "100", "500", "2000"];

export function hitsCard(search, queries, signal) {
  // Only a search with mismatches or flanks spells its hits, and an exact hit of plain bases needs neither.
  const spelling = (texts) => (texts.some((text) => /[^ACGT]/.test(text)) && !search.mismatches ? 1 : 0);
  const fetchPage = async (cursor) => {
    const body = { ...search, flank: spelling([search.q]), limit: PAGE_SIZE, cursor };
    const page = await post("search/page", body, signal);
    return { ...page, rows: page.hits };
  };
  const opener = (hit) =>
    button(marked(search.q, hit.matched ?? search.q, 48), () => showFlanks(hit, search.q), {
      class: "bases",
      title: "Show the flanks",
    });
  const columns = [
    ["Genome", (hit) => genomeLink(hit.genome), "name"],
    ["Match", opener],
    ["Mismatches", (hit) => number(hit.distance ?? 0), "number"],
    ["Sequence", (hit) => hit.sequence, "name"],
    ["Start", (hit) => number(hit.start), "number"],
    ["End", (hit) => number(hit.end), "number"],
    ["Strand", (hit) => (hit.strand === "+" ? "+" : "−"), "centre"],
  ];

  const outlet = h("div");
  const batch = { queries, strand: search.strand, mismatches: search.mismatches, ...asBatch(search) };
  const stream = async (more, signal) =>
    (await request("POST", "search", { body: { ...batch, ...more }, signal })).body;
  const fasta = async (signal) => {
    const record = (hit) => fastaRecord(`${headerOf(hit)} ${hit.query.slice(0, 100)}`, hit.matched);
    return convertLines(await stream({ format: "jsonl", flank: search.mismatches ? 0 : 1 }, signal), record);
  };
  const downloads = [
    downloadButton("TSV", "hits.tsv", outlet, (signal) => stream({ format: "tsv" }, signal)),
    downloadButton("BED", "hits.bed", outlet, (signal) => stream({ format: "bed" }, signal)),
    downloadButton("FASTA", "hits.fa", outlet, fasta),
  ];
  return card(
    "Hits",
    downloads,
    outlet,
    pagedTable(columns, fetchPage, note("No hits.")),
    note("Choose a match to see its flanks. Positions are 0-based and end-exclusive, on the forward strand."),
  );
}

/** `found` with its mismatches marked. Past `most` bases, long stretches without one are left out. */
function marked(query, found, most) {
  const plain = (text) =>
    found.length > most && text.length > 17 ? `${text.slice(0, 8)}…${text.slice(-8)}` : text;
  const pieces = [];
  let from = 0;
  for (let at = 0; at < found.length; at++) {
    if (matches(query[at], found[at].replace("U", "T"))) continue;
    pieces.push(
      plain(found.slice(from, at)),
      h("mark", { title: `Base ${at + 1}: ${query[at]} in the query` }, found[at]),
    );
    from = at + 1;
  }
  return [...pieces, plain(found.slice(from))];
}

function showFlanks(hit, query) {
  const body = h("div", { class: "stack" });
  const size = select(
    FLANKS.map((one) => [one, `${number(one)} bases`]),
    "100",
    { onchange: show },
  );
  const reverse = hit.strand === "-";

  function show() {
    load(body, async () => {
      const flank = Number(size.value);
      const start = Math.max(0, hit.start - flank);
      const text = await readBases(hit.genome, hit.sequence, start, hit.end + flank, { reverse });
      const from = reverse ? start + text.length - hit.end : hit.start - start;
      const to = from + hit.end - hit.start;
      const found = h("b", {}, marked(query, text.slice(from, to), 5000));
      const record = fastaRecord(headerOf(hit, start, start + text.length), text);
      return [
        h("p", { class: "flanks", tabindex: 0 }, text.slice(0, from), found, text.slice(to)),
        h(
          "div",
          {},
          button("FASTA", () => save(new Blob([record]), "flanks.fa"), { class: "download" }),
        ),
      ];
    });
  }

  show();
  const place = `${hit.sequence}:${number(hit.start + 1)}-${number(hit.end)}`;
  const about = h(
    "p",
    {},
    genomeLink(hit.genome),
    ` at ${place}, read on the ${reverse ? "reverse" : "forward"} strand.`,
  );
  dialog("Flanks", about, h("div", { class: "row" }, field("On each side", size)), body);
}
