"""How right the report's figures are, and how long it takes: python -m benchmarks.answers [PART ...]"""

import argparse
from collections.abc import Callable
from concurrent.futures import Executor
from itertools import product
from statistics import median

import numpy as np

import clarsta
from benchmarks.command import measure_each, parse, process_pool, refuse_unknown
from benchmarks.figures import Row, publish_rows
from benchmarks.problems.nist import DATASETS, nist_problems
from benchmarks.problems.priced import KINDS, Priced
from benchmarks.service.lab import Connection, Lab
from clarsta_core import Fit, Optimizer, Parameters, Problem, Report

COLUMNS = ("figure", "on", "given", "result")
DIGITS = {"all digits": 17, "six digits": 6}
DATA_SETS, NORMAL_QUANTILE = 200, 1.96
PRICED_DIMENSIONS, PRICED_SEEDS = (4, 15, 40), 3
LARGE, LARGE_BUDGET = 10_000, 60_000

TIMES, KELVINS = np.linspace(0.25, 24, 40), np.linspace(430, 520, 40)
# The model, the truth, the start, the noise, and which variables are `log`.
SIMULATED = {
    "a decay": (lambda x: x[0] * np.exp(-x[1] * TIMES) + x[2], [80, 0.3, 5], [50, 1, 0], 0.5, False),
    "a drug's level": (
        lambda x: 320 / x[2] * x[0] * (np.exp(-x[1] / x[2] * TIMES) - np.exp(-x[0] * TIMES)) / (x[0] - x[1] / x[2]),
        [1.5, 2.8, 32],
        [0.6, 8, 70],
        0.1,
        True,
    ),
    "a reaction's rate": (
        lambda x: 1 - np.exp(-60 * x[0] * np.exp(-x[1] / (8.314 * KELVINS))),
        [4e9, 1.05e5],
        [1e8, 9.5e4],
        0.002,
        [True, False],
    ),
}


def printed(numbers: np.ndarray | float, digits: int) -> np.ndarray:
    return np.vectorize(lambda number: float(f"{number:.{digits}g}"))(numbers)[()]


def reported(problem: Problem, value: Callable, outputs: Callable | None = None, seed: int = 1) -> Report:
    optimizer = Optimizer(problem, Parameters(seed=seed))
    with np.errstate(all="ignore"):
        while points := optimizer.ask():
            optimizer.tell([value(x) for x in points], [outputs(x) for x in points] if outputs else None)
    return optimizer.report(problem)


def column(report: Report, field: str) -> np.ndarray:
    return np.array([getattr(each, field) for each in report.variables], float)


def accuracy(misses: np.ndarray) -> tuple[str, str]:
    """Of relative errors, NaN where the figure was null."""
    given = misses[~np.isnan(misses)]
    return f"{len(given):,} of {len(misses):,}", f"off by {np.median(given):.3%} (median), {given.max():.2%} at most"


def nist_misses(number: int, digits: int) -> np.ndarray:
    """Empty where the fit has ended in another minimum."""
    problem = nist_problems()[number]
    data = DATASETS[problem.name[:-2]]
    observed = np.log(data["y"]) if problem.name.startswith("Nelson") else np.array(data["y"])
    stated = Problem(problem.dimension, x0=problem.x0, fit=Fit(observed))
    report = reported(stated, lambda x: printed(problem.residuals(x) + observed, digits))
    if digits == DIGITS["all digits"] and report.value > problem.levels[-1]:
        return np.empty(0)
    return abs(column(report, "standard_error") / data["standard_deviations"] - 1)


def nist(pool: Executor) -> list[Row]:
    rows = []
    for name, digits in DIGITS.items():
        numbers = range(len(nist_problems()))
        found = [each for each in pool.map(nist_misses, numbers, [digits] * len(numbers)) if len(each)]
        rows.append(("", f"{len(found)} fits of NIST's, {name}", *accuracy(np.concatenate(found))))
    return _headed("Standard errors", rows)


def covered(case: tuple[str, bool, int]) -> np.ndarray:
    """For each variable, whether its interval holds the truth; NaN if it has none."""
    name, has_sigma, seed = case
    model, truth, start, noise, log = SIMULATED[name]
    observed = model(truth) + noise * np.random.default_rng(seed).normal(size=len(TIMES))
    problem = Problem(len(truth), x0=start, fit=Fit(observed, sigma=noise if has_sigma else None), log=log)
    report = reported(problem, model, seed=seed)
    errors = column(report, "standard_error")
    return np.where(np.isnan(errors), np.nan, abs(column(report, "value") - truth) <= NORMAL_QUANTILE * errors)


