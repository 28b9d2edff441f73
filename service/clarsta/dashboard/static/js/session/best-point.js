// The best point, or else the closest, against its bounds, its constraints and the limits on its outputs.

import { count, plural } from "../format.js";
import { recommendsAnother } from "../status.js";
import { fill, h } from "../ui/dom.js";
import { choices } from "../ui/widgets.js";
import { constraints, outputs, variables } from "./geometry.js";
import { countBinding, limitsTable } from "./limits-table.js";

const samePoint = (a, b) => a === b || (a && b && a.every((value, index) => value === b[index]));

export function bestPoint() {
  let spec, session, shown, outputsOf;

  const which = choices("Point", { best: "Best", recommended: "Recommended" }, render);
  const [variableTable, constraintTable, outputTable] = [
    limitsTable("Variable", "At a bound"),
    limitsTable("Constraint", "Binding"),
    limitsTable("Output", "At or past a limit"),
  ];
  const [variableNote, constraintNote, outputNote] = [1, 2, 3].map(() => h("span.small.muted"));
  const heading = h("h2");
  const none = h("p.muted", "No feasible point has a value yet.");
  const variableCard = h(
    "section.card.stack",
    h("div.spread", h("div.spread", heading, variableNote), which.element),
    none,
    variableTable.element,
  );
  const constraintCard = h(
    "section.card.stack",
    { "aria-label": "Constraints" },
    h("div.spread", h("div.spread", h("h2", "Constraints"), constraintNote)),
    constraintTable.element,
  );
  const outputCard = h(
    "section.card.stack",
    { "aria-label": "Outputs" },
    h("div.spread", h("div.spread", h("h2", "Outputs"), outputNote)),
    outputTable.element,
  );

  /** The recommended point is an estimate, and has no outputs. */
  function renderOutputs() {
    const point = session.best ?? session.closest;
    outputCard.hidden = !point?.outputs;
    if (outputCard.hidden || point.id === outputsOf) return;
    outputsOf = point.id;
    outputTable.update(outputs(session.outputs, point));
    fill(outputNote, point.misses ? `${plural(point.misses.length, "limit")} broken` : "at the best point");
  }

  function render() {
    const title = session.closest ? "Closest point" : "Best point";
    fill(heading, title);
    variableCard.setAttribute("aria-label", title);
    renderOutputs();
    const x = (session.closest ?? session[which.element.hidden ? "best" : which.value])?.x ?? null;
    if (samePoint(x, shown)) return;
    shown = x;
    const [coordinates, rows] = x ? [variables(spec, x), constraints(spec, x)] : [[], []];
    none.hidden = x !== null;
    variableTable.element.hidden = x === null;
    constraintCard.hidden = !rows.length;
    variableTable.update(coordinates);
    constraintTable.update(rows);
    fill(variableNote, x && `${count(countBinding(coordinates))} of ${plural(x.length, "variable")} at a bound`);
    fill(constraintNote, `${count(countBinding(rows))} of ${count(rows.length)} binding`);
  }

  return {
    element: h("div.stack", variableCard, outputCard, constraintCard),
    update(newSession, newSpec) {
      [session, spec] = [newSession, newSpec];
      which.element.hidden = !recommendsAnother(session) || samePoint(session.best.x, session.recommended.x);
      render();
    },
  };
}
