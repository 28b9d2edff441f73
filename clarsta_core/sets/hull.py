"""The affine hull: which equalities are independent, and a basis of the directions that keep them."""

import heapq
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from clarsta_core.errors import InvalidInput
from clarsta_core.rounds import Indices, Vector
from clarsta_core.sets.limits import Limits, scaled_rows
from clarsta_core.sets.outcomes import Deadline
from clarsta_core.state import stored

DEPENDENT = 1e-11  # a unit row this near to the span of the others adds nothing
NEGLIGIBLE = 1e-14  # an entry of a basis under this is what rounding left of a zero
FEW_WORK = 2e7  # rows² · variables up to which a dense factorization takes milliseconds
DENSE_WORK = 2e10  # the same for seconds, which is worth it only on rows that are dense
MOST_BASIS_ENTRIES = 3 * 10**7
MOST_FILL = 3 * 10**6
PIVOT_SHARE = 0.5  # of the row's largest entry; among those above it, sparsity chooses


@stored("hull", "independent basis")
@dataclass(eq=False)
class Hull:
    """Row j of `basis` has 1 at `independent[j]`, and its other entries at variables that the equalities determine."""

    independent: Indices
    basis: sparse.csr_array


def has_few_equalities(limits: Limits) -> bool:
    count = int(limits.equalities.sum())
    return count <= 20 or count**2 * len(limits.lower) <= FEW_WORK


def eliminate(limits: Limits, weight: Vector, deadline: Deadline) -> tuple[Hull, Indices]:
    """The hull, eliminating variables of large `weight` first, and the rows that other equalities imply."""
    dimension, equalities = len(weight), np.flatnonzero(limits.equalities)
    kept: Indices = equalities
    eliminated, dependence = kept, sparse.coo_array((0, dimension))
    if len(equalities):
        rows = scaled_rows(limits.rows[equalities], weight)[0]
        dense = 20 * rows.nnz > len(equalities) * dimension and len(equalities) ** 2 * dimension <= DENSE_WORK
        if dense or has_few_equalities(limits):
            kept, eliminated, dependence = _dense_elimination(rows.toarray())
        else:
            kept, eliminated, dependence = _sparse_elimination(rows, deadline)
    moves = ~limits.fixed
    moves[eliminated] = False
    independent, position = np.flatnonzero(moves), np.cumsum(moves) - 1
    follower, leader = eliminated[dependence.row], dependence.col
    entries = np.concatenate((np.ones(len(independent)), dependence.data * weight[follower] / weight[leader]))
    where = position[np.concatenate((independent, leader))], np.concatenate((independent, follower))
    basis = sparse.csr_array((entries, where), shape=(len(independent), dimension))
    return Hull(independent, basis), np.delete(equalities, kept)


def _dense_elimination(rows: Vector) -> tuple[Indices, Indices, sparse.coo_array]:
    """The independent rows, a variable for each, and how those variables follow the others."""
    triangle, order = linalg.qr(rows.T, mode="r", pivoting=True, check_finite=False)
    kept = order[: np.count_nonzero(np.abs(triangle.diagonal()) > DEPENDENT)]
    triangle, order = linalg.qr(rows[kept], mode="r", pivoting=True, check_finite=False)
    rank = len(kept)
    dependence = np.zeros((rank, rows.shape[1]))
    dependence[:, order[rank:]] = -linalg.solve_triangular(triangle[:, :rank], triangle[:, rank:], check_finite=False)
    dependence[np.abs(dependence) < NEGLIGIBLE] = 0
    return kept, order[:rank], sparse.coo_array(dependence)


def _sparse_elimination(rows: sparse.csr_array, deadline: Deadline) -> tuple[Indices, Indices, sparse.coo_array]:
    """The same by Gaussian elimination, as SciPy has no sparse factorization that reveals the rank."""
    uses = Counter(rows.indices.tolist())
    step_of: dict[int, int] = {}  # by eliminated variable
    formulas: list[tuple[int, dict[int, float]]] = []  # a variable, as a sum over those eliminated later or never
    kept, fill = [], 0
    for index in np.argsort(np.diff(rows.indptr), kind="stable"):
        deadline.remaining()
        span = slice(rows.indptr[index], rows.indptr[index + 1])
        row = dict(zip(rows.indices[span].tolist(), rows.data[span].tolist(), strict=True))
        _substitute(row, step_of, formulas)
        largest = max(map(abs, row.values()), default=0.0)
        if largest > DEPENDENT:
            large = [column for column in row if abs(row[column]) >= PIVOT_SHARE * largest]
            pivot = min((uses[column], -abs(row[column]), column) for column in large)[-1]
            divisor = -row.pop(pivot)
            step_of[pivot] = len(formulas)
            formulas.append((pivot, {key: value / divisor for key, value in row.items() if abs(value) > NEGLIGIBLE}))
            kept.append(index)
            if (fill := fill + len(row)) > MOST_FILL:
                raise _too_entangled()
    eliminated = np.array(list(step_of))
    return np.array(kept), eliminated, _back_substitution(formulas, rows.shape[1], deadline)


def _substitute(row: dict[int, float], step_of: dict[int, int], formulas: list[tuple[int, dict[int, float]]]) -> None:
    waiting = sorted(step_of[column] for column in row if column in step_of)
    while waiting:
        variable, formula = formulas[heapq.heappop(waiting)]
        factor = row.pop(variable)
        for column, value in formula.items():
            if column not in row and column in step_of:
                heapq.heappush(waiting, step_of[column])
            row[column] = row.get(column, 0.0) + factor * value


def _back_substitution(
    formulas: list[tuple[int, dict[int, float]]], dimension: int, deadline: Deadline
) -> sparse.coo_array:
    solved: dict[int, tuple[Indices, Vector]] = {}
    total = 0
    for variable, formula in reversed(formulas):
        deadline.remaining()
        direct = [column for column in formula if column not in solved]
        terms = [
            (solved[column][0], factor * solved[column][1]) for column, factor in formula.items() if column in solved
        ]
        terms.append((np.array(direct, np.int32), np.array([formula[column] for column in direct])))
        columns, position = np.unique(np.concatenate([term[0] for term in terms]), return_inverse=True)
        values = np.zeros(len(columns))
        np.add.at(values, position, np.concatenate([term[1] for term in terms]))
        large = np.abs(values) > NEGLIGIBLE
        solved[variable] = columns[large], values[large]
        if (total := total + len(columns)) > MOST_BASIS_ENTRIES:
            raise _too_entangled()
    all_columns, all_values = zip(*reversed(solved.values()), strict=True)
    owner = np.repeat(np.arange(len(formulas), dtype=np.int32), list(map(len, all_columns)))
    entries = np.concatenate(all_values), (owner, np.concatenate(all_columns))
    return sparse.coo_array(entries, shape=(len(formulas), dimension))


def _too_entangled() -> InvalidInput:
    detail = "hold so many linked equalities that their solution would not fit in memory"
    return InvalidInput.at(("constraints",), f"{detail}; compute the dependent variables inside the objective instead")
