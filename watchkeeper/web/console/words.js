// Numbers, times and names as an operator reads them. Every time is UTC, as the monitor's own are.

export const count = (number) => number.toLocaleString("en-US");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const rounded = (number, digits) => Number(number.toPrecision(digits));

/** The same words as the command line's. */
export function chance(probability) {
  if (probability == null) return "unknown";
  if (probability > 0.999) return "over 99.9 %";
  if (probability >= 0.01) return `${rounded(100 * probability, 3)} %`;
  return probability > 1e-6 ? `1 in ${count(rounded(1 / probability, 2))}` : "under 1 in a million";
}

export function factor(ratio) {
  const times = ratio >= 1 ? ratio : 1 / ratio;
  return `${ratio >= 1 ? "×" : "÷"} ${times >= 1e6 ? "over a million" : count(rounded(times, 2))}`;
}

/** Events a year. */
export function frequency(perYear) {
  if (perYear == null) return "unknown";
  if (perYear >= 0.5) return `${count(rounded(perYear, 2))} a year`;
  return perYear > 1e-6 ? `1 in ${count(rounded(1 / perYear, 2))} years` : "under 1 in a million years";
}

export const kgPerS = (rate, unit = "kg/s") => measure(rate, unit, 2);

/** So that a line never breaks between a figure and its per cent sign. */
export const withUnits = (text) => text.replace(/(\d) %/g, "$1\u00a0%");

export const onBoard = (people) => `${count(people)} ${people === 1 ? "person" : "people"} on board`;

export function measure(value, unit = "", leastDigits = 4) {
  if (value == null) return "–";
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= 1e-4 && size < 1e9);
  const digits = Math.max(leastDigits, Math.floor(Math.log10(size)) + 1);
  return `${isPlain ? rounded(value, digits) : value.toExponential(2)} ${unit.replace(/^deg(?=[CF]$)/, "°")}`.trim();
}

export function duration(seconds, decimals = 0) {
  if (seconds == null) return "–";
  if (seconds < 120) return `${Number(seconds.toFixed(decimals))} s`;
  if (seconds < 2 * 3600) return `${Math.round(seconds / 60)} min`;
  return seconds < 2 * 86400 ? `${Math.round(seconds / 3600)} h` : `${count(Math.round(seconds / 86400))} days`;
}

export const bytes = (size) => (size < 1e9 ? `${rounded(size / 1e6, 3)} MB` : `${count(rounded(size / 1e9, 3))} GB`);

export const iso = (time) => new Date(time).toISOString();
export const clock = (time) => iso(time).slice(11, 19);
export const dateAndClock = (time) => iso(time).slice(0, 19).replace("T", " ");

/** The date is given only when it is not `today`'s. */
export const moment = (time, today) => (iso(time).slice(0, 10) === today?.slice(0, 10) ? clock : dateAndClock)(time);

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** `gas-release` as a heading. A name that someone spelt with care is left as it is. */
export const heading = (name) => (/^[a-z0-9_-]+$/.test(name) ? capital(name.replace(/[-_]/g, " ")) : name);

export const clipped = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);

export const STATES = {
  normal: "Normal",
  unacknowledged: "Unacknowledged",
  acknowledged: "Acknowledged",
  "returned-unacknowledged": "Cleared, unacknowledged",
  shelved: "Shelved",
  "suppressed-by-design": "Suppressed by design",
  "out-of-service": "Out of service",
};

export const PRIORITIES = ["high", "medium", "low"];

export const UNACKNOWLEDGED = ["unacknowledged", "returned-unacknowledged"];

export const PLANT = { tripped: "Tripped", "shut-in": "Shut in" };

export const CONDITIONS = {
  alarm: "In alarm",
  blind: "Blind",
  silenced: "Silenced",
  attention: "Attention",
  normal: "Normal",
};
