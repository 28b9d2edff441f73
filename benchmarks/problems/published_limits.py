"""Fifty of CUTEst's problems with nonlinear inequalities, in the S2MPJ translation that `optiprofiler` ships.

`limit_levels.json` names them, and gives the value at each of the three accuracies.
"""

import json
from pathlib import Path

import numpy as np

from benchmarks.problems.limits import LimitedProblem

LEVELS: dict[str, list[float]] = json.loads(Path(__file__).with_name("limit_levels.json").read_text())


def published_problem(name: str) -> LimitedProblem:
    """Starts at CUTEst's own start, moved within the bounds."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load  # importing optiprofiler takes seconds

    from benchmarks.problems.cutest import rows_of

    source = s2mpj_load(name)
    return LimitedProblem(
        name,
        lambda x: float(source.fun(x)),
        lambda x: np.asarray(source.cub(x), dtype=float),
        np.zeros(source.m_nonlinear_ub),
        np.clip(source.x0, source.xl, source.xu),
        levels=LEVELS[name],
        bounds=(source.xl, source.xu),
        rows=rows_of(source),
        optimum=np.nan,
    )
