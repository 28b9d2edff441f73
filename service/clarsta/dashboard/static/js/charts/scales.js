// Scales. Each gives `position(value)`, from 0 to 1 over the values that it was made for, and labelled `ticks`.
// Plotting positions rather than values keeps every float64 drawable: a range may span 1e-320 or 1e308.

import { number } from "../format.js";

export const extent = (values) =>
  values.reduce(([low, high], v) => [Math.min(low, v), Math.max(high, v)], [Infinity, -Infinity]);
const powerOfTen = (exponent) => Number(`1e${exponent}`);

/** Round numbers from `low` to `high`, at most about `most` of them. */
export function roundNumbers(low, high, most, smallestStep = 0) {
  const rough = Math.max(high / most - low / most, smallestStep);
  const unit = powerOfTen(Math.floor(Math.log10(rough)));
  const step = [1, 2, 5, 10].map((factor) => factor * unit).find((size) => size >= rough);
  if (!step) return [low];
  const first = Math.ceil(low / step);
  const multiples = Array.from({ length: most + 1 }, (_, index) => (first + index) * step + 0);
  const inside = [...new Set(multiples)].filter((value) => value >= low && value <= high);
  return inside.length ? inside : [low];
}

/** Labels with as few digits as tell the ticks apart. */
function labelled(values, position) {
  const spacing = values.length > 1 ? Math.abs(values[1] - values[0]) : Infinity;
  const digits = (value) => Math.min(17, Math.max(4, Math.ceil(Math.log10(Math.abs(value) / spacing)) + 2));
  return values.map((value) => ({ position: position(value), label: number(value, digits(value)) }));
}

export function linearScale(values, most, smallestStep = 0) {
  const [low, high] = extent(values);
  const shrink = Number.isFinite(high - low) ? 1 : 0.5;
  const span = high * shrink - low * shrink;
  const position = (value) => (span ? (value * shrink - low * shrink) / span : 0.5 + Math.sign(value - low));
  return { position, ticks: labelled(span ? roundNumbers(low, high, most, smallestStep) : [low], position) };
}

/** Logarithmic in size on either side of zero, with zero itself one tick short of the smallest size. */
export function logScale(values, most) {
  const [low, high] = extent(values);
  if (low === high) return linearScale(values, most);
  const [smallest, largest] = extent(values.filter(Boolean).map((value) => Math.log10(Math.abs(value))));
  const reachesZero = low <= 0 && high >= 0;
  const sides = low < 0 && high > 0 ? 2 : 1;
  const stride = Math.max(1, Math.ceil((sides * (largest - smallest)) / (reachesZero ? most - 1 : most)));
  const first = Math.floor(smallest / stride) * stride;
  const stretch = (value) => (value ? Math.sign(value) * Math.max(0, Math.log10(Math.abs(value)) - first + stride) : 0);
  const span = stretch(high) - stretch(low);
  if (!(span > 1e-9)) return linearScale(values, most);
  const position = (value) => (stretch(value) - stretch(low)) / span;

  const factors = span < most / 2.5 ? [1, 2, 5] : [1];
  const sizes = [];
  for (let exponent = first; exponent <= largest; exponent += stride) {
    sizes.push(...factors.map((factor) => Number(`${factor}e${exponent}`)));
  }
  const marks = [...new Set([0, ...sizes, ...sizes.map((size) => -size)])].filter((v) => v >= low && v <= high);
  if (marks.length < 3 && span < 1) return { position, ticks: labelled(roundNumbers(low, high, most), position) };
  const label = (value) =>
    stride > 1 && value && Math.abs(value) !== 1
      ? value.toExponential(0).replace("+", "").replaceAll("-", "−")
      : number(value, 1);
  return {
    position,
    ticks: marks.sort((a, b) => a - b).map((value) => ({ position: position(value), label: label(value) })),
  };
}

export const SCALES = { linear: linearScale, log: logScale };
/** The choices for a run's values. `gap` is a log scale of their distance from the best. */
export const SCALE_LABELS = { linear: "Linear", log: "Log", gap: "Log gap" };
export const gap = (value, best) => Math.min(Math.abs(value - best), Number.MAX_VALUE);

/** Whether the values keep one sign and cover so many decades that a linear scale would flatten most of them. */
export function spansDecades(values) {
  const [low, high] = extent(values);
  const [smallest, largest] = extent(values.filter(Boolean).map(Math.abs));
  return (low >= 0 || high <= 0) && largest > 100 * smallest;
}

/** Whether the values are positive, span decades, and would mostly crowd into the first tenth of a linear scale. */
export function suitsLog(values) {
  const [low, high] = extent(values);
  return low > 0 && spansDecades(values) && values.filter((value) => value < high / 10).length > values.length / 2;
}
