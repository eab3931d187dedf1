// The table of hits, by place on the reference or by genome; their flanks; and their downloads.

import { post, request } from "../api.js";
import { button, card, dialog, field, fill, h, note, select } from "../dom.js";
import { number, placeName, shorten, strandSign } from "../format.js";
import { fastaRecord, headerOf, matches, readBases } from "../sequences.js";
import { convertLines, downloadButton, save, tableDownload } from "./downloads.js";
import { load } from "./states.js";
import { PAGE_SIZE, genomeLink, pagedTable, pagesOf, placeCell, share } from "./tables.js";

const FLANKS = ["20", "100", "500", "2000"];
const MOST_TEXTS = 6; // of one place, until it is opened
const LAYOUTS = [
  ["place", "by place"],
  ["genome", "by genome"],
];

/** `search` and `batch` are the same request in two forms. Without `places`, hits are only by genome. */
export function hitsCard(search, batch, places, signal) {
  const [downloads, outlet, body] = [h("div", { class: "tools" }), h("div"), h("div", { class: "stack" })];
  const layout = select(LAYOUTS, "place", { "aria-label": "Rows", onchange: show });
  const download = (label, name, more) => tableDownload(label, name, outlet, "search", { ...batch, ...more });
  // Only a search with mismatches or flanks spells its hits.
  const spelling = { flank: search.mismatches ? 0 : 1 };
  const fasta = async (signal) => {
    const record = (hit) => fastaRecord(`${headerOf(hit)} ${hit.query.slice(0, 100)}`, hit.matched);
    const { body } = await request("POST", "search", { body: { ...batch, ...spelling }, signal });
    return convertLines(body, record);
  };

  function show() {
    const byPlace = places && layout.value === "place";
    fill(
      downloads,
      download("CSV", byPlace ? "loci.csv" : "hits.csv", { by_locus: Boolean(byPlace), format: "csv" }),
      download("BED", "hits.bed", { format: "bed" }),
      downloadButton("FASTA", "hits.fa", outlet, fasta),
    );
    const asked = /[^ACGT]/.test(search.q) ? { ...search, ...spelling } : search;
    fill(
      body,
      byPlace ? placesTable(search, places, signal) : hitsTable("search/page", asked, PAGE_SIZE, signal),
      note(
        byPlace ? "Open a place for its genomes." : "Choose a match to see its flanks.",
        " Positions count from 1 here, and from 0 in CSV and BED.",
      ),
    );
  }

  show();
  return card("Hits", [places && layout, downloads], outlet, body);
}

function placesTable({ strand, ...search }, places, signal) {
  const each =
    (cell, more = () => "\u00a0") =>
    ({ loci }) => [
      loci.slice(0, MOST_TEXTS).map((locus) => h("div", {}, cell(locus))),
      loci.length > MOST_TEXTS && h("div", { class: "note" }, more(loci.length - MOST_TEXTS)),
    ];
  const match = (locus) => [
    h("span", { class: "bases" }, marked(search.q, locus.matched, 48)),
    !locus.in_reference && h("small", { class: "unlisted" }, " not in ref."),
  ];
  const several = new Set(places.map(({ place }) => place.reference).filter(Boolean)).size > 1;
  const columns = [
    ["Place", ({ place }) => (place.reference ? placeCell(place) : "Not on the reference")],
    several && ["Reference", ({ place }) => place.reference, "name"],
    ["Strand", ({ place }) => place.reference && strandSign(place), "centre"],
    ["Match", each(match, (left) => `and ${number(left)} more`), "lines"],
    ["Mismatches", each((locus) => number(locus.distance)), "number lines spare"],
    ["In the reference", each((locus) => (locus.in_reference ? "yes" : "no")), "lines spare"],
    ["Carriers", each((locus) => share(locus.carriers, locus.size)), "number lines"],
  ];
  return pagedTable(columns, pagesOf(places, 10), null, (one) => genomesAt(one, search, signal));
}

function genomesAt({ place, loci }, search, signal) {
  const texts = loci.map(({ matched, carriers }) => [
    matched,
    `${shorten(matched, 40)} (${number(carriers)})`,
  ]);
  const choice = select([["", "Any match"], ...texts], "", { "aria-label": "Match", onchange: show });
  const list = h("div");

  function show() {
    fill(list, hitsTable("search/locus", { ...search, matched: choice.value || null, ...place }, 10, signal));
  }

  show();
  return [loci.length > 1 && h("div", { class: "tools" }, choice), list];
}

function hitsTable(path, asked, limit, signal) {
  const fetchPage = async (cursor) => {
    const page = await post(path, { ...asked, limit, cursor }, signal);
    return { ...page, rows: page.hits };
  };
  const opener = (hit) =>
    button(marked(asked.q, hit.matched ?? asked.q, 48), () => showFlanks(hit, asked.q), {
      class: "bases",
      title: "Show the flanks",
    });
  const columns = [
    ["Genome", (hit) => genomeLink(hit.genome), "name"],
    ["Position in it", placeCell],
    ["Strand", strandSign, "centre"],
    ["Match", opener],
    ["Mismatches", (hit) => number(hit.distance ?? 0), "number"],
  ];
  return pagedTable(columns, fetchPage, note("No hits."));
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
  const about = h(
    "p",
    {},
    genomeLink(hit.genome),
    ` at ${placeName(hit)}, read on the ${reverse ? "reverse" : "forward"} strand.`,
  );
  dialog("Flanks", about, h("div", { class: "row" }, field("On each side", size)), body);
}
