// A fit's measurements against the best point's predictions, and the residuals.

import { get } from "../../api.js";
import { countingAxis, scaledAxis } from "../../charts/axes.js";
import { dotsFor, guide, line } from "../../charts/marks.js";
import { createPlot } from "../../charts/plot.js";
import { extent, linearScale, SCALES, suitsLog } from "../../charts/scales.js";
import { feed, slowPace } from "../../feed.js";
import { count, joined, number, plural, sentences } from "../../format.js";
import { fill, h } from "../../ui/dom.js";
import { card, choices } from "../../ui/widgets.js";

const TICKS = 6;
// Predictions trace a curve if neighbours differ, on average, by less than this share of their range.
const SMOOTH = 0.15;

const known = (values) => values.filter((value) => value !== null);
const placed = (values, position) => values.map((value) => (value === null ? null : position(value)));

function describe({ indices, observed, sigma, predictions, residuals }, at) {
  const measurement = observed?.[at] === null ? "not measured" : observed && `measured ${number(observed[at])}`;
  return joined(
    `prediction[${indices[at]}]`,
    measurement && measurement + (sigma?.[at] ? ` ± ${number(sigma[at], 3)}` : ""),
    observed && `predicted ${number(predictions[at])}`,
    residuals[at] !== null && `residual ${number(residuals[at], 3)}${sigma ? " σ" : ""}`,
  );
}

function tracesCurve(predictions) {
  const values = known(predictions);
  const [low, high] = extent(values);
  const path = values.reduce((sum, value, at) => sum + Math.abs(value - (values[at - 1] ?? value)), 0);
  return path < SMOOTH * (high - low) * values.length;
}

function inOrder(fit, scale) {
  const { indices, observed, predictions, size, measured } = fit;
  const { position, ticks } = scale(known([...observed, ...predictions]), TICKS);
  const missing = size - measured;
  return {
    ...countingAxis(indices, size - 1),
    series: [
      [dotsFor(indices.length), placed(observed, position)],
      [line, placed(predictions, position)],
    ],
    yTicks: ticks,
    describe: (at) => describe(fit, at),
    caption: sentences(
      "In the order of the list.",
      missing > 0 && `${plural(missing, "measurement is", "measurements are")} missing.`,
    ),
  };
}

function againstEachOther(fit, scale) {
  const { observed, predictions } = fit;
  const order = [...observed.keys()]
    .filter((at) => observed[at] !== null)
    .sort((a, b) => predictions[a] - predictions[b]);
  const [predicted, measured] = [predictions, observed].map((values) => order.map((at) => values[at]));
  // With one scale for both, a perfect fit is the diagonal.
  const shared = scale([...predicted, ...measured], TICKS);
  const axis = scaledAxis(predicted, () => shared);
  const heights = measured.map(shared.position);
  return {
    ...axis,
    series: [
      [guide, axis.x],
      [dotsFor(order.length), heights],
    ],
    yTicks: shared.ticks,
    heights,
    describe: (place) => describe(fit, order[place]),
    caption: "Measured upwards, predicted across. In a perfect fit, every dot is on the line.",
  };
}

function residualsPicture(fit) {
  const { indices, residuals, sigma, size, root_mean_square: spread } = fit;
  const [, reach] = extent([0, ...known(residuals).map(Math.abs)]);
  const { position, ticks } = linearScale([-reach, reach], TICKS);
  const heights = placed(residuals, position);
  return {
    ...countingAxis(indices, size - 1),
    series: [
      [guide, indices.map(() => position(0))],
      [dotsFor(indices.length), heights],
    ],
    yTicks: ticks,
    heights,
    describe: (at) => describe(fit, at),
    caption: sentences(
      spread !== null && `Their root mean square is ${number(spread, 3)}${sigma ? " σ" : ""}.`,
      indices.length < size &&
        `${count(indices.length)} of ${count(size)} are drawn: evenly spaced ones, and the worst.`,
    ),
  };
}

export function fitCharts({ path, signal }, { session: { fit_size: size } }) {
  let fit = null;
  const comparison = createPlot({ label: "Chart of the measurements and predictions", size: "medium", signal });
  const residuals = createPlot({ label: "Chart of the residuals", size: "medium", signal });

  function compare() {
    if (!fit?.observed) return;
    comparison.draw((manner.value === "order" ? inOrder : againstEachOther)(fit, SCALES[scale.value]));
    const entries = [h("span.dot", "Measured"), h("span.line", "Predicted")];
    fill(legend, manner.value === "order" && entries);
  }

  function show(answer) {
    if (answer.id === null) return;
    fit = { ...answer, size };
    comparisonCard.hidden = !fit.observed;
    fill(unit, fit.observed && "predicted − measured", fit.sigma && (fit.observed ? ", in σ" : "in σ"));
    manner.suggest(tracesCurve(fit.predictions) ? "order" : "parity");
    scale.suggest(suitsLog(known(fit.observed ?? [])) && suitsLog(known(fit.predictions)) ? "log" : "linear");
    compare();
    residuals.draw(residualsPicture(fit));
  }

  const best = feed(() => get(`${path}/residuals`), show, signal);
  const manner = choices("Manner", { order: "In order", parity: "Against each other" }, compare);
  const scale = choices("Scale of the measurements", { linear: "Linear", log: "Log" }, compare);
  const [legend, unit] = [h("div.row.legend.small.muted"), h("span")];
  const comparisonCard = card(
    { title: "Measurements and predictions", about: legend },
    comparison.element,
    h("div.spread", manner.element, scale.element),
  );
  const element = h(
    "div.columns",
    comparisonCard,
    card({ title: "Residuals", about: unit }, best.trouble, residuals.element),
  );

  return {
    element,
    update({ session }) {
      const point = session.best ?? session.closest;
      element.hidden = !point;
      if (point) best.follow(point.id, slowPace(session));
    },
  };
}
