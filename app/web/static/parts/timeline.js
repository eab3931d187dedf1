// A frequency by month, or by year.

import { card, h, note, select } from "../dom.js";
import { count, number, percent } from "../format.js";
import { axisTitle, chart, colour, legend, shareAxis } from "./charts.js";
import { empty, load } from "./states.js";

const LONGEST_IN_MONTHS = 120;
const KEYS = [
  ["forward", "Frequency"],
  ["quiet", "Genomes with a call"],
];

/** False if no column of metadata tells the time. */
export function timelineCard({ columns }, countBy, signal) {
  const times = columns.filter(
    ({ name, kind }) => kind === "date" || (kind === "number" && /year|date/i.test(name)),
  );
  if (!times.length) return false;
  const body = h("div", { class: "stack" });
  const choices = times.map(({ name }) => [name, name]);
  const choice = select(choices, "", { "aria-label": "Dates", onchange: show });

  function show() {
    load(body, async () => plot(Object.entries((await countBy(choice.value)).groups), signal));
  }

  show();
  return card("Over time", [legend(KEYS), times.length > 1 && choice], body);
}

/** Every period from the first to the last, so that gaps keep their width. */
function periodsOf(groups) {
  const dated = groups.filter(([name]) => /^[12]\d{3}(-\d\d)?$/.test(name));
  const monthly = dated.filter(([name]) => name.length > 4);
  const monthOf = (name) => 12 * name.slice(0, 4) + Number(name.slice(5)) - 1;
  const months = monthly.map(([name]) => monthOf(name));
  const byMonth =
    2 * genomesIn(monthly) > genomesIn(dated) &&
    Math.max(...months) - Math.min(...months) < LONGEST_IN_MONTHS;
  const steps = (byMonth ? monthly : dated).map(([name, one]) => [
    byMonth ? monthOf(name) : parseInt(name),
    one,
  ]);
  const [first, last] = [Math.min, Math.max].map((pick) => pick(...steps.map(([at]) => at)));
  const nameOf = (at) =>
    byMonth ? `${Math.floor(at / 12)}-${String((at % 12) + 1).padStart(2, "0")}` : String(at);
  const periods = Array.from({ length: last - first + 1 }, (_, at) => ({
    name: nameOf(first + at),
    carriers: 0,
    size: 0,
  }));
  for (const [at, { carriers, size }] of steps) {
    periods[at - first].carriers += carriers;
    periods[at - first].size += size;
  }
  return { periods, unit: byMonth ? "month" : "year", undated: genomesIn(groups) - genomesIn(steps) };
}

const genomesIn = (groups) => groups.reduce((sum, [, { size }]) => sum + size, 0);

function plot(groups, signal) {
  const { periods, unit, undated } = periodsOf(groups);
  if (!periods.length) return empty("No dates", "None of these genomes has one.");
  const figures = ({ carriers, size }) => `${number(carriers)} of ${number(size)}`;
  const line = {
    borderColor: colour("forward"),
    backgroundColor: colour("forward"),
    spanGaps: true,
    clip: 8,
  };
  const label = ({ dataIndex: at }) =>
    `${figures(periods[at])} (${percent(periods[at].carriers, periods[at].size)})`;
  const config = {
    type: "bar",
    data: {
      labels: periods.map(({ name }) => name),
      datasets: [
        {
          type: "line",
          data: periods.map(({ carriers, size }) => (size ? (100 * carriers) / size : null)),
          pointRadius: 4,
          ...line,
        },
        {
          data: periods.map(({ size }) => size),
          yAxisID: "genomes",
          backgroundColor: colour("line"),
          maxBarThickness: 48,
        },
      ],
    },
    options: {
      interaction: { mode: "index", intersect: false },
      scales: {
        x: { grid: { display: false }, ticks: { maxRotation: 0, autoSkipPadding: 12 } },
        y: shareAxis("Frequency"),
        genomes: {
          position: "right",
          title: axisTitle("Genomes"),
          grid: { display: false },
          ticks: { precision: 0, maxTicksLimit: 5 },
        },
      },
      plugins: { tooltip: { filter: ({ datasetIndex }) => datasetIndex === 0, callbacks: { label } } },
    },
  };
  const words = periods.filter(({ size }) => size).map((period) => `${period.name}: ${figures(period)}`);
  return [
    chart(`Over time. ${words.join("; ")}`, 260, config, signal),
    undated > 0 && note(`Not drawn: ${count(undated, "genome")} with no ${unit}.`),
  ];
}
