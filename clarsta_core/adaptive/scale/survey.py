"""Learns the scale from f: for each variable, the length over which f changes as much as it does with the others."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from clarsta_core.adaptive.noise.level import Noise
from clarsta_core.adaptive.sampling.rays import Rays, RaySearch
from clarsta_core.adaptive.sampling.spot_check import spot_check
from clarsta_core.adaptive.scale import tuning
from clarsta_core.adaptive.scale.guess import default_radius, usual_step
from clarsta_core.findings import Finding
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Mask, Point, Round, Vector
from clarsta_core.state import stored


class Stage(IntEnum):
    """What is being sampled. The numbers are stored."""

    ANCHOR = 0  # one variable, on both sides, to tell whether f's size is a guide
    SPOT_CHECK = 1  # a few of the variables that stand out
    ALL = 2  # as one of those was in the wrong unit
    ONE_STEP_EACH = 3  # where nothing is known of the variables


class Evidence(NamedTuple):
    """For each variable, how f changes over the usual step: NaN where that is unknown, infinite where f failed."""

    rises: Vector
    sides: Vector | None  # on which they were sampled; None if they are only forecast from slopes
    value: float  # of f where that was found; 0 if its size means nothing
    is_complete: bool = True  # or else most variables have yet to be measured


@stored("scale_survey", "rays rises sides sampled step level stage suspects is_complete")
@dataclass
class ScaleSurvey(RaySearch[Vector | None]):
    """It starts from evidence that was paid for anyway, and needs no values if that is as it should be."""

    rays: Rays
    rises: Vector  # this and the next are by position in `rays.variables`
    sides: Vector
    sampled: bool  # or else `rises` are forecasts
    step: float
    level: float  # the change of f that the usual step should make
    stage: int
    suspects: Mask  # those whose rays are searched
    is_complete: bool  # as its evidence was

    @classmethod
    def at_start(cls, context: Context, center: Point, noise: Noise, evidence: Evidence) -> "ScaleSurvey":
        """f's size hints at the level, but may as well be a constant, or 0 by chance."""
        survey, value = cls._blank(context, center, noise, evidence), evidence.value
        survey._open(context, max(abs(value), value - center.value) if value else 0.0)
        return survey

    @classmethod
    def after_gain(cls, context: Context, center: Point, noise: Noise, gain: float) -> "ScaleSurvey":
        """For a `gain` that the engine could not see."""
        survey = cls._blank(context, center, noise, Evidence(np.full(len(center.x), np.nan), None, center.value))
        survey._step_each(gain)
        return survey

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        super().absorb(context, points, values)
        self._go_on(context)

    @property
    def result(self) -> Vector | None:
        """For each of `rays.variables`, the factor on its scale; None if the scale is good enough."""
        if self.stage != Stage.ALL:
            return None
        factors = self._factors()
        shown = ~np.isnan(factors) | ~np.isnan(self.rises)
        usual = np.median(np.nan_to_num(factors[shown], nan=1.0))
        return np.where(np.isnan(factors), np.where(shown, 1.0, usual), factors)

    def scale(self, context: Context) -> Vector | None:
        """The new scale; None if that would be much the same, within the variables' ranges."""
        if (factors := self.result) is None or not self._is_wrong(context):
            return None
        moves = abs(self.rays.directions.matrix(len(context.scale))) * np.minimum(factors, self._most(context))[:, None]
        # A variable that follows the others gets at least the longest move that they give it.
        scale = np.maximum(moves.max(axis=0).toarray(), context.scale)
        scale[self.rays.variables] = factors * context.scale[self.rays.variables]
        return np.clip(np.minimum(scale, largest_scale(context)), *tuning.SCALE_LIMITS)

    @property
    def findings(self) -> list[Finding]:
        places = np.flatnonzero(self.suspects).tolist()
        idle = [int(self.rays.variables[place]) for place in places if self.rays.have_no_effect(place)]
        return [Finding("no_effect_at_start", idle)] if idle else []

    @classmethod
    def _blank(cls, context: Context, center: Point, noise: Noise, evidence: Evidence) -> "ScaleSurvey":
        rays = Rays.at(context, center, tuning.CHANGE_IS_REAL * noise.sure_deviation(center.value))
        rises, count = evidence.rises[rays.variables], len(rays.variables)
        sides = np.ones(count) if evidence.sides is None else evidence.sides[rays.variables]
        sampled, nobody = evidence.sides is not None, np.zeros(count, bool)
        return cls(
            rays, rises, sides, sampled, usual_step(context.region), 0.0, Stage.SPOT_CHECK, nobody, evidence.is_complete
        )

    def _open(self, context: Context, size: float) -> None:
        """Chooses the level: that of the variables whose changes suit f's size, or else by sampling an anchor."""
        changes = abs(self.rises)
        clear = np.flatnonzero((self.rays.faint < changes) & (changes < np.inf))
        falls = -self.rises[clear] * self.sampled
        sharing = len(changes) if self.is_complete else max(len(clear), 1)
        hint = max(tuning.HINT * self.step * size / sharing, falls.max(initial=0.0))
        misfits = abs(np.log(changes[clear] / hint))
        fitting = clear[misfits < math.log(tuning.HINT_FITS)]
        # Where f is 0, it gives no hint. An `initial_radius` says how long a typical step is.
        if hint <= self.rays.faint or context.settings.initial_radius != default_radius(context.region):
            fitting = clear
        if len(fitting) or not len(clear):
            self._spot_check(context, float(np.median(changes[fitting])) if len(fitting) else hint, tuning.STANDS_OUT)
            return
        self.stage, self.level, anchor = Stage.ANCHOR, hint, int(clear[misfits.argmin()])
        self.suspects[anchor] = True
        ahead, behind = sorted((2 * anchor, 2 * anchor + 1), key=lambda ray: -self.rays.room[ray])
        both_sides = self.rays.room[behind] >= self.step / 4
        for ray in (ahead, behind) if both_sides else (ahead,):
            self.rays.plan(ray, min(self.step, self.rays.room[behind if both_sides else ahead]))
        self._go_on(context)

    def _step_each(self, gain: float) -> None:
        self.stage, self.level = Stage.ONE_STEP_EACH, gain
        for place in range(len(self.rises)):
            self.rays.plan(self._first_ray(place), self.step)

    def _follow(self, ray: int) -> None:
        known, other = self.rays[ray], ray ^ 1
        if self.stage == Stage.ANCHOR:
            if len(known.probes) == 1 and not (self.rays[other].probes or self.rays.planned[other]):
                self.rays.plan(ray, known.probes[0].length / 2)
        elif self.stage != Stage.ONE_STEP_EACH:
            self.rays.plan(ray, known.next_toward(self.level))
            if known.is_flat and not (self.rays.planned[ray] or self.rays[other].probes):
                self.rays.plan(other, self.step)

    def _go_on(self, context: Context) -> None:
        """Opens the next stage, once one has ended."""
        if not self.done:
            return
        if self.stage == Stage.ANCHOR:
            hint, level = self.level, self._level_by_anchor()
            self._spot_check(context, level, tuning.HINT_FITS if level == hint else tuning.STANDS_OUT)
        elif self.stage == Stage.ONE_STEP_EACH:
            probes = [self.rays[self._first_ray(place)].probes for place in range(len(self.rises))]
            changes = [abs(each[0].rise) for each in probes if each]
            typical = float(np.median([change for change in changes if change > self.rays.faint] or [0.0]))
            self._spot_check(
                context, min(max(typical, self.level), tuning.LEVEL_OVER_GAIN * self.level or np.inf), None
            )
        elif self.stage == Stage.SPOT_CHECK and (self._is_wrong(context) or self._was_misled()):
            self.stage = Stage.ALL
            fitting = (self._misfits() < math.log(tuning.WORTH_MENDING)) & self.sampled
            self._search(np.flatnonzero(~(fitting | self.suspects)))

    def _level_by_anchor(self) -> float:
        """The hint stands if the anchor's parabola, too, says that the usual step is far too short or too long."""
        anchor, hint = int(self.suspects.argmax()), self.level
        self.suspects[anchor] = False
        probes = [((-1) ** ray * t, rise) for ray in (2 * anchor, 2 * anchor + 1) for t, rise in self.rays[ray].probes]
        if len(probes) < 2 or not all(math.isfinite(rise) for _, rise in probes):
            return abs(float(self.rises[anchor]))
        (a, rise_a), (b, rise_b) = probes
        change, bend = max(abs(rise_a), abs(rise_b)), (rise_a / a - rise_b / b) / (a - b)
        slope = rise_a / a - bend * a
        if not self.sampled and abs(self.rises[anchor]) > tuning.STANDS_OUT * max(change, hint):
            return hint
        # A valley's straight sides meet where the parabola does not see it.
        if change < hint and abs(slope) > tuning.FAR_FROM_USUAL * abs(bend) * self.step:
            is_bent = bend * self.step**2 > self.rays.faint
            return min(hint, slope * slope / (4 * bend)) if is_bent else hint
        is_over = min(rise_a, rise_b) > hint and (a * b > 0 or tuning.FAR_FROM_USUAL * abs(slope) < bend * self.step)
        return hint if is_over else max(change, self.rays.faint)

    def _spot_check(self, context: Context, level: float, tolerance: float | None) -> None:
        """Of the variables that are over `tolerance` times off the level; with None, a search of all."""
        self.stage, self.level = Stage.SPOT_CHECK, max(level, tuning.LEAST_LEVEL * self.rays.faint)
        if tolerance is None:
            self._search(np.arange(len(self.rises)))
        else:
            misfits, changes = self._misfits(), abs(self.rises)
            may_grow = self._most(context) >= tuning.WRONG_UNIT
            may_mend = (changes > self.level) | may_grow | (changes == 0)
            odd = np.flatnonzero((misfits > math.log(tolerance)) & may_mend)
            self._search(spot_check(odd, misfits, context.rng) if len(odd) else odd)
        self._go_on(context)

    def _search(self, places: Indices) -> None:
        self.suspects[places] = True
        rays = np.array([self._first_ray(place) for place in places.tolist()], np.intp)
        new = np.array([not self.rays[ray].probes for ray in rays.tolist()], bool)
        known = new & ~np.isnan(self.rises[places]) & self.sampled
        self.rays.note(rays[known], np.full(known.sum(), self.step), abs(self.rises[places[known]]))
        for ray in rays.tolist():
            if self.rays[ray].probes:
                self._follow(ray)
            else:
                self.rays.plan(ray, self.step)

    def _first_ray(self, place: int) -> int:
        """The side that is likely to lead downhill, unless it has too little room."""
        ray = 2 * place + int((self.rises[place] > 0) == (self.sides[place] > 0))
        here, there = self.rays.room[ray], self.rays.room[ray ^ 1]
        is_long = abs(self.rises[place]) > self.level
        return ray if here >= there or here >= self.step * (1.0 if is_long else tuning.AMPLE_ROOM) else ray ^ 1

    def _misfits(self) -> Vector:
        return abs(np.log(abs(self.rises) / self.level))

    def _factors(self) -> Vector:
        """NaN for a variable that was not searched, or showed no change."""
        lengths = np.full(len(self.rises), np.nan)
        for place in np.flatnonzero(self.suspects).tolist():
            first = self._first_ray(place)
            ray = self.rays[first ^ self.rays[first].is_flat]
            length = ray.length_for(self.level)
            lengths[place] = np.nan if ray.room < min(length, self.step) else length
        return lengths / self.step

    def _is_wrong(self, context: Context) -> bool:
        factors = np.minimum(self._factors(), self._most(context))
        return bool((abs(np.log(factors)) > math.log(tuning.WRONG_UNIT)).any())

    def _was_misled(self) -> bool:
        """Whether a forecast was far too high. One variable in a far too large unit spoils the slopes of its group."""
        high = abs(self.rises) > tuning.STANDS_OUT * self.level
        return bool(not self.sampled and (high & self.suspects).any())

    def _most(self, context: Context) -> Vector:
        return largest_scale(context)[self.rays.variables] / context.scale[self.rays.variables]


def largest_scale(context: Context) -> Vector:
    """A `max_radius` of the user's was meant for the guessed scale, which then may not grow."""
    if context.settings.limits_steps:
        return context.scale
    region = context.region
    ranges = np.minimum(region.upper - region.lower, 2 * region.radii.min(initial=np.inf))
    return tuning.BEYOND_RANGE * np.maximum(ranges, context.scale)
