"""Finds a point deep inside the limits, the equalities that their inequalities hide, or that they have no point."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clarsta_core.errors import InvalidInput
from clarsta_core.rounds import Mask, Vector
from clarsta_core.sets.cones import FAR, ConeProgram, Outcome, Sides, slacks
from clarsta_core.sets.hull import Hull, eliminate
from clarsta_core.sets.limits import EPSILON, Limits
from clarsta_core.sets.nearest import nearest
from clarsta_core.sets.outcomes import Deadline, Empty
from clarsta_core.sets.room import room_in_limits
from clarsta_core.sets.simplify import simplified
from clarsta_core.sets.units import Units, natural_units, row_tolerances

RESOLUTION = 1e-7  # the cone solver's depth is trusted to this, in its own units
ZOOM = 1e-4  # where that cannot tell a thin set from a flat or an empty one, it looks again this much closer
MOST_LOOKS = 12


class Analysis(NamedTuple):
    limits: Limits  # with every equality explicit, and none implied by the others
    interior: Vector
    hull: Hull


def analyse(stated: Limits, near: Vector | None, deadline: Deadline) -> Analysis:
    """Raises `Empty` if no point meets the limits within their tolerance."""
    if not (stated.lower > stated.upper).any():
        stated = replace(stated, row_tolerance=row_tolerances(stated, natural_units(stated, near).size))
    limits = stated
    while True:  # each pass but the last turns an inequality into an equality, or fixes a variable
        limits = simplified(limits, deadline)
        units = natural_units(limits, near)
        hull, implied = eliminate(limits, units.unit, deadline)
        if len(implied):
            limits = limits.only_rows(np.delete(np.arange(len(limits.row_lower)), implied))
        point = nearest(_equalities_of(limits), units.anchor, units.unit)
        determined = (np.bincount(hull.basis.indices, minlength=len(point)) == 0) & ~limits.fixed
        found = (
            _fixed_at(limits, determined, point) if determined.any() else _deep_point(limits, units, point, deadline)
        )
        if not isinstance(found, Limits):
            break
        limits = found
    if not (stated.holds(found) and limits.holds(found)):
        raise Empty
    return Analysis(limits, found, hull)


def _deep_point(limits: Limits, units: Units, point: Vector, deadline: Deadline) -> Vector | Limits:
    """A point of the relative interior or, if the set is flat, limits with more equalities. `point` is in the hull."""
    if limits.fixed.all() or not (len(limits.row_lower) or len(limits.radii)):
        return point
    first = ConeProgram(limits, point, units.unit)
    if (first.slacks >= _ample_slacks(first)).all() and limits.holds(point):
        return point
    if len(limits.radii) == 1 and not len(limits.row_lower):
        closest = limits.clip(limits.centers[0])
        between = closest + (point - closest) * min(room_in_limits(limits, closest, (point - closest)[None])[0] / 2, 1)
        if (slacks(limits, between) > 0).all():
            return between
    reach, flat = max(1.0, -first.slacks.min()), _equalities_of(limits)
    for _ in range(MOST_LOOKS):
        program = ConeProgram(limits, point, reach * units.unit)
        outcome = program.deepest(deadline.remaining())
        deadline.remaining()
        if not np.isfinite(outcome.step).all():
            break
        point = nearest(flat, point + outcome.step, units.unit)
        binding = (outcome.multipliers > outcome.slacks) & (outcome.multipliers > 1e-6 * outcome.multipliers.max())
        blur = max(_blur(program, outcome, point), EPSILON / reach)
        distances = slacks(limits, point)
        reached = (distances / program.lengths).min()
        if reached > max(outcome.depth / 2, RESOLUTION, blur):
            spare = np.minimum(distances / 2, _ample_slacks(first) * first.lengths)
            return _drawn_to_anchor(limits, units, point, first.split(spare))
        if (binding & (program.slacks > FAR)).any():
            reach *= 100  # a side that was drawn in is in the way
        elif outcome.solved and outcome.depth < -max(100 * RESOLUTION, 2 * blur):
            raise Empty
        elif blur >= max(RESOLUTION, abs(outcome.depth) / 2, -reached / 2) and binding.any():
            return _flattened(limits, point, program, outcome, binding)
        else:
            reach *= min(max(10 * abs(outcome.depth), -10 * reached, ZOOM), 10)
    detail = "are too ill-conditioned to tell whether any point meets them; rescale the variables or the rows"
    raise InvalidInput.at(("constraints",), detail)


def _equalities_of(limits: Limits) -> Limits:
    lower, upper = np.where(limits.fixed, limits.lower, -np.inf), np.where(limits.fixed, limits.upper, np.inf)
    rows = limits.only_rows(limits.equalities)
    return replace(rows, lower=lower, upper=upper, centers=limits.centers[:0], radii=limits.radii[:0])


def _ample_slacks(program: ConeProgram) -> Vector:
    """A quarter of a unit, or of the distance to the opposite side where that is less."""
    slack = program.split(program.slacks)
    bounds, rows = slack.lower + slack.upper, slack.row_lower + slack.row_upper
    balls = program.limits.radii**2 / program.ball_lengths
    return np.minimum(np.concatenate(Sides(bounds, bounds, rows, rows, balls)), 1) / 4


def _blur(program: ConeProgram, outcome: Outcome, point: Vector) -> float:
    """The depth that cannot be told from none: what half the tolerance of each side that limits it is worth."""
    limits = program.limits
    bounds, rows = 4 * EPSILON * np.abs(point), limits.row_allowance(point, 1)
    allowed = np.concatenate(Sides(bounds, bounds, rows, rows, limits.ball_allowance(1))) / program.lengths
    # An equality's tolerance can excuse a set that is just empty, but it takes no room from one that has some.
    give = limits.row_allowance(point, 0.5 if outcome.depth < 0 else 0) / program.split(program.lengths).row_lower
    return float(outcome.multipliers @ allowed / 2 + np.abs(outcome.equality_multipliers) @ give[limits.equalities])


def _flattened(limits: Limits, point: Vector, program: ConeProgram, outcome: Outcome, binding: Mask) -> Limits:
    """The limits with each inequality that binds at every point of the set as an equality."""
    binds = program.split(binding)
    at_lower, at_upper = binds.lower.astype(bool), binds.upper.astype(bool)
    point = limits.clip(np.where(at_lower, limits.lower, np.where(at_upper, limits.upper, point)))
    if binds.balls.any():
        return _touching_point(limits, int(program.split(outcome.multipliers).balls.argmax()), point)
    rows = np.logical_or(binds.row_lower, binds.row_upper)
    # Sides that are exactly consistent stay as stated. Others move to the point, so that they agree with one another.
    sums, sides = limits.rows @ point, np.where(binds.row_lower, limits.row_lower, limits.row_upper)
    exact = abs(outcome.depth) <= RESOLUTION and (np.abs(sums - sides) <= limits.row_allowance(point, 0.1))[rows].all()
    level = sides if exact else sums
    tolerance = limits.row_tolerance - np.where(rows, np.minimum(np.abs(level - sides), 0.9 * limits.row_tolerance), 0)
    row_lower, row_upper = np.where(rows, level, limits.row_lower), np.where(rows, level, limits.row_upper)
    limits = replace(limits, row_lower=row_lower, row_upper=row_upper, row_tolerance=tolerance)
    return _fixed_at(limits, at_lower | at_upper, point)


def _touching_point(limits: Limits, ball: int, estimate: Vector) -> Limits:
    """A ball has no flat part, so it touches the rest in one point: the one nearest to its centre."""
    others = replace(limits, centers=np.delete(limits.centers, ball, axis=0), radii=np.delete(limits.radii, ball))
    point = nearest(others, limits.centers[ball], np.ones(len(estimate)))
    point = point if limits.holds(point) else estimate
    return replace(limits, lower=point, upper=point, centers=limits.centers[:0], radii=limits.radii[:0])


def _fixed_at(limits: Limits, which: Mask, point: Vector) -> Limits:
    point = limits.clip(point)
    return replace(limits, lower=np.where(which, point, limits.lower), upper=np.where(which, point, limits.upper))


def _drawn_to_anchor(limits: Limits, units: Units, point: Vector, spare: Sides) -> Vector:
    """Brings variables that have no range back toward the start, as far as leaves each side its spare slack."""
    if (units.ranged | limits.fixed).all():
        return point
    moves, unequal = ~limits.fixed, ~limits.equalities
    inner = replace(
        limits,
        lower=np.minimum(limits.lower + spare.lower * moves, point),
        upper=np.maximum(limits.upper - spare.upper * moves, point),
        row_lower=limits.row_lower + spare.row_lower * unequal,
        row_upper=limits.row_upper - spare.row_upper * unequal,
        radii=limits.radii - spare.balls,
    )
    drawn = nearest(inner, np.where(units.ranged, point, units.anchor), units.unit)
    return drawn if inner.holds(drawn) and limits.holds(drawn) else point
