// The columns that a table of points has for their outputs and variables.

import { count, number, setting } from "../format.js";
import { h } from "../ui/dom.js";

// With more than would fit with some scrolling, only a few are shown.
const [MOST, FEW] = [20, 5];

const shownOf = (names) => names.slice(0, names.length > MOST ? FEW : MOST);
const cell = (value, text) => h("td.number.right", { title: value }, text);

/** `cells` takes a point whose `x` has at least the entries at `indices`. `note` says what is left out. */
export function pointColumns({ outputs: declared, variables: entries }, names) {
  const [outputs, variables] = [shownOf(declared.map(({ name }) => name)), shownOf(names)];
  const lacks = [
    outputs.length < declared.length && `${FEW} of ${count(declared.length)} outputs`,
    variables.length < names.length && `${FEW} of ${count(names.length)} variables`,
  ].filter(Boolean);
  return {
    indices: [...variables.keys()],
    titles: [...variables, ...outputs].map((name) => [h("span.clipped", { title: name }, name), "right"]),
    cells: (point) => [
      variables.map((_, index) => cell(point.x[index], setting(point.x[index], entries?.[index].step))),
      outputs.map((name) => cell(point.outputs?.[name], number(point.outputs?.[name]))),
    ],
    note: lacks.length > 0 && `The first ${lacks.join(" and ")} are shown.`,
  };
}
