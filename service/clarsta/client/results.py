"""Reads what the user's function returned: one number, or for a fit its predictions, and any outputs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from clarsta.client import outputs
from clarsta.client.records import Evaluation, GivenOutputs, Vector

# A value or predictions; that with its outputs, as a pair; or the fields of a report's entry.
Result = ArrayLike | tuple[ArrayLike | None, GivenOutputs | float] | Mapping[str, Any] | None


class EvaluationFailed(Exception):
    """A failure whose message says it all."""


class WrongShape(EvaluationFailed):
    """The predictions or the outputs are not those that the session takes."""


@dataclass(frozen=True)
class Explained:
    """A result that holds a number which is not finite, with the error that the history should give for it."""

    result: Result
    error: str


class Shape(NamedTuple):
    """What an evaluation gives in one session."""

    fit_size: int | None = None
    output_names: Sequence[str] = ()

    def example(self) -> str:
        return outputs.example(self.output_names, self.fit_size is not None)


def fields_of(result: Any, shape: Shape) -> dict[str, Any]:
    """A result in any of its forms as "value" or "predictions", and perhaps "outputs". The numbers are not checked."""
    if isinstance(result, Mapping):
        if set(result) - {"outputs"} not in ({"value"}, {"predictions"}):
            raise TypeError(f"A result that is a dict must be like {shape.example()}, but has {list(result)!r:.200}.")
        return dict(result)
    if shape.output_names and _is_pair(result, shape):
        return _named(result[0]) | {"outputs": result[1]}
    return _named(result)


def evaluation_of(point_id: int, returned: object, shape: Shape) -> Evaluation:
    if isinstance(returned, Explained):
        return replace(evaluation_of(point_id, returned.result, shape), error=returned.error)
    if returned is None:
        raise EvaluationFailed("The function returned None.")
    if not (shape.output_names or isinstance(returned, Mapping)):
        return _without_outputs(point_id, returned, shape.fit_size)
    fields = fields_of(returned, shape)
    result: Any = fields.get("value", fields.get("predictions"))
    result = math.nan if result is None else result
    if isinstance(returned, Mapping) and shape.fit_size and "value" in fields and np.isfinite(result).any():
        raise WrongShape(f"The function returned a value, but this is a fit. Return {shape.example()}")
    if not (shape.fit_size or isinstance(returned, Mapping)) and outputs.is_several(result) and len(result) > 1:
        raise WrongShape(f"The function returned {returned!r:.100}. Return {shape.example()}")
    evaluation = _without_outputs(point_id, result, shape.fit_size)
    numbers = np.asarray(evaluation.value if evaluation.predictions is None else evaluation.predictions, float)
    given = checked_outputs(numbers, fields.get("outputs"), shape, "The function returned", "Return")
    return replace(evaluation, outputs=given)


def checked_outputs(result: Any, given: Any, shape: Shape, subject: str, verb: str) -> dict[str, float] | None:
    """`result` is the value or the predictions. If they show a failure, it needs no outputs."""
    if not shape.output_names:
        if given is not None:
            raise WrongShape(f"{subject} outputs, but the spec has none. List them under its 'outputs'.")
        return None
    try:
        return outputs.by_name(given, shape.output_names)
    except ValueError as fault:
        if np.isfinite(result).any():
            raise WrongShape(f"{subject} {fault}. {verb} {shape.example()}") from None
        return None


def _named(result: object) -> dict[str, Any]:
    return {"predictions" if outputs.is_several(result) else "value": result}


def _is_pair(result: object, shape: Shape) -> bool:
    """In a fit, two numbers are predictions."""
    if not (isinstance(result, list | tuple) and len(result) == 2):
        return False
    return shape.fit_size is None or any(map(outputs.is_several, result))


def _without_outputs(point_id: int, returned: object, fit_size: int | None) -> Evaluation:
    if fit_size is None:
        return _of_value(point_id, _value(returned))
    if (predictions := as_predictions(returned)).size == fit_size:
        return Evaluation(point_id, predictions=predictions)  # only the server knows which of them may be NaN
    if predictions.size == 1 and not math.isfinite(value := predictions.item()):
        return _of_value(point_id, value)
    raise wrong_count("The function returned", predictions.size, fit_size)


def wrong_count(subject: str, count: int, fit_size: int, advice: str = "") -> WrongShape:
    numbers = "1 number" if count == 1 else f"{count:,} numbers"
    no_sum = " Give the predictions themselves: the server adds up their errors." * (count == 1)
    return WrongShape(f"{subject} {numbers}, but the fit takes {fit_size:,}.{no_sum}{advice}")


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
        advice = ". To return predictions, give the spec a 'fit'; for further numbers, 'outputs'." if is_vector else ""
        raise TypeError(f"The function must return one number, but returned {returned!r:.100}{advice}") from None


def _of_value(point_id: int, value: float) -> Evaluation:
    return (
        Evaluation(point_id, value) if math.isfinite(value) else Evaluation(point_id, None, f"The value was {value}.")
    )
