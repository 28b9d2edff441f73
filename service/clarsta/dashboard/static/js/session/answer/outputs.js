// The outputs of the best point, or else of the closest, each against its limits.

import { number, plural } from "../../format.js";
import { fill, h } from "../../ui/dom.js";
import { pagedTable } from "../../ui/tables.js";
import { badge, card } from "../../ui/widgets.js";
import { bindingInWords, range } from "./range.js";

/** How far it is from its nearer limit. */
function margin({ value, lower, upper, binds, broken }) {
  const spare = Math.min(value - lower, upper - value);
  if (broken) return badge("bad", `${number(-spare, 3)} too ${binds === "upper" ? "high" : "low"}`);
  if (value === null || spare === Infinity) return null;
  if (binds) return badge("caution", "Binds");
  return spare < 0 ? "within its tolerance" : `${number(spare, 3)} to spare`;
}

/** Where the marker goes on a track with one open end: the further from the limit, the larger the margin beside it. */
function nearness({ value, lower, upper }) {
  const limit = Number.isFinite(upper) ? upper : lower;
  if (value === null || !limit) return null;
  const slack = Math.abs(value - limit) / (Math.abs(value) + Math.abs(limit));
  return limit === upper ? 1 - slack : slack;
}

const row = (output) =>
  h(
    "tr",
    h("td", output.name, !output.broken && bindingInWords(output)),
    h("td.number.right", { title: output.value }, number(output.value)),
    h("td.number.muted", margin(output)),
    h("td", range(output, nearness(output))),
  );

/** Those that are broken come first, the worst at the top. */
function standings(declared, point, report) {
  const places = new Map((point.misses ?? []).map(({ name }, place) => [name, place]));
  const binding = report?.value === point.value ? report.binding.filter(({ kind }) => kind === "output") : [];
  const sides = new Map([...binding, ...(point.misses ?? [])].map(({ name, side }) => [name, side]));
  const all = declared.map(({ name, lower, upper, tolerance }) => ({
    name,
    value: point.outputs[name],
    lower: lower ?? -Infinity,
    upper: upper ?? Infinity,
    tolerance,
    binds: sides.get(name),
    broken: places.has(name),
  }));
  return all.sort((a, b) => (places.get(a.name) ?? places.size) - (places.get(b.name) ?? places.size));
}

export function outputList() {
  const filter = { label: "At or past a limit", keeps: ({ binds }) => binds };
  const table = pagedTable({ noun: "outputs", classes: "limits", row, filter });
  const about = h("span");
  const element = card({ title: "Outputs", about }, table.element);
  return {
    element,
    update({ session, report }) {
      // The recommended point is an estimate, and has no outputs.
      const point = session.best ?? session.closest;
      element.hidden = !point?.outputs;
      if (element.hidden) return;
      const columns = ["Output", ["Value", "right value"], ["Margin", "aside"], "Limits"];
      table.update(columns, standings(session.outputs, point, report));
      fill(about, point.misses ? `${plural(point.misses.length, "limit")} broken` : "at the best point");
    },
  };
}
