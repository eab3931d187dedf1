// What a part of the page shows while it waits, when it is empty and when it fails.

import { button, fill, h } from "../dom.js";
import { offerToken } from "../token.js";

const ADVICE = { 504: "Try a longer query, fewer mismatches or fewer genomes. Downloads have no deadline." };

export const empty = (title, ...children) =>
  h(
    "div",
    { class: "empty" },
    h("strong", {}, title),
    children.map((child) => h("p", {}, child)),
  );

export const emptyCard = (...texts) => h("div", { class: "card" }, empty(...texts));

export const emptyArchive = () =>
  emptyCard(
    "This archive has no genomes yet",
    "To look around first, run genodb demo.",
    h("a", { class: "button primary", href: "#/genomes" }, "Add genomes"),
  );

export const noGenomes = () =>
  emptyCard("No genome passes these filters", "Remove one, or check its spelling: case matters.");

export const lostFile = () =>
  emptyCard("Choose the file again", "An address cannot hold a file, or a very long text.");

const sentence = (text) => text.replace(/^./, (first) => first.toUpperCase()).replace(/[^.?]$/, "$&.");

export const notice = (text) => h("p", { class: "notice", role: "status" }, sentence(text));

export function failure(error, retry) {
  return h(
    "div",
    { class: "alert", role: "alert" },
    h("p", {}, sentence(error.message), " ", ADVICE[error.status]),
    error.status === 403 && button("Use another token", async () => (await offerToken()) && retry?.()),
    retry && ![404, 422].includes(error.status) && button("Try again", retry),
  );
}

const latest = new WeakMap();

/** Fills `element` with what `work` gives, or with its failure. Of calls that overlap, the last one wins. */
export async function load(element, work) {
  const call = Symbol();
  latest.set(element, call);
  element.ariaBusy = "true";
  if (!element.hasChildNodes()) fill(element, h("p", { class: "waiting", role: "status" }, "Working…"));
  let content;
  try {
    content = await work();
  } catch (error) {
    if (error.name === "AbortError") return;
    content = failure(error, () => load(element, work));
  }
  if (latest.get(element) !== call) return;
  fill(element, content);
  element.ariaBusy = null;
}

/** An element that fills itself. */
export function later(work) {
  const element = h("div", { class: "stack" });
  load(element, work);
  return element;
}

/** Does `work` for a control, and shows a failure in `outlet`. */
export async function attempt(outlet, work) {
  fill(outlet);
  try {
    await work();
  } catch (error) {
    if (error.name !== "AbortError") fill(outlet, failure(error));
  }
}
