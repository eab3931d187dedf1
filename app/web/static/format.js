// Numbers as people read them.

const WHOLE = new Intl.NumberFormat("en");
const SHORT = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

export const number = (value) => WHOLE.format(value);

export const count = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

export const ratio = (value) => `${value < 100 ? SHORT.format(value) : number(Math.round(value))}:1`;

export const bytes = (value) => scaled(value, ["B", "kB", "MB", "GB", "TB", "PB"]);

export const bases = (value) => scaled(value, ["bp", "kb", "Mb", "Gb", "Tb", "Pb"]);

/** Never 0% or 100% unless it is exactly that. */
export function percent(part, whole = 1) {
  const share = whole ? (100 * part) / whole : 0;
  if (share > 99.9 && share < 100) return ">99.9%";
  return share > 0 && share < 0.1 ? "<0.1%" : `${Number(share.toFixed(1))}%`;
}

export const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function scaled(value, units) {
  const power = Math.min(Math.floor(Math.log10(Math.max(value, 1)) / 3), units.length - 1);
  return `${SHORT.format(value / 1000 ** power)} ${units[power]}`;
}
