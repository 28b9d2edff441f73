// The parts of a session's page, in their order: the answer first, and the method's internals last.

import { h } from "../ui/dom.js";
import { actions } from "./actions.js";
import { bestPoint } from "./answer/best-point.js";
import { bindingLimits } from "./answer/binding.js";
import { fitCharts } from "./answer/fit.js";
import { importances } from "./answer/importance.js";
import { optimumList } from "./answer/optima.js";
import { outputList } from "./answer/outputs.js";
import { evaluationTable } from "./history/evaluations.js";
import { valueChart } from "./history/value-chart.js";
import { variableChart } from "./history/variable-chart.js";
import { methodInternals } from "./method.js";
import { summary } from "./summary.js";
import { batches } from "./work/batches.js";
import { joiningLines } from "./work/joining.js";

/** A part is {element, update(view)}, and hides itself while it has nothing to say. page.js describes the arguments. */
export function layOut(page, view) {
  const parts = [];
  function add(part, classes = "") {
    parts.push(part);
    if (classes) part.element.classList.add(classes);
    return part.element;
  }

  const [against, byHand] = [variableChart(page), batches(page, view)];
  const element = h(
    "div.stack",
    add(summary(add(actions(page.onChanged)), byHand.reveal)),
    h("div.columns", add(bestPoint(page), "wide"), add(bindingLimits(page))),
    view.session.fit_size && add(fitCharts(page, view)),
    add(outputList()),
    add(optimumList(page, view)),
    add(valueChart(page)),
    h("div.columns", add(importances(against.choose)), add(against, "wide")),
    add(evaluationTable(page, view)),
    add(byHand),
    add(page.workers),
    add(joiningLines(view)),
    add(methodInternals(page)),
  );
  return { element, update: (newView) => parts.forEach((part) => part.update(newView)) };
}
