// Bars of the share of each cohort, or each group of a column, that has a hit or a product.

import { addressWith } from "../address.js";
import { button, card, h, note, select } from "../dom.js";
import { count, number, percent, shorten } from "../format.js";
import { chart, colour } from "./charts.js";
import { tellingColumn } from "./selection.js";
import { load } from "./states.js";

const [FEW_BARS, MOST_BARS] = [10, 300];

/** The column to group by, or "" for cohorts. Without cohorts, a column says more than one bar would. */
export function groupingIn(parameters, { cohorts, columns }) {
  const named = parameters.get("group_by");
  if (named || cohorts.length) return named ?? "";
  return tellingColumn(columns) ?? "";
}

/** `countBy(column)` gives a reply of counts, and `carriers` of `size` are those of all groups together. */
export function carriersCard({ title, catalogue, grouping, countBy, carriers, size, signal }) {
  const body = h("div", { class: "stack" });
  const columns = catalogue.columns.map(({ name, kind }) => [
    name,
    `by ${name}${kind === "date" ? " (month)" : ""}`,
  ]);
  const cohorts = catalogue.cohorts.length || !grouping ? [["", "by cohort"]] : [];
  const choice = select([...cohorts, ...columns], grouping, { "aria-label": "Group by", onchange });

  function show(most = FEW_BARS) {
    const column = choice.value;
    load(body, async () => {
      const counts = await countBy(column);
      const groups = Object.entries(counts.groups ?? counts.cohorts).map(([name, one]) => ({ name, ...one }));
      const whole = { name: "All searched", carriers, size };
      const isDate = catalogue.columns.some(({ name, kind }) => name === column && kind === "date");
      const more = most < MOST_BARS && button("Show more", () => show(MOST_BARS));
      const cut = note(`The ${most} largest of ${count(groups.length, "group")}.`);
      return [
        bars(title, groups.length ? groups : [whole], most, isDate, signal),
        groups.length > most && h("div", { class: "between" }, cut, h("div", { class: "tools" }, more)),
      ];
    });
  }

  function onchange() {
    history.replaceState(null, "", addressWith({ group_by: choice.value }));
    show();
  }

  show();
  return card(title, columns.length > 0 && choice, body);
}

function bars(title, groups, most, isDate, signal) {
  const byName = (one, other) => !one.name - !other.name || one.name.localeCompare(other.name);
  const bySize = (one, other) => other.size - one.size || byName(one, other);
  const shown = groups
    .toSorted(bySize)
    .slice(0, most)
    .sort(isDate ? byName : bySize);
  const names = shown.map(({ name }) => name || "(no value)");
  const figures = shown.map(({ carriers, size }) => `${number(carriers)} of ${number(size)}`);
  const shares = shown.map(({ carriers, size }) => (size ? (100 * carriers) / size : 0));
  const bare = { grid: { display: false }, border: { display: false } };
  const look = { maxBarThickness: 26, borderRadius: 3, grouped: false };
  const config = {
    type: "bar",
    data: {
      labels: names,
      datasets: [
        { data: shares, backgroundColor: colour("forward"), ...look },
        { data: shares.map(() => 100), backgroundColor: colour("grid"), ...look },
      ],
    },
    options: {
      indexAxis: "y",
      interaction: { mode: "index", axis: "y", intersect: false },
      scales: {
        x: {
          min: 0,
          max: 100,
          ...bare,
          ticks: { stepSize: innerWidth < 560 ? 50 : 25, maxRotation: 0, callback: (at) => `${at}%` },
        },
        y: {
          ...bare,
          ticks: {
            autoSkip: false,
            color: colour("text"),
            callback: (row) => shorten(names[row], innerWidth < 560 ? 13 : 18),
          },
          // Chart.js would cut the names off at a quarter of the width.
          afterFit: (axis) =>
            (axis.width = 14 + Math.max(...axis.ticks.map(({ label }) => axis.ctx.measureText(label).width))),
        },
        figures: {
          type: "category",
          axis: "y",
          position: "right",
          offset: true,
          labels: figures,
          ...bare,
          ticks: { autoSkip: false },
        },
      },
      plugins: {
        tooltip: {
          filter: ({ datasetIndex }) => datasetIndex === 0,
          callbacks: { label: ({ dataIndex: row }) => `${figures[row]} (${percent(shares[row], 100)})` },
        },
      },
    },
  };
  const label = `${title}. ${names.map((name, row) => `${name}: ${figures[row]}`).join("; ")}`;
  const box = chart(label, 34 + shown.length * (shown.length > 6 ? 23 : 38), config, signal);
  box.style.maxHeight = `${34 + shown.length * 56}px`; // A few bars would float apart in a tall card.
  return box;
}
