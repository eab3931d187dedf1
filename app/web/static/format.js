// Numbers as people read them.

const WHOLE = new Intl.NumberFormat("en");
const SHORT = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export const number = (value) => WHOLE.format(value);

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export const ratio = (value) => `${value < 100 ? SHORT.format(value) : number(Math.round(value))}:1`;

export const bytes = (value) => scaled(value, ["B", "kB", "MB", "GB", "TB", "PB"]);

export const bases = (value) => scaled(value, ["bp", "kb", "Mb", "Gb", "Tb", "Pb"]);

/** Never 0% or 100% unless it is exactly that. */
export function percent(part, whole = 1, digits = 1) {
  const share = whole ? (100 * part) / whole : 0;
  const step = 10 ** -digits;
  if (share > 100 - step && share < 100) return `>${(100 - step).toFixed(digits)}%`;
  return share > 0 && share < step ? `<${step.toFixed(digits)}%` : `${Number(share.toFixed(digits))}%`;
}

/** Every position on the page is written this way: from 1, with its end, as a region is. */
export const placeName = ({ sequence, start, end }) =>
  `${sequence}:${number(start + 1)}${end > start + 1 ? `-${number(end)}` : ""}`;

export const strandSign = ({ strand }) => (strand === "+" ? "+" : "−");

export const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function scaled(value, units) {
  const power = Math.min(Math.floor(Math.log10(Math.max(value, 1)) / 3), units.length - 1);
  return `${SHORT.format(value / 1000 ** power)} ${units[power]}`;
}
