"""A fit: the program gives predictions, and the value is the sum of their squared errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from clarsta_core.errors import InvalidInput
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.sets.reading import LARGEST_ENTRY
from clarsta_core.state import stored

MOST_PREDICTIONS = 2_000_000

# SciPy's losses ρ(z), of the squared error z, each with its derivative. These forms keep their digits near 0.
LOSSES: dict[str, tuple[Callable[[Vector], Vector], Callable[[Vector], Vector]]] = {
    "linear": (lambda z: z, np.ones_like),
    "soft_l1": (lambda z: 2 * z / (np.sqrt(1 + z) + 1), lambda z: 1 / np.sqrt(1 + z)),
    "huber": (lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1), lambda z: 1 / np.sqrt(np.maximum(z, 1))),
    "cauchy": (np.log1p, lambda z: 1 / (1 + z)),
    "arctan": (np.arctan, lambda z: 1 / (1 + z * z)),
}


@dataclass(frozen=True)
class Fit:
    """Makes the value Σ ((prediction − observed) / sigma)². None or NaN in `observed` is a missing measurement.

    `size` in place of `observed` says that the predictions are residuals already. `loss` and `f_scale` are those of
    SciPy's `least_squares`.
    """

    observed: ArrayLike | None = None
    size: int | None = None
    sigma: ArrayLike | None = None
    loss: Literal["linear", "soft_l1", "huber", "cauchy", "arctan"] = "linear"
    f_scale: float = 1.0

    def checked(self) -> "Misfit":
        if (self.observed is None) == (self.size is None):
            raise InvalidInput.at(("fit",), "needs either observed or size" + ", not both" * (self.size is not None))
        observed = None if self.observed is None else _checked_observed(self.observed)
        size = _checked_size(self.size) if observed is None else len(observed)
        if not (isinstance(self.loss, str) and self.loss in LOSSES):
            raise InvalidInput.at(("fit", "loss"), f"must be one of {', '.join(LOSSES)}")
        f_scale = self.f_scale
        if isinstance(f_scale, bool) or not (isinstance(f_scale, Real) and _is_positive(f_scale)):
            raise InvalidInput.at(("fit", "f_scale"), "must be a positive number (from 1e-100 to 1e100)")
        sigma = None if self.sigma is None else _checked_sigma(self.sigma, size, observed)
        return Misfit(size, observed, sigma, self.loss, float(f_scale))


@stored("misfit", "size observed sigma loss f_scale")
@dataclass
class Misfit:
    """A checked `Fit`. It turns predictions into residuals and a value, for the optimizer and the service alike."""

    size: int
    observed: Vector | None
    sigma: Vector | None  # one entry, or one for each prediction
    loss: str
    f_scale: float

    @cached_property
    def measured(self) -> Indices | slice:
        """The predictions that have a measurement. Each has a residual."""
        if self.observed is None or not np.isnan(self.observed).any():
            return slice(None)
        return np.flatnonzero(~np.isnan(self.observed))

    @property
    def count(self) -> int:
        """Of the residuals."""
        return self.size if isinstance(self.measured, slice) else len(self.measured)

    def value(self, predictions: Vector) -> float:
        """NaN for a failed evaluation."""
        return sum_of_squares(self.residuals(predictions))

    @np.errstate(all="ignore")
    def residuals(self, predictions: Vector) -> Vector:
        """The numbers whose sum of squares is the value. A robust loss shortens the large ones."""
        errors = self._errors(predictions)
        return errors if self.loss == "linear" else np.where(np.isfinite(errors), errors * self._kept(errors), np.nan)

    @np.errstate(all="ignore")
    def slopes(self, predictions: Vector) -> Vector:
        """The derivative of each residual by its prediction."""
        errors = self._errors(predictions)
        slopes = LOSSES[self.loss][1](self._squares(errors)) / self._kept(errors)
        return slopes if self.sigma is None else slopes / np.broadcast_to(self.sigma, self.size)[self.measured]

    def read(self, given: ArrayLike | None, path: tuple[str | int, ...]) -> Vector:
        """A copy of a caller's predictions."""
        predictions = _numbers(given, path, "predictions")
        if predictions.ndim != 1:
            found = "one number" if predictions.ndim == 0 else f"an array of shape {predictions.shape}"
            raise InvalidInput.at(path, f"is {found}, but a fit needs a flat list of its {self.size} predictions")
        if len(predictions) != self.size:
            raise InvalidInput.at(path, f"has {len(predictions)} predictions, but the fit has {self.size}")
        return predictions

    def _errors(self, predictions: Vector) -> Vector:
        errors = predictions if self.observed is None else predictions - self.observed
        return (errors if self.sigma is None else errors / self.sigma)[self.measured]

    def _squares(self, errors: Vector) -> Vector:
        return np.clip((errors / self.f_scale) ** 2, LARGEST_ENTRY**-3, LARGEST_ENTRY**3)

    def _kept(self, errors: Vector) -> Vector:
        """The share of each error that the loss leaves."""
        squares = self._squares(errors)
        return np.sqrt(LOSSES[self.loss][0](squares) / squares)


