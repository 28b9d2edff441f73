"""The rows for fits: what they cost, and that a session without one pays nothing for them."""

import time
from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import median

import numpy as np

from benchmarks.service.lab import BOX, Lab, Run
from benchmarks.service.results import Result, ms
from clarsta import Client
from clarsta_core.fits import MOST_PREDICTIONS

BEFORE_FITS = "67c5cfb"  # the last commit without them
# By the number of predictions. There are enough to make a page or a piece that is only begun count for little.
STORED_EVALUATIONS = {10: 2000, 100: 2000, 300: 2000, 1000: 2000, 10_000: 2000, 100_000: 500}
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
        measured = f"{each:,.0f} bytes and {ms(seconds)} each"
        yield Result(f"storage with m = {size:,} predictions, n = 5", measured, each - 8 * size, "bytes over 8 m", 400)


def largest(lab: Lab, database: str) -> Iterator[Result]:
    model = _Waves(2, MOST_PREDICTIONS)
    fit = {"observed": model.observed, "sigma": np.linspace(0.1, 0.2, MOST_PREDICTIONS)}
    with lab.server(database) as server, Client(server.url) as client:
        began = time.perf_counter()
        info = client.create(dimension=2, fit=fit, parameters={"seed": 1, "max_evaluations": 20}).run(model)
        measured = f"{info.evaluations} evaluations, {time.perf_counter() - began:.0f} s"
        assert info.best and np.array_equal(np.asarray(info.best.predictions), model(info.best.x))
        yield Result(f"the server's memory at m = {MOST_PREDICTIONS:,}, n = 2", measured, server.peak_megabytes(), "MB")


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
        seconds, megabytes = time.perf_counter() - began, server.peak_megabytes()
    needed = info.evaluations if info.stop_reason == "target" else np.inf
    measured = f"{info.json['best_value']:.2g} after {info.evaluations:,} ({info.stop_reason})"
    yield Result(
        f"{dimension:,} shuffled unknowns to a sum of squares of {SOLVED:g}", measured, needed, "evaluations", 300
    )
    yield Result("that run's wall time", "with the set-up", seconds, "s", 300)
    yield Result("the server's memory in it", "peak", megabytes, "MB", 1000)


def no_fit(lab: Lab, database: str) -> Iterator[Result]:
    """This tree and the commit before fits take turns."""
    with lab.server(database) as ours, lab.server(database, BEFORE_FITS) as theirs:
        servers = ours, theirs
        runs = [Run.of_ellipsoid(server, 1000) for server in servers]
        empty = [server.kept_bytes() for server in servers]
        assert "fit_size" not in runs[1].get(), "the server of the earlier commit has imported this tree"
        seconds: dict[Run, list[float]] = {run: [] for run in runs}
        for turn in range(1, 101):
            for run in runs if turn % 2 else reversed(runs):
                if run.evaluations < 1000 * turn:
                    seconds[run].append(run.reach(1000 * turn))
        yield _ratio("an evaluation in whole rounds, n = 1000", *seconds.values())

        now, before = (
            (server.kept_bytes() - start) / run.evaluations
            for server, start, run in zip(servers, empty, runs, strict=True)
        )
        measured = f"{now:.1f} bytes each over {runs[0].evaluations:,}; {before:.1f} over {runs[1].evaluations:,}"
        yield Result(f"no fit, against {BEFORE_FITS}: storage for that run", measured, now / before, "×")

        pairs = zip(*(Run.of_ellipsoid(server, 100).single_trips() for server in servers), strict=True)
        sides = list(zip(*islice(pairs, 4000), strict=True))
        for ends_round, work in ((False, "a value in mid-round"), (True, "a trip that ends a round")):
            timed = ([seconds for seconds, ended in side if ended == ends_round] for side in sides)
            yield _ratio(f"{work}, n = 100", *timed)


def _ratio(work: str, ours: Sequence[float], theirs: Sequence[float]) -> Result:
    now, before = median(ours), median(theirs)
    return Result(f"no fit, against {BEFORE_FITS}: {work}", f"{ms(now)}; {ms(before)}", now / before, "×")


class _Waves:
    """A smooth model whose predictions use all their digits, and noisy measurements of it."""

    def __init__(self, dimension: int, size: int) -> None:
        rng = np.random.default_rng(1)
        self._rates = rng.normal(size=(size, dimension))
        self.observed = self(rng.uniform(-0.5, 0.5, dimension)) + rng.normal(0, 0.1, size)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.sin(self._rates @ x + 1)
