// What a pair of primers makes: each product's size and place.

import { card, h, note } from "../dom.js";
import { number, strandSign } from "../format.js";
import { pcrDownload } from "./failures.js";
import { genomeLink, pagedTable, pagesOfBatches, placeCell } from "./tables.js";

/** A tile, from the first batch of products. */
export function sizeTile({ products, next }) {
  const lengths = products.map(({ length }) => length);
  if (!lengths.length) return ["Product size", "none"];
  const ends = new Set([Math.min(...lengths), Math.max(...lengths)]);
  return [
    "Product size",
    [...ends].map(number).join("–"),
    next ? `bp, in the first ${number(lengths.length)}` : "bp",
  ];
}

export function productsCard(asked, batchAt) {
  const columns = [
    ["Genome", (product) => genomeLink(product.genome), "name"],
    ["Size", ({ length }) => `${number(length)} bp`, "number"],
    ["Position", placeCell],
    ["Strand", strandSign, "centre"],
    ["Mismatches", (product) => `${product.forward_mismatches} + ${product.reverse_mismatches}`, "number"],
  ];
  const outlet = h("div");
  return card(
    "Products",
    pcrDownload("products", asked, outlet),
    outlet,
    pagedTable(columns, pagesOfBatches(batchAt, "products", 10)),
    note(
      "A position is in that genome, with both primers. Mismatches are the forward primer's, then the reverse's.",
    ),
  );
}
