"""Data profiles and convergence plots."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from benchmarks.compare.report import DOCS
from benchmarks.compare.runs import Run
from benchmarks.compare.scores import BEST_PEER, OURS
from benchmarks.problems import ACCURACIES, Problem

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


def data_profile(suite: str, title: str, costs: Mapping[str, Sequence[float]]) -> None:
    """`costs` has each solver's evaluations over n + 1 for each problem and accuracy; a miss is infinite."""
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    budgets = np.geomspace(0.3, 100, 400)
    for solver, style in STYLES.items():
        if solver in costs:
            reached = (np.array(costs[solver]) <= budgets[:, None]).mean(axis=1)
            axes.step(budgets, 100 * reached, where="post", label=solver, **style)
    axes.set(title=title, xlabel="evaluations / (n + 1)", ylabel="accuracies reached (%)")
    axes.set(xscale="log", xlim=(budgets[0], budgets[-1]), ylim=(0, 100))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left", frameon=False)
    figure.savefig(DOCS / "images" / f"profile-{suite}.png", dpi=110)


def convergence(suite: str, problems: Sequence[Problem], runs: Sequence[Mapping[str, Run]]) -> None:
    """A panel for each problem, with the gap that each solver has left."""
    figure = Figure(figsize=(10, 2.2 * -(-len(problems) // 3)), layout="constrained")
    panels, lines = figure.subplots(-(-len(problems) // 3), 3, sharex=True, sharey=True), {}
    for axes, problem, by_solver in zip(panels.flat, problems, runs, strict=False):
        start = problem.objective(problem.x0)
        for solver, found in by_solver.items():
            counts, values = np.array([(0, start), *found.history]).T
            gaps = np.maximum((values - problem.optimum) / (start - problem.optimum), 1e-16)
            curve = np.append(counts, found.evaluations) / (problem.dimension + 1), np.append(gaps, gaps[-1])
            (lines[solver],) = axes.step(*curve, where="post", **STYLES[solver])
        axes.set(title=problem.name, xscale="log", yscale="log", xlim=(0.3, 100), ylim=(ACCURACIES[-1], 1.5))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.25)
    figure.supxlabel("evaluations / (n + 1)")
    figure.supylabel("share of the gap that is left")
    figure.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(DOCS / "images" / f"convergence-{suite}.png", dpi=90)
