"""Which limits bind, and what each costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from clarsta_core.adaptive.noise.tuning import SLIGHT_NOISE
from clarsta_core.derivatives import FirstDerivatives
from clarsta_core.findings import listed
from clarsta_core.report import tuning
from clarsta_core.report.limits import Walls, hard_walls, output_walls
from clarsta_core.report.multipliers import Multipliers, multipliers
from clarsta_core.report.records import BindingLimit, Side
from clarsta_core.report.site import Site
from clarsta_core.rounds import Mask, Vector
from clarsta_core.sets import Constraint
from clarsta_core.standard_errors import Binding
from clarsta_core.standard_errors.linearization import column_norms

_SIDES: dict[int, Side] = {-1: "lower", 0: "both", 1: "upper"}


@dataclass(frozen=True)
class Prices:
    walls: Walls  # those that bind
    sides: Vector
    values: Vector
    remarks: list[str]

    def records(self) -> list[BindingLimit]:
        walls = self.walls
        columns = walls.names, walls.kinds, self.sides, walls.limits, self.values
        return [
            BindingLimit(name, kind, _SIDES[int(side)], limits[side >= 0], None if math.isnan(price) else price)
            for name, kind, side, limits, price in zip(*(each.tolist() for each in columns), strict=True)
        ]


def prices(site: Site, constraints: Sequence[Constraint] | None) -> Prices:
    """By the slopes that give the most of them."""
    hard, gradients = hard_walls(site, constraints), _with_caution(site)
    obstacle = _obstacle(site, hard, gradients)
    if obstacle is None:
        found = [_by(site, _with_outputs(site, hard, gradient), gradient) for gradient in gradients]
        return max(found, key=lambda each: np.count_nonzero(~np.isnan(each.values)))
    walls = _with_outputs(site, hard, next(iter(site.gradients), None))
    walls = walls.only(_bind_anyway(walls))
    return Prices(walls, walls.sides, np.full(len(walls), np.nan), [f"no prices: {obstacle}"] * bool(len(walls)))


def _obstacle(site: Site, hard: Walls, gradients: list[FirstDerivatives]) -> str | None:
    if not site.meets_limits:
        return "no point has met the limits on the outputs"
    if site.context.settings.classic:
        return "the classic method keeps no slopes"
    if Binding(site.context.region, site.x, site.context.scale).is_on_projection:
        return "the point is on the edge of a projection's set"
    if np.bincount(hard.normals.indices).max(initial=0) > tuning.MOST_LINKED:
        return "too many limits that bind share a variable"
    return None if gradients else "the run has not measured the slopes near this point"


def _with_caution(site: Site) -> list[FirstDerivatives]:
    """Near the end a model's points all lie on the limits, and it may be far too sure of the slopes across them."""
    known, doubt = site.gradients, tuning.MODEL_DOUBT
    if site.believed:  # it may have been made before the noise was known
        return [each for each in known if each.source != "model"]
    if all(each.source == "model" for each in known):
        exact, doubt = SLIGHT_NOISE * abs(site.best.value), tuning.UNCHECKED_DOUBT
        known = [each for each in known if each.deviations is not None and each.deviations[0] <= exact]
    return [replace(each, errors=doubt * each.errors) if each.source == "model" else each for each in known]


def _with_outputs(site: Site, hard: Walls, gradient: FirstDerivatives | None) -> Walls:
    return hard.joined(outputs) if (outputs := output_walls(site, gradient)) else hard


def _bind_anyway(walls: Walls) -> Mask:
    """With no price to go by. A run never ends quite on an output's limit."""
    return (walls.gaps <= tuning.ALL_BUT_ON_LIMIT) | (walls.kinds == "output")


def _by(site: Site, walls: Walls, gradient: FirstDerivatives) -> Prices:
    found = multipliers(site, walls, gradient)
    for _ in range(tuning.RELEASES):
        is_pressed = _pressures(walls, found) > tuning.PRICE_SHOWS * found.errors
        is_unknown = np.isnan(found.values) | found.are_shared | (found.errors > _negligible(site, walls, gradient))
        stays = is_pressed | (walls.gaps <= tuning.ON_LIMIT) | (is_unknown & _bind_anyway(walls))
        if (stays := stays | np.isinf(walls.reaches)).all():
            break
        found = multipliers(site, walls := walls.only(stays), gradient)

    pressures, doubts = _pressures(walls, found), np.hypot(found.errors, found.drifts)
    is_free = (abs(pressures) + doubts <= _negligible(site, walls, gradient)) & site.has_converged
    values = np.where(doubts <= tuning.PRICE_DOUBT * pressures, pressures, np.where(is_free, 0.0, np.nan))
    values[found.are_shared] = np.nan
    sides = np.where((walls.sides == 0) & (values > 0), np.sign(found.values), walls.sides)
    return Prices(walls, sides, values, _remarks(site, walls, found, np.isnan(values)))


def _pressures(walls: Walls, found: Multipliers) -> Vector:
    return np.where(walls.sides, walls.sides * found.values, abs(found.values))


def _negligible(site: Site, walls: Walls, gradient: FirstDerivatives) -> Vector:
    """For each wall, a price that is nothing beside the changes of the value."""
    scale = site.context.scale
    change = np.nanmax(abs(np.append(gradient.values[0] * scale, site.sure_bends * scale**2)), initial=0.0)
    return tuning.NO_PRICE * change / column_norms(walls.normals.T)


def _remarks(site: Site, walls: Walls, found: Multipliers, lacking: Mask) -> list[str]:
    is_stepped = (walls.kinds == "bound") & site.is_stepped[walls.owners * (walls.kinds == "bound")]
    is_early = ((found.drifts > found.errors) | (not site.has_converged)) & (site.believed is None)
    unsettled = (
        "the slopes do not balance, as at a kink or with rounded values"
        if site.has_converged
        else "the run has not converged"
    )
    causes = [
        (walls.are_equalities, "no point leaves an equality, so nothing shows what that would gain"),
        (is_stepped, "a stepped variable has no slope; allow it a further step to see what that gains"),
        (found.are_shared, "other limits or steps hold the point in the same way, so none has a price of its own"),
        (np.isnan(found.values), "the run has not measured the slopes that it takes"),
        (is_early, unsettled),
        (lacking, f"noise or rounding leaves it in doubt by more than {tuning.PRICE_DOUBT:.0%}"),
    ]
    remarks = []
    for applies, cause in causes:
        if (lacking & applies).any():
            remarks.append(f"no price for {listed(np.flatnonzero(lacking & applies), walls.names)}: {cause}")
        lacking = lacking & ~applies
    return remarks
