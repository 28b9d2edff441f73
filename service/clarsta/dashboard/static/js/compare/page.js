// Several sessions on one chart.

import { BRIEFLY, get, sessionPath } from "../api.js";
import { LINE_STYLES } from "../charts/marks.js";
import { createPlot } from "../charts/plot.js";
import { SCALE_LABELS } from "../charts/scales.js";
import { versionOf } from "../feed.js";
import { count, number } from "../format.js";
import { poll } from "../poll.js";
import { sessionName, statusBadge, task } from "../status.js";
import { fill, h, svg } from "../ui/dom.js";
import { tableHead } from "../ui/tables.js";
import { card, choices } from "../ui/widgets.js";
import { compareAddress, listAddress, sessionsIn } from "./address.js";
import { picture, suitableAxis, suitableScale } from "./picture.js";

const PROGRESS_POINTS = 500;
const CHOICES = {
  axis: ["Horizontal axis", { evaluations: "Evaluations", log: "Log evaluations", time: "Time" }],
  scale: ["Scale", { ...SCALE_LABELS, gain: "Share of gain" }],
};

const letter = (index) => String.fromCharCode("A".charCodeAt(0) + index);

function row({ id, label, tone, dash, session }) {
  const line = svg("path", { d: "M0 4H44", "stroke-dasharray": dash.join(" ") });
  line.style.stroke = `var(--${tone})`;
  const key = h("td.number", svg("svg", { class: "swatch", viewBox: "0 0 44 8", "aria-hidden": true }, line), label);
  if (!session)
    return h("tr", key, h("td.muted", { colspan: 4 }, h("code", id), " has been deleted, or belongs to another key."));
  return h(
    "tr",
    key,
    h("td", h("a", { href: `#/sessions/${id}` }, sessionName(session)), h("div.small.muted", task(session))),
    h("td", statusBadge(session)),
    h("td.number.right", count(session.evaluations)),
    h("td.number.right", { title: session.best_value }, number(session.best_value)),
  );
}

/** The run as it now is: the same object if nothing has changed. One that is gone has no `session`. */
async function current(run) {
  try {
    const session = await get(sessionPath(run.id), BRIEFLY);
    if (run.session && versionOf(run.session) === versionOf(session)) return run;
    const progress = await get(`${sessionPath(run.id)}/progress`, { points: PROGRESS_POINTS });
    return { ...run, session, direction: session.direction, progress };
  } catch (error) {
    if (error.status !== 404) throw error;
    return run.session === null ? run : { ...run, session: null, progress: null };
  }
}

export function comparePage(address, context) {
  document.title = "Comparison · CLARSTA";
  const ids = sessionsIn(address);
  let runs = ids.map((id, index) => ({ id, label: letter(index), ...LINE_STYLES[index] }));
  const picked = {};

  function choice(name) {
    const [label, options] = CHOICES[name];
    const control = choices(label, options, (value) => {
      picked[name] = value;
      history.replaceState(null, "", compareAddress(ids, picked));
      draw();
    });
    if (Object.hasOwn(options, address.get(name))) control.value = picked[name] = address.get(name);
    return control;
  }

  function draw() {
    const drawn = runs.filter(({ progress }) => progress?.evaluations.length);
    axis.suggest(suitableAxis(drawn));
    scale.suggest(suitableScale(drawn));
    plot.draw(picture(drawn, axis.value, scale.value));
  }

  async function refresh() {
    const before = runs;
    runs = await Promise.all(runs.map(current));
    if (context.signal.aborted || (body.firstChild && runs.every((run, index) => run === before[index]))) return;
    fill(body, runs.map(row));
    back.href = listAddress(runs.filter(({ session }) => session).map(({ id }) => id));
    draw();
  }

  const [axis, scale] = [choice("axis"), choice("scale")];
  const plot = createPlot({ label: "Chart of the sessions' best values", size: "tallest", signal: context.signal });
  const body = h("tbody");
  const head = tableHead("Line", "Session", "Status", ["Evaluations", "right"], ["Best value", "right"]);
  const back = h("a", { href: listAddress(ids) }, "Choose sessions");
  poll(refresh, context);
  return h(
    "div.stack",
    h("div.spread", h("h1", "Comparison"), back),
    card({ title: "Progress", controls: [axis.element, scale.element] }, plot.element, h("table.compared", head, body)),
  );
}
