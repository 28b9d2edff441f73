"""Moré and Wild's least-squares problems and some of Cartis and Roberts's, as `optimagic` ships them.

`fit_levels.json` names the problems of each suite. Its levels leave 10⁻¹, 10⁻³ and 10⁻⁵ of the gap from the start to
the least sum that any solver had found when the peers' runs were recorded.
"""

import json
from pathlib import Path

import numpy as np

from benchmarks.problems.fit import FitProblem

LEVELS: dict[str, dict[str, list[float]]] = json.loads(Path(__file__).with_name("fit_levels.json").read_text())
RESIDUAL_NOISE = 0.01


def published_fits(suite: str) -> list[FitProblem]:
    # Importing optimagic takes seconds.
    from optimagic.benchmarking.cartis_roberts import CARTIS_ROBERTS_PROBLEMS
    from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

    sources = CARTIS_ROBERTS_PROBLEMS if suite == "fits-large" else MORE_WILD_PROBLEMS
    noise = RESIDUAL_NOISE if suite == "fits-noisy" else 0.0
    return [_problem(name, sources[name], levels, noise) for name, levels in LEVELS[suite].items()]


def _problem(name: str, source: dict, levels: list[float], noise: float) -> FitProblem:
    lower, upper = (getattr(source.get("bounds"), side, None) for side in ("lower", "upper"))
    bounds = (-np.inf if lower is None else lower, np.inf if upper is None else upper)
    function, start = source["fun"], source["start_x"]
    return FitProblem(name, lambda x: np.asarray(function(x), dtype=float), start, levels, bounds=bounds, noise=noise)
