// The best point, or else the closest: each variable with its standard error, between its bounds.

import { count, number, plural, setting } from "../../format.js";
import { recommendsAnother } from "../../status.js";
import { fill, h, whenChanged } from "../../ui/dom.js";
import { pagedTable } from "../../ui/tables.js";
import { card, choices, retitle } from "../../ui/widgets.js";
import { boundsOf } from "./constraints.js";
import { bindingInWords, range } from "./range.js";
import { lagOf, notesOn } from "./report.js";

const TITLES = { best: "Best point", recommended: "Recommended point", closest: "Closest point" };

const isBounded = ({ lower, upper }) => Number.isFinite(lower) || Number.isFinite(upper);

function row(variable) {
  const { name, value, error, log, step } = variable;
  const manner = [log && "log scale", step && `step ${setting(step, step)}`].filter(Boolean).join(", ");
  return h(
    "tr",
    h("td", name, bindingInWords(variable), manner && [" ", h("span.small.muted.gloss", manner)]),
    h("td.number.right", { title: value }, setting(value, step)),
    error !== undefined && h("td.number.muted", { title: error }, error === null ? "unknown" : `± ${number(error, 2)}`),
    h("td", isBounded(variable) && range(variable)),
  );
}

/** `facts` are the report's variables, or for a point that it is not about, only their values. */
function variablesOf(facts, names, entries, constraints) {
  const boxes = constraints?.filter(({ type }) => type === "box");
  const hasErrors = facts.some(({ standard_error }) => (standard_error ?? null) !== null);
  return facts.map(({ value, at_bound, standard_error }, index) => {
    const own = entries?.[index];
    const { lower, upper } = own || boxes ? boundsOf(own ? [own] : boxes, index) : {};
    const isAtBound = at_bound ?? (value === lower || value === upper);
    const binds = isAtBound && (value - lower <= upper - value ? "lower" : "upper");
    const error = hasErrors ? standard_error : undefined;
    return { name: names[index], value, error, lower, upper, binds, log: own?.log, step: own?.step };
  });
}

export function bestPoint({ names, troubles }) {
  let view;
  const which = choices("Point", { best: "Best", recommended: "Recommended" }, () => update(view));
  const filter = { label: "At a bound", keeps: ({ binds }) => binds };
  const table = pagedTable({ noun: "variables", classes: "limits", row, filter });
  const [about, lag, notes] = [h("span"), h("span"), h("div.notes")];
  const element = card(
    { title: TITLES.best, about: [about, lag], controls: which.element },
    troubles,
    table.element,
    notes,
  );

  const render = whenChanged((source, constraints) => {
    const facts = source.variables ?? source.x.map((value) => ({ value }));
    const variables = variablesOf(facts, names, view.session.variables, constraints);
    const errorColumn = variables[0].error !== undefined && ["Standard error", "aside"];
    const boundsColumn = h(variables.some(isBounded) ? "span" : "span.unseen", "Bounds");
    table.update(["Variable", ["Value", "right value"], errorColumn, boundsColumn], variables);
    const held = variables.filter(({ binds }) => binds).length;
    fill(about, held > 0 && `${count(held)} of ${plural(names.length, "variable")} at a bound`);
    fill(notes, view.session.fit_size && notesOn(source, "standard_error"));
  });

  function update(newView) {
    view = newView;
    const { session, report, constraints } = view;
    element.hidden = !session.best && !session.closest;
    if (element.hidden) return;
    const isNoisy = report?.point === "recommended" && session.recommended !== null;
    which.suggest(isNoisy ? "recommended" : "best");
    which.element.hidden = !isNoisy && !recommendsAnother(session);
    const kind = session.closest ? "closest" : which.element.hidden ? "best" : which.value;
    retitle(element, TITLES[kind]);
    render(report?.point === kind ? report : session[kind], constraints);
    const late = report?.point === kind && lagOf(report, session);
    fill(lag, late && (about.firstChild ? ` · ${late}` : late));
  }

  return { element, update };
}
