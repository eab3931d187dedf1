// Where hits lie: genomes down, positions across. The server counts them on a grid.

import { post } from "../api.js";
import { card, note } from "../dom.js";
import { bases, count, number, shorten } from "../format.js";
import { STRANDS, axisTitle, chart, faded, legend } from "./charts.js";
import { later } from "./states.js";

export function hitMapCard(search, signal) {
  const draw = async () =>
    plot(await post("search/map", { ...search, rows: 12, columns: 80 }, signal), signal);
  return card("Where the hits lie", legend(STRANDS), later(draw));
}

function plot({ total, length, width, rows, cells }, signal) {
  const most = Math.max(...cells.map(({ forward, reverse }) => Math.max(forward, reverse)));
  const strands = STRANDS.filter(([strand]) => cells.some((cell) => cell[strand]));
  const datasets = strands.map(([strand, label]) => {
    const filled = cells.filter((cell) => cell[strand]);
    return {
      label,
      data: filled.map((cell) => ({
        x: [cell.start, cell.start + width],
        y: String(cell.row),
        hits: cell[strand],
      })),
      backgroundColor: filled.map((cell) => faded(strand, 0.3 + (0.7 * cell[strand]) / most)),
      barPercentage: 1,
      categoryPercentage: 0.88,
      maxBarThickness: 22,
    };
  });
  const nameOf = ({ first, last, genomes }) => (genomes > 1 ? `${first} to ${last}` : first);
  const callbacks = {
    title: ([{ raw }]) => nameOf(rows[raw.y]),
    label: ({ raw, dataset }) =>
      `${dataset.label}: ${count(raw.hits, "hit")} in ${number(raw.x[0])}–${number(Math.min(raw.x[1], length))}`,
  };
  const config = {
    type: "bar",
    data: { labels: rows.map((_, row) => String(row)), datasets },
    options: {
      indexAxis: "y",
      interaction: { mode: "nearest", axis: "xy", intersect: false },
      scales: {
        x: {
          min: 0,
          max: length,
          title: axisTitle("Position in the genome"),
          ticks: { callback: bases, maxTicksLimit: 7, maxRotation: 0, includeBounds: false },
        },
        y: {
          grid: { display: false },
          ticks: { callback: (row) => shorten(rows[row].first, innerWidth < 560 ? 11 : 18) },
        },
      },
      plugins: { tooltip: { callbacks } },
    },
  };
  const band = rows[0].genomes > 1 ? `${number(rows[0].genomes)} genomes from the one named` : "one genome";
  return [
    chart(`A map of ${count(total, "hit")}`, Math.min(270, 70 + 30 * rows.length), config, signal),
    note(
      `A row is ${band}, with sequences end to end. A cell is ${bases(width)}, and the strongest holds ${count(most, "hit")}.`,
    ),
  ];
}
