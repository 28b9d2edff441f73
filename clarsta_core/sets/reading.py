"""Checks the user's constraints, and puts their numbers into arrays of full length."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from clarsta_core.errors import InvalidInput, Issue, Path
from clarsta_core.rounds import Vector
from clarsta_core.sets.constraints import Ball, Box, Constraint, Halfspace, Linear, Projection
from clarsta_core.sets.limits import Limits, normalized

NO_LIMIT = 1e20  # modelling languages write this, or more, for a side that is absent
LARGEST_ENTRY = 1e100  # squares of larger numbers would overflow
MOST_ENTRIES = 10**7  # one number may stand for a whole vector, so a short statement can describe a huge set
BALL_WEIGHT = 10  # a ball's entry takes about this many times the solver's memory that a row's entry does


def read(dimension: int, constraints: Sequence[Constraint]) -> dict[int, Limits]:
    """As `read_as_stated`, with rows of length 1."""
    parts = read_as_stated(dimension, constraints)
    return {position: _with_unit_rows(part) if len(part.row_lower) else part for position, part in parts.items()}


def read_as_stated(dimension: int, constraints: Sequence[Constraint]) -> dict[int, Limits]:
    """Each constraint but a `Projection`, by its position. Raises `InvalidInput` with the first fault of each."""
    if not isinstance(constraints, Sequence) or isinstance(constraints, str):
        raise InvalidInput.at(("constraints",), "must be a list of Box, Ball, Halfspace, Linear or Projection")
    parts: dict[int, Limits] = {}
    issues: list[Issue] = []
    space, entries = Limits.whole_space(dimension), 0
    for position, constraint in enumerate(constraints):
        if isinstance(constraint, Projection):
            continue
        try:
            part = parts[position] = _read_one(constraint, space, ("constraints", position))
        except InvalidInput as error:
            issues += error.issues
            entries += dimension
        else:
            entries += part.rows.nnz + len(part.row_lower) + BALL_WEIGHT * part.centers.size
            entries += dimension * isinstance(constraint, Box)
        if entries > MOST_ENTRIES:
            raise InvalidInput(issues or _too_large(("constraints", position)).issues)
    if issues:
        raise InvalidInput(issues)
    return parts


def _read_one(constraint: object, space: Limits, path: Path) -> Limits:
    dimension = len(space.lower)
    match constraint:
        case Box():
            lower, upper = _sides(constraint, dimension, f"the dimension is {dimension}", path)
            return replace(space, lower=lower, upper=upper)
        case Ball():
            center = _finite_vector(constraint.center, dimension, (*path, "center"))
            radius = _number(constraint.radius, (*path, "radius"))
            if radius < 0:
                raise InvalidInput.at((*path, "radius"), f"is {radius:g}, but a radius cannot be negative")
            return space if radius >= NO_LIMIT else replace(space, centers=center[None], radii=np.array([radius]))
        case Halfspace():
            normal = _finite_vector(constraint.normal, dimension, (*path, "normal"))
            offset = _number(constraint.offset, (*path, "offset"))
            _require_usable(np.array(min(offset, 0.0)), (*path, "offset"))
            upper = np.array([offset if offset < NO_LIMIT else np.inf])
            return _with_rows(space, sparse.csr_array(normal[None]), np.array([-np.inf]), upper)
        case Linear():
            rows = _matrix(constraint.matrix, dimension, (*path, "matrix"))
            count = rows.shape[0]
            return _with_rows(space, rows, *_sides(constraint, count, f"the matrix has {count} rows", path))
    kind = type(constraint).__name__
    raise InvalidInput.at(path, f"must be a Box, Ball, Halfspace, Linear or Projection, but is a {kind}")


def _with_rows(space: Limits, rows: sparse.csr_array, lower: Vector, upper: Vector) -> Limits:
    return replace(space, rows=rows, row_lower=lower, row_upper=upper, row_tolerance=np.zeros(len(lower)))


def _with_unit_rows(part: Limits) -> Limits:
    rows, lengths = normalized(part.rows)
    with np.errstate(over="ignore"):
        lower, upper = part.row_lower / lengths, part.row_upper / lengths
    # A side that no usable point can reach is no limit; one that no usable point can meet is a row that none meets.
    unreachable = (lower > LARGEST_ENTRY) | (upper < -LARGEST_ENTRY)
    rows.data[np.repeat(unreachable, np.diff(rows.indptr))] = 0
    rows.eliminate_zeros()
    lower = np.where(unreachable, 1.0, np.where(lower < -LARGEST_ENTRY, -np.inf, lower))
    upper = np.where(unreachable | (upper > LARGEST_ENTRY), np.inf, upper)
    return replace(part, rows=rows, row_lower=lower, row_upper=upper)


def _sides(constraint: Box | Linear, size: int, wanted: str, path: Path) -> tuple[Vector, Vector]:
    lower = _side(constraint.lower, -1, size, wanted, (*path, "lower"))
    upper = _side(constraint.upper, 1, size, wanted, (*path, "upper"))
    crossed = lower > upper
    if crossed.any():
        first = int(crossed.argmax())
        where = (*path, "lower", first) if np.ndim(np.asarray(constraint.lower, object)) else (*path, "lower")
        raise InvalidInput.at(where, f"is {lower[first]}, which is above upper ({upper[first]}) at index {first}")
    return lower, upper


def _side(given: Any, sign: int, size: int, wanted: str, path: Path) -> Vector:
    if isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.dtype == object and given.ndim):
        given = [sign * np.inf if entry is None else entry for entry in given]
    side = _flat(sign * np.inf if given is None else given, size, wanted, path)
    absent = sign * side >= NO_LIMIT
    _require_usable(np.where(absent, 0.0, side), path)
    return np.broadcast_to(np.where(absent, sign * np.inf, side), size).copy()


def _finite_vector(given: Any, dimension: int, path: Path) -> Vector:
    vector = _flat(given, dimension, f"the dimension is {dimension}", path)
    _require_usable(vector, path)
    return np.broadcast_to(vector, dimension).copy()


def _number(given: Any, path: Path) -> float:
    number = _floats(given, path, "a number")
    if number.ndim or np.isnan(number):
        raise InvalidInput.at(path, "must be a number")
    return float(number)


def _flat(given: Any, size: int, wanted: str, path: Path) -> Vector:
    vector = _floats(given, path, "a number or a list of numbers")
    if vector.ndim > 1:
        raise InvalidInput.at(path, "must be a number or a flat list of numbers")
    if vector.ndim and len(vector) != size:
        raise InvalidInput.at(path, f"has {len(vector)} numbers, but {wanted}")
    return vector


def _matrix(given: Any, dimension: int, path: Path) -> sparse.csr_array:
    if not sparse.issparse(given):
        if isinstance(given, list | tuple):
            for position, row in enumerate(given):
                if isinstance(row, list | tuple) and len(row) != dimension:
                    raise InvalidInput.at(
                        (*path, position), f"has {len(row)} numbers, but the dimension is {dimension}"
                    )
        given = _floats(given, path, "a list of rows of numbers")
        given = np.atleast_2d(given) if given.size else np.empty((0, dimension))
        _require_usable(given, path)
    if given.ndim != 2 or given.shape[1] != dimension:
        raise InvalidInput.at(path, f"has shape {given.shape}, but needs {dimension} columns, one for each variable")
    if given.shape[0] > MOST_ENTRIES:
        raise _too_large(path)
    if np.iscomplexobj(given):
        raise InvalidInput.at(path, "must hold real numbers")
    rows = sparse.csr_array(given, dtype=float, copy=True)
    rows.sum_duplicates()
    _require_usable(np.abs(rows.data).max(initial=0), path)
    rows.eliminate_zeros()
    return rows


def _floats(given: Any, path: Path, wanted: str) -> Vector:
    try:
        if not np.iscomplexobj(given):
            return np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidInput.at(path, f"must be {wanted}")


def _require_usable(numbers: Vector, path: Path) -> None:
    usable = np.abs(numbers) <= LARGEST_ENTRY
    if not usable.all():
        index = map(int, np.unravel_index(usable.argmin(), usable.shape))
        raise InvalidInput.at((*path, *index), "must be a finite number, of size at most 1e100")


def _too_large(path: Path) -> InvalidInput:
    detail = f"takes the constraints past {MOST_ENTRIES:,} numbers in all (a ball counts {BALL_WEIGHT} times)"
    return InvalidInput.at(path, f"{detail}; use fewer constraints, or sparse rows")
