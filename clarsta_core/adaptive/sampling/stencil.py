"""Samples along directions from one centre, and the slopes and second derivatives that their values give."""

from dataclasses import dataclass, replace

import numpy as np

from clarsta_core.adaptive.noise.tuning import FAR_FROM_ZERO
from clarsta_core.adaptive.phase import Phase, Result
from clarsta_core.adaptive.sampling import tuning
from clarsta_core.adaptive.sampling.basis import Directions
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Mask, Point, Quorum, Round, Vector
from clarsta_core.state import stored

CENTER = -1  # stands in the queue for a reading at the centre


@stored("stencil", "center readings inherited directions offsets values room queue retries")
@dataclass
class Stencil:
    """One or two samples on each direction. Sample k of direction j is number 2 j + k."""

    center: Vector
    readings: Vector  # of f at the centre
    inherited: int  # how many of those were known before
    directions: Directions
    offsets: Vector  # shape (directions, 2); 0 where there is no sample
    values: Vector  # the same shape; NaN where there is none yet
    room: Vector  # the same shape: how far each direction can be followed forward, and backward
    queue: Indices
    retries: int = 0

    @classmethod
    def around(
        cls,
        center: Point,
        directions: Directions,
        room: Vector,
        lengths: Vector,
        twice: Mask,
        readings: int,
        sides: Vector | None = None,
    ) -> "Stencil":
        """Samples at `lengths`, on the given side if it has room. `center.value` is NaN if it is not known.

        New `readings` of the centre replace the known value, which was chosen for being low and so is partly luck.
        """
        ahead, behind = np.minimum(room, lengths[:, None]).T
        forward = ahead >= behind if sides is None else np.where(ahead == behind, sides > 0, ahead > behind)
        sign, ahead, behind = np.where(forward, 1.0, -1.0), np.maximum(ahead, behind), np.minimum(ahead, behind)
        offsets = np.zeros((len(lengths), 2))
        offsets[:, 0] = sign * ahead
        if twice.any():
            one_sided = twice & (behind < tuning.LOPSIDED * ahead)
            offsets[:, 1] = sign * np.where(one_sided, np.minimum(room.max(axis=1), 2 * lengths), -behind * twice)
            offsets[one_sided, 0] = offsets[one_sided, 1] / 2
        known = np.array([] if readings or np.isnan(center.value) else [center.value])
        queue = np.concatenate((np.full(max(readings, 1 - len(known)), CENTER), np.flatnonzero(offsets)))
        return cls(center.x, known, len(known), directions, offsets, np.full(offsets.shape, np.nan), room, queue)

    @property
    def done(self) -> bool:
        return not len(self.queue)

    def estimate(self) -> Point:
        """The centre with its estimated value."""
        return Point(self.center, float(self.readings.sum() / len(self.readings)) if len(self.readings) else np.nan)

    def fresh_readings(self) -> Vector:
        return self.readings[self.inherited :]

    def share_center_with(self, earlier: "Stencil") -> None:
        self.readings, self.inherited = earlier.readings, earlier.inherited

    def draw_in(self, rows: slice, factor: float) -> None:
        """Brings the samples of these directions so many times nearer."""
        self.offsets[rows] /= factor

    def propose(self, context: Context) -> Round:
        samples = self.queue[: context.round_size]
        rows, lengths = np.maximum(samples, 0) // 2, self.offsets.ravel()[samples]
        indptr, indices, values = self.directions.moved(self.center, rows, lengths, moving=samples != CENTER)
        points = round_of_samples(context, self.center, indptr, indices, values)
        return context.with_quorum(points, Quorum.of_samples(len(points)))

    def absorb(self, points: Round, values: Vector, cliff: float) -> None:
        samples, self.queue = self.queue[: len(values)], self.queue[len(values) :]
        if points.shares is not None:
            nearer = points.shares < 1
            self.offsets[samples[nearer] // 2, samples[nearer] % 2] *= points.shares[nearer]
        if (central := samples == CENTER).any():
            self.readings = np.concatenate((self.readings, values[central & ~np.isnan(values)]))
            samples, values = samples[~central], values[~central]
        self.values[samples // 2, samples % 2] = values
        if self.done:
            self._note_true_offsets()
            self.values[self.values > self.estimate().value + cliff] = np.nan
            self._retry()

    def slopes(self, deviation: float, assumed: Vector | float) -> tuple[Vector, Vector]:
        """The slopes, NaN where unknown, and their errors. The `assumed` curvature corrects one from a lone sample."""
        near, far = self.offsets.T
        first, second = self._quotients()
        shared = 1 / max(len(self.readings), 1)  # the variance that the centre adds to each rise
        if not far.any():
            return first - assumed * near / 2, deviation * np.sqrt(1 + shared) / abs(near)
        only = np.where(np.isnan(first), far, near)
        slopes = np.where(np.isnan(first), second, first) - assumed * only / 2
        both = ~np.isnan(first + second)
        weights = np.array([far / near, -near / far]) / (far - near)
        spread = np.sqrt((weights**2).sum(axis=0) + shared * weights.sum(axis=0) ** 2)
        slopes = np.where(both, (first * far - second * near) / (far - near), slopes)
        return slopes, deviation * np.where(both, spread, np.sqrt(1 + shared) / abs(only))

    def slopes_knowing(self, deviation: float, curvatures: Vector, curvature_errors: Vector) -> tuple[Vector, Vector]:
        """The slopes from two values each, given the second derivatives. With both on one side, that spares error."""
        squares, rises = (self.offsets**2).sum(axis=1), self.values - self.estimate().value
        levers = (self.offsets**3).sum(axis=1) / (2 * squares)
        variances = (1 + self.offsets.sum(axis=1) ** 2 / squares / max(len(self.readings), 1)) / squares
        slopes = (self.offsets * rises).sum(axis=1) / squares - levers * curvatures
        return slopes, np.hypot(deviation * np.sqrt(variances), levers * curvature_errors)

    def second_derivatives(self, deviation: float) -> tuple[Vector, Vector]:
        """The second derivatives, NaN where a direction has not two values, and their errors."""
        near, far = self.offsets.T
        first, second = self._quotients()
        variances = (near**-2 + far**-2) / (near - far) ** 2 + 1 / max(len(self.readings), 1) / (near * far) ** 2
        return 2 * (first - second) / (near - far), 2 * deviation * np.sqrt(variances)

    def _note_true_offsets(self) -> None:
        """Far from 0, a variable's rounding changes the length of a short sample."""
        directions, starts = self.directions, self.directions.indptr[:-1]
        x, rates = self.center[directions.indices[starts], None], directions.data[starts, None]
        true = (x + self.offsets * rates - x) / rates
        is_far = (np.diff(directions.indptr) == 1)[:, None] & (abs(x) > FAR_FROM_ZERO * abs(rates))
        self.offsets = np.where(is_far & (true != 0), true, self.offsets)

    def _quotients(self) -> Vector:
        return ((self.values - self.estimate().value) / self.offsets).T

    def _retry(self) -> None:
        failed = np.isnan(self.values).all(axis=1) & (self.offsets[:, 0] != 0)
        if self.retries >= tuning.SAMPLE_RETRIES or (len(self.readings) and not failed.any()):
            return
        self.retries += 1
        if not len(self.readings):
            self.queue = np.array([CENTER])
            return
        offsets = self.offsets[failed, 0]
        untried = (self.retries == 1) & (self.offsets[failed, 1] == 0)
        turn = untried & (self.room[failed, (offsets > 0).astype(int)] >= abs(offsets))
        self.offsets[failed, 0] = offsets * np.where(turn, -1.0, tuning.RETRY_NEARER)
        self.queue = 2 * np.flatnonzero(failed)


class Sampling(Phase[Result]):
    """A phase whose points are those of a stencil."""

    stencil: Stencil

    @property
    def done(self) -> bool:
        return self.stencil.done

    def propose(self, context: Context) -> Round:
        return self.stencil.propose(context)


def round_of_samples(context: Context, center: Vector, indptr: Indices, indices: Indices, values: Vector) -> Round:
    """Samples are feasible by construction, unless the user has let them stray."""
    if context.settings.feasible_samples:  # rounding must not cross a bound
        values = np.minimum(np.maximum(values, context.region.lower[indices]), context.region.upper[indices])
    points = Round(center, indptr, indices, values, np.ones(len(indptr) - 1, bool))
    if context.settings.feasible_samples:
        return points
    return replace(points, feasible=np.array([context.region.contains(x) for x in points]))


def readings_for(directions: int, central: bool) -> int:
    """How often to read the centre under random noise. Its error is in every one-sided slope, so it deserves more."""
    return tuning.CENTER_READINGS if central else 2 + int(np.sqrt(directions) / 2)
