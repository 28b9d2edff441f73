"""Rows whose two sides lie too near for a sample to fit between them, as in 0.999 ≤ sum ≤ 1 under noise.

Most samples run along such rows, as they do along equalities. Only one variable for each row is sampled across it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clarsta_core.adaptive.sampling import tuning
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.sets.hull import eliminate, has_few_equalities
from clarsta_core.sets.limits import Limits, row_maxima
from clarsta_core.sets.outcomes import Deadline
from clarsta_core.state import stored


@stored("thin_rows", "rows crossing shear longest")
@dataclass
class ThinRows:
    rows: Mask
    crossing: Indices  # the variables that are sampled across the rows, and follow the others along them
    shear: sparse.csr_array  # entry (j, k): how far k follows j, in units of the scale
    longest: Vector  # for each variable, the longest sample that fits

    @classmethod
    def too_thin_for(
        cls, context: Context, reach: float, independent: Indices, basis: sparse.csr_array | None, leeway: Vector
    ) -> "ThinRows | None":
        """Those that cut samples of length `reach` along the rows of `basis`, if there are any and they are few."""
        region, scale = context.region, context.scale
        widths = np.where(region.equalities, np.inf, region.row_upper - region.row_lower)
        needed = tuning.THIN_ROW * reach
        if not (context.settings.feasible_samples and (widths < needed * np.linalg.norm(scale)).any()):
            return None
        rates = ((region.rows[:, independent] if basis is None else region.rows @ basis.T) * scale[independent]).tocsr()
        thin = widths < needed * row_maxima(rates, abs(rates.data), 0.0)
        rates, level = rates[thin], np.zeros(np.count_nonzero(thin))
        flat = replace(Limits.whole_space(len(independent)), rows=rates, row_lower=level, row_upper=level)
        if not (0 < len(level) <= tuning.MOST_THIN_ROWS * len(independent) and has_few_equalities(flat)):
            return None
        hull, _ = eliminate(flat, np.maximum((leeway / scale)[independent], tuning.LEAST_LEEWAY), Deadline(None))
        crossing = np.delete(np.arange(len(independent)), hull.independent)
        follows = hull.basis[:, crossing].tocoo()
        where = independent[hull.independent[follows.row]], independent[crossing[follows.col]]
        longest = np.full(len(scale), np.inf)
        longest[independent[crossing]] = (widths[thin, None] / abs(rates[:, crossing].toarray())).min(axis=0) / 2
        return cls(thin, independent[crossing], sparse.csr_array((follows.data, where), (len(scale),) * 2), longest)

    def along(self, scale: Vector, independent: Indices, basis: sparse.csr_array | None) -> sparse.csr_array:
        """`basis`, with the crossing variables following in each of the others' rows."""
        moves = (sparse.eye_array(len(scale)) + self.shear * scale / scale[:, None]).tocsr()[independent]
        return moves if basis is None else moves[:, independent] @ basis

    def own_slopes(self, sampled: Vector) -> Vector:
        """Each variable's slope without its followers' part."""
        return sampled - self.shear @ sampled
