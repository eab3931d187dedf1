// Chart.js, in the page's colours.

import { h } from "../dom.js";
import { bases, shorten } from "../format.js";

const { Chart } = globalThis;
const MOST_NAMED = 30;

export const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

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

export const shareAxis = (title) => ({
  min: 0,
  max: 100,
  title: axisTitle(title),
  ticks: { stepSize: 25, callback: (at) => `${at}%` },
});

/** Points on stems. `series` are [a colour's name, points], and a point is {x, y in percent, text, open}. */
export function needles(label, series, x, title, signal) {
  const crowded = series.reduce((sum, [, points]) => sum + points.length, 0) > 500;
  const look = { pointRadius: crowded ? 1.5 : 4, pointHitRadius: 5, clip: 8 };
  const datasets = series.map(([name, data]) => ({
    data,
    backgroundColor: colour(name),
    borderWidth: 0,
    ...look,
  }));
  const beforeDatasetDraw = ({ ctx: pen, chartArea }, { index, meta }) => {
    pen.save();
    Object.assign(pen, { fillStyle: datasets[index].backgroundColor, globalAlpha: crowded ? 0.15 : 0.5 });
    for (const { x, y } of meta.data) pen.fillRect(x - 0.75, y, 1.5, chartArea.bottom - y);
    pen.restore();
  };
  const config = {
    type: "scatter",
    data: { datasets },
    plugins: [{ id: "stems", beforeDatasetDraw }],
    options: {
      scales: { x, y: shareAxis(title) },
      onClick: (_, [near]) => near && datasets[near.datasetIndex].data[near.index].open?.(),
      plugins: { tooltip: { filter: (_, index) => index < 4, callbacks: { label: ({ raw }) => raw.text } } },
    },
  };
  return chart(label, 240, config, signal);
}

export function originsOf(sequences) {
  let end = 0;
  return new Map(sequences.map(({ name, length }) => [name, (end += length) - length]));
}

/** A few sequences are named where they begin. One, or very many, get a scale of bases. */
export function sequenceAxis(file, origins, zoomed) {
  const title = axisTitle(shorten(file.name, 40));
  if (zoomed) return { title, ticks: { maxTicksLimit: 7, maxRotation: 0 } };
  const scale = { title, min: 0, max: file.bases };
  const long = file.sequences.filter(({ length }) => length > file.bases / MOST_NAMED / 2);
  if (
    file.sequences.length === 1 ||
    file.sequences.length > 10 * MOST_NAMED ||
    long.length < 2 ||
    long.length > MOST_NAMED
  ) {
    return { ...scale, ticks: { callback: bases, maxTicksLimit: 7, maxRotation: 0, includeBounds: false } };
  }
  const names = new Map(
    long.map(({ name }) => [origins.get(name), name]).sort(([one], [other]) => one - other),
  );
  const afterBuildTicks = (built) => (built.ticks = [...names.keys()].map((value) => ({ value })));
  return { ...scale, afterBuildTicks, ticks: { callback: (at) => shorten(names.get(at) ?? "", 14) } };
}
