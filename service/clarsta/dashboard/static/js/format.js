// Numbers and times, as the pages show them.

const grouped = new Intl.NumberFormat("en-US");

export const count = (amount) => grouped.format(amount);
export const plural = (amount, noun) => `${count(amount)} ${noun}${amount === 1 ? "" : "s"}`;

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
