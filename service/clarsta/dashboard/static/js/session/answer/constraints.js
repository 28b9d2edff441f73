// Reads a spec's constraints: each variable's bounds, and what a limit of the report is a limit on.

import { number } from "../../format.js";

const TERMS_SHOWN = 4;
// Specs write "no bound" as null, or as a huge number.
const NO_BOUND = 1e20;

const entry = (vector, index) => (Array.isArray(vector) ? vector[index] : vector);

function side(vector, index, unbounded) {
  const value = entry(vector, index) ?? unbounded;
  return Math.abs(value) >= NO_BOUND ? unbounded : value;
}

/** The tightest of the `boxes` on the variable at `index`. An entry of a spec's `variables` serves as a box. */
export const boundsOf = (boxes, index) => ({
  lower: boxes.reduce((bound, box) => Math.max(bound, side(box.lower, index, -Infinity)), -Infinity),
  upper: boxes.reduce((bound, box) => Math.min(bound, side(box.upper, index, Infinity)), Infinity),
});

/** A row's [name, factor] pairs, in whichever form the spec gives them. */
function* termsOf({ terms, normal, matrix }, row, names) {
  if (terms) yield* Object.entries(terms);
  else if (matrix?.rows) {
    for (let at = matrix.rows.indexOf(row); at >= 0; at = matrix.rows.indexOf(row, at + 1))
      yield [names[matrix.columns[at]], matrix.values[at]];
  } else for (const [column, name] of names.entries()) yield [name, entry(normal ?? matrix[row], column)];
}

/** As in "a − 2 b". */
function formula(terms) {
  const words = [];
  for (const [name, factor] of terms) {
    if (!factor) continue;
    if (words.length === TERMS_SHOWN) return `${words.join(" ")} + …`;
    const sign = factor < 0 ? "− " : words.length ? "+ " : "";
    words.push(`${sign}${Math.abs(factor) === 1 ? "" : `${number(Math.abs(factor))} `}${name}`);
  }
  return words.join(" ");
}

/** What the report's `constraints/1/0` or `constraints/2` limits, in the variables' names. */
export function quantityOf(name, constraints, names) {
  const [, place, row] = name.split("/").map(Number);
  const constraint = constraints[place];
  return constraint.type === "ball" ? "distance from the centre" : formula(termsOf(constraint, row ?? 0, names));
}
