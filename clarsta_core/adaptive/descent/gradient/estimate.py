"""Measures the gradient: variable by variable where that is needed, and in groups where little is expected."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from clarsta_core.adaptive.descent.gradient import tuning
from clarsta_core.adaptive.descent.gradient.groups import Groups
from clarsta_core.adaptive.descent.gradient.records import Accuracy, Gradient
from clarsta_core.adaptive.descent.gradient.spacing import Spacing
from clarsta_core.adaptive.sampling.basis import SamplingBasis
from clarsta_core.adaptive.sampling.centering import center_for, center_for_any_subset
from clarsta_core.adaptive.sampling.stencil import Sampling, Stencil, readings_for
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Point, Round, Vector
from clarsta_core.state import stored


class Plan(NamedTuple):
    """Measure each of `singles` and what matters in `pool`, in about `limit` samples at most."""

    singles: Indices
    pool: Indices
    limit: int
    reserved: int = 0  # places in the first round that are kept for other points


@stored("gradient_estimate", "spacing basis accuracy central groups stencil limit samples")
@dataclass
class GradientEstimate(Sampling[Gradient]):
    spacing: Spacing  # learns from each variable that is sampled twice
    basis: SamplingBasis
    accuracy: Accuracy
    central: bool
    groups: Groups
    stencil: Stencil
    limit: int
    samples: int = 0

    @classmethod
    def begin(
        cls, context: Context, start: Point, basis: SamplingBasis, spacing: Spacing, accuracy: Accuracy, plan: Plan
    ) -> "GradientEstimate":
        singles, pool = plan.singles, context.rng.permutation(plan.pool)
        central = spacing.needs_two_sides(spacing.sizes(singles), accuracy)
        readings = readings_for(len(singles), central) if accuracy.random else 0
        taken = len(singles) * (1 + central) + max(readings, np.isnan(start.value)) + plan.reserved
        spare = min(-taken % context.settings.parallelism, plan.limit - len(singles))
        parts = min(max(int(spare) // _samples_for_group(accuracy, central), 1), len(pool))
        groups = Groups.of(singles, pool, _inward_signs(context, start.x, pool, spacing, accuracy), parts)
        stencil = _stencil(context, start, basis, spacing, accuracy, central, groups, readings)
        return cls(spacing, basis, accuracy, central, groups, stencil, plan.limit)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self.samples += len(values)
        self.stencil.absorb(points, values, self.accuracy.cliff)
        while self.stencil.done:
            self._record()
            if not (len(self.stencil.readings) and self._refine(context)):
                break

    @property
    def has_explored(self) -> bool:
        """Whether its groups were split for as long as that paid."""
        return self.samples < self.limit and self.groups.has_pool

    @property
    def result(self) -> Gradient:
        groups, dimension = self.groups, len(self.stencil.center)
        sizes, known = groups.sizes, ~np.isnan(groups.slopes)
        # Out of samples, a group still gives a direction of descent. Else it was left because it gives next to none.
        moving = known & ((sizes == 1) | (self.samples >= self.limit))
        members, group = groups.members, groups.of_members()
        slopes, errors = np.zeros(dimension), np.zeros(dimension)
        measured, movable = np.zeros(dimension, bool), np.zeros(dimension, bool)
        slopes[members] = np.where(moving, groups.slopes / sizes, 0.0)[group] * groups.signs
        errors[members] = np.where(moving, groups.errors / sizes, 0.0)[group]
        measured[members], movable[members] = (known & (sizes == 1))[group], moving[group]
        measured[self.basis.eliminated] = movable[self.basis.eliminated] = True
        thin = None
        if thin_rows := self.basis.thin_rows:  # the model leaves out what lies across them, and its large errors
            slopes, errors[thin_rows.crossing], thin = thin_rows.own_slopes(slopes) * movable, 0.0, thin_rows.rows
        center, readings = self.stencil.estimate(), self.stencil.fresh_readings()
        whole = len(sizes) == len(self.basis.independent)
        return Gradient(center, slopes, errors, measured, movable, self.samples, len(sizes), readings, whole, thin)

    def _record(self) -> None:
        groups, spacing, deviation = self.groups, self.spacing, self.accuracy.deviation
        lone, variables = groups.sizes[groups.sampled] == 1, groups.members[groups.starts[groups.sampled]]
        assumed = 0.0 if self.accuracy.exact else spacing.forecast(variables) * lone
        slopes = self.stencil.slopes(deviation, assumed)
        if self.stencil.offsets[lone, 1].any():
            curvatures, errors = self.stencil.second_derivatives(deviation)
            found = lone & np.isfinite(curvatures)
            spacing.learn(variables[found], curvatures[found], errors[found])
            if self.accuracy.random:
                averaged = spacing.second_derivatives[variables], spacing.errors[variables]
                finer = self.stencil.slopes_knowing(deviation, *averaged)
                slopes = np.where(found, finer[0], slopes[0]), np.where(found, finer[1], slopes[1])
        groups.record(*slopes)

    def _refine(self, context: Context) -> bool:
        earlier, each = self.stencil, _samples_for_group(self.accuracy, self.central)
        blocked = 1.0 * (earlier.center <= context.region.lower) - (earlier.center >= context.region.upper)
        left, width = -((self.samples - self.limit) // each), context.settings.parallelism // each
        if not self.groups.refine(blocked, left, width, self.accuracy.exact):
            return False
        self.stencil = _stencil(
            context, earlier.estimate(), self.basis, self.spacing, self.accuracy, self.central, self.groups, None
        )
        self.stencil.share_center_with(earlier)
        return True


def _stencil(
    context: Context,
    center: Point,
    basis: SamplingBasis,
    spacing: Spacing,
    accuracy: Accuracy,
    central: bool,
    groups: Groups,
    readings: int | None,
) -> Stencil:
    """Samples for the groups that await them. With `readings` of None, the centre is settled and stays."""
    variables, signs, indptr = groups.awaited()
    sizes, scale, first = groups.sizes[groups.sampled], context.scale, readings is not None
    directions = basis.directions(scale, variables, signs, indptr)
    twice = np.where(sizes > 1, _samples_for_group(accuracy, central) == 2, central)
    if first and not accuracy.exact:
        twice[context.rng.integers(len(sizes), size=1 + int(tuning.WATCHED * len(sizes)))] = True
    magnitudes = np.maximum.reduceat(abs(center.x[variables] / scale[variables]), indptr[:-1])
    near, far = spacing.lengths(np.add.reduceat(spacing.sizes(variables), indptr[:-1]), accuracy, magnitudes)
    lengths = np.where(twice, far, near)
    if basis.thin_rows:
        lengths = np.minimum(lengths, np.minimum.reduceat(basis.thin_rows.longest[variables], indptr[:-1]))
    if first and sizes.max() > 1:
        # Twice the length, as the parts of a group may be sampled farther out than the whole.
        center = center_for_any_subset(context, center, basis, variables, 2 * lengths.repeat(sizes))
    if first:
        center, room = center_for(context, center, directions, lengths, basis.followers, central)
    else:
        room = directions.room(context, center.x, lengths)
    # Random sides keep the error of a wrong curvature from pushing the same way in every iteration.
    sides = None if accuracy.exact else context.rng.standard_normal(len(sizes))
    return Stencil.around(center, directions, room, lengths, twice, readings or 0, sides)


def _samples_for_group(accuracy: Accuracy, central: bool) -> int:
    """The curvatures of a group's members add up while their slopes partly cancel, so one side is seldom enough."""
    return 2 if central or not accuracy.exact else 1


def _inward_signs(context: Context, x: Vector, pool: Indices, spacing: Spacing, accuracy: Accuracy) -> Vector:
    """Random signs, but for variables near a bound."""
    if not len(pool):
        return np.empty(0)
    scale = context.scale[pool]
    near = 2 * scale * spacing.lengths(spacing.sizes(pool), accuracy, abs(x[pool] / scale))[1]
    below, above = x[pool] - context.region.lower[pool], context.region.upper[pool] - x[pool]
    upward = np.where(np.minimum(below, above) < near, below < above, context.rng.random(len(pool)) < 0.5)
    return np.where(upward, 1.0, -1.0)
