"""Looks into variables whose first slopes are far out of line, by how much each changes the results as a whole."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.limits import tuning
from clarsta_core.adaptive.limits.noise import VectorNoise
from clarsta_core.adaptive.limits.results import Result, vectors_of
from clarsta_core.adaptive.noise.level import Noise
from clarsta_core.adaptive.phase import Phase
from clarsta_core.adaptive.scale.guess import usual_step
from clarsta_core.adaptive.scale.survey import Evidence, ScaleSurvey
from clarsta_core.adaptive.scale.tuning import SCALE_LIMITS
from clarsta_core.method import LARGEST_COST, Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("unit_survey", "survey center weights")
@dataclass
class UnitSurvey(Phase[ScaleSurvey]):
    """The survey's function is the sum of the entries' changes, each over that entry's steepest slope."""

    survey: ScaleSurvey
    center: Result
    weights: Vector

    @classmethod
    def of(cls, context: Context, center: Result, slopes: Vector, noise: VectorNoise) -> Self:
        """`slopes` has a row for the value and for each excess, in units of the scale."""
        steepest = abs(slopes).max(axis=1)  # a small slope may be so by chance
        weights = np.divide(1.0, steepest, out=np.zeros(len(steepest)), where=steepest > 0)
        blur = Noise(least=float(weights @ noise.deviations(context, center.vector)))
        evidence = Evidence(usual_step(context.region) * weights @ abs(slopes), None, 0.0)
        return cls(ScaleSurvey.at_start(context, Point(center.x, 0.0), blur, evidence), center, weights)

    @property
    def done(self) -> bool:
        return self.survey.done

    @property
    def result(self) -> ScaleSurvey:
        return self.survey

    def propose(self, context: Context) -> Round | None:
        return self.survey.propose(context)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        changes = (vectors_of(context, points, values) - self.center.vector)[:, : len(self.weights)]
        self.survey.absorb(context, points, np.minimum(abs(changes) @ self.weights, LARGEST_COST))


def overstated_by(context: Context, start: Point, end: Result) -> float | None:
    """The factor on a scale that is far too large in all variables alike, which no slope shows. Or else None."""
    size = float((np.maximum(abs(start.x), abs(end.x)) / context.scale).max())
    has_changed = abs(end.value - start.value) > tuning.REAL_CHANGE * abs(start.value)
    is_due = context.may_rescale and has_changed and SCALE_LIMITS[0] < size * context.scale.min()
    return size if is_due and size < tuning.TINY_WAY else None
