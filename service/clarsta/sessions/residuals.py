"""How a fit's best predictions stand to its measurements, thinned for a plot."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clarsta.sessions.errors import Conflict
from clarsta.sessions.keys import Caller
from clarsta.sessions.service import Service
from clarsta.storage import predictions
from clarsta.storage.records import Vector

POINTS_FOR_AN_OUTLIER = 100  # of so many places in a thinned answer, one goes to a largest residual


class Residuals(NamedTuple):
    """`api/models/answers.py` explains the fields."""

    id: int | None
    measured: int
    root_mean_square: float | None
    indices: NDArray[np.intp]
    observed: Vector | None
    sigma: Vector | None
    predictions: Vector
    residuals: Vector


def of_best(service: Service, caller: Caller, session_id: str, points: int) -> Residuals:
    """Of the nearest miss, while there is no best point."""
    with service.reading(caller, session_id) as (transaction, session):
        if not session.fit_size:
            raise Conflict("This session has no fit, so it has no residuals.")
        misfit, point_id = service.misfit(transaction, session), session.best_id or session.closest_id
        predicted = predictions.of_points(transaction, session, [point_id])[point_id] if point_id else np.empty(0)
    observed = None if misfit.observed is None else misfit.observed[: len(predicted)]
    sigma = None if misfit.sigma is None else np.broadcast_to(misfit.sigma, misfit.size)[: len(predicted)]
    with np.errstate(over="ignore"):  # under a robust loss, a point with huge residuals still has a value
        residuals = (predicted if observed is None else predicted - observed) / (1 if sigma is None else sigma)
        spread = float(np.sqrt(np.square(residuals[misfit.measured]).mean())) if point_id else None
    shown = _thinned(residuals, points)
    return Residuals(
        id=point_id,
        measured=misfit.count,
        root_mean_square=spread,
        indices=shown,
        observed=None if observed is None else observed[shown],
        sigma=None if sigma is None else np.where(np.isnan(residuals[shown]), np.nan, sigma[shown]),
        predictions=predicted[shown],
        residuals=residuals[shown],
    )


def _thinned(residuals: Vector, points: int) -> NDArray[np.intp]:
    """Evenly spaced places, which show how the residuals are spread, and the largest, which those would miss."""
    if len(residuals) <= points:
        return np.arange(len(residuals))
    outliers = max(points // POINTS_FOR_AN_OUTLIER, 1)
    largest = np.argpartition(-np.abs(residuals), outliers)[:outliers]  # NaN sorts last
    return np.union1d(largest, np.linspace(0, len(residuals) - 1, points - outliers).round().astype(np.intp))
