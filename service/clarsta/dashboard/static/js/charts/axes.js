// Horizontal axes. Each starts at zero, and gives a plot its `xEnd` and `xTicks(most)`.

import { count, number, timeUnit } from "../format.js";
import { roundNumbers } from "./scales.js";

export function evaluationAxis(last) {
  const xEnd = Math.max(2, last);
  return {
    xEnd,
    xTicks: (most) => roundNumbers(0, xEnd, most, 1).map((position) => ({ position, label: count(position) })),
  };
}

export function timeAxis(seconds) {
  const xEnd = seconds || 1;
  const [name, size] = timeUnit(xEnd);
  const tick = (amount) => ({ position: amount * size, label: `${number(amount)} ${name}` });
  return { xEnd, xTicks: (most) => roundNumbers(0, xEnd / size, most).map(tick) };
}
