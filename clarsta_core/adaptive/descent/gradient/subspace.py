"""Measures the gradient within the span of past gradients, which holds it whole where few directions matter.

It is an active subspace (Constantine, 2015) that is learned on the way, as in ASEBO (Choromanski and others, 2019).
"""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.adaptive.descent.gradient import tuning
from clarsta_core.adaptive.descent.gradient.records import Accuracy, Gradient
from clarsta_core.adaptive.descent.gradient.spacing import Spacing
from clarsta_core.adaptive.descent.model.curvature import Curvature
from clarsta_core.adaptive.sampling.basis import SamplingBasis
from clarsta_core.adaptive.sampling.centering import center_for
from clarsta_core.adaptive.sampling.stencil import Sampling, Stencil, readings_for
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("gradient_subspace", "vectors promising misses wait", shared=True)
@dataclass
class GradientSubspace:
    """An orthonormal basis of whole gradients. Partial ones would bring in directions that do not matter."""

    vectors: list[Vector] = field(default_factory=list)
    promising: bool = False
    misses: int = 0
    wait: int = 0  # whole gradients until it is tried again

    def add(self, gradient: Gradient) -> None:
        slopes = outside = gradient.slopes
        if self.vectors:
            vectors = np.array(self.vectors)
            for _ in range(2):  # once more, for what rounding left
                outside = outside - (vectors @ outside) @ vectors
        whole, rest = np.linalg.norm(slopes), np.linalg.norm(outside)
        self.promising = bool(rest < tuning.PROMISING_SUBSPACE * whole)
        self.wait -= 1
        noise = tuning.NEW_DIRECTION_SHOWS * np.linalg.norm(gradient.errors)
        if max(tuning.NEW_DIRECTION * whole, noise) < rest < np.inf:
            if len(self.vectors) >= min(tuning.LARGEST_BASIS, tuning.BASIS_ENTRIES // len(slopes)):
                self.vectors, self.promising, outside, rest = [], False, slopes, whole
            self.vectors.append(outside / rest)

    def is_worth_trying(self, instead_of: int) -> bool:
        return self.promising and self.wait <= 0 and 2 * (len(self.vectors) + tuning.OUTSIDE_CHECKS) < instead_of

    def note(self, held: bool) -> None:
        """Waits twice as long after each further miss."""
        self.misses = 0 if held else self.misses + 1
        self.wait = 0 if held else 2 ** (self.misses - 1)


@stored("subspace_estimate", "subspace basis accuracy stencil samples")
@dataclass
class SubspaceEstimate(Sampling[tuple[Gradient, float]]):
    subspace: GradientSubspace
    basis: SamplingBasis
    accuracy: Accuracy
    stencil: Stencil
    samples: int = 0

    @classmethod
    def begin(
        cls,
        context: Context,
        start: Point,
        basis: SamplingBasis,
        spacing: Spacing,
        accuracy: Accuracy,
        subspace: GradientSubspace,
        curvature: Curvature,
    ) -> "SubspaceEstimate":
        curvatures = np.maximum(curvature.hessian().along(np.array(subspace.vectors)), curvature.size)
        vectors, free = np.array(subspace.vectors)[:, basis.independent], len(basis.independent)
        checks = np.sign(context.rng.standard_normal((tuning.OUTSIDE_CHECKS, free))) / np.sqrt(free)
        moves = np.vstack((vectors, checks - (checks @ vectors.T) @ vectors))
        variables, indptr = np.tile(basis.independent, len(moves)), np.arange(len(moves) + 1) * free
        directions = basis.directions(context.scale, variables, moves.ravel(), indptr)
        central = spacing.needs_two_sides(curvatures, accuracy)
        sizes = np.concatenate((curvatures, np.full(tuning.OUTSIDE_CHECKS, tuning.OUTSIDE_CURVATURE * spacing.typical)))
        lengths = spacing.lengths(sizes, accuracy, float(np.linalg.norm(start.x / context.scale)))[central]
        center, room = center_for(context, start, directions, lengths, basis.independent, central)
        readings = readings_for(len(moves), central) if accuracy.random else 0
        stencil = Stencil.around(center, directions, room, lengths, np.full(len(moves), central), readings)
        return cls(subspace, basis, accuracy, stencil)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self.samples += len(values)
        self.stencil.absorb(points, values, self.accuracy.cliff)

    @property
    def result(self) -> tuple[Gradient, float]:
        """The part within the subspace, and how long that part must be for the rest not to matter."""
        vectors, checks = np.array(self.subspace.vectors), tuning.OUTSIDE_CHECKS
        slopes, errors = self.stencil.slopes(self.accuracy.deviation, 0.0)
        beyond_noise = np.mean(slopes[-checks:] ** 2 - 2 * errors[-checks:] ** 2)
        outside = np.sqrt(np.maximum(beyond_noise, 0) * len(self.basis.independent))
        slopes, errors = slopes[:-checks] @ vectors, errors[:-checks] ** 2 @ vectors**2
        errors = np.sqrt(errors + outside**2 / len(slopes))  # the model must not take what is missing for curvature
        varying = np.zeros(len(slopes), bool)
        varying[self.basis.independent] = True
        center, readings = self.stencil.estimate(), self.stencil.fresh_readings()
        gradient = Gradient(center, slopes, errors, varying, varying, self.samples, len(vectors), readings)
        return gradient, float(outside / tuning.LEFT_OUTSIDE)
