// Where primers fail: a chart of the bases at fault, and a table of the genomes.

import { post, remembered } from "../api.js";
import { card, h, note } from "../dom.js";
import { count, number } from "../format.js";
import { axisTitle, chart, colour, legend } from "./charts.js";
import { tableDownload } from "./downloads.js";
import { later } from "./states.js";
import { PAGE_SIZE, genomeLink, pagedTable, pagesOfBatches } from "./tables.js";

const BATCH = 200 * PAGE_SIZE;
const SIDES = [
  ["forward", "Forward"],
  ["reverse", "Reverse"],
];
const KINDS = [
  ["mutation", "Mutation", /[ACGT+-]/],
  ["missing", "Unknown base", /N/],
];
const CAUSES = { mutation: "Mutation", missing: "Unknown bases", absent: "No site", unpaired: "Not paired" };

/** The server finds all rows for any page, so they come in large batches, which a chart and a table share. */
export const batchesOf = (path, asked, signal) =>
  remembered((cursor) => post(path, { ...asked, limit: BATCH, cursor }, signal));

export function failingBasesCard(asked, batchAt, signal) {
  const draw = async () => {
    const { total, failures } = await batchAt(null);
    const charts = SIDES.map(([side, label]) => {
      const sites = failures
        .filter((one) => one[`${side}_state`] !== "binds")
        .map((one) => one[`${side}_site`]);
      return basesChart(label, asked[side], sites.filter(Boolean), signal);
    });
    return [charts, total > failures.length && note(`From the first ${number(failures.length)} failures.`)];
  };
  return card("Bases at fault", legend(KINDS), later(draw));
}

function basesChart(side, primer, sites, signal) {
  if (!sites.length) return note(`No genome fails at a base of the ${side.toLowerCase()} primer.`);
  const datasets = KINDS.map(([kind, label, marks]) => ({
    label,
    backgroundColor: colour(kind),
    data: Array.from(primer, (_, at) => sites.filter((site) => marks.test(site[at])).length),
  }));
  const title = ([{ dataIndex: at }]) =>
    `Base ${at + 1} (${primer[at]}), ${primer.length - at} from the 3′ end`;
  const config = {
    type: "bar",
    data: { labels: [...primer], datasets },
    options: {
      interaction: { mode: "index", intersect: false },
      scales: {
        x: {
          stacked: true,
          grid: { display: false },
          title: axisTitle(`${side} primer, 5′ to 3′`),
          ticks: { maxRotation: 0, autoSkip: primer.length > 40, color: colour("text") },
        },
        y: { stacked: true, title: axisTitle("Genomes"), ticks: { precision: 0, maxTicksLimit: 5 } },
      },
      plugins: { tooltip: { callbacks: { title } } },
    },
  };
  const faults = Array.from(primer, (_, at) => [at + 1, datasets[0].data[at] + datasets[1].data[at]]);
  const words = faults
    .filter(([, genomes]) => genomes)
    .map(([at, genomes]) => `base ${at}: ${count(genomes, "genome")}`);
  return chart(`${side} primer. ${words.join("; ")}`, 160, config, signal);
}

export function failuresCard(asked, batchAt) {
  const sideColumn = ([side, label]) => [
    [label, h("span", { class: "bases" }, asked[side].length <= 60 && asked[side])],
    (failure) => site(failure[`${side}_site`], asked[side]),
    "site",
  ];
  const columns = [
    ["Genome", (failure) => genomeLink(failure.genome), "name"],
    ["Cause", ({ cause }) => h("span", { class: `tag ${cause}` }, CAUSES[cause])],
    ...SIDES.map(sideColumn),
    ["At", (failure) => faultsOf(failure, asked)],
  ];
  const outlet = h("div");
  return card(
    "Genomes that fail",
    pcrDownload("failures", asked, outlet),
    outlet,
    pagedTable(columns, pagesOfBatches(batchAt, "failures"), note("None.")),
    note(
      "A dot agrees with the primer, a letter differs, N is unknown, - is deleted and + has an insertion after it.",
    ),
  );
}

export function pcrDownload(report, { forward, reverse, cohort, ...conditions }, outlet) {
  const body = { pairs: [{ forward, reverse }], cohorts: cohort, ...conditions, report, format: "csv" };
  return tableDownload("CSV", `${report}.csv`, outlet, "pcr", body);
}

function site(marks, primer) {
  if (!marks) return h("span", { class: "note" }, "not found");
  const mark = (sign, at) =>
    sign === "."
      ? "·"
      : h("mark", { class: sign === "N" && "missing", title: `Base ${at + 1}: ${primer[at]}` }, sign);
  return h("span", { class: "bases" }, Array.from(marks, mark));
}

/** Such as "forward 3 C→T". Bases count from the primer's 5′ end. */
function faultsOf(failure, asked) {
  const words = SIDES.flatMap(([side]) => {
    if (failure[`${side}_state`] === "binds") return [];
    const marks = failure[`${side}_site`];
    const changes = [...marks.matchAll(/[^.N]/g)].map(
      ({ 0: sign, index }) => `${index + 1} ${asked[side][index]}→${sign}`,
    );
    const unknown = marks.split("N").length - 1;
    if (unknown) changes.push(`${unknown} unknown`);
    return changes.length
      ? `${side} ${changes.length > 4 ? count(changes.length, "place") : changes.join(", ")}`
      : [];
  });
  return words.join("; ");
}
