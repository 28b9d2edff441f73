"""Standard errors from the Jacobian, scaled by the residuals. A wrong one is worse than none, so NaN comes easily."""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from clarsta_core.errors import InvalidInput
from clarsta_core.findings import MOST_IN_A_WARNING
from clarsta_core.rounds import Mask, Vector
from clarsta_core.standard_errors.binding import Binding
from clarsta_core.standard_errors.linearization import Linearization, column_norms, times_rows
from clarsta_core.standard_errors.variances import JACOBIAN_ACCURACY, variances

FEWEST_INLIERS = 3  # for each variable, unless they are half of the residuals: a fit can make that many small by itself
MOST_BASIS_WORK = 2e8  # products, to restrict the Jacobian to the rows that bind
TOO_LARGE = "the Jacobian is too large to invert in a few seconds"


@dataclass
class StandardErrors:
    values: Vector
    warnings: list[str] = field(default_factory=list)  # about the fit itself
    remarks: list[str] = field(default_factory=list)  # on why a value is missing, or what it assumes


class _Unknown(Exception):
    """No variable gets an error. The message says why."""


@np.errstate(all="ignore")
def standard_errors(linear: Linearization | None, binding: Binding, converged: bool = True) -> StandardErrors:
    """Bounds and rows that bind are taken as equalities. Unless the run has `converged`, its point is checked first."""
    try:
        if linear is None:
            raise _Unknown("the run has no estimate of the Jacobian")
        if binding.is_curved:
            raise _Unknown("the best point is on the edge of a ball or a projection's set")
        return _estimate(linear, binding, converged)
    except _Unknown as unknown:
        return StandardErrors(np.full(len(binding.x), np.nan), remarks=[f"no standard errors: {unknown}"])


def _estimate(linear: Linearization, binding: Binding, converged: bool) -> StandardErrors:
    jacobian, region = linear.jacobian, binding.region
    basis = _directions(linear, binding)
    # Lengths from before any cancellation, so that a direction in which only rounding is left stays short.
    lengths = abs(basis) @ column_norms(jacobian)
    if not np.isfinite(lengths).all():
        raise _Unknown("the Jacobian is not finite")
    basis = times_rows(basis, 1 / np.where(lengths > 0, lengths, 1))
    if (found := variances(jacobian @ basis.T, basis, linear.pulls)) is None:
        raise _Unknown(TOO_LARGE)

    result, spare = StandardErrors(np.full(len(binding.x), np.nan)), len(linear.errors) - found.rank
    if found.undetermined.any():
        result.warnings.append(
            f"the data do not determine {_listed(found.undetermined)}: other values fit as well, so there is no "
            "standard error. Fix some variables, or add measurements that tell them apart"
        )
    total = float(linear.pulls @ linear.pulls)
    if spare <= 0:
        result.remarks.append("no standard errors: there are no more residuals than the variables can make zero")
    elif not converged and found.explained * spare > found.rank * (total - found.explained):
        result.remarks.append("no standard errors: the run ended more than a standard error from the optimum")
    elif linear.bends.sum() < min(len(linear.errors) / 2, FEWEST_INLIERS * found.rank):
        result.remarks.append("no standard errors: the loss takes most residuals for outliers; raise f_scale")
    else:
        # Huber's formula for an M-estimate (Robust Statistics, 1981). With the linear loss it is s² (JᵀJ)⁻¹.
        bend = linear.bends.mean()
        correction = 1 + found.rank / len(linear.errors) * linear.bends.var() / bend**2
        held = (np.bincount(basis.indices, minlength=len(binding.x)) == 0) & ~region.fixed
        values = correction / bend * np.sqrt(total / spare * found.values)
        result.values = np.where(found.undetermined | held, np.nan, values)
        if held.any():
            result.remarks.append(f"no standard error for {_listed(held)}, which the constraints hold in place")
        if held.any() or (binding.rows & ~region.equalities).any():
            result.remarks.append("the standard errors take the constraints that bind as equalities")
    return result


def _directions(linear: Linearization, binding: Binding) -> sparse.csr_array:
    """The variables that the data see least are the ones to follow the others, which keeps the columns apart."""
    effects = np.nan_to_num(column_norms(linear.jacobian) * binding.scale)
    try:
        basis = binding.directions(binding.scale / np.maximum(effects / (effects.max() or 1), JACOBIAN_ACCURACY))
    except InvalidInput:
        raise _Unknown("the constraints that bind are too entangled") from None
    if sparse.issparse(linear.jacobian):
        entries = np.bincount(linear.jacobian.indices, minlength=len(effects))
        if entries[basis.indices].sum() > MOST_BASIS_WORK:
            raise _Unknown(TOO_LARGE)
    return basis


def _listed(variables: Mask) -> str:
    names = [f"x[{index}]" for index in np.flatnonzero(variables)]
    more = len(names) - MOST_IN_A_WARNING
    return ", ".join(names[:MOST_IN_A_WARNING]) + (f" and {more:,} more" if more > 0 else "")
