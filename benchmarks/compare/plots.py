"""The data profile of a suite."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.compare.scores import BEST_PEER, OURS, Contest, costs

STYLES: dict[str, dict] = {
    OURS: {"color": "#0b5cad", "linewidth": 2.6, "zorder": 3},
    BEST_PEER: {"color": "#222222", "linestyle": "--"},
    "scipy-differences": {"color": "#e69f00"},
    "cobyqa": {"color": "#009e73"},
    "bobyqa": {"color": "#56b4e9"},
    "sep-cma": {"color": "#cc79a7"},
    "classic": {"color": "#d55e00"},
    "projected-subspaces": {"color": "#999999"},
}


def data_profile(contests: Sequence[Contest], title: str, path: Path) -> None:
    """A peer that was not run on every problem has no line of its own, but counts towards the best peer."""
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    budgets = np.geomspace(0.3, 100, 400)
    for solver, style in STYLES.items():
        if all(contest.hits_of(solver) for contest in contests):
            reached = (np.array(costs(contests, solver)) <= budgets[:, None]).mean(axis=1)
            axes.step(budgets, 100 * reached, where="post", label=solver, **style)
    axes.set(title=title, xlabel="evaluations / (n + 1)", ylabel="accuracies reached (%)")
    axes.set(xscale="log", xlim=(budgets[0], budgets[-1]), ylim=(0, 100))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(path, dpi=110)
