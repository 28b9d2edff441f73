"""The curvature that is kept between iterations: limited-memory BFGS (Nocedal, 1980) on a learned diagonal."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import lapack

from clarsta_core.adaptive.descent.face import Face, Faces
from clarsta_core.adaptive.descent.gradient.records import Gradient
from clarsta_core.adaptive.descent.model import tuning
from clarsta_core.adaptive.descent.model.diagonal import Diagonal
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Vector
from clarsta_core.state import stored


@dataclass
class Hessian:
    """The positive definite matrix diag(diagonal) + columnsᵀ · diag(signs) · columns."""

    diagonal: Vector
    columns: Vector
    signs: Vector

    def times(self, vector: Vector) -> Vector:
        return self.diagonal * vector + (self.signs * (self.columns @ vector)) @ self.columns

    def along(self, directions: Vector) -> Vector:
        """The curvature along each row."""
        return directions**2 @ self.diagonal + (directions @ self.columns.T) ** 2 @ self.signs

    @property
    def is_diagonal(self) -> bool:
        return not len(self.signs)

    def on(self, variables: Indices) -> "Hessian":
        return Hessian(self.diagonal[variables], self.columns[:, variables], self.signs)

    def minimizer_on(self, face: Face, slope: Vector, stiffening: Vector | float) -> Vector:
        """The Newton step on a face, with `stiffening` added to the diagonal, by Woodbury's formula."""
        solved = face.splitter(self.diagonal + stiffening)(np.vstack((slope, self.columns)))[0]
        core = self.columns @ solved[1:].T + np.diag(self.signs)
        *_, weights, singular = lapack.dgesv(core, self.columns @ solved[0])
        return -solved[0] if singular else weights @ solved[1:] - solved[0]


