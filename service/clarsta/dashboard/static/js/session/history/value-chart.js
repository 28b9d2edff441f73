// The main chart: the best value so far, over each evaluation.

import { countingAxis, timeAxis } from "../../charts/axes.js";
import { steps } from "../../charts/marks.js";
import { createPlot } from "../../charts/plot.js";
import { SCALE_LABELS, spansDecades } from "../../charts/scales.js";
import { count, duration, joined, number, sentences } from "../../format.js";
import { fill, h, whenChanged } from "../../ui/dom.js";
import { card, choices } from "../../ui/widgets.js";
import { counts, legendOf, outcomeOf, plotValues, thinning } from "./values.js";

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

const describe = ({ number: ordinal, best, evaluation }, seconds) =>
  joined(
    `Evaluation ${count(ordinal)}`,
    `after ${duration(seconds)}`,
    evaluation && outcomeOf(evaluation),
    best !== null && `best ${number(best, 9)}`,
  );

function picture(rows, { evaluations: { stride }, failures, last }, axisName, scaleName) {
  if (!rows.length) return { blank: "Every evaluation has been withdrawn." };
  const [ordinals, evaluations, bests] = ["number", "evaluation", "best"].map((field) => rows.map((row) => row[field]));
  const known = bests.filter((best) => best !== null);
  const { series, yTicks, headroom, place, notes } = plotValues(evaluations, known, scaleName);
  const seconds = rows.map((row) => row.time - rows[0].time);
  return {
    ...(axisName === "time" ? timeAxis(seconds) : countingAxis(ordinals, last)),
    series: [...series, [steps, bests.map(place)]],
    yTicks,
    headroom,
    describe: (index) => describe(rows[index], seconds[index]),
    caption:
      sentences(notes, thinning(stride), stride > 1 && failures.length > 0 && "So are the latest failures.") ||
      "Point at the chart, or use the arrow keys, to read a value.",
  };
}

export function valueChart({ signal }) {
  const plot = createPlot({ label: "Chart of the values", size: "tall", signal });
  let history = null;
  let rows = [];

  const draw = () => history && plot.draw(picture(rows, history, axis.value, scale.value));
  const axis = choices("Horizontal axis", { evaluations: "Evaluations", time: "Time" }, draw);
  const scale = choices("Scale", SCALE_LABELS, draw);
  const legend = h("div.row.legend.small.muted");
  const element = card({ title: "Progress", about: legend, controls: [axis.element, scale.element] }, plot.element);

  const show = whenChanged((newHistory, direction) => {
    history = newHistory;
    rows = merged(history, direction === "maximize" ? Math.max : Math.min);
    scale.suggest(spansDecades(history.progress.best_value) ? "log" : "linear");
    fill(legend, h("span.line", "Best so far"), legendOf(rows.map((row) => row.evaluation)));
    draw();
  });

  return {
    element,
    update({ session, history }) {
      element.hidden = session.evaluations === session.failed_evaluations;
      if (!element.hidden && history?.last) show(history, session.direction);
    },
  };
}
