"""A fit's standard errors, by the Jacobian that supports the most of them."""

import numpy as np

from clarsta_core.derivatives import Jacobian, newest_jacobian
from clarsta_core.report import tuning
from clarsta_core.report.limits import Walls
from clarsta_core.report.site import Site
from clarsta_core.standard_errors import Binding, Linearization, StandardErrors, standard_errors
from clarsta_core.standard_errors.linearization import times_columns, times_rows


def fit_errors(site: Site, walls: Walls) -> StandardErrors:
    """In the user's units. The point may lie a sample's length off the `walls` that bind."""
    is_output = walls.kinds == "output"
    if obstacle := _obstacle(site, walls.names[is_output].tolist()):
        return StandardErrors.unknown(len(site.x), obstacle)
    binding = Binding(site.region, site.x, site.context.scale, 2 * walls.gaps[~is_output].max(initial=0.0))
    found = min((_by(site, binding, each) for each in site.jacobians if _is_current(site, each)), key=_shortfall)
    found.values *= site.units
    if site.region.fixed.any() and np.isfinite(found.values).any():
        kind = "stepped" if site.is_stepped.any() else "fixed"
        found.remarks.append(f"{kind} variables have no standard errors, and the others' take them as known")
    found.values[site.region.fixed] = np.nan
    return found


def _obstacle(site: Site, binding_outputs: list[str]) -> str | None:
    outputs = site.context.limits
    if outputs and site.best.outputs is not None and (misses := outputs.misses(site.best.outputs)):
        return f"{misses[0].name} is not met"
    if binding_outputs:
        return f"the limit on {binding_outputs[0]} binds"
    if site.region.fixed.all():
        return "every variable is stepped or fixed"
    if not site.jacobians and newest_jacobian(site.known):
        return "the run knows the Jacobian at this point too roughly"
    if not site.jacobians:
        return "the run has no estimate of the Jacobian"
    if not any(_is_current(site, each) for each in site.jacobians):
        return "the run has moved on since it measured the Jacobian"
    return None


def _is_current(site: Site, jacobian: Jacobian) -> bool:
    residuals, misfit = site.residuals, site.context.misfit
    assert residuals is not None and misfit is not None
    variance = np.square(residuals).mean() if misfit.sigma is None else 1.0
    moved = np.square(jacobian.matrix @ (site.x - jacobian.center)).sum()
    is_beside = abs(site.offsets(jacobian)).max() <= tuning.SAME_SAMPLES
    return bool(is_beside or moved <= tuning.SAME_JACOBIAN**2 * variance * site.context.region.free_dimension)


def _by(site: Site, binding: Binding, jacobian: Jacobian) -> StandardErrors:
    misfit, predictions = site.context.misfit, site.best.predictions
    assert misfit is not None and predictions is not None
    # The column of a variable that was found to have no effect holds only the errors of the others.
    idle = [
        index for each in site.context.findings if each.kind in ("no_effect", "constant") for index in each.variables
    ]
    counts = np.where(np.isin(np.arange(len(site.x)), idle), 0.0, 1.0)
    matrix, blur = times_columns(jacobian.matrix, counts), times_rows(jacobian.blur, counts)
    linear = Linearization.of(misfit, predictions, matrix, blur)
    # Under noise a run may end short of the optimum, or well clear of a limit that holds it back.
    is_settled = site.has_converged and not (site.believed or site.context.limits)
    return standard_errors(linear, binding, is_settled, site.names)


def _shortfall(errors: StandardErrors) -> tuple[int, float]:
    return int(np.isnan(errors.values).sum()), errors.doubt
