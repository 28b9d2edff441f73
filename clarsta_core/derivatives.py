"""What a method has learned of the results' derivatives near one point, and how closely. The report rests on them.

They are by the method's coordinates, not in units of the scale, and NaN where they are unknown.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from clarsta_core.rounds import Indices, Vector
from clarsta_core.sets import Region
from clarsta_core.sets.limits import Matrix
from clarsta_core.state import stored

Source = Literal["model", "differences", "probes", "jacobian", "steps"]

MOST_OWN_MOVES = 500  # variables; the moves of more would be a large dense matrix


@stored("first_derivatives", "source center values errors deviations")
@dataclass
class FirstDerivatives:
    """A row for the cost, and one for each limit's excess. With equalities, only slopes along them mean anything."""

    source: Source
    center: Vector
    values: Vector
    errors: Vector
    deviations: Vector | None = None  # of each one's noise or rounding, where that is known


@stored("second_derivatives", "source center values errors")
@dataclass
class SecondDerivatives:
    """Of the cost, along each variable's own move."""

    source: Source
    center: Vector
    values: Vector
    errors: Vector  # from noise alone


@stored("jacobian", "source center matrix blur")
@dataclass
class Jacobian:
    """Of a fit's residuals. ‖v @ blur‖ is the length of the error in `matrix @ v`."""

    source: Source
    center: Vector
    matrix: Matrix
    blur: Matrix | None = None


Derivatives = FirstDerivatives | SecondDerivatives | Jacobian


class Along(NamedTuple):
    """A model's derivatives along some moves, a column for each."""

    slopes: Vector
    slope_errors: Vector
    bends: Vector
    bend_errors: Vector


def renewed(known: list[Derivatives] | None, new: list[Derivatives]) -> list[Derivatives]:
    """The newest of each kind and source, the newest first."""
    replaced = {(type(each), each.source) for each in new}
    return new + [each for each in known or () if (type(each), each.source) not in replaced]


def newest_jacobian(known: list[Derivatives]) -> Jacobian | None:
    return next((each for each in known if isinstance(each, Jacobian)), None)


def own_moves(region: Region, scale: Vector) -> tuple[Indices, Vector] | None:
    """The variables that are not fixed, and for each a row: the nearest move to its axis that keeps the equalities."""
    variables = np.flatnonzero(~region.fixed)
    if len(variables) > MOST_OWN_MOVES:
        return None
    axes = np.zeros((len(variables), region.dimension))
    axes[np.arange(len(variables)), variables] = 1.0
    return variables, region.tangent(axes, scale)


def of_model(
    region: Region, scale: Vector, center: Vector, along: Callable[[Vector], Along], deviations: Vector | None = None
) -> list[Derivatives]:
    if (own := own_moves(region, scale)) is None:
        return []
    variables, moves = own
    found, shares = along(moves), moves[np.arange(len(variables)), variables]
    first = np.full((2, len(found.slopes), len(center)), np.nan)
    first[:, :, variables] = found.slopes, found.slope_errors
    second = np.full((2, len(center)), np.nan)
    second[:, variables] = np.array([found.bends, found.bend_errors]) / shares**2
    return [
        FirstDerivatives("model", center, first[0], first[1], deviations),
        SecondDerivatives("model", center, second[0], second[1]),
    ]


def by_secants(rises: Vector, covariances: Vector, lengths: Vector) -> Along:
    """From a model's cost at these lengths to each side. `rises` has a pair for each move, and a 2 × 2 covariance."""
    variances, shared = covariances[:, 0, 0] + covariances[:, 1, 1], 2 * covariances[:, 0, 1]
    apart, together = np.sqrt(np.maximum([variances - shared, variances + shared], 0.0))
    slopes = np.array([rises[:, 0] - rises[:, 1], apart]) / (2 * lengths)
    return Along(slopes[:1], slopes[1:], rises.sum(axis=1) / lengths**2, together / lengths**2)
