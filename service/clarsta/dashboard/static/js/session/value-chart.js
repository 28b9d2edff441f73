// The main chart: the best value so far, over each evaluation.

import { evaluationAxis, timeAxis } from "../charts/axes.js";
import { createPlot } from "../charts/plot.js";
import { linearScale, logScale, spansDecades } from "../charts/scales.js";
import { count, duration, number, plural } from "../format.js";
import { h } from "../ui/dom.js";
import { choices } from "../ui/widgets.js";

const TICKS = 7;
const EVERY_DECADE = 1300;
// Failures have no value, so they get a lane of their own above the scale.
const FAILURE_LANE = 1.08;
// A value further than this many spreads from the bulk (a penalty of 1e19, say) would flatten the rest.
const OUTLIER_SPREADS = 3;

/** Whether it could be the best: it is in the feasible set, and breaks no limit on an output. */
const counts = (evaluation) => evaluation.feasible && evaluation.limits_met !== false;

/** One row for each evaluation that any part of the history mentions, in order of arrival. */
function merged({ progress, evaluations, failures }, better) {
  const rows = new Map();
  const add = (number, time, more) =>
    rows.set(number, { ...rows.get(number), number, time: Date.parse(time) / 1000, ...more });
  progress.evaluations.forEach((number, index) =>
    add(number, progress.time[index], { best: progress.best_value[index] }),
  );
  for (const evaluation of [...evaluations.items, ...failures]) {
    if (!evaluation.withdrawn) add(evaluation.number, evaluation.time, { evaluation });
  }
  const ordered = [...rows.values()].sort((a, b) => a.number - b.number);
  let [best, time] = [null, -Infinity];
  for (const row of ordered) {
    // The progress is thinned, so a plotted value may improve on its last entry.
    const reading = row.evaluation && counts(row.evaluation) ? row.evaluation.value : null;
    best = row.best ?? (best === null || reading === null ? (best ?? reading) : better(best, reading));
    // Clocks can step back, and the chart needs ascending times.
    time = Math.max(time, row.time);
    Object.assign(row, { best, time });
  }
  return ordered;
}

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

/** What each choice of scale plots of a value, and on which scale. */
const SCALES = {
  linear: { measure: (value) => value, scale: linearScale },
  log: { measure: (value) => value, scale: logScale },
  gap: { measure: (value, best) => Math.min(Math.abs(value - best), Number.MAX_VALUE), scale: logScale },
};

function describe({ number: ordinal, best, evaluation }, seconds) {
  const parts = [`Evaluation ${count(ordinal)}`, `after ${duration(seconds)}`];
  if (evaluation) parts.push(evaluation.value === null ? "failed" : `value ${number(evaluation.value, 9)}`);
  if (evaluation?.feasible === false) parts.push("infeasible");
  if (evaluation?.limits_met === false) parts.push("breaks a limit");
  if (best !== null) parts.push(`best ${number(best, 9)}`);
  return parts.join(" · ");
}

function picture(rows, { evaluations: { stride }, last }, axisName, scaleName) {
  if (!rows.length) return { blank: "No evaluations yet." };
  const bestNow = rows.at(-1).best;
  const { measure, scale } = SCALES[bestNow === null && scaleName === "gap" ? "log" : scaleName];
  const measured = (value) => (value === null ? null : measure(value, bestNow));
  const bests = rows.map((row) => measured(row.best));
  const readings = rows.map((row) => measured(row.evaluation?.value ?? null));
  const [knownBests, knownReadings] = [bests, readings].map((values) => values.filter((value) => value !== null));
  const inRange = [...knownBests, ...withoutOutliers(knownReadings, knownBests, scale)];
  const { position, ticks } = inRange.length ? scale(inRange, TICKS) : { ticks: [] };
  const isOffScale = (value) => value !== null && !(position(value) >= 0 && position(value) <= 1);
  const offScale = readings.filter(isOffScale).length;
  const place = (value) => (value === null ? null : Math.max(-0.03, Math.min(1.03, position(value))));
  const dots = (counting) =>
    readings.map((value, index) =>
      value !== null && counts(rows[index].evaluation) === counting && !isOffScale(value) ? place(value) : null,
    );
  const seconds = rows.map((row) => row.time - rows[0].time);
  const notes = [
    !inRange.length && "No evaluation has given a value.",
    scaleName === "gap" && "Distance from the best value so far, on a log scale.",
    stride > 1 && `One evaluation in ${count(stride)} is drawn, and the latest failures.`,
    offScale > 0 && `${offScale === 1 ? "The arrow marks" : "Arrows mark"} ${plural(offScale, "value")} off the scale.`,
  ];
  return {
    ...(axisName === "time" ? timeAxis(seconds.at(-1)) : evaluationAxis(last)),
    x: axisName === "time" ? seconds : rows.map((row) => row.number),
    series: [
      dots(true),
      dots(false),
      readings.map((value) => (isOffScale(value) ? place(value) : null)),
      rows.map((row) => (row.evaluation?.value === null ? FAILURE_LANE : null)),
      bests.map(place),
    ],
    yTicks: ticks,
    describe: (index) => describe(rows[index], seconds[index]),
    caption: notes.filter(Boolean).join(" ") || "Point at the chart, or use the arrow keys, to read a value.",
  };
}

export function valueChart(signal) {
  const plot = createPlot({
    label: "Chart of the values",
    marks: ["dots", "rings", "arrows", "strokes", "steps"],
    tall: true,
    headroom: 0.06,
    signal,
  });
  let history = null;
  let rows = [];
  let scaleChosen = false;

  const draw = () => history && plot.draw(picture(rows, history, axis.value, scale.value));
  const axis = choices("Horizontal axis", { evaluations: "Evaluations", time: "Time" }, draw);
  const scale = choices("Scale", { linear: "Linear", log: "Log", gap: "Log gap" }, () => {
    scaleChosen = true;
    draw();
  });
  const [rings, failed] = [h("span.ring", { hidden: true }), h("span.tick", { hidden: true }, "Failed")];
  const legend = h(
    "div.row.legend.small.muted",
    h("span.line", "Best so far"),
    h("span.dot", "Evaluation"),
    rings,
    failed,
  );

  return {
    element: h(
      "section.card.stack",
      { "aria-label": "Value" },
      h("div.spread", h("div.spread", h("h2", "Value"), legend), h("div.row", axis.element, scale.element)),
      plot.element,
    ),
    update(session, newHistory) {
      history = newHistory;
      rows = merged(history, session.direction === "maximize" ? Math.max : Math.min);
      if (!scaleChosen) scale.value = spansDecades(history.progress.best_value) ? "log" : "linear";
      const [outside, missing] = ["feasible", "limits_met"].map((field) =>
        rows.some((row) => row.evaluation?.[field] === false),
      );
      rings.hidden = !outside && !missing;
      rings.textContent = missing ? (outside ? "Infeasible, or breaks a limit" : "Breaks a limit") : "Infeasible";
      failed.hidden = !history.failures.length;
      draw();
    },
  };
}
