"""The Levenberg–Marquardt step: the least expected sum of squares over the feasible set, within a radius."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from clarsta_core.adaptive.descent.face import Face
from clarsta_core.adaptive.descent.jacobian import tuning
from clarsta_core.adaptive.descent.jacobian.linearization import Linearization
from clarsta_core.adaptive.descent.step.subproblem import Subproblem
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Vector
from clarsta_core.sets.limits import Matrix
from clarsta_core.state import stored


@stored("jacobian_trial", "x length promised damping")
@dataclass
class Trial:
    x: Vector
    length: float
    promised: float
    damping: float

    def differs_from(self, other: "Trial") -> bool:
        return max(self.length, other.length) > tuning.OTHER_STEP * min(self.length, other.length)


class Steps:
    """Steps from one point, by one linearization. Lengths are ‖metric · step‖, with the step in units of the scale."""

    def __init__(self, context: Context, x: Vector, residuals: Vector, linear: Linearization, metric: Vector) -> None:
        self._context, self._x, self._residuals, self._linear, self._metric = context, x, residuals, linear, metric
        self._gradient, self._gram = linear.transposed_times(residuals), _gram_if_cheap(linear)
        squares = linear.column_squares()
        self._least = tuning.DAMPING_FLOOR * float((squares / metric**2).max())
        # Steps are projected in this metric. An empty column, as of a dependent variable, would make that very hard.
        self._diagonal = np.where(squares > 0, squares, squares.mean())

    def trusting_guesses(self) -> "Steps":
        return Steps(self._context, self._x, self._residuals, self._linear.trusting_guesses(), self._metric)

    def within(self, radius: float, damping: float = 0.0) -> Trial:
        """The damping is searched for, from a guess, by secants on logarithms."""
        low, high = self._least, float(np.linalg.norm(self._gradient / self._metric)) / radius
        if not (0 < low < np.inf and 0 < high < np.inf):
            return Trial(self._x, 0.0, 0.0, 0.0)
        trial, power = self._damped(max(min(damping, high), low)), tuning.FIRST_POWER
        for _ in range(tuning.DAMPING_TRIES):
            excess = trial.length / radius
            if not excess or abs(np.log(excess)) < tuning.RADIUS_FITS or (excess < 1 and trial.damping <= self._least):
                break
            low, high = (trial.damping, high) if excess > 1 else (low, trial.damping)
            damping = max(trial.damping * np.exp(min(np.log(excess) / power, tuning.LONGEST_JUMP)), self._least)
            if not (low < damping < high or damping == low == self._least < trial.damping):
                damping = np.sqrt(low * high)
            last, trial = trial, self._damped(float(damping))
            power = max(-np.log(trial.length / last.length) / np.log(damping / last.damping), tuning.LEAST_POWER)
        share = min(1.0, radius * np.exp(tuning.RADIUS_FITS) / trial.length) if trial.length else 1.0
        moved = self._context.distance(trial.x, self._x)
        share = min(share, self._context.settings.max_radius / moved) if moved else share
        if share < 1:
            x = self._context.region.project(self._x + share * (trial.x - self._x), self._context.scale)
            return self._trial(x, trial.damping)
        return trial

    def _damped(self, damping: float) -> Trial:
        context, hessian = self._context, _Normal(self._linear, self._diagonal, damping * self._metric**2, self._gram)
        everything = np.arange(len(self._x))
        x = Subproblem(context.region, context.scale, self._x, self._gradient, hessian, everything).minimizer()
        return self._trial(x, damping)

    def _trial(self, x: Vector, damping: float) -> Trial:
        step, linear = (x - self._x) / self._context.scale, self._linear
        rise = np.square(linear.times(step)).sum() + linear.doubt * np.square(linear.unknown_part(step)).sum()
        promised = -float(2 * step @ self._gradient + rise)
        return Trial(x, float(np.linalg.norm(self._metric * step)), promised, damping)


class _Normal:
    """JᵀJ, with the doubt outside the subspace and a diagonal damping added. `gram` is near to the first two."""

    is_diagonal = False

    def __init__(self, linear: Linearization, diagonal: Vector, damping: Vector, gram: Matrix | None) -> None:
        self._linear, self._damping, self._gram = linear, damping, gram
        self.diagonal = diagonal + damping

    def times(self, vector: Vector) -> Vector:
        linear = self._linear
        product = linear.transposed_times(linear.times(vector)) + self._damping * vector
        return product + linear.doubt * linear.unknown_part(vector) if linear.doubt else product

    def minimizer_on(self, face: Face, slope: Vector, stiffening: Vector | float) -> Vector:
        """By conjugate gradients, which need one pass where `gram` is exact."""
        solve = self._preconditioner(face, stiffening)
        step, direction = np.zeros(len(slope)), solve(-slope)
        square, fall = -slope @ direction, 0.0
        for done in range(tuning.CONJUGATE_PASSES):
            turn = self.times(direction) + stiffening * direction
            if not (square > 0 and (along := direction @ turn) > 0):
                break
            step, slope = step + square / along * direction, slope + square / along * turn
            fall += float(square**2 / along)
            steepest, last = solve(-slope), square
            if (square := -slope @ steepest) * (done + 1) < tuning.CONJUGATE_SETTLED * fall:
                break
            direction = steepest + square / last * direction
        return step

    def _preconditioner(self, face: Face, stiffening: Vector | float) -> Callable[[Vector], Vector]:
        free = np.flatnonzero(face.free)
        if self._gram is None or not len(free):
            split = face.splitter(self.diagonal + stiffening)
            return lambda slope: split(slope)[0]
        # On a unit diagonal the paddings mean the same in every unit.
        units, held = (self.diagonal + stiffening)[free] ** -0.5, face.normals.shape[0]
        added = (self._damping + stiffening)[free] * units**2 + tuning.DAMPING_FLOOR
        solve = _saddle_solver(self._gram, face.normals, free, units, added)

        def apply(slope: Vector) -> Vector:
            step = np.zeros(len(slope))
            step[free] = units * solve(np.append(units * slope[free], np.zeros(held)))[: len(free)]
            return step

        return apply


def _saddle_solver(
    gram: Matrix, normals: Matrix, free: Indices, units: Vector, added: Vector
) -> Callable[[Vector], Vector]:
    """For the step and the multipliers on a face. The variables `free` are in `units`, and `added` is a diagonal."""
    if sparse.issparse(gram):
        normals = sparse.csr_array(normals)
    elif sparse.issparse(normals):
        normals = normals.toarray()
    block, normals = gram[free][:, free] * units * units[:, None], normals[:, free] * units
    squares = (normals * normals).sum(axis=1)
    padding = -tuning.DAMPING_FLOOR * squares - (squares == 0)
    if sparse.issparse(gram):
        blocks = [[block + sparse.diags_array(added), normals.T], [normals, sparse.diags_array(padding)]]
        return splu(sparse.block_array(blocks, format="csc")).solve
    system = np.diag(np.append(added, padding))
    system[: len(free), : len(free)] += block
    system[len(free) :, : len(free)], system[: len(free), len(free) :] = normals, normals.T
    factors = linalg.lapack.dgetrf(system, overwrite_a=True)[:2]
    return lambda side: linalg.lapack.dgetrs(*factors, side)[0]


def _gram_if_cheap(linear: Linearization) -> Matrix | None:
    """JᵀJ, exactly where it is small; else that of the short rows, unless its factors would fill in."""
    rows, (count, dimension) = linear.rows, linear.rows.shape
    is_dense = rows.nnz > tuning.DENSE_SHARE * count * dimension
    if dimension <= tuning.ALWAYS_DENSE or (is_dense and dimension <= tuning.WIDEST_DENSE):
        dense = rows.toarray() if is_dense or count * dimension < tuning.FEW_ENTRIES else None
        gram = (rows.T @ rows).toarray() if dense is None else dense.T @ dense
        if not linear.is_whole:
            subspace, remainder = linear.subspace, linear.remainder
            core = remainder.T @ remainder - linear.doubt * np.eye(len(subspace))
            mixed = (
                (rows if dense is None else dense)[linear.partial].T @ remainder + subspace.T @ core / 2
            ) @ subspace
            gram += mixed + mixed.T + linear.doubt * np.eye(dimension)
        return gram
    is_short = np.diff(rows.indptr) <= tuning.ROW_ENTRIES
    short, long = rows[is_short], rows[~is_short]
    diagonal = np.bincount(long.indices, long.data**2, dimension) + linear.doubt
    pattern = (abs(short).T @ abs(short) + sparse.eye_array(dimension)).tocsr()
    ranks = np.argsort(reverse_cuthill_mckee(pattern, symmetric_mode=True))
    widths = ranks - np.minimum.reduceat(ranks[pattern.indices], pattern.indptr[:-1])
    if np.square(widths.astype(float)).sum() > tuning.MOST_FACTOR_WORK:
        return None
    return (short.T @ short + sparse.diags_array(diagonal)).tocsr()
