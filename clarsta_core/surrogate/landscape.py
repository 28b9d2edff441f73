"""The regressions of the value, of a fit's residuals and of the limits' excesses, and the optimum that they show."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from clarsta_core.adaptive.interpolation.neighbourhood import Chart
from clarsta_core.archive import Archive
from clarsta_core.derivatives import (
    Along,
    Derivatives,
    Jacobian,
    by_secants,
    of_model,
)
from clarsta_core.method import LARGEST_RESIDUAL, Context
from clarsta_core.rounds import Mask, Vector
from clarsta_core.surrogate import tuning
from clarsta_core.surrogate.regression import Regression


class Landscape:
    """It works in offsets from the best point: those of the independent variables, each over the points' half range."""

    def __init__(self, context: Context, known: Archive, is_noisy: bool, last: list[Vector]) -> None:
        """`last` has the `settings` of an earlier one, or is empty."""
        assert context.best is not None
        self._context, self._is_noisy, self.center = context, is_noisy, context.best.x
        self._chart = chart = Chart.of(context, self.center)
        distances = np.linalg.norm((known.x - self.center) / context.scale, axis=1)
        is_usable, moves = known.are_sensible, (known.x - self.center)[:, chart.independent]
        nearest = np.flatnonzero(is_usable)[np.argsort(distances[is_usable], kind="stable")[: tuning.MOST_REGRESSED]]
        self.seen = seen = known.only(np.sort(nearest))
        spans = np.ptp(moves[nearest], axis=0) / 2
        self._spans = np.where(spans > 0, spans, distances[nearest].max() * context.scale[chart.independent])
        self.points, failed = self.offsets(seen.x), moves[~is_usable] / self._spans
        self._failed = failed[_distances(failed, self.points) > tuning.BESIDE_SUCCESS]

        has_residuals = seen.residuals is not None and len(seen) > len(spans) + 1
        groups = [seen.costs[:, None], *([np.asarray(seen.residuals)] if has_residuals else []), *self._excesses()]
        last = last if len(last) == len(groups) else []
        self._all = [
            Regression(self.points, columns, not place, is_noisy, last[place] if last else None)
            for place, columns in enumerate(groups)
        ]
        self.value, self._residuals = self._all[0], self._all[1] if has_residuals else None
        self.limits = self._all[1 + has_residuals :]

    @property
    def settings(self) -> list[Vector]:
        return [regression.settings for regression in self._all]

    def suspects_noise(self, repeats: int) -> bool:
        """The more repeats have shown none, the more points it takes."""
        are_many = len(self.points) >= tuning.SUSPECT_POINTS * (repeats + 1) * (len(self._spans) + 1)
        if not are_many:
            return False
        # The likelihood is flat where there is next to no noise, so a search from there would not find any.
        noisy = Regression(self.points, self.seen.costs[:, None], may_warp=True, is_noisy=True, last=None)
        return noisy.surprise < self.value.surprise and noisy.deviation > tuning.SUSPECT_NOISE * noisy.unit

    def offsets(self, x: Vector) -> Vector:
        return (x - self.center)[..., self._chart.independent] / self._spans

    def places(self, offsets: Vector) -> Vector:
        """They lie on the hull, but may break other constraints."""
        return self.center + (offsets * self._spans) @ self._chart.basis

    @cached_property
    def reach(self) -> tuple[Vector, Vector]:
        """The box in which it is believed, within the bounds."""
        region, beyond = self._context.region, tuning.NOISY_REACH if self._is_noisy else tuning.EXACT_REACH
        lower, upper = self.offsets(region.lower), self.offsets(region.upper)
        least, most = self.points.min(axis=0, initial=0.0), self.points.max(axis=0, initial=0.0)
        return np.maximum(least - beyond, lower), np.minimum(most + beyond, upper)

    def cost(self, offset: Vector) -> float:
        if self._residuals:
            return float(np.square(self._residuals.unwarped(self._residuals.at(offset[None]))).sum())
        return float(self.value.unwarped(self.value.at(offset[None]))[0, 0])

    def excesses(self, offsets: Vector, caution: float) -> Vector:
        """For each point, a row with those of all limits, raised by `caution` standard errors."""
        raised = [
            each.unwarped(each.at(offsets) + (caution and caution * each.errors(offsets)[:, None]))
            for each in self.limits
        ]
        return np.hstack([np.empty((len(offsets), 0)), *raised])

    def would_fail(self, offsets: Vector) -> Mask:
        """Whether the nearest evaluation failed."""
        return _distances(offsets, self._failed) < _distances(offsets, self.points)

    @cached_property
    def optimum(self) -> Vector:
        """A local one. Under limits it lies inside by more than the doubt in them, if it can."""
        start = np.zeros(len(self._spans))
        if self._is_noisy and not self.limits:  # the best reading is only lucky
            start = self.points[self.value.at(self.points).argmin()].clip(*self.reach)
        found = self._descend(start, 0.0)
        if not self.limits:
            return found
        caution = tuning.NOISY_CAUTION if self._is_noisy else tuning.EXACT_CAUTION
        return self._descend(found, (self.excesses(found[None], caution) - self.excesses(found[None], 0.0))[0])

    def hessian(self) -> Vector:
        """Of the warped value at the best point, by the independent variables."""
        moves = tuning.HESSIAN_STEP * np.eye(len(self._spans))
        rows = np.array([(self._objective(move)[1] - self._objective(-move)[1]) for move in moves])
        return (rows + rows.T) / (4 * tuning.HESSIAN_STEP * np.outer(self._spans, self._spans))

    def derivatives(self) -> list[Derivatives]:
        """At the best point; under noise, at the optimum. A Jacobian is 0 in the dependent variables."""
        context, origin = self._context, self.optimum if self._is_noisy else np.zeros(len(self._spans))
        x, known = self.places(origin), list[Derivatives]()
        if self._residuals:
            slopes = self._residuals.range * self._residuals.with_slopes(origin)[1].T / self._spans
            known.append(Jacobian("model", x, matrix := np.zeros((len(slopes), len(x)))))
            matrix[:, self._chart.independent] = slopes
        if len(self.points) > 2 * len(self._spans):
            known += of_model(context.region, context.scale, x, lambda moves: self._along(origin, moves))
        return known

    def _along(self, origin: Vector, moves: Vector) -> Along:
        offsets, value = moves[:, self._chart.independent] / self._spans, self.value
        lengths = tuning.SECANT_LENGTH / np.maximum(np.linalg.norm(offsets, axis=1), np.finfo(float).tiny ** 0.5)
        triples = [origin + np.outer([1, -1, 0], offset) for offset in lengths[:, None] * offsets]
        contrasts, rate = np.array([[1, 0, -1], [0, 1, -1]]), value.deviation_at(origin) / value.deviation
        rises = np.array([contrasts @ [self.cost(offset) for offset in triple] for triple in triples])
        covariances = np.array([rate**2 * contrasts @ value.doubt(triple) @ contrasts.T for triple in triples])
        return by_secants(rises, covariances, lengths)

    def _excesses(self) -> list[Vector]:
        """Each over its range, in a few groups."""
        limits, outputs = self._context.limits, self.seen.outputs
        if limits is None or outputs is None:
            return []
        excesses = limits.excesses(outputs).clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL)
        ranges = np.ptp(excesses, axis=0)
        excesses = excesses / np.where(ranges > 0, ranges, np.abs(excesses[0]) + (excesses[0] == 0))
        return np.array_split(excesses, min(excesses.shape[1], tuning.LIMIT_GROUPS), axis=1)

    def _objective(self, offset: Vector) -> tuple[float, Vector]:
        if self._residuals is None:
            value, slopes = self.value.with_slopes(offset)
            return float(value[0]) / self.value.unit, slopes[:, 0] / self.value.unit
        shares, slopes = self._residuals.with_slopes(offset)
        residuals, usual = self._residuals.unwarped(shares), float(np.median(self.seen.costs)) or 1.0
        return float(residuals @ residuals) / usual, 2 * self._residuals.range * slopes @ residuals / usual

    def _descend(self, start: Vector, margins: Vector | float) -> Vector:
        """By SLSQP. A last variable is the slack that the limits need, at a price."""

        def priced(point: Vector) -> tuple[float, Vector]:
            value, gradient = self._objective(point[:-1])
            return value + tuning.SLACK_PRICE * point[-1], np.append(gradient, tuning.SLACK_PRICE)

        def room(point: Vector) -> Vector:
            return np.append(self._walls(point[:-1])[0], point[-1] - margins - self.excesses(point[None, :-1], 0.0))

        def rates(point: Vector) -> Vector:
            walls = self._walls(point[:-1])[1]
            limits = [-each.range * each.with_slopes(point[:-1])[1].T for each in self.limits]
            rows = np.vstack((walls, *limits))
            return np.column_stack((rows, np.arange(len(rows)) >= len(walls)))

        first = np.append(start, (self.excesses(start[None], 0.0) + margins).max(initial=0.0))
        constraints: Any = {"type": "ineq", "fun": room, "jac": rates} if len(room(first)) else ()
        bounds, options = [*zip(*self.reach, strict=True), (0.0, np.inf)], tuning.DESCENT_OPTIONS
        found = minimize(
            priced, first, jac=True, method="SLSQP", bounds=bounds, constraints=constraints, options=options
        )
        return np.asarray(found.x[:-1]) if np.isfinite(found.x).all() else start

    def _walls(self, offset: Vector) -> tuple[Vector, Vector]:
        """The room that each row and ball leaves, and its slopes."""
        (normals, room), region = self._flat_walls, self._context.region
        spokes, moves = (
            (self.places(offset) - region.centers) / region.radii[:, None],
            self._chart.basis.T * self._spans,
        )
        slopes = np.vstack((-normals, -2 * (spokes / region.radii[:, None]) @ moves))
        return np.append(room - normals @ offset, 1 - np.square(spokes).sum(axis=1)), slopes

    @cached_property
    def _flat_walls(self) -> tuple[Vector, Vector]:
        """Those that cut the `reach`."""
        chart, (lower, upper) = self._chart, self.reach
        normals, room = chart.normals * self._spans, chart.offsets - chart.normals @ self.center[chart.independent]
        cuts = (np.maximum(normals * lower, normals * upper).sum(axis=1) > room) & (
            np.count_nonzero(normals, axis=1) > self._context.region.is_box
        )
        lengths = np.linalg.norm(normals[cuts], axis=1)
        return normals[cuts] / lengths[:, None], room[cuts] / lengths


def _distances(points: Vector, others: Vector) -> Vector:
    """From each point to the nearest of the others."""
    return np.asarray(cdist(points, others).min(axis=1, initial=np.inf))
