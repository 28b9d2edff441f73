"""Standard errors from the Jacobian. A wrong one is worse than none, so NaN comes easily."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from clarsta_core.errors import InvalidInput
from clarsta_core.findings import listed
from clarsta_core.rounds import Indices, Vector
from clarsta_core.standard_errors.binding import Binding
from clarsta_core.standard_errors.linearization import Linearization, column_norms, times_rows
from clarsta_core.standard_errors.variances import JACOBIAN_ACCURACY, LOST_IN_BLUR, MOST_BLUR, Variances, variances

FEWEST_INLIERS = 3  # for each variable, unless they are half of the residuals: a fit can make that many small by itself
MOST_BASIS_WORK = 2e8  # products, to restrict the Jacobian to the rows that bind
SHORT_OF_OPTIMUM = (
    0.3  # standard errors, in each direction on average; from farther off, intervals would miss too often
)
UNLIKELY_SCATTER = 1e-3  # residuals that sigma makes less likely than this get a warning
MOST_GROUPS_NAMED = 5
TOO_COARSE = (
    "noise or rounding in the predictions hides their slopes. If they are passed as text, give all their digits"
)
TOO_LARGE = "the Jacobian is too large to invert in a few seconds"


@dataclass
class StandardErrors:
    values: Vector
    warnings: list[str] = field(default_factory=list)  # about the fit itself
    remarks: list[str] = field(default_factory=list)  # on why a value is missing, or what it assumes
    undetermined: list[Indices] = field(default_factory=list)
    doubt: float = np.inf  # the less, the better the Jacobian was for them

    @classmethod
    def unknown(cls, dimension: int, cause: str) -> Self:
        return cls(np.full(dimension, np.nan), remarks=[f"no standard errors: {cause}"])


class _Unknown(Exception):
    """No variable gets an error. The message says why."""


@np.errstate(all="ignore")
def standard_errors(
    linear: Linearization, binding: Binding, converged: bool = True, names: Sequence[str] | None = None
) -> StandardErrors:
    """Bounds and rows that bind are taken as equalities. Unless the run has `converged`, its point is checked first."""
    try:
        if binding.is_curved:
            raise _Unknown("the best point is on the edge of a ball or a projection's set")
        return _estimate(linear, binding, converged, names)
    except _Unknown as unknown:
        return StandardErrors.unknown(len(binding.x), str(unknown))


def _estimate(linear: Linearization, binding: Binding, converged: bool, names: Sequence[str] | None) -> StandardErrors:
    jacobian, region = linear.jacobian, binding.region
    if not (basis := _directions(linear, binding)).shape[0]:
        raise _Unknown("the constraints hold every variable in place")
    # Lengths from before any cancellation, so that a direction in which only rounding is left stays short.
    lengths = abs(basis) @ column_norms(jacobian)
    blur = basis @ (sparse.csr_array((len(binding.x), 1)) if linear.blur is None else linear.blur)
    if not np.isfinite(lengths + column_norms(blur.T)).all():
        raise _Unknown("the Jacobian is not finite")
    # A column of zeros has no effect at all, whatever its samples' length.
    factors = 1 / np.where(lengths > 0, lengths, 1)
    basis, blur = times_rows(basis, factors), times_rows(blur, factors * (lengths > 0))
    if (column_norms(blur.T) > LOST_IN_BLUR).any():  # such a column would pass for any mixture of the others
        raise _Unknown(TOO_COARSE)
    if (found := variances(jacobian @ basis.T, blur, basis, linear.pulls)) is None:
        raise _Unknown(TOO_LARGE)

    result = StandardErrors(np.full(len(binding.x), np.nan), _on_groups(found, names), [], found.undetermined)
    is_sharp = found.doubts <= MOST_BLUR
    is_blurred = ~is_sharp & ~np.isin(np.arange(len(is_sharp)), np.concatenate([[], *found.undetermined]))
    result.doubt = float(found.doubts[is_sharp].max(initial=0.0) + is_blurred.sum())
    if cause := _obstacle(linear, found, converged):
        result.remarks.append(f"no standard errors: {cause}")
        return result
    held = (np.bincount(basis.indices, minlength=len(binding.x)) == 0) & ~region.fixed
    result.values = np.where(is_sharp & ~held, _deviation(linear, found.rank) * np.sqrt(found.values), np.nan)
    result.warnings += _on_scatter(linear, found.rank)
    if is_blurred.any():
        result.remarks.append(f"no standard error for {listed(np.flatnonzero(is_blurred), names)}: {TOO_COARSE}")
    if held.any():
        remark = f"no standard error for {listed(np.flatnonzero(held), names)}, which the constraints hold in place"
        result.remarks.append(remark)
    if held.any() or (binding.rows & ~region.equalities).any():
        result.remarks.append("the standard errors take the constraints that bind as equalities")
    return result


def _obstacle(linear: Linearization, found: Variances, converged: bool) -> str | None:
    count = len(linear.errors)
    if count <= found.rank and not linear.has_known_noise:
        return "there are no more residuals than the variables can make zero"
    left = 1.0 if linear.has_known_noise else (linear.pulls @ linear.pulls - found.explained) / (count - found.rank)
    if not converged and found.explained > SHORT_OF_OPTIMUM**2 * found.rank * left:
        return "the point is too far from the optimum"
    if linear.bends.sum() < min(count / 2, FEWEST_INLIERS * found.rank):
        return "the loss takes most residuals for outliers; raise f_scale"
    return None


def _deviation(linear: Linearization, rank: int) -> float:
    """Huber's formula for an M-estimate (Robust Statistics, 1981). With the linear loss it is the usual s."""
    if linear.has_known_noise:
        return 1.0
    count, bend = len(linear.errors), linear.bends.mean()
    correction = 1 + rank / count * linear.bends.var() / bend**2
    return float(correction / bend * np.sqrt(linear.pulls @ linear.pulls / (count - rank)))


def _on_groups(found: Variances, names: Sequence[str] | None) -> list[str]:
    alone = [int(group[0]) for group in found.undetermined if len(group) == 1]
    groups = [group for group in found.undetermined if len(group) > 1]
    if len(groups) > MOST_GROUPS_NAMED:
        groups = [np.sort(np.concatenate(groups))]
    together = (
        "the data do not determine {}: at the precision of the predictions, a change in one is made up for by the "
        "others, so there is no standard error. Fix one of them, or add measurements that tell them apart"
    )
    idle = "the data do not determine {}: no prediction shows an effect, so there is no standard error"
    return [together.format(listed(group, names)) for group in groups] + [idle.format(listed(alone, names))] * bool(
        alone
    )


def _on_scatter(linear: Linearization, rank: int) -> list[str]:
    total, spare = float(linear.errors @ linear.errors), len(linear.errors) - rank
    if not (linear.has_known_noise and spare > 0 and chdtrc(spare, total) < UNLIKELY_SCATTER):
        return []
    return [
        f"the residuals are {np.sqrt(total / spare):.3g} times as large as sigma allows, so the standard errors are "
        "too small: either sigma is, or the model does not fit"
    ]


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
