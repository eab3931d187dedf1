// Shows the view that the address names. All that a view shows follows from the address.

import { current } from "./address.js";
import { h } from "./dom.js";
import { load } from "./parts/states.js";
import { cohortsView } from "./views/cohorts.js";
import { genomeView } from "./views/genome.js";
import { genomesView } from "./views/genomes.js";
import { primersView } from "./views/primers.js";
import { searchView } from "./views/search.js";

const VIEWS = new Map([
  ["search", { tab: "search", show: searchView }],
  ["primers", { tab: "primers", show: primersView }],
  ["genomes", { tab: "genomes", show: genomesView }],
  ["genome", { tab: "genomes", show: genomeView }],
  ["cohorts", { tab: "cohorts", show: cohortsView }],
]);

const main = document.querySelector("main");
let visit = new AbortController();
let shown;

async function navigate() {
  const { view, parameters } = current();
  const { tab, show } = VIEWS.get(view) ?? VIEWS.get("search");
  const focused = main.contains(document.activeElement) && document.activeElement.id;
  for (const dialog of document.querySelectorAll("dialog:not(.token)")) dialog.close();
  visit.abort(); // The server stops a search whose client has left.
  visit = new AbortController();
  const { signal } = visit;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${tab}` ? "page" : null;
    if (link.ariaCurrent) document.title = `${link.textContent} · genodb`;
  }
  const page = h("div", { class: "stack" });
  const loaded = load(page, () => show(parameters, signal));
  // A view that is only being refreshed stays until its successor is ready, so that nothing jumps.
  main.ariaBusy = "true";
  if (view === shown) await loaded;
  else scrollTo(0, 0);
  if (signal.aborted) return;
  main.replaceChildren(page);
  main.ariaBusy = null;
  shown = view;
  await loaded;
  if (signal.aborted) return;
  const target = (focused && document.getElementById(focused)) || page.querySelector("[data-start]") || main;
  target.focus({ preventScroll: true });
}

addEventListener("hashchange", navigate);
// A file that misses the drop zone would replace the page.
for (const kind of ["dragover", "drop"]) {
  addEventListener(kind, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
navigate();
