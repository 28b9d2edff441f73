"""Stored sessions whose right answer is known. The stored values came from these functions, so none may change."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tests.upgrade import pasts

TIMES = np.linspace(0, 2, 9)
LONG = 3000  # predictions: enough for both databases to pack them
NO_POINTS = {"points": False}


@dataclass
class Case:
    spec: dict
    function: Callable
    past: Callable
    answer: list  # the best point, or the nearest miss
    tolerance: float = 1e-3
    endings: tuple = ("converged",)
    noise: float = 0.0  # of the outputs
    prices: dict = field(default_factory=dict)  # of limits that bind at the answer
    views: dict = field(default_factory=dict)  # which to leave out

    def objective(self):
        luck = np.random.default_rng(0)

        def objective(x):
            result = self.function(np.array(x, float))
            return (result[0], np.add(result[1], self.noise * luck.normal())) if self.noise else result

        return objective


def spec(parameters=None, **fields):
    plane = {"dimension": 2, "x0": -1, "constraints": [{"type": "box", "lower": -2, "upper": 2}]}
    chosen = {"seed": 1, "max_evaluations": 400, **(parameters or {})}
    return ({} if "variables" in fields else plane) | fields | {"parameters": chosen}


def bowl(x):
    return float((x[0] - 1) ** 2 + (x[1] - 1) ** 2)


def bowl_and_outputs(x):
    return bowl(x), [float(x @ x), float(x[0] - x[1]), float(x[0]) if x[0] > 0 else None]


def bowl_and_sum(x):
    return bowl(x), [float(x.sum())]


def decay(x):
    return x[0] * np.exp(-x[1] * TIMES)


def sawtooth(x):
    """Exact in any arithmetic, and periodic so that the stored files stay small."""
    return x[0] + x[1] * (np.arange(LONG) % 4)


def residuals_and_sum(x):
    return x - 1, [float(x.sum())]


def blend(x):
    return float((x[0] - 0.52) ** 2 + (x[1] - 0.6) ** 2 + np.log10(x[2] / 30) ** 2 + (x[3] - 6.8) ** 2 / 10)


def recipe(x):
    return float((x[0] - 3) ** 2 + (x[1] - 42.2) ** 2 / 100)


def four_peaks(x):
    """The highest is at (1, 1)."""
    return float(-np.sum((x**2 - 1) ** 2 + 0.05 * (x - 1) ** 2)), [float(x.sum())]


WITH_A_GAP_AND_AN_OUTLIER = {
    "observed": [{2: None, 5: 9.0}.get(index, exact) for index, exact in enumerate(decay([2, 1.5]).tolist())],
    "sigma": [0.1, 0.1, None, 0.1, 0.1, 0.1, 0.05, 0.05, 0.05],
    "loss": "arctan",
    "f_scale": 3,
}
DECAY = [{"name": "amount", "start": 1.5}, {"name": "rate", "lower": 0.01, "upper": 100, "start": 1, "log": True}]
LIMITS = [{"name": "size", "upper": 0.5}, {"name": "skew", "lower": 0, "upper": 0, "tolerance": 0.01}, {"name": "é"}]
BLEND = {
    "variables": [
        {"name": "resin", "lower": 0, "upper": 0.8, "scale": 0.5},
        {"name": "filler", "lower": 0, "upper": 0.9, "step": 0.05},
        {"name": "minutes", "lower": 1, "upper": 600, "start": 5, "log": True},
        {"name": "coats", "lower": 1, "upper": 12, "step": 1},
    ],
    "constraints": [{"type": "linear", "terms": {"resin": 1, "filler": 1}, "upper": 1}],
}
RECIPE = [{"name": "salt", "lower": 0, "upper": 5}, {"name": "minutes", "lower": 10, "upper": 60, "step": 1}]
BATCHES = {"parallelism": 4}
NO_WAITING = {"parallelism": 3, "asynchronous": True}
SUM_LIMIT = [{"name": "sum", "upper": 1}]


def under_a_noisy_limit(past):
    problem = spec({"max_evaluations": 80}, outputs=SUM_LIMIT, x0=[0, 1])
    return Case(problem, bowl_and_sum, past, [0.5, 0.5], tolerance=0.25, endings=("converged", "budget"), noise=0.01)


CASES = {
    "a fit with a gap and an outlier": Case(
        spec(BATCHES, variables=DECAY, fit=WITH_A_GAP_AND_AN_OUTLIER),
        decay,
        pasts.a_failure_and_own_points([1.9, 1.2], [1, 1000]),
        [2, 1.5],
    ),
    "a long fit": Case(
        spec(fit={"observed": sawtooth([0.5, 0.25]).tolist(), "sigma": 0.5}),
        sawtooth,
        pasts.some_rounds(3),
        [0.5, 0.25],
        views={"predictions": False},
    ),
    "residuals with a limit, from earlier results": Case(
        spec(fit={"size": 2}, outputs=SUM_LIMIT),
        residuals_and_sum,
        pasts.earlier_results_and_no_ask([0, 0.25], [1.5, 1], [-1, 0.5], [3, 3]),
        [0.5, 0.5],
        prices={"sum": 1},
        views=NO_POINTS,
    ),
    "limits that are met": Case(
        spec(BATCHES, outputs=LIMITS),
        bowl_and_outputs,
        pasts.a_failure_and_own_points([0.1, 0.1], [1, 1]),
        [0.5, 0.5],
        prices={"size": 1},
    ),
    "only misses, the nearest withdrawn": Case(
        spec(outputs=LIMITS, x0=[2, -2]), bowl_and_outputs, pasts.a_withdrawal_in_this_round, [0.5, 0.5]
    ),
    "a limit that cannot be met": Case(
        spec(outputs=[{"name": "sum", "lower": 5}]), bowl_and_sum, pasts.to_the_end, [2, 2], endings=("limits_unmet",)
    ),
    "a noisy limit": under_a_noisy_limit(pasts.until_nothing_is_recommended),
    "a best point by luck": under_a_noisy_limit(pasts.until_another_than_the_best_is_recommended),
    "steps, ratios and terms": Case(
        spec(BATCHES, **BLEND), blend, pasts.a_failure_and_own_points([0.3, 0.5, 20, 6.5]), [0.45, 0.55, 30, 7], 0.01
    ),
    "a lab's tables": Case(spec({"parallelism": 5}, variables=RECIPE), recipe, pasts.a_labs_tables, [3, 42]),
    "past its target": Case(spec({"target_value": 1}), bowl, pasts.carried_on_past_the_target, [1, 1]),
    "lost workers": Case(spec(BATCHES), bowl, pasts.lost_workers, [1, 1]),
    "stragglers": Case(
        spec(NO_WAITING, fit={"size": 2}, outputs=SUM_LIMIT),
        residuals_and_sum,
        pasts.stragglers,
        [0.5, 0.5],
        prices={"sum": 1},
        views=NO_POINTS,
    ),
    "a worker in the queue": Case(spec(NO_WAITING), bowl, pasts.a_step_that_was_cut_short, [1, 1], views=NO_POINTS),
    "the whole budget under way": Case(
        spec(NO_WAITING), bowl, pasts.the_whole_budget_under_way, [1, 1], endings=("budget",), views=NO_POINTS
    ),
    "a global search": Case(
        spec(BATCHES | {"max_evaluations": 300}, direction="maximize", outputs=[{"name": "sum"}]),
        four_peaks,
        pasts.a_global_search_after_a_local_one,
        [1, 1],
        endings=("budget",),
    ),
}
