// Horizontal axes. Each gives a plot its `x`, `xRange` and `xTicks`.

import { count, number, timeUnit } from "../format.js";
import { roundNumbers } from "./scales.js";

const TICKS = 8;
const MARGIN = 0.03;

/** From zero to `last`. */
export function countingAxis(x, last) {
  const end = Math.max(2, last);
  const xTicks = roundNumbers(0, end, TICKS, 1).map((position) => ({ position, label: count(position) }));
  return { x, xRange: [0, end], xTicks };
}

/** From zero to the last of the `seconds`. */
export function timeAxis(seconds) {
  const end = seconds.at(-1) || 1;
  const [name, size] = timeUnit(end);
  const tick = (amount) => ({ position: amount * size, label: `${number(amount)} ${name}` });
  return { x: seconds, xRange: [0, end], xTicks: roundNumbers(0, end / size, TICKS).map(tick) };
}

/** Over the `values`, on a scale of scales.js. */
export function scaledAxis(values, scale) {
  const { position, ticks } = scale(values, TICKS);
  return { x: values.map(position), xRange: [-MARGIN, 1 + MARGIN], xTicks: ticks };
}
