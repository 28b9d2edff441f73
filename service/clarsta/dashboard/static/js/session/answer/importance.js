// Which variables matter, as a bar for each.

import { number, percent } from "../../format.js";
import { fill, h, whenChanged } from "../../ui/dom.js";
import { pagedTable } from "../../ui/tables.js";
import { card } from "../../ui/widgets.js";
import { lagOf, notesOn } from "./report.js";

const MEANING = "Each variable's share of the change in value, when it alone makes that move from the best point.";

/** A press on a variable's name calls `onChoose` with its index. */
export function importances(onChoose) {
  let largest;

  function row({ name, index, importance, move }) {
    const bar = importance !== null && h("progress", { value: importance, max: largest, "aria-hidden": true });
    const chooser = { type: "button", title: "Plot the value against it", onclick: () => onChoose(index) };
    return h(
      "tr",
      h("td", h("button.link", chooser, name)),
      h("td.number.right.muted", { title: move }, number(move, 2)),
      h(
        "td",
        h("div.share", bar, importance === null ? h("span.muted", "unknown") : h("span.number", percent(importance))),
      ),
    );
  }

  const table = pagedTable({ noun: "importances", classes: "shares", row });
  const [lag, notes] = [h("span"), h("div.notes")];
  const element = card({ title: "Which variables matter", about: lag }, table.element, notes);

  const render = whenChanged((report) => {
    const variables = report.variables.map((variable, index) => ({ ...variable, index }));
    variables.sort((a, b) => (b.importance ?? -1) - (a.importance ?? -1));
    largest = variables[0].importance;
    table.element.hidden = largest === null;
    element.classList.toggle("alone", largest === null);
    table.update(["Variable", ["Move", "right"], "Share"], variables);
    fill(notes, largest !== null && h("p.small.muted.note", MEANING), notesOn(report, "importance"));
  });

  return {
    element,
    update({ session, report }) {
      const applies = Boolean(report?.point) && session.dimension > 1;
      if (applies) render(report);
      element.hidden = !applies || !notes.firstChild;
      fill(lag, applies && lagOf(report, session));
    },
  };
}
