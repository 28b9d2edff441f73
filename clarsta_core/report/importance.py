"""Which variables matter: by how much the value changes as each moves by a tenth of its range."""

from typing import NamedTuple

import numpy as np

from clarsta_core.adaptive.scale.guess import infer_scale
from clarsta_core.findings import listed
from clarsta_core.report import tuning
from clarsta_core.report.site import Site
from clarsta_core.rounds import Vector
from clarsta_core.tuning import WIDEST_LOG_RANGE


class Importances(NamedTuple):
    shares: Vector
    moves: Vector  # in the user's units
    remarks: list[str]


def importances(site: Site, stated_scale: Vector | None) -> Importances:
    moves, fixed = _moves(site, stated_scale), site.context.region.fixed
    (slopes, slope_doubts), (bends, bend_doubts) = _slopes(site), site.bends
    changes = np.where(fixed, 0.0, abs(slopes) * moves + abs(bends) * moves**2 / 2)
    doubts = np.where(fixed, 0.0, np.hypot(slope_doubts * moves, bend_doubts * moves**2 / 2))
    known = np.isfinite(changes + doubts)
    total, shares, remarks = changes[known].sum(), np.full(len(moves), np.nan), []
    if not (known & ~fixed).any():
        remarks.append(f"no importances: {_why_unknown(site)}")
    elif not total:
        remarks.append("no importances: no variable changes the value here")
    elif doubts[known].sum() > tuning.IMPORTANCE_DOUBT * total:
        remarks.append("no importances: the run's points show the changes around this point too roughly")
    else:
        shares[known] = changes[known] / total
        if not site.has_converged:
            remarks.append("the importances are rough until the run has converged")
        if not known.all():
            missing = listed(np.flatnonzero(~known), site.names)
            remarks.append(f"no importance for {missing}, so the others share it: {_why_unknown(site)}")
    is_log = site.variables.unit > 0 if site.variables else False
    return Importances(shares, np.where(is_log, np.expm1(moves), moves) * site.units, remarks)


def _moves(site: Site, stated_scale: Vector | None) -> Vector:
    """The scale that the method has learned would not do: it makes all variables matter alike."""
    context, region = site.context, site.context.region
    guessed, width = infer_scale(region, site.x0), region.upper - region.lower
    sizes = np.maximum(abs(site.x), abs(site.x0))
    sizes = np.where(sizes > tuning.NO_SIZE * context.scale, sizes, context.scale)
    spans = np.where((guessed == width) | (len(region.radii) > 0), guessed, sizes)
    if site.variables:
        spans = np.where(site.variables.unit > 0, np.where(width < WIDEST_LOG_RANGE, width, 1.0), spans)
    if stated_scale is not None:
        stated = stated_scale / (site.variables.slopes(site.x0) if site.variables else 1.0)
        spans = np.where(np.isnan(stated), spans, stated)
    moves = np.maximum(tuning.MOVE_SHARE * spans, context.grid.spacing(site.x) if context.grid else 0.0)
    return np.where(region.fixed, 0.0, moves)


def _slopes(site: Site) -> tuple[Vector, Vector]:
    """For each variable, the one that is least in doubt, and that doubt."""
    slopes, doubts = np.full(len(site.x), np.nan), np.full(len(site.x), np.inf)
    for each in site.gradients:
        drift = site.drift_since(each)
        found = site.along_moves(each.values[0]) + drift
        doubt = each.errors[0] + abs(drift) / 2
        is_better = np.isfinite(found) & (doubt < doubts)
        slopes, doubts = np.where(is_better, found, slopes), np.where(is_better, doubt, doubts)
    return slopes, doubts


def _why_unknown(site: Site) -> str:
    if site.context.settings.classic:
        return "the classic method keeps no model of the value"
    if not site.has_converged:
        return "the run has yet to measure the curvature near this point, which it does before it converges"
    if site.context.region.tied.any():
        return "equalities tie variables together, and the run has not measured them one by one"
    return "the run has not measured the curvature there"
