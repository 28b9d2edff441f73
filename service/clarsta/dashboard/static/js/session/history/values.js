// How the values of evaluations are drawn, whatever they are plotted against.

import { arrows, dotsFor, rings, strokes } from "../../charts/marks.js";
import { gap, linearScale, logScale } from "../../charts/scales.js";
import { count, number, plural } from "../../format.js";
import { h } from "../../ui/dom.js";

const TICKS = 7;
const EVERY_DECADE = 1300;
// Failures have no value, so they get a lane of their own above the scale.
const FAILURE_LANE = 1.08;
// A value further than this many spreads from the bulk (a penalty of 1e19, say) would flatten the rest.
const OUTLIER_SPREADS = 3;

/** Whether it could be the best: it is in the feasible set, and breaks no limit on an output. */
export const counts = (evaluation) => evaluation.feasible && evaluation.limits_met !== false;

function withoutOutliers(readings, bests, scale) {
  // With a tick for every decade, the room that a log scale keeps for zero does not count as spread.
  const height =
    scale === logScale && readings.length ? logScale([...readings, ...bests], EVERY_DECADE).position : Number;
  const sorted = readings.map(height).sort((a, b) => a - b);
  const bulk = [
    ...bests.map(height),
    ...sorted.slice(Math.floor(0.25 * sorted.length), Math.ceil(0.75 * sorted.length)),
  ];
  const [low, high] = [Math.min(...bulk), Math.max(...bulk)];
  const reach = OUTLIER_SPREADS * (high - low) || Infinity;
  return readings.filter((value) => height(value) >= low - reach && height(value) <= high + reach);
}

/**
 * The vertical half of a picture of `evaluations`, of which any may be undefined. `bests` are the best values so far,
 * in order, which stay on the scale. It also gives `place(value)` for further series, and `notes` for the caption.
 */
export function plotValues(evaluations, bests, scaleName) {
  const isGap = scaleName === "gap" && bests.length > 0;
  const scale = scaleName === "linear" ? linearScale : logScale;
  const measured = (value) => (isGap ? gap(value, bests.at(-1)) : value);
  const values = evaluations.map((evaluation) => evaluation?.value ?? null);
  const [readings, anchors] = [values.filter((value) => value !== null).map(measured), bests.map(measured)];
  const inRange = [...anchors, ...withoutOutliers(readings, anchors, scale)];
  const { position, ticks } = inRange.length ? scale(inRange, TICKS) : { ticks: [] };
  const place = (value) => (value === null ? null : Math.max(-0.03, Math.min(1.03, position(measured(value)))));

  const heights = evaluations.map((each, index) => (each?.value === null ? FAILURE_LANE : place(values[index])));
  const plain = dotsFor(readings.length);
  const marks = evaluations.map((evaluation, index) => {
    if (values[index] === null) return evaluation && strokes;
    if (heights[index] < 0 || heights[index] > 1) return arrows;
    return counts(evaluation) ? plain : rings;
  });
  const drawnAs = (mark) => [mark, heights.map((height, index) => (marks[index] === mark ? height : null))];
  const offScale = marks.filter((mark) => mark === arrows).length;
  return {
    series: [plain, rings, arrows, strokes].map(drawnAs),
    yTicks: ticks,
    headroom: 0.06,
    heights,
    place,
    notes: [
      !inRange.length && "No evaluation has given a value.",
      isGap && "Distance from the best value so far, on a log scale.",
      offScale > 0 && `${offScale > 1 ? "Arrows mark" : "The arrow marks"} ${plural(offScale, "value")} off the scale.`,
    ],
  };
}

/** The entries of a legend for the marks that these evaluations get. */
export function legendOf(evaluations) {
  const [outside, missing, failed] = [
    ["feasible", false],
    ["limits_met", false],
    ["value", null],
  ].map(([field, sign]) => evaluations.some((evaluation) => evaluation?.[field] === sign));
  const ring = missing ? (outside ? "Infeasible, or breaks a limit" : "Breaks a limit") : outside && "Infeasible";
  return [h("span.dot", "Evaluation"), ring && h("span.ring", ring), failed && h("span.tick", "Failed")];
}

/** The words that read out one evaluation. */
export const outcomeOf = (evaluation) => [
  evaluation.value === null ? "failed" : `value ${number(evaluation.value, 9)}`,
  evaluation.feasible === false && "infeasible",
  evaluation.limits_met === false && "breaks a limit",
];

export const thinning = (stride) => stride > 1 && `One evaluation in ${count(stride)} is drawn.`;