@np.errstate(all="ignore")
def sum_of_squares(residuals: Vector) -> float:
    """NaN unless it is finite. NumPy's own sum, unlike that of BLAS, is the same on every machine."""
    value = float(np.square(residuals).sum())
    return value if value < math.inf else math.nan


def is_failure(given: object) -> bool:
    """None, or one NaN or infinity in place of all the predictions."""
    return given is None or (isinstance(given, float | np.floating) and not math.isfinite(given))


def _numbers(given: Any, path: tuple[str | int, ...], name: str = "numbers") -> Vector:
    """A copy, in which masked entries are NaN."""
    try:
        if np.asarray(given).dtype.kind not in "cb":  # complex or boolean
            if isinstance(given, np.ma.MaskedArray):  # `np.ma.array` would look for a mask on each entry of a list
                return np.ma.filled(given.astype(float), np.nan)
            return np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InvalidInput.at(path, f"must be a list of real {name}")


def _is_positive(numbers: Vector | Real) -> Mask:
    return (np.asarray(numbers) >= 1 / LARGEST_ENTRY) & (np.asarray(numbers) <= LARGEST_ENTRY)


def _checked_size(size: object) -> int:
    if isinstance(size, bool) or not isinstance(size, Integral) or int(size) < 1:
        raise InvalidInput.at(("fit", "size"), "must be a whole number, at least 1")
    if int(size) > MOST_PREDICTIONS:
        raise InvalidInput.at(("fit", "size"), f"is {size:,}, but a fit has at most {MOST_PREDICTIONS:,} predictions")
    return int(size)


def _checked_observed(given: ArrayLike) -> Vector:
    observed, path = _numbers(given, ("fit", "observed")), ("fit", "observed")
    if observed.ndim != 1 or not len(observed):
        raise InvalidInput.at(path, "must be a flat list of at least one number")
    if len(observed) > MOST_PREDICTIONS:
        raise InvalidInput.at(path, f"has {len(observed):,} numbers, but a fit has at most {MOST_PREDICTIONS:,}")
    if (huge := abs(observed) > LARGEST_ENTRY).any():
        raise InvalidInput.at((*path, int(huge.argmax())), "must be a finite number, of size at most 1e100, or missing")
    if np.isnan(observed).all():
        raise InvalidInput.at(path, f"has no measurement: all {len(observed):,} are missing")
    return observed


def _checked_sigma(given: ArrayLike, size: int, observed: Vector | None) -> Vector:
    sigma, path = _numbers(given, ("fit", "sigma")), ("fit", "sigma")
    if sigma.ndim > 1:
        raise InvalidInput.at(path, "must be a number or a flat list of numbers")
    if sigma.ndim and len(sigma) != size:
        raise InvalidInput.at(path, f"has {len(sigma):,} numbers, but the fit has {size:,} predictions")
    if sigma.ndim and observed is not None:  # a missing measurement needs none
        sigma = np.where(np.isnan(observed) & ~_is_positive(sigma), 1.0, sigma)
    if not (usable := _is_positive(sigma)).all():
        where = (int(usable.argmin()),) if sigma.ndim else ()
        raise InvalidInput.at((*path, *where), f"must be positive (from 1e-100 to 1e100), but is {sigma[where]:g}")
    return np.atleast_1d(sigma)
