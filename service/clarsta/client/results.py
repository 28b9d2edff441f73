"""Reads what the user's function returned: one number, or for a fit its predictions."""

import math
from typing import Any

import numpy as np

from clarsta.client.records import Evaluation, Vector


class EvaluationFailed(Exception):
    """A failure whose message says it all."""


class WrongCount(EvaluationFailed):
    """There are more or fewer predictions than the fit takes."""


def evaluation_of(point_id: int, returned: object, fit_size: int | None) -> Evaluation:
    if returned is None:
        raise EvaluationFailed("The function returned None.")
    if fit_size is None:
        return _of_value(point_id, _value(returned))
    if (predictions := as_predictions(returned)).size == fit_size:
        return Evaluation(point_id, predictions=predictions)  # only the server knows which of them may be NaN
    if predictions.size == 1 and not math.isfinite(value := predictions.item()):
        return _of_value(point_id, value)
    raise wrong_count("The function returned", predictions.size, fit_size)


def wrong_count(subject: str, count: int, fit_size: int, advice: str = "") -> WrongCount:
    numbers = "1 number" if count == 1 else f"{count:,} numbers"
    no_sum = " Give the predictions themselves: the server adds up their errors." * (count == 1)
    return WrongCount(f"{subject} {numbers}, but the fit takes {fit_size:,}.{no_sum}{advice}")


def as_predictions(given: Any) -> Vector:
    """A copy, since a function may fill the same array at each call. A masked entry or None becomes NaN."""
    try:
        if np.iscomplexobj(given):
            raise TypeError
        masked = hasattr(given, "filled")
        predictions = given.astype(float).filled(np.nan) if masked else np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"Predictions must be a list or an array of real numbers, not {given!r:.100}") from None
    if predictions.squeeze().ndim > 1:
        raise TypeError(
            f"Predictions must be flat, in the order of 'observed', but have the shape {predictions.shape}."
        )
    return predictions.ravel()


def _value(returned: object) -> float:
    try:
        return float(np.asarray(returned).item())
    except (TypeError, ValueError):
        is_vector = isinstance(returned, list | tuple | np.ndarray)
        advice = ". To return predictions, give the spec a 'fit'." if is_vector else ""
        raise TypeError(f"The function must return one number, but returned {returned!r:.100}{advice}") from None


def _of_value(point_id: int, value: float) -> Evaluation:
    return (
        Evaluation(point_id, value) if math.isfinite(value) else Evaluation(point_id, None, f"The value was {value}.")
    )
