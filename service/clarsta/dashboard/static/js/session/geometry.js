// Where a point stands in the feasible set that a spec describes, and against the limits on its outputs.

import { number } from "../format.js";

const TERMS_SHOWN = 4;
// Specs write "no bound" as null, or as a huge number.
const NO_BOUND = 1e20;
// A constraint binds when its slack is within this share of the size of the numbers that it compares.
const BINDING = 1e-7;
// The method sees an output only through samples, so it stays further from such a limit.
const OUTPUT_BINDING = 1e-4;

const entry = (vector, index) => (Array.isArray(vector) ? vector[index] : vector);

function side(vector, index, unbounded) {
  const value = entry(vector, index) ?? unbounded;
  return Math.abs(value) >= NO_BOUND ? unbounded : value;
}

/** "fixed", "lower" or "upper" where `value` is held, else null. `size` is what its rounding error is relative to. */
function binding(value, lower, upper, size, share = BINDING) {
  if (lower === upper) return "fixed";
  // A range may be far wider than the value, as with picofarads in [0, 1].
  const reach = share * Math.min(upper - lower, size);
  if (value - lower <= reach) return "lower";
  return upper - value <= reach ? "upper" : null;
}

const standing = (name, value, lower, upper, size) => ({
  name,
  value,
  lower,
  upper,
  binds: binding(value, lower, upper, size),
});

const namesIn = (spec) => spec.variables?.map(({ name }) => name) ?? spec.variable_names;

/** Each variable of `x` against its own bounds, or the tightest of the spec's boxes. */
export function variables(spec, x) {
  const [names, allBoxes] = [namesIn(spec), (spec.constraints ?? []).filter(({ type }) => type === "box")];
  return x.map((value, index) => {
    const own = spec.variables?.[index];
    const boxes = own ? [own] : allBoxes;
    const lower = boxes.reduce((bound, box) => Math.max(bound, side(box.lower, index, -Infinity)), -Infinity);
    const upper = boxes.reduce((bound, box) => Math.min(bound, side(box.upper, index, Infinity)), Infinity);
    const name = names?.[index] ?? `x[${index}]`;
    return { ...standing(name, value, lower, upper, Math.abs(value)), log: own?.log, step: own?.step };
  });
}

/** For each row of a dense or sparse matrix, its product with `x` and the sum of the terms' sizes. */
function products(matrix, x) {
  const rows = [];
  function add(row, column, coefficient) {
    rows[row] ??= { value: 0, size: 0 };
    rows[row].value += coefficient * x[column];
    rows[row].size += Math.abs(coefficient * x[column]);
  }
  if (Array.isArray(matrix))
    matrix.forEach((numbers, row) => x.forEach((_, column) => add(row, column, entry(numbers, column))));
  else matrix.values.forEach((coefficient, at) => add(matrix.rows[at], matrix.columns[at], coefficient));
  return rows;
}

const STANDINGS = {
  box: () => [],
  ball({ center, radius }, x, name) {
    const distance = Math.sqrt(x.reduce((sum, value, index) => sum + (value - (entry(center, index) ?? 0)) ** 2, 0));
    return [{ ...standing(name, distance, -Infinity, radius, radius), lower: 0 }];
  },
  halfspace({ normal, offset }, x, name) {
    const [{ value, size }] = products([normal], x);
    return [standing(name, value, -Infinity, side(offset, 0, Infinity), size)];
  },
  linear: ({ matrix, lower, upper }, x, name) =>
    products(matrix, x).map(({ value, size }, row) =>
      standing(`${name}, row ${row}`, value, side(lower, row, -Infinity), side(upper, row, Infinity), size),
    ),
};

/** Each output of the best or the closest point. Those that are `broken` come first, the worst at the top. */
export function outputs(declared, point) {
  const places = new Map((point.misses ?? []).map(({ name }, place) => [name, place]));
  const standings = declared.map((output) => {
    const [value, place] = [point.outputs[output.name], places.get(output.name) ?? places.size];
    const [lower, upper] = [output.lower ?? -Infinity, output.upper ?? Infinity];
    const broken = point.misses?.[place]?.side;
    const binds = broken ?? (value === null ? null : binding(value, lower, upper, Math.abs(value), OUTPUT_BINDING));
    return { ...output, value, lower, upper, binds, broken, place };
  });
  return standings.sort((a, b) => a.place - b.place);
}

/** A row that goes by names, as in "a − 2 b". */
function formula(terms) {
  const words = terms.slice(0, TERMS_SHOWN).map(([name, factor]) => {
    const size = Math.abs(factor) === 1 ? "" : `${number(Math.abs(factor))} `;
    return `${factor < 0 ? "−" : "+"} ${size}${name}`;
  });
  return words.join(" ").replace(/^\+ /, "") + (terms.length > TERMS_SHOWN ? " + …" : "");
}

/** Each ball, halfspace and linear row at `x`, named by its place in the spec. */
export function constraints(spec, x) {
  const places = new Map(namesIn(spec)?.map((name, index) => [name, index]));
  return (spec.constraints ?? []).flatMap((constraint, index) => {
    if (!constraint.terms) return STANDINGS[constraint.type](constraint, x, `${index}: ${constraint.type}`);
    const terms = Object.entries(constraint.terms);
    const [factors, values] = [terms.map(([, factor]) => factor), terms.map(([name]) => x[places.get(name)])];
    const [row] = STANDINGS.linear({ ...constraint, matrix: [factors] }, values);
    return { ...row, name: `${index}: ${formula(terms)}` };
  });
}
