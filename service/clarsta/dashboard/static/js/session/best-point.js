// The best point against its bounds, and the constraints that bind there.

import { count, plural } from "../format.js";
import { recommendsAnother } from "../status.js";
import { fill, h } from "../ui/dom.js";
import { choices } from "../ui/widgets.js";
import { constraints, variables } from "./geometry.js";
import { countBinding, limitsTable } from "./limits-table.js";

const samePoint = (a, b) => a === b || (a && b && a.every((value, index) => value === b[index]));

export function bestPoint() {
  let spec, session, shown;

  const which = choices("Point", { best: "Best", recommended: "Recommended" }, render);
  const [variableTable, constraintTable] = [
    limitsTable("Variable", "At a bound"),
    limitsTable("Constraint", "Binding"),
  ];
  const [variableNote, constraintNote] = [h("span.small.muted"), h("span.small.muted")];
  const none = h("p.muted", "No feasible point has a value yet.");
  const variableCard = h(
    "section.card.stack",
    { "aria-label": "Best point" },
    h("div.spread", h("div.spread", h("h2", "Best point"), variableNote), which.element),
    none,
    variableTable.element,
  );
  const constraintCard = h(
    "section.card.stack",
    { "aria-label": "Constraints" },
    h("div.spread", h("div.spread", h("h2", "Constraints"), constraintNote)),
    constraintTable.element,
  );

  function render() {
    const x = session[which.element.hidden ? "best" : which.value]?.x ?? null;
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
    element: h("div.stack", variableCard, constraintCard),
    update(newSession, newSpec) {
      [session, spec] = [newSession, newSpec];
      which.element.hidden = !recommendsAnother(session) || samePoint(session.best.x, session.recommended.x);
      render();
    },
  };
}
