"""The curvature that is kept from one iteration to the next: limited-memory BFGS on top of a learned diagonal."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import lapack

from clarsta_core.adaptive.diagonal import Diagonal
from clarsta_core.adaptive.face import Faces
from clarsta_core.adaptive.gradient import Gradient
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Vector

MOST_PAIRS = 20  # more gained nothing
FEWEST_PAIRS = 10  # fewer cost evaluations on ill-conditioned problems
PAIR_ENTRIES = 40_000  # between those limits, as many pairs as keep the state this small
LEAST_ANGLE = 1e-8  # a step and a change of slope that are nearer a right angle than this say nothing safe
LARGEST_CORRECTION = 4.0  # one noisy search must not undo what the pairs have taught
COVERED = 0.8  # a pair needs this share of its step's square to lie in variables that were measured at both ends
STANDS_OUT = 3.0  # the square of a change of gradient must be this many times its variance, or it teaches noise
SIGNIFICANT = 3.0  # and the curvature along the step, this many times its error
JUMP = 10.0  # once a kink was met, a pair this many times as stiff as the rest is taken to cross one,
AFTER_JUMP = 2.0  # and the other directions get only this much stiffer: along the ridge, f is as flat as before
NOISIER = 4.0  # an anchor with this many times the variance of a new gradient would itself hide every change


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

    def on(self, variables: Indices) -> "Hessian":
        return Hessian(self.diagonal[variables], self.columns[:, variables], self.signs)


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
        both, here = gradient.measured & earlier.measured, faces.at(x)
        whole_step = (gradient.center.x - earlier.center.x) / context.scale
        step = whole_step * both
        change = faces.of_equalities(both).unbalanced(gradient.slopes - earlier.slopes) * both
        here.free &= both
        free_change = here.unbalanced(change) * here.free
        variances = (gradient.errors**2 + earlier.errors**2) * both
        length, bend, square = np.sqrt(step @ step), step @ change, change @ change
        if length**2 > COVERED * (whole_step @ whole_step):
            if square < STANDS_OUT * variances.sum() or bend**2 < SIGNIFICANT**2 * (step**2 @ variances):
                if earlier.errors @ earlier.errors < NOISIER * (gradient.errors @ gradient.errors):
                    self.anchor = earlier
            elif LEAST_ANGLE * length * np.sqrt(square) < bend and square < np.inf:
                self._keep(step / length, change / length, free_change / length, variances / length**2)
        if context.region.projection is not None:  # a user's function projects in one norm only
            self.diagonal.shape = np.ones(len(x))
        usual = free_change[here.free] if here.free.any() else change[both]
        return float(np.sqrt(np.mean(usual**2))) if len(usual) else 0.0

    def _keep(self, step: Vector, change: Vector, free_change: Vector, variances: Vector) -> None:
        """`free_change` leaves out what the constraints hold."""
        bend, self.is_fresh = step @ change, True
        if self.met_kink and self.steps and free_change**2 @ (1 / self.diagonal.shape) > JUMP * self.size * bend:
            self.size *= AFTER_JUMP
        else:
            free = free_change != 0
            self.diagonal.learn(step * free, change * free)
            shape = self.diagonal.shape
            # Directions that no pair covers get the larger of the two usual estimates: too long a step there would
            # stir up variables that had settled.
            across = (free_change**2 - variances * free) @ (1 / shape) / bend
            self.size = float(max(bend / (step @ (shape * step)), across))
        if len(self.steps) < min(max(PAIR_ENTRIES // len(step), FEWEST_PAIRS), MOST_PAIRS):
            self.steps.append(step)
            self.changes.append(change)
        else:
            self.steps[self.oldest], self.changes[self.oldest] = step, change
            self.oldest = (self.oldest + 1) % len(self.steps)

    def correct_size(self, length: float) -> None:
        """Takes the length that turned out best for the model's step. It counts only where pairs are lacking."""
        if not self.is_fresh:
            self.size /= length if not self.steps else min(max(length, 1 / LARGEST_CORRECTION), LARGEST_CORRECTION)

    def forget(self) -> None:
        self.size, self.steps, self.changes, self.oldest = 0.0, [], [], 0

    def hessian(self) -> Hessian:
        """The compact form of Byrd, Nocedal and Schnabel, as a sum of squares less a sum of squares."""
        diagonal = self.size * self.diagonal.shape
        steps = np.array(self.steps[self.oldest :] + self.steps[: self.oldest])
        changes = np.array(self.changes[self.oldest :] + self.changes[: self.oldest])
        while len(steps):
            products = steps @ changes.T
            bends = np.sqrt(products.diagonal())
            earlier = np.tril(products, -1) / bends
            gained, weighted = changes / bends[:, None], steps * diagonal
            factor, failed = lapack.dpotrf(weighted @ steps.T + earlier @ earlier.T, lower=True)
            if not failed:
                lost = lapack.dtrtri(factor, lower=True)[0] @ (weighted + earlier @ gained)
                return Hessian(diagonal, np.vstack((gained, lost)), np.repeat([1.0, -1.0], len(steps)))
            steps, changes = steps[1:], changes[1:]
        return Hessian(diagonal, np.empty((0, len(diagonal))), np.empty(0))
