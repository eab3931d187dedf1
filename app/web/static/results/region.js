// A region of the reference: its variants, and how common each is.

import { addressWith } from "../address.js";
import { post, streamed } from "../api.js";
import { card, fill, h, note, select, tiles } from "../dom.js";
import { count, number, percent, placeName, shorten } from "../format.js";
import { axisTitle, legend, needles } from "../parts/charts.js";
import { tableDownload } from "../parts/downloads.js";
import { empty, notice } from "../parts/states.js";
import { pagedTable, pagesOf, placeCell, share } from "../parts/tables.js";
import { SHORTEST_GENE, hold, variantName } from "../queries.js";
import { fastaRecord, readReference } from "../sequences.js";

const MOST_VARIANTS = 20_000;
const LONGEST_GENE = 50_000;
const KINDS = [
  ["forward", "Substitution"],
  ["reverse", "Insertion or deletion"],
];
const ORDERS = [
  ["frequency", "commonest first"],
  ["position", "by position"],
];

/** Such as A23403G, or 1,000 AT→A. */
export const variantLabel = ({ start, ref, alt }) =>
  ref.length + alt.length === 2
    ? `${ref}${start + 1}${alt}`
    : `${start + 1} ${shorten(ref, 12)}→${shorten(alt, 12)}`;

export function changeOf({ ref, alt }) {
  const gained = alt.length - ref.length;
  if (!gained) return ref.length === 1 ? "Substitution" : `Replacement of ${number(ref.length)}`;
  const [shorter, longer] = gained > 0 ? [ref, alt] : [alt, ref];
  if (!longer.startsWith(shorter) && !longer.endsWith(shorter)) return `Replacement of ${number(ref.length)}`;
  return `${gained > 0 ? "Insertion" : "Deletion"} of ${number(Math.abs(gained))}`;
}

/** Puts the reference's own bases in the search box. */
export async function alignRegion(region, { parameters, selection, signal }) {
  // Only the server can read a region, and this reply says where it lies.
  const place = await post(
    "alleles",
    { region, reference: parameters.get("reference"), ...selection },
    signal,
  );
  const record = fastaRecord(placeName(place), await readReference(place, signal));
  location.replace(addressWith({ gene: null, reference: null, q: null, ...hold(record) }));
}

export async function regionResults(region, { parameters, selection, size, signal }) {
  const asked = { region: [region], reference: parameters.get("reference"), ...selection };
  const { rows, cut, warnings } = await streamed("variants", asked, MOST_VARIANTS, signal);
  const outlet = h("div");
  const downloads = [
    tableDownload("CSV", "variants.csv", outlet, "variants", { ...asked, format: "csv" }),
    tableDownload("VCF", "variants.vcf", outlet, "variants", { ...asked, format: "vcf" }),
    tableDownload("FASTA", "region.fa", outlet, "fasta", asked),
  ];
  const remarks = warnings.map((warning) => notice(warning));
  if (!rows.length) {
    const none = empty(
      `No variants in ${count(size, "genome")}`,
      "Where they have a call, they agree with the reference.",
    );
    return [remarks, card("Variants", downloads, outlet, none)];
  }
  const last = rows.at(-1);
  const [, from, to] = region.replaceAll(",", "").match(/(?:^|:)(\d+)-(\d+)$/) ?? [];
  const asGene =
    to - from >= SHORTEST_GENE &&
    to - from < LONGEST_GENE &&
    h("a", { class: "button", href: addressWith({ gene: true }) }, "Align as a gene");
  const list = h("div");
  const order = select(ORDERS, "frequency", { "aria-label": "Order", onchange: showList });
  const link = (row) =>
    h("a", { href: addressWith({ q: variantName(row, asked.reference) }) }, variantLabel(row));
  const columns = [
    ["Variant", link, "name"],
    ["Position", placeCell],
    ["Change", changeOf],
    ["Carriers", (row) => `${number(row.carriers)} of ${number(row.called)}`, "number"],
    ["Frequency", (row) => share(row.carriers, row.called, false), "number"],
  ];

  function showList() {
    const commoner = (one, other) => other.frequency - one.frequency;
    fill(list, pagedTable(columns, pagesOf(order.value === "position" ? rows : rows.toSorted(commoner))));
  }

  showList();
  return [
    remarks,
    cut &&
      notice(
        `These are the first ${number(rows.length)} variants, up to ${placeName(last)}. Downloads have all.`,
      ),
    tiles([
      ["Variants", number(rows.length), cut && "and more"],
      ["At 5% or more", number(rows.filter(({ frequency }) => frequency >= 0.05).length)],
      ["In one genome", number(rows.filter(({ carriers }) => carriers === 1).length)],
      ["Genomes searched", number(size)],
    ]),
    card("Along the reference", [legend(KINDS), asGene], plot(rows, link, signal)),
    card(
      "Variants",
      [order, downloads],
      outlet,
      list,
      note("A frequency is among the genomes with a call: those that have the place, with no N there."),
    ),
  ];
}

function plot(rows, link, signal) {
  const point = (row) => ({
    x: row.start + 1,
    y: 100 * row.frequency,
    text: [variantLabel(row), `${percent(row.frequency)}: ${number(row.carriers)} of ${number(row.called)}`],
    open: () => link(row).click(),
  });
  const series = KINDS.map(([name], indel) => [
    name,
    rows.filter(({ ref, alt }) => (ref.length !== alt.length) === Boolean(indel)).map(point),
  ]);
  const margin = 5 + Math.round((rows.at(-1).start - rows[0].start) / 50);
  const axis = {
    title: axisTitle(shorten(rows[0].sequence, 40)),
    min: Math.max(0, rows[0].start - margin),
    max: rows.at(-1).start + margin,
    ticks: { maxTicksLimit: innerWidth < 560 ? 4 : 8, maxRotation: 0, precision: 0, includeBounds: false },
  };
  return needles(`The frequencies of ${count(rows.length, "variant")}`, series, axis, "Frequency", signal);
}
