// Numbers, times and lists, as the pages show them.

const grouped = new Intl.NumberFormat("en-US");

export const count = (amount) => grouped.format(amount);
export const plural = (amount, one, several = `${one}s`) => `${count(amount)} ${amount === 1 ? one : several}`;

/** Short facts in a line, and sentences in a paragraph. Those that are false or empty are left out. */
export const joined = (...facts) => facts.flat().filter(Boolean).join(" · ");
export const sentences = (...texts) => texts.flat().filter(Boolean).join(" ");

/** Most of the server's notes and warnings are bare clauses. */
export const withFullStop = (text) => (text.endsWith(".") ? text : `${text}.`);
export const asSentence = (text) => withFullStop(text[0].toUpperCase() + text.slice(1));

/** What was typed, or null if it is no whole number. Commas and spaces count only between groups: "1,5" is not 15. */
export function wholeNumberIn(text) {
  const digits = text.trim().replace(/[, _](?=\d{3}(\D|$))/g, "");
  return digits && Number.isSafeInteger(Number(digits)) && Number(digits) >= 0 ? Number(digits) : null;
}

/** A value to at most `digits` significant digits; a dash for none. */
export function number(value, digits = 6) {
  if (value === null || value === undefined) return "–";
  if (!Number.isFinite(value)) return value < 0 ? "−∞" : "∞";
  const [mantissa, exponent] = value
    .toExponential(digits - 1)
    .split("e")
    .map(Number);
  const text = exponent >= -4 && exponent < 6 ? String(Number(value.toPrecision(digits))) : `${mantissa}e${exponent}`;
  return text.replaceAll("-", "−");
}

/** A variable's value. With a `step`, it has all the digits that a person would type. */
export const setting = (value, step) => number(value, step ? 15 : 6);

/** A share of 1. Only the whole is shown as 100%. */
export function percent(share) {
  if (share > 0 && share < 1e-4) return "< 0.01%";
  return share > 0.999 && share < 1 ? "> 99.9%" : `${number(100 * share, share > 0.99 ? 3 : 2)}%`;
}

const TIME_UNITS = [
  ["d", 86400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

/** The unit in which `seconds` reads best, as [name, seconds in one]. */
export const timeUnit = (seconds) => TIME_UNITS.find(([, size]) => seconds >= 2 * size) ?? TIME_UNITS.at(-1);

export function duration(seconds) {
  const [name, size] = timeUnit(seconds);
  const amount = seconds / size;
  return `${amount < 10 ? number(amount, 2) : count(Math.round(amount))} ${name}`;
}

export function ago(seconds) {
  if (seconds < 10) return "just now";
  const [name, size] = timeUnit(seconds);
  return `${count(Math.floor(seconds / size))} ${name} ago`;
}

export const dateTime = (time) =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });

const SHORTLY = {
  month: "short",
  day: "numeric",
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  hourCycle: "h23",
};
export const shortDateTime = (time) => new Date(time).toLocaleString(undefined, SHORTLY);