@stored("curvature", "diagonal size steps changes oldest anchor is_fresh met_kink")
@dataclass
class Curvature:
    """Pairs of a step and the change of gradient along it. They lie in a ring, so an update rewrites two arrays."""

    diagonal: Diagonal
    size: float = 0.0  # what multiplies the diagonal's shape; 0 until a step has been tried
    steps: list[Vector] = field(default_factory=list)
    changes: list[Vector] = field(default_factory=list)
    oldest: int = 0
    anchor: Gradient | None = None
    is_fresh: bool = False  # the latest gradient gave a pair
    met_kink: bool = False

    def learn(self, context: Context, faces: Faces, gradient: Gradient, x: Vector) -> float:
        """Pairs a gradient with the anchor, and gives the usual change of a slope between them (0 if unknown).

        While noise hides the change, the anchor stays, so that the pair spans several steps.
        """
        earlier, self.anchor, self.is_fresh = self.anchor, gradient, False
        if earlier is None:
            return 0.0
        both = gradient.measured & earlier.measured
        whole_step = (gradient.center.x - earlier.center.x) / context.scale
        step = whole_step * both
        change = faces.of_equalities(both).unbalanced(gradient.slopes - earlier.slopes) * both
        here = faces.at(x)
        here = here.freeing(here.free & both)
        free_change = here.unbalanced(change) * here.free
        variances = (gradient.errors**2 + earlier.errors**2) * both
        length, along, square = np.sqrt(step @ step), step @ change, change @ change
        if length**2 > tuning.COVERED * (whole_step @ whole_step):
            change_is_hidden = square < tuning.CHANGE_SHOWS * variances.sum()
            if change_is_hidden or along**2 < tuning.PAIR_CURVATURE_SHOWS**2 * (step**2 @ variances):
                if earlier.errors @ earlier.errors < tuning.NOISIER_ANCHOR * (gradient.errors @ gradient.errors):
                    self.anchor = earlier
            elif tuning.LEAST_PAIR_COSINE * length * np.sqrt(square) < along and square < np.inf:
                self._keep(step / length, change / length, free_change / length, variances / length**2)
        if context.region.projection is not None:  # a user's function projects in one norm only
            self.diagonal.flatten()
        usual = free_change[here.free] if here.free.any() else change[both]
        return float(np.sqrt(np.mean(usual**2))) if len(usual) else 0.0

    def _keep(self, step: Vector, change: Vector, free_change: Vector, variances: Vector) -> None:
        """`free_change` leaves out what the constraints hold."""
        along, self.is_fresh = step @ change, True
        stiffness = free_change**2 @ (1 / self.diagonal.shape) if self.met_kink and self.steps else 0.0
        if stiffness > tuning.KINK_JUMP * self.size * along:
            self.size *= tuning.AFTER_KINK_JUMP
        else:
            free = free_change != 0
            self.diagonal.learn(step * free, change * free)
            shape = self.diagonal.shape
            # Directions that no pair covers get the larger of the two usual estimates: too long a step there would
            # stir up variables that had settled. With a pair for each variable, hardly any such direction is left.
            across = (free_change**2 - variances * free) @ (1 / shape) / along
            own = along / (step @ (shape * step))
            self.size = float(own if len(self.steps) >= len(step) else max(own, across))
        if len(self.steps) >= tuning.RECENT_PAIRS:
            self._drop_contradicted(step, change)
        if len(self.steps) < min(max(tuning.PAIR_ENTRIES // len(step), tuning.FEWEST_PAIRS), tuning.MOST_PAIRS):
            self.steps.append(step)
            self.changes.append(change)
        else:
            self.steps[self.oldest], self.changes[self.oldest] = step, change
            self.oldest = (self.oldest + 1) % len(self.steps)

    def _drop_contradicted(self, step: Vector, change: Vector) -> None:
        """An old pair stays only while one symmetric matrix explains it and the newest, as on a quadratic."""
        steps, changes = self._oldest_first()
        # On a quadratic the two products are equal, and no larger than the geometric mean of the pairs' curvatures.
        mean = np.sqrt((steps * changes).sum(axis=1)) * np.sqrt(step @ change)
        stays = abs(steps @ change - changes @ step) <= tuning.ASYMMETRY * mean
        stays[1 - tuning.RECENT_PAIRS :] = True
        if not stays.all():
            self.steps, self.changes, self.oldest = list(steps[stays]), list(changes[stays]), 0

    def _oldest_first(self) -> tuple[Vector, Vector]:
        steps = np.array(self.steps[self.oldest :] + self.steps[: self.oldest])
        changes = np.array(self.changes[self.oldest :] + self.changes[: self.oldest])
        return steps, changes

    def correct_size(self, length: float) -> None:
        """Takes the length that turned out best for the model's step. It counts only where pairs are lacking."""
        if not self.is_fresh:
            most = tuning.LARGEST_CORRECTION
            self.size /= min(max(length, 1 / most), most) if self.steps else length

    def assume_size(self, size: float) -> None:
        """Takes a guess, for want of pairs."""
        self.size = size

    def note_kink(self) -> None:
        self.met_kink = True

    def forget(self) -> None:
        self.size, self.steps, self.changes, self.oldest = 0.0, [], [], 0

    def hessian(self) -> Hessian:
        """The compact form of Byrd, Nocedal and Schnabel (1994), as a sum of squares less a sum of squares."""
        diagonal = self.size * self.diagonal.shape
        steps, changes = self._oldest_first()
        while len(steps):
            products = steps @ changes.T
            roots = np.sqrt(products.diagonal())
            earlier = np.tril(products, -1) / roots
            gained, weighted = changes / roots[:, None], steps * diagonal
            factor, failed = lapack.dpotrf(weighted @ steps.T + earlier @ earlier.T, lower=True)
            if not failed:
                lost = lapack.dtrtri(factor, lower=True)[0] @ (weighted + earlier @ gained)
                return Hessian(diagonal, np.vstack((gained, lost)), np.repeat([1.0, -1.0], len(steps)))
            steps, changes = steps[1:], changes[1:]
        return Hessian(diagonal, np.empty((0, len(diagonal))), np.empty(0))
