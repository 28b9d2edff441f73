// The value against one variable.

import { scaledAxis } from "../../charts/axes.js";
import { diamonds } from "../../charts/marks.js";
import { createPlot } from "../../charts/plot.js";
import { extent, SCALE_LABELS, SCALES, spansDecades, suitsLog } from "../../charts/scales.js";
import { feed, slowPace, versionOf } from "../../feed.js";
import { count, joined, number, sentences } from "../../format.js";
import { fill, h } from "../../ui/dom.js";
import { card, choices } from "../../ui/widgets.js";
import { evaluationSampler } from "./sampler.js";
import { legendOf, outcomeOf, plotValues, thinning } from "./values.js";
import { variableChooser } from "./variable-chooser.js";

/** The evaluations in the order of the variable's `setting`. The best is among them even if the sample lacks it. */
function settingsOf(items, best, index) {
  const others = items.filter(({ id, withdrawn }) => !withdrawn && id !== best?.id);
  const points = others.map((item) => ({ ...item, setting: item.x[0] }));
  if (best) points.push({ value: best.value, feasible: true, setting: best.x[index], isBest: true });
  return points.sort((a, b) => a.setting - b.setting);
}

function picture({ name, points, stride, bests }, axisName, scaleName) {
  if (!points.length) return { blank: "Every evaluation has been withdrawn." };
  const { series, yTicks, headroom, heights, notes } = plotValues(points, bests, scaleName);
  const describe = (point) =>
    joined(
      point.isBest ? "Best point" : `Evaluation ${count(point.number)}`,
      `${name} ${number(point.setting, 9)}`,
      outcomeOf(point),
    );
  const settings = points.map(({ setting }) => setting);
  return {
    ...scaledAxis(settings, SCALES[axisName]),
    series: [...series, [diamonds, heights.map((height, index) => (points[index].isBest ? height : null))]],
    yTicks,
    headroom,
    heights,
    describe: (index) => describe(points[index]),
    caption:
      sentences(notes, thinning(stride)) || "Each dot is an evaluation. The other variables differ among them too.",
  };
}

/** Its index; null if the report ranks none. */
function mostImportant({ variables }) {
  const shares = variables.map(({ importance }) => importance ?? 0);
  const [, largest] = extent(shares);
  return largest > 0 ? shares.indexOf(largest) : null;
}

/** It opens on the variable that matters most. `choose` shows another, by its index. */
export function variableChart({ path, names, signal }) {
  const plot = createPlot({ label: "Chart of the value against a variable", size: "tall", signal });
  let view, sample, shown;
  let isSettled = false;

  async function load() {
    const [index, { session, history }] = [chooser.value, view];
    sample ??= evaluationSampler(path, { x_indices: index });
    const { items, stride } = await sample(session);
    const [points, isLog] = [settingsOf(items, session.best, index), session.variables?.[index].log];
    const bests = [...history.progress.best_value, session.best_value].filter((best) => best !== null);
    return { name: names[index], isLog, points, stride, bests };
  }

  function show(loaded) {
    const { name, isLog, points, bests } = loaded;
    if (name !== shown?.name) axis.reset();
    shown = loaded;
    axis.suggest(isLog || suitsLog(points.map(({ setting }) => setting)) ? "log" : "linear");
    scale.suggest(spansDecades(bests) ? "log" : "linear");
    fill(legend, points.some(({ isBest }) => isBest) && h("span.diamond", "Best"), legendOf(points));
    draw();
  }

  function choose(index) {
    [chooser.value, sample, isSettled] = [index, null, true];
    if (view.history) samples.reload(versionOf(view.session));
  }

  const draw = () => shown && plot.draw(picture(shown, axis.value, scale.value));
  const samples = feed(load, show, signal);
  const chooser = variableChooser(names, choose);
  const scale = choices("Scale of the value", SCALE_LABELS, draw);
  const axis = choices("Scale of the variable", { linear: "Linear", log: "Log" }, draw);
  const legend = h("div.row.legend.small.muted");
  const element = card(
    { title: "Value against a variable", about: legend },
    h(
      "div.spread",
      h("div.row", chooser.element, axis.element),
      h("div.row", h("span.small.muted", "Value"), scale.element),
    ),
    samples.trouble,
    plot.element,
  );

  return {
    element,
    choose,
    update(newView) {
      view = newView;
      element.hidden = view.session.evaluations - view.session.failed_evaluations < 2;
      if (element.hidden || !view.history) return;
      const first = isSettled || !view.report ? null : mostImportant(view.report);
      if (first !== null && first !== chooser.value) choose(first);
      isSettled ||= first !== null;
      samples.follow(versionOf(view.session), slowPace(view.session));
    },
  };
}
