"""Checks the results that a caller gives, and puts them into arrays."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from clarsta_core.costs import Told
from clarsta_core.errors import InvalidInput, Path
from clarsta_core.fingerprints import paired
from clarsta_core.fits import Misfit, is_failure
from clarsta_core.method import Context
from clarsta_core.outputs import GivenOutputs
from clarsta_core.problem import finite_vector
from clarsta_core.rounds import Indices, Point, Vector
from clarsta_core.sets.reading import LARGEST_ENTRY

Values = Sequence[ArrayLike | None] | Vector  # one for each point; in a fit, its predictions
RowsOfOutputs = Sequence[GivenOutputs | None] | Vector | None


def results(context: Context, values: Values, outputs: RowsOfOutputs, waiting: int) -> Told:
    if misfit := context.misfit:
        predictions = _rows_of_predictions(misfit, values, waiting)
        rows = _rows_of_outputs(context, outputs, map(misfit.value, predictions), waiting)
        return Told.of_predictions(context, predictions, rows)
    numbers = np.asarray(values, dtype=float)
    if numbers.shape != (waiting,):
        raise InvalidInput.at(("values",), f"has {numbers.size} numbers, but {waiting} points are waiting")
    # Most rounds are short, and on those a list is several times quicker than an array.
    listed = [value if math.isfinite(value) else math.nan for value in numbers.tolist()]
    return Told.of(context, listed, _rows_of_outputs(context, outputs, listed, waiting))


def worker_count(count: int) -> int:
    if not isinstance(count, Integral) or isinstance(count, bool) or count < 0:
        raise InvalidInput.at(("count",), "must be a whole number, 0 or more")
    return int(count)


def open_numbers(given: ArrayLike, still_open: Indices) -> Indices:
    numbers = np.asarray(given)
    if numbers.ndim != 1 or (numbers.size and numbers.dtype.kind not in "iu"):
        raise InvalidInput.at(("numbers",), "must be a list of whole numbers, from open_numbers")
    for position in np.flatnonzero(paired(numbers.astype(np.int64), still_open.astype(np.int64)) < 0)[:1]:
        detail = f"is {numbers[position]}, which is no open point: it was never handed out, or has been told"
        raise InvalidInput.at(("numbers", int(position)), detail)
    return numbers


def _rows_of_predictions(misfit: Misfit, given: Values, waiting: int) -> Vector:
    if not (isinstance(given, Sequence) or np.ndim(given)):
        raise InvalidInput.at(("values",), "must be a list with the predictions of each point")
    if len(given) != waiting:
        raise InvalidInput.at(
            ("values",), f"has {len(given)} entries, but {waiting} points are waiting for predictions"
        )
    rows = np.full((waiting, misfit.size), np.nan)
    for position, each in enumerate(given):
        if not is_failure(each):
            rows[position] = misfit.read(each, ("values", position))
    return rows


def _rows_of_outputs(context: Context, given: RowsOfOutputs, values: Iterable[float], waiting: int) -> Vector | None:
    """A point whose value is NaN needs none."""
    if (outputs := context.outputs) is None:
        return None if given is None else _outputs(context, (), ("outputs",))
    given = [None] * waiting if given is None else given
    if not (isinstance(given, Sequence) or np.ndim(given)) or len(given) != waiting:
        raise InvalidInput.at(("outputs",), f"must be a list with those of each of the {waiting} waiting points")
    rows = np.full((waiting, len(outputs.names)), np.nan)
    for position, (each, value) in enumerate(zip(given, values, strict=True)):
        if not math.isnan(value):
            rows[position] = outputs.read(each, ("outputs", position))
    return rows


def rows_of_points(given: Sequence[ArrayLike] | Vector, dimension: int) -> Vector:
    try:
        rows = np.array(given, dtype=float)
        if rows.shape[1:] == (dimension,) and (np.abs(rows) <= LARGEST_ENTRY).all():
            return rows
    except (TypeError, ValueError, OverflowError):
        pass
    # One at a time, so that an error names its row.
    return np.reshape([finite_vector(x, dimension, f"xs[{row}]") for row, x in enumerate(given)], (-1, dimension))


def own_point(
    context: Context, x: Vector, value: ArrayLike | None, outputs: GivenOutputs | None, position: int | None
) -> Point | None:
    """None if its evaluation failed. `position` is its place among several."""
    if is_failure(value):
        return None
    paths = (("value",), ("outputs",)) if position is None else (("values", position), ("outputs", position))
    misfit = context.misfit
    predictions = misfit.read(value, paths[0]) if misfit else None
    number = misfit.value(predictions) if misfit and predictions is not None else cast(float, value)
    if not math.isfinite(number):
        return None
    read = _outputs(context, outputs, paths[1])
    if context.limits and read is not None and context.limits.unusable(read):
        return None
    return Point(x, float(number), predictions, read)


def point_to_restart_from(context: Context, best: Point) -> Point:
    if context.misfit:
        context.misfit.read(np.nan if best.predictions is None else best.predictions, ("best", "predictions"))
    outputs = _outputs(context, best.outputs, ("best", "outputs"))
    if context.limits and outputs is not None and (unusable := context.limits.unusable(outputs)):
        raise InvalidInput.at(("best", "outputs", unusable[0]), "must be finite, as it has a limit")
    return replace(best, x=np.array(best.x, dtype=float), outputs=outputs)


def _outputs(context: Context, given: GivenOutputs | None, path: Path) -> Vector | None:
    if outputs := context.outputs:
        return outputs.read(given, path)
    if given is not None:
        raise InvalidInput.at(path, "have no use, as the problem has no outputs")
    return None
