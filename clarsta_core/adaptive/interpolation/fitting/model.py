"""The sum of squares of the surrogate's residuals: its minimizer, and what the doubt in its slopes may cost."""

from functools import cached_property

import numpy as np

from clarsta_core.adaptive.interpolation.fitting import tuning
from clarsta_core.adaptive.interpolation.neighbourhood import Neighbourhood, Step
from clarsta_core.adaptive.interpolation.vector.surrogate import Prior, Surrogate, expected_losses, rotated
from clarsta_core.rounds import Vector


class SquaresModel:
    def __init__(self, offsets: Vector, residuals: Vector, prior: Prior, floor: float, rotates: bool) -> None:
        """`residuals` has the centre's row first."""
        self._count = residuals.shape[1]
        residuals = rotated(residuals) if rotates else residuals
        self.surrogate, self._read = Surrogate(offsets, residuals, prior, floor), np.square(residuals).sum(axis=1)
        self._origin = np.zeros(offsets.shape[1])
        self._center, self.doubt = self.surrogate.at(self._origin), self.surrogate.doubt
        self.value = float(self._center @ self._center)

    @cached_property
    def gradient(self) -> Vector:
        return 2 * self.surrogate.slopes(self._origin) @ self._center

    @property
    def misreadings(self) -> Vector:
        return self._read - np.square(self.surrogate.denoised).sum(axis=1)

    def decrease(self, step: Vector) -> float:
        rise = self.surrogate.rise(step)
        return -float(rise @ (2 * self._center + rise))

    def minimizer(self, place: Neighbourhood, size: float = 1.0) -> Step:
        """By Levenberg–Marquardt passes on the surrogate; by Newton's, once it is clear that residuals stay large."""
        best, gained, damping = Step(self._origin, place.center), 0.0, 0.0
        gradient, hessian = self._quadratic(self._origin, size, is_curved=False)
        for _ in range(tuning.MODEL_PASSES):
            damped = hessian + damping * np.eye(len(hessian))
            step = place.minimize(gradient - damped @ best.offset, damped)
            move, gain = step.offset - best.offset, self.decrease(size * step.offset)
            hope = -float(move @ (2 * gradient + hessian @ move))
            if not hope > tuning.LAST_MODEL_PASS * min(gained, self.value - gained):
                break
            if gain < gained + hope / 2:  # the valley bends: go back to its floor
                slope, curvature = self._quadratic(size * step.offset, size, is_curved=False)
                curvature += (damping + tuning.CORRECTION_DAMPING * hope / (move @ move)) * np.eye(len(hessian))
                corrected = place.minimize(slope - curvature @ step.offset, curvature)
                if (more := self.decrease(size * corrected.offset)) > gain:
                    step, gain = corrected, more
            if gain > gained:
                best, gained, damping = step, gain, damping / tuning.DAMPING_FACTOR
                gradient, hessian = self._quadratic(
                    size * best.offset, size, gain < tuning.LARGE_RESIDUALS * self.value
                )
            else:
                damping = max(tuning.DAMPING_FACTOR * damping, tuning.FIRST_DAMPING * hope / float(move @ move))
        return best

    def _quadratic(self, offset: Vector, size: float, is_curved: bool) -> tuple[Vector, Vector]:
        """Half the gradient and the Hessian."""
        residuals, slopes = self.surrogate.at(offset), size * self.surrogate.slopes(offset)
        curvature = size**2 * self.surrogate.hessian(offset, residuals) if is_curved else 0.0
        return slopes @ residuals, slopes @ slopes.T + curvature

    def losses(self, place: Neighbourhood, step: Step) -> tuple[Vector, Vector]:
        """What the step is expected to lose by the error of the slopes along each of some directions, largest first."""
        residuals, slopes = self.surrogate.at(step.offset), self.surrogate.slopes(step.offset)
        hessian = slopes @ slopes.T + place.resistance(step, slopes @ residuals)
        exposure = self._exposure(residuals) + tuning.CENTRAL_EXPOSURE * self._exposure(self._center)
        return expected_losses(hessian, exposure, self.doubt, tuning.FLAT_REACH)

    def _exposure(self, residuals: Vector) -> float:
        """The variance of residuals · error, for an error of variance 1 that is like those seen so far."""
        misfits = self.surrogate.misfits
        seen, anywhere = float(np.square(misfits).sum()), tuning.UNLIKE_ERRORS
        return float(
            (np.square(misfits @ residuals).sum() + anywhere * residuals @ residuals / self._count) / (seen + anywhere)
        )
