// The method's internals, folded: its trust-region radius, the dimension of its subspace, and its parameters.

import { countingAxis } from "../charts/axes.js";
import { steps } from "../charts/marks.js";
import { createPlot } from "../charts/plot.js";
import { linearScale, logScale } from "../charts/scales.js";
import { feed, versionOf } from "../feed.js";
import { count, joined, number, plural } from "../format.js";
import { fill, h } from "../ui/dom.js";
import { foldedCard } from "../ui/widgets.js";
import { sampler } from "./history/sampler.js";

const TICKS = 4;

const QUANTITIES = [
  {
    title: "Radius",
    field: "radius",
    scale: (values) => logScale(values, TICKS),
    caption: "The longest step that the method trusts, by evaluation.",
  },
  {
    title: "Subspace dimension",
    field: "subspace_dimension",
    scale: (values) => linearScale([0, ...values], TICKS, 1),
    caption: "The number of directions in its model, by evaluation.",
  },
];

/**
 * Gives each iteration the `number` of the evaluation that ended it. Its own `evaluations` leave out the user's points,
 * which the charts' axis counts. Of a thinned history, the number may fall short by what lies between two samples.
 */
function numbered(iterations, evaluations) {
  const first = evaluations.findIndex((evaluation) => evaluation.iteration !== null);
  let own = (first < 0 ? evaluations.at(-1) : evaluations[first - 1])?.number ?? 0;
  let next = 0;
  const ofMethod = evaluations.filter((evaluation) => evaluation.iteration !== null);
  return iterations.map((iteration) => {
    while (ofMethod[next]?.iteration <= iteration.iteration) next += 1;
    own = Math.max(own, (ofMethod[next - 1]?.number ?? 0) - iteration.evaluations);
    return { ...iteration, number: iteration.evaluations + own };
  });
}

function picture({ title, field, scale, caption }, iterations, last) {
  if (!iterations.length) return { blank: "No iteration has ended yet." };
  const [values, ordinals] = [field, "number"].map((name) => iterations.map((iteration) => iteration[name]));
  const { position, ticks } = scale(values);
  const describe = (index) =>
    joined(
      `Iteration ${count(iterations[index].iteration)}`,
      `evaluation ${count(ordinals[index])}`,
      `${title.toLowerCase()} ${number(values[index], field === "radius" ? 3 : 6)}`,
      iterations[index].outcome.replace("_", " "),
    );
  const axis = countingAxis(ordinals, Math.max(last, ordinals.at(-1)));
  return { ...axis, series: [[steps, values.map(position)]], yTicks: ticks, describe, caption };
}

function parameter([name, value]) {
  const text = typeof value === "number" && !Number.isInteger(value) ? number(value) : String(value ?? "none");
  return h("div", h("dt.muted", h("code", name)), h("dd", text));
}

/** Nothing is fetched or drawn while it is folded. */
export function methodInternals({ path, signal }) {
  let view;
  const sample = sampler(`${path}/iterations`, "iteration");
  const plots = QUANTITIES.map(({ title }) =>
    createPlot({ label: `Chart of the ${title.toLowerCase()}`, size: "low", signal }),
  );

  function show({ items }) {
    const iterations = numbered(items, view.history.evaluations.items);
    QUANTITIES.forEach((quantity, index) => plots[index].draw(picture(quantity, iterations, view.history.last)));
  }

  function update(newView) {
    view = newView;
    if (!element.open) return;
    fill(about, `${plural(view.session.iterations, "iteration")} of the ${view.session.method} method.`);
    fill(parameters, Object.entries(view.session.parameters).map(parameter));
    if (view.history) log.follow(`${versionOf(view.session)} ${view.history.last}`);
  }

  const log = feed(() => sample(view.session.iterations), show, signal);
  const [about, parameters] = [h("p.muted"), h("dl.settings")];
  const charts = QUANTITIES.map(({ title }, index) =>
    h("section.stack.tight", { "aria-label": title }, h("h3", title), plots[index].element),
  );
  const element = foldedCard(
    "The method",
    about,
    log.trouble,
    h("div.columns", charts),
    h("h3", "Parameters"),
    parameters,
  );
  element.addEventListener("toggle", () => update(view));
  return { element, update };
}
