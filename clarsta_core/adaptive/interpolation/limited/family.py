"""Entries of the results that share one `Surrogate`, each in the unit of its own curvature."""

import numpy as np

from clarsta_core.adaptive.interpolation.limited import tuning
from clarsta_core.adaptive.interpolation.vector.surrogate import Prior, Surrogate
from clarsta_core.adaptive.noise.tuning import NO_NOISE
from clarsta_core.rounds import Indices, Vector


class Family:
    """An entry that grows far faster than a polynomial is modelled by its logarithm.

    That is y = knee · asinh(entry / knee), which keeps the sign, and the entry itself where it is under the knee.
    """

    def __init__(
        self,
        entries: Indices,
        offsets: Vector,
        columns: Vector,
        units: Vector,
        prior: Prior,
        noise: float,
        is_noisy: bool,
    ) -> None:
        """`columns` has the centre's row first. `noise` is a variance, in the `units` of their curvatures."""
        self.entries, self._units, self._knees = entries, units, np.full(len(units), tuning.NO_KNEE)
        self.is_noisy = is_noisy
        self.surrogate = Surrogate(offsets, (columns - columns[0]) / units, prior, noise)
        # The value has no level that means anything, so its logarithm is of its change.
        levelled = columns - columns[0] * (entries[:1] == 0) * (np.arange(len(units)) == 0)
        if self.surrogate.freedom and len(entries) == len(units) and not self.is_noisy:
            self._knees = _likeliest_knees(self.surrogate, levelled, units)
        self._is_warped = bool((self._knees < tuning.NO_KNEE).any())
        self._level = np.arcsinh(levelled[0] / self._knees)
        if self._is_warped:
            self.surrogate.refit((np.arcsinh(levelled / self._knees) - self._level) * self._knees / units)
        self.rates = units * np.cosh(self._level)  # of each column by the surrogate's, at the centre
        self.center = columns[0] + self.rates * self.surrogate.center

    def rise(self, offset: Vector) -> tuple[Vector, Vector]:
        """Of each column, and its rate by the surrogate's."""
        rise = self.surrogate.rise(offset) * self._units
        if not self._is_warped:
            return rise, self._units
        half = np.minimum(np.maximum(rise / (2 * self._knees), -tuning.WARP_RANGE), tuning.WARP_RANGE)
        middle = self._level + half
        return 2 * self._knees * np.sinh(half) * np.cosh(middle), self._units * np.cosh(middle + half)


def _likeliest_knees(surrogate: Surrogate, columns: Vector, units: Vector) -> Vector:
    """As Box and Cox (1964) choose a power: by the misfit, over the geometric mean of the transform's slopes."""
    top = abs(columns).max(axis=0) + NO_NOISE
    changes = np.sort(abs(columns[1:] - columns[0]), axis=0)
    still = np.count_nonzero(changes <= tuning.STRAIGHTEST * changes[-1], axis=0).clip(max=len(changes) - 1)
    low = tuning.LOWEST_KNEE * changes[still + (len(changes) - still) // 4, np.arange(len(units))] + NO_NOISE
    knees = top * np.minimum(low / top, 1.0) ** tuning.KNEES[:, None]
    ratios = columns / knees[:, None]
    warped = np.arcsinh(ratios) * knees[:, None]
    misfits = np.linalg.norm(surrogate.misfits_of(warped[:, 1:] - warped[:, :1]), axis=1)
    surprises = np.log(misfits + NO_NOISE) + np.log1p(ratios**2).mean(axis=1) / 2
    plain = np.log(np.linalg.norm(surrogate.misfits, axis=0) * units + NO_NOISE) - tuning.KNEE_EVIDENCE
    best = surprises.argmin(axis=0), np.arange(len(units))
    return np.where(surprises[best] < plain, knees[best], tuning.NO_KNEE)
