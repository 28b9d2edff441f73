"""The trust region of the Gauss–Newton steps. Its shape follows the lengths of the Jacobian's columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.descent.jacobian import tuning
from clarsta_core.adaptive.descent.jacobian.linearization import Linearization
from clarsta_core.adaptive.descent.jacobian.step import Steps, Trial
from clarsta_core.adaptive.scale.guess import default_radius
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("jacobian_reach", "radius damping columns")
@dataclass
class Reach:
    radius: float
    damping: float = 0.0  # of the last step, from which the search for the next starts
    columns: Vector | None = None  # their lengths, with a memory of earlier ones

    @classmethod
    def first(cls, context: Context) -> Self:
        radius = context.settings.initial_radius
        return cls(tuning.FIRST_RADIUS * radius if radius == default_radius(context.region) else radius)

    def steps(
        self, context: Context, x: Vector, residuals: Vector, linear: Linearization, is_new: bool = False
    ) -> Steps:
        """A Jacobian that `is_new` has yet to shape the region."""
        columns = self._with(linear) if is_new or self.columns is None else self.columns
        usual = np.median(columns[columns > 0]) if columns.any() else 1.0
        metric = np.clip(columns / usual, 1 / tuning.METRIC_RANGE, tuning.METRIC_RANGE) ** tuning.METRIC_POWER
        return Steps(context, x, residuals, linear, metric)

    def trial(self, steps: Steps, size: float = 1.0) -> Trial:
        return steps.within(size * self.radius, self.damping)

    def shape_by(self, linear: Linearization) -> None:
        self.columns = self._with(linear)

    def follow(self, trial: Trial, ratio: float, is_fresh: bool) -> None:
        """A stale Jacobian is blamed for a poor step before the radius is."""
        self.damping = trial.damping
        if ratio > tuning.GOOD_STEP:
            self.radius = max(self.radius, tuning.REACH_GROWTH * trial.length)
        elif is_fresh and not ratio > tuning.POOR_STEP:
            self.radius = trial.length * (tuning.HARD_SHRINK if ratio < tuning.AWFUL_STEP else tuning.REACH_SHRINK)

    def _with(self, linear: Linearization) -> Vector:
        lengths = np.sqrt(linear.column_squares())
        return lengths if self.columns is None else np.maximum(lengths, tuning.METRIC_KEPT * self.columns)
