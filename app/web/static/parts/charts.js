// Chart.js, in the page's colours.

import { h } from "../dom.js";

const { Chart } = globalThis;

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

export const faded = (name, opacity) => Chart.helpers.color(colour(name)).alpha(opacity).rgbString();

/** `label` says in words what the chart shows. The chart lives until `signal` aborts. */
export function chart(label, height, config, signal) {
  signal.throwIfAborted();
  Object.assign(Chart.defaults, { animation: false, maintainAspectRatio: false, locale: "en" });
  Object.assign(Chart.defaults, { color: colour("muted"), borderColor: colour("grid") });
  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  Chart.defaults.plugins.legend.display = false;
  const canvas = h("canvas", { role: "img", "aria-label": label });
  const box = h("div", { class: "chart" }, canvas);
  box.style.minHeight = `${height}px`;
  const drawn = new Chart(canvas, config);
  signal.addEventListener("abort", () => drawn.destroy());
  return box;
}

/** `entries` are [a colour's name, label]. */
export const legend = (entries) =>
  h(
    "ul",
    { class: "legend" },
    entries.map(([name, label]) => h("li", { class: name }, label)),
  );

export const STRANDS = [
  ["forward", "Forward"],
  ["reverse", "Reverse"],
];

export const axisTitle = (text) => ({ display: true, text });
