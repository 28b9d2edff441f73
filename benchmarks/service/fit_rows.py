"""The rows for fits, which have m predictions."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.service.lab import BOX, Lab, Run
from benchmarks.service.results import Result, megabytes, ms
from clarsta import Client
from clarsta_core.fits import MOST_PREDICTIONS

# By the number of predictions. There are enough to make a page or a piece that is only begun count for little.
STORED_EVALUATIONS = {1000: 2000, 100_000: 500}
SOLVED = 1e-8


def storage(lab: Lab, database: str) -> Iterator[Result]:
    """The growth from the 200th evaluation on, which leaves out what a session stores once."""
    for size, evaluations in STORED_EVALUATIONS.items():
        with lab.server(database) as server:
            model = _Waves(5, size)
            run = Run(server, {"dimension": 5, "constraints": [BOX], "fit": {"observed": model.observed}}, model)
            run.reach(200)
            count, kept = run.evaluations, server.kept_bytes()
            seconds = run.reach(count + evaluations)
            each = (server.kept_bytes() - kept) / (run.evaluations - count)
        yield Result(f"an evaluation at m = {size:,}: its time and storage", f"{ms(seconds)}, {each:,.0f} bytes")


def largest(lab: Lab, database: str) -> Iterator[Result]:
    model = _Waves(2, MOST_PREDICTIONS)
    fit = {"observed": model.observed, "sigma": np.linspace(0.1, 0.2, MOST_PREDICTIONS)}
    with lab.server(database) as server, Client(server.url) as client:
        began = time.perf_counter()
        info = client.create(dimension=2, fit=fit, parameters={"seed": 1, "max_evaluations": 20}).run(model)
        seconds = time.perf_counter() - began
        assert info.best and np.array_equal(np.asarray(info.best.predictions), model(info.best.x))
        work = f"{info.evaluations} evaluations at the limit, m = {MOST_PREDICTIONS:,}: wall time, the server's memory"
        yield Result(work, f"{seconds:.0f} s, {megabytes(server.peak_megabytes())}")


def sparse(lab: Lab, database: str, dimension: int = 10_000, budget: int = 1000) -> Iterator[Result]:
    """Broyden's tridiagonal equations, with the unknowns and the residuals each in a random order."""
    rng = np.random.default_rng(1)
    unknowns, equations = rng.permutation(dimension), rng.permutation(dimension)

    def residuals(x: np.ndarray) -> np.ndarray:
        y = np.pad(x[unknowns], 1)
        return ((3 - 2 * y[1:-1]) * y[1:-1] - y[:-2] - 2 * y[2:] + 1)[equations]

    with lab.server(database) as server, Client(server.url) as client:
        began = time.perf_counter()
        info = client.create(
            dimension=dimension,
            x0=-1,
            constraints=[{"type": "box", "lower": -2, "upper": 2}],
            fit={"size": dimension},
            parameters={"seed": 1, "max_evaluations": budget, "target_value": SOLVED},
        ).run(residuals)
        seconds, memory = time.perf_counter() - began, server.peak_megabytes()
    needed = f"{info.evaluations:,}" if info.stop_reason == "target" else f"not reached in {info.evaluations:,}"
    yield Result(f"n = m = {dimension:,}: evaluations to a sum of squares of {SOLVED:g}", needed)
    yield Result("its wall time, the server's memory", f"{seconds:.0f} s, {megabytes(memory)}")


class _Waves:
    """A smooth model whose predictions use all their digits, and noisy measurements of it."""

    def __init__(self, dimension: int, size: int) -> None:
        rng = np.random.default_rng(1)
        self._rates = rng.normal(size=(size, dimension))
        self.observed = self(rng.uniform(-0.5, 0.5, dimension)) + rng.normal(0, 0.1, size)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.sin(self._rates @ x + 1)