def coverage(pool: Executor) -> list[Row]:
    rows = []
    for has_sigma in (False, True):
        runs = [np.array(list(pool.map(covered, product([name], [has_sigma], range(DATA_SETS))))) for name in SIMULATED]
        shares, given = np.concatenate([np.nanmean(each, axis=0) for each in runs]), ~np.isnan(np.hstack(runs))
        on = f"{len(SIMULATED)} models, {DATA_SETS} data sets each, {'with' if has_sigma else 'no'} `sigma`"
        result = f"hold the truth in {shares.min():.1%} to {shares.max():.1%}, by variable"
        rows.append(("", on, f"{given.sum():,} of {given.size:,}", result))
    return _headed("95% intervals", rows)


def price_misses(case: tuple[int, tuple[str, ...], int, int]) -> list[float]:
    """The seeds minimize, maximize and fit in turn. A price for a limit that has none is infinitely wrong."""
    dimension, kinds, seed, digits = case
    priced = Priced(dimension, kinds, seed, maximize=seed % 3 == 1, is_fit=seed % 3 == 2)
    outputs = (lambda x: printed(priced.outputs(x), digits)) if priced.problem.outputs else None
    report = reported(priced.problem, lambda x: printed(priced.value(x), digits), outputs, seed)
    found = {each.name: each.price for each in report.binding if each.price is not None}
    misses = [abs(found.get(name, np.nan) / price - 1) for name, price in priced.prices.items()]
    return misses + [np.inf for name, price in found.items() if price and name not in priced.prices]


def prices(pool: Executor) -> list[Row]:
    rows, mixtures = [], [*((kind,) for kind in KINDS), ("bound", "equality"), KINDS]
    for name, digits in DIGITS.items():
        cases = list(product(PRICED_DIMENSIONS, mixtures, range(PRICED_SEEDS), [digits]))
        misses = np.concatenate(list(pool.map(price_misses, cases)))
        rows.append(("", f"{len(cases)} problems, {name}", *accuracy(misses)))
    return _headed("Prices", rows)


def seconds(pool: Executor) -> list[Row]:
    rng, rows = np.random.default_rng(0), []
    best, order, box = rng.uniform(-0.2, 1.2, LARGE), rng.permutation(LARGE), {"type": "box", "lower": 0, "upper": 1}
    row = {"type": "halfspace", "normal": 1, "offset": 0.4 * LARGE}
    cases = {
        "a box and a row": ({"constraints": [box, row]}, lambda x: np.square(x - best).sum()),
        "a sparse fit in a box": (
            {"constraints": [box], "fit": {"size": 2 * LARGE}},
            lambda x: np.append(x - best, 0.1 * np.diff(x[order], append=0)),
        ),
    }
    with Lab() as lab, lab.server("sqlite") as server, clarsta.Client(server.url) as client:
        for name, (spec, function) in cases.items():
            budget = 200 if "fit" in spec else LARGE_BUDGET
            session = client.create(dimension=LARGE, **spec, parameters={"seed": 1, "max_evaluations": budget})
            session.run(function)
            connection, path = Connection(server.url), f"/v1/sessions/{session.id}/report"
            times, report = [connection.seconds("GET", path) for _ in range(5)], session.report()
            priced = sum(each.price is not None for each in report.binding)
            errors = sum(each.standard_error is not None for each in report.variables)
            given = f"{priced:,} prices" + f", {errors:,} errors" * bool(errors)
            rows.append(("", f"n = {LARGE:,}, {name}", given, f"{median(times):.2f} s; {max(times):.2f} s at most"))
    return _headed("Time over HTTP", rows)


def _headed(figure: str, rows: list[Row]) -> list[Row]:
    return [(figure, *rows[0][1:]), *rows[1:]]


PARTS = {"nist": nist, "coverage": coverage, "prices": prices, "time": seconds}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all")
    options = parse(parser)
    refuse_unknown(parser, options.parts, PARTS)
    with process_pool() as pool:
        measure_each(
            options.parts or PARTS, lambda part: publish_rows("report", COLUMNS, PARTS[part](pool), options.write)
        )


if __name__ == "__main__":
    main()
