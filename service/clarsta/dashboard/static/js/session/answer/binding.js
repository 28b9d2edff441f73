// The limits that hold the best point back, and what each of them costs.

import { number } from "../../format.js";
import { fill, h, whenChanged } from "../../ui/dom.js";
import { pagedTable } from "../../ui/tables.js";
import { card } from "../../ui/widgets.js";
import { quantityOf } from "./constraints.js";
import { lagOf, notesOn } from "./report.js";

const RELATIONS = { lower: "≥", upper: "≤", both: "=" };
const MEANING = "The price is how much the value would improve for each unit by which the limit is loosened.";

const dearestFirst = (a, b) => (b.price ?? -1) - (a.price ?? -1);

export function bindingLimits({ names }) {
  let constraints;

  function row({ name, kind, side, limit, price }) {
    const written = (kind === "row" || kind === "ball") && constraints && quantityOf(name, constraints, names);
    return h(
      "tr",
      h(
        "td",
        written || name,
        " ",
        h("span.number", { title: limit }, `${RELATIONS[side]} ${number(limit)}`),
        written && [" ", h("span.small.muted.gloss", name)],
      ),
      price === null ? h("td.right.muted", "unknown") : h("td.number.right", { title: price }, number(price, 3)),
    );
  }

  const table = pagedTable({ noun: "limits", row });
  const [lag, notes] = [h("span"), h("div.notes")];
  const element = card({ title: "Limits that bind", about: lag }, table.element, notes);

  const render = whenChanged((report, newConstraints) => {
    constraints = newConstraints;
    table.update(["Limit", ["Price", "right"]], report.binding.toSorted(dearestFirst));
    const hasPrices = report.binding.some(({ price }) => price !== null);
    fill(notes, hasPrices && h("p.small.muted.note", MEANING), notesOn(report, "price"));
  });

  return {
    element,
    update({ session, report, constraints }) {
      element.hidden = !report?.binding.length;
      if (element.hidden) return;
      fill(lag, lagOf(report, session));
      render(report, constraints);
    },
  };
}
