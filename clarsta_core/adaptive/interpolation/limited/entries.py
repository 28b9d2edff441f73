"""Models of the value and of each excess, in their own units. Those that are alike in noise share one `Surrogate`."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from clarsta_core.adaptive.interpolation.limited import tuning
from clarsta_core.adaptive.interpolation.limited.family import Family
from clarsta_core.adaptive.interpolation.vector.surrogate import Prior, rotated
from clarsta_core.adaptive.noise.tuning import NO_NOISE
from clarsta_core.derivatives import (
    Along,
)
from clarsta_core.rounds import Mask, Vector
from clarsta_core.state import stored


@stored("belief", "prior curvatures")
@dataclass(frozen=True)
class Belief:
    """Each entry has its own size of curvature, as a deviation over the prior's length. The rest is shared."""

    prior: Prior
    curvatures: Vector | None = None  # of the value, or the residuals, and of the excesses

    def resized(self, factor: float) -> "Belief":
        return replace(self, prior=replace(self.prior, size=float(self.prior.size * factor)))


class Lesson(NamedTuple):
    belief: Belief
    stretch: Vector
    deviations: Vector  # of the noise; 0 where too little of it shows


class Entries:
    """Entry 0 is the value: in a fit, the sum of the squares of the residuals' models."""

    def __init__(
        self,
        offsets: Vector,
        vectors: Vector,
        belief: Belief,
        deviations: Vector,
        are_noisy: Mask,
        rotates: bool = True,
    ) -> None:
        """`vectors` has the centre's row first. Entries that `are_noisy` are smoothed however slight that seems."""
        count, prior = len(deviations), belief.prior
        self._prior, self._vectors, self._count = prior, vectors, vectors.shape[1] - count
        self.origin = np.zeros(offsets.shape[1])
        residuals, deviations = vectors[:, count:], deviations.copy()
        if self._count:  # the noise of a sum of squares is twice its root times that of a residual
            deviations[0] *= np.sqrt(self._count / (4 * vectors[0, 0] + deviations[0]))
        self._units = _first_curvatures(offsets, vectors, count) if belief.curvatures is None else belief.curvatures
        self._noises = np.clip((deviations / self._units) ** 2, tuning.LEAST_NOISE, tuning.MOST_NOISE * prior.size**4)
        loudness = np.log(self._noises / (tuning.QUIET * prior.size**4)) / np.log(tuning.ALIKE_NOISE)
        kinds = np.maximum(np.ceil(loudness), are_noisy)
        is_quiet = kinds == 0
        kinds[0] = -1 if self._count else kinds[0]
        self._families = []
        for kind in sorted(set(kinds.tolist())):
            entries = np.flatnonzero(kinds == kind)
            columns = (rotated(residuals) if rotates else residuals) if kind < 0 else vectors[:, entries]
            units = self._units[entries] * np.ones(columns.shape[1])
            noise = float(np.exp(np.log(self._noises[entries]).mean()))
            self._families.append(Family(entries, offsets, columns, units, prior, noise, not is_quiet[entries[0]]))
        self.center = self._gathered([family.center for family in self._families])
        self.curvatures, self.deviations = self._measured()
        # The same few offsets are asked about again and again.
        self._known = {self.origin.tobytes(): [(0 * family.rates, family.rates) for family in self._families]}
        self._known_rises: dict[bytes, Vector] = {}
        self._known_slopes: dict[bytes, Vector] = {}

    def rise(self, offset: Vector) -> Vector:
        if (key := offset.tobytes()) not in self._known_rises:
            self._known_rises[key] = rises = np.empty(len(self.center))
            for family, (rise, _) in zip(self._families, self._rises(offset), strict=True):
                rises[family.entries] = rise @ (2 * family.center + rise) if self._is_sum(family) else rise
        return self._known_rises[key]

    def slopes(self, offset: Vector) -> Vector:
        """A row for each entry."""
        if (key := offset.tobytes()) not in self._known_slopes:
            self._known_slopes[key] = slopes = np.empty((len(self.center), len(offset)))
            for family, (rise, rates) in zip(self._families, self._rises(offset), strict=True):
                each = family.surrogate.slopes(offset) * rates
                slopes[family.entries] = 2 * each @ (family.center + rise) if self._is_sum(family) else each.T
        return self._known_slopes[key]

    @property
    def residual_slopes(self) -> Vector:
        """At the centre, a row for each variable."""
        return self._families[0].surrogate.slopes(self.origin) * self._families[0].rates

    def hessian(self, offset: Vector, weights: Vector) -> Vector:
        """Of the weighted sum of the entries, without what a logarithm adds."""
        hessian = np.zeros((len(offset), len(offset)))
        for family, (rise, rates) in zip(self._families, self._rises(offset), strict=True):
            shares = weights[family.entries] * rates
            if self._is_sum(family):
                slopes, shares = family.surrogate.slopes(offset) * rates, 2 * shares * (family.center + rise)
                hessian += 2 * weights[0] * slopes @ slopes.T
            hessian += family.surrogate.hessian(offset, shares)
        return hessian

    def along(self, offsets: Vector, deviations: Vector, leverages: Vector) -> Along:
        """At the centre. A slope's error passes for a bend's over a radius, or the points' spacing if less."""
        errors, lengths = np.empty((len(self.center), len(offsets))), np.linalg.norm(offsets, axis=1)
        for family in self._families:
            errors[family.entries] = np.linalg.norm(offsets @ family.surrogate.doubt, axis=1)
        errors = np.maximum(errors * self.exposures(self.origin)[:, None], np.outer(deviations, leverages))
        bends = np.vecdot(offsets @ self.hessian(self.origin, np.eye(len(self.center), 1)[:, 0]), offsets)
        return Along(self.slopes(self.origin) @ offsets.T, errors, bends, errors[0] * np.maximum(lengths, leverages))

    def errors(self, offset: Vector) -> Vector:
        """The standard errors of the entries' models."""
        errors = self.exposures(offset)
        for family in self._families:
            errors[family.entries] *= family.surrogate.error(offset)
        return errors

    def exposures(self, offset: Vector) -> Vector:
        """What an error of 1 in a surrogate does to each entry."""
        exposures = self.curvatures.copy()
        for family, (rise, rates) in zip(self._families, self._rises(offset), strict=True):
            if self._is_sum(family):
                exposures[0] *= 2 * np.linalg.norm(family.center + rise) / np.sqrt(min(self._count, len(offset)))
            else:
                exposures[family.entries] *= rates / family.rates
        return exposures

    def leading(self, weights: Vector) -> Family:
        """The family that matters most in the weighted sum of the entries."""
        if len(self._families) == 1:
            return self._families[0]
        shares = weights * self.exposures(self.origin)
        return max(self._families, key=lambda family: shares[family.entries] @ shares[family.entries])

    def lesson(self, weights: Vector) -> Lesson:
        """The region and the prior follow the entries that matter in their weighted sum."""
        family = self.leading(weights)
        if not family.surrogate.freedom:
            return Lesson(Belief(self._prior, self.curvatures), np.eye(len(self.origin)), self.deviations)
        shares = (weights * self.exposures(self.origin))[family.entries] + NO_NOISE
        shares = (shares / shares.max()) ** tuning.SHARE_POWER
        prior, stretch = family.surrogate.learned(
            shares / np.linalg.norm(shares) * family.rates / self.curvatures[family.entries]
        )
        return Lesson(Belief(replace(self._prior, bend=prior.bend), self.curvatures), stretch, self.deviations)

    @property
    def denoised(self) -> Vector:
        """The value and the excesses at each point, less their likeliest noise."""
        vectors = self._vectors[:, : len(self.center)].copy()
        for family in (each for each in self._families if each.is_noisy):
            smooth = family.surrogate.denoised
            columns = family.center + family.rates * (smooth - smooth[0])
            vectors[:, family.entries] = np.square(columns).sum(axis=1)[:, None] if self._is_sum(family) else columns
        return vectors

    def _is_sum(self, family: Family) -> bool:
        return bool(self._count) and family is self._families[0]

    def _gathered(self, centers: list[Vector]) -> Vector:
        center = np.empty(len(self._units))
        for family, columns in zip(self._families, centers, strict=True):
            center[family.entries] = columns @ columns if self._is_sum(family) else columns
        return center

    def _rises(self, offset: Vector) -> list[tuple[Vector, Vector]]:
        if (key := offset.tobytes()) not in self._known:
            self._known[key] = [family.rise(offset) for family in self._families]
        return self._known[key]

    def _measured(self) -> tuple[Vector, Vector]:
        """Each entry's curvature and noise, as its misfits show them."""
        curvatures, deviations = np.empty(len(self._units)), np.zeros(len(self._units))
        for family in self._families:
            entries, surrogate, is_sum = family.entries, family.surrogate, self._is_sum(family)
            found, due = surrogate.explained(summed=is_sum)
            rates = family.rates[: len(entries)]
            slopes = np.linalg.norm(surrogate.slopes(self.origin), axis=None if is_sum else 0)
            inertia = tuning.NOISY_SIZE_INERTIA if family.is_noisy else tuning.SIZE_INERTIA
            grown = np.sqrt((found[0] + inertia) / (due[0] + inertia))
            least = tuning.STRAIGHTEST * slopes / self._prior.size
            curvatures[entries] = np.maximum(grown, least) * rates + NO_NOISE**0.5
            if family.is_noisy and not is_sum:
                believed = self._noises[entries] / surrogate.floor
                shares = (found[1] + tuning.SCATTER_INERTIA * believed) / (due[1] + tuning.SCATTER_INERTIA)
                deviations[entries] = np.sqrt(shares * surrogate.floor) * rates
        return curvatures, np.where(self._noises < tuning.MOST_NOISE * self._prior.size**4, deviations, 0.0)


def _first_curvatures(offsets: Vector, vectors: Vector, count: int) -> Vector:
    """A guess from the slopes; for an entry that has none, from its size."""
    squares = np.square((vectors[1:] - vectors[0]) / np.linalg.norm(offsets, axis=1)[:, None]).sum(axis=0)
    if len(squares) > count:
        squares[0] = squares[count:].sum()
    slopes = np.sqrt(squares[:count])
    return np.where(slopes > 0, tuning.FIRST_SHARE_CURVED * slopes, np.where(vectors[0], abs(vectors[0]), 1.0)[:count])
