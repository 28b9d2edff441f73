"""Fourteen of NIST's nonlinear regressions, each from both of its starts.

The numbers in `nist.json` are from the Statistical Reference Datasets of the National Institute of Standards and
Technology, a work of the United States government. Each entry names the study that its data came from.
"""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval

from benchmarks.problems.fit import FitProblem

DATASETS: dict[str, dict] = json.loads(Path(__file__).with_suffix(".json").read_text())
EXCESSES = (1e-1, 1e-3, 1e-6)  # over the certified sum of squares, in proportion
SMALLEST_SUM = 1e-20  # stands in for a smaller one in that proportion: Lanczos1's is only the rounding of its data


def _exponentials(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    return b[0] * np.exp(-b[1] * x) + b[2] * np.exp(-b[3] * x) + b[4] * np.exp(-b[5] * x)


def _two_peaks(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    first, second = (height * np.exp(-((x - center) ** 2) / width**2) for height, center, width in (b[2:5], b[5:]))
    return b[0] * np.exp(-b[1] * x) + first + second


def _cubic_over_cubic(b: np.ndarray, x: np.ndarray) -> np.ndarray:
    return polyval(x, b[:4]) / polyval(x, [1, *b[4:]])


MODELS: dict[str, Callable[..., np.ndarray]] = {
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "Chwirut1": lambda b, x: np.exp(-b[0] * x) / (b[1] + b[2] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "Eckerle4": lambda b, x: b[0] / b[1] * np.exp(-0.5 * ((x - b[2]) / b[1]) ** 2),
    "Gauss2": _two_peaks,
    "Hahn1": _cubic_over_cubic,
    "Lanczos1": _exponentials,
    "Lanczos3": _exponentials,
    "MGH10": lambda b, x: b[0] * np.exp(b[1] / (x + b[2])),
    "Misra1a": lambda b, x: b[0] * (1 - np.exp(-b[1] * x)),
    "Misra1c": lambda b, x: b[0] * (1 - (1 + 2 * b[1] * x) ** -0.5),
    "Nelson": lambda b, weeks, celsius: b[0] - b[1] * weeks * np.exp(-b[2] * celsius),  # of log y
    "Rat43": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)) ** (1 / b[3]),
    "Thurber": _cubic_over_cubic,
}


def nist_problems() -> list[FitProblem]:
    """`Misra1a-2` is that data set from its second start."""
    problems = []
    for name, data in DATASETS.items():
        observed, least = np.log(data["y"]) if name == "Nelson" else np.array(data["y"]), data["sum_of_squares"]
        residuals = partial(_errors, MODELS[name], np.array(data["x"]), observed)
        levels = [least + excess * max(least, SMALLEST_SUM) for excess in EXCESSES]
        problems += [FitProblem(f"{name}-{k}", residuals, start, levels) for k, start in enumerate(data["starts"], 1)]
    return problems


def _errors(model: Callable[..., np.ndarray], inputs: np.ndarray, observed: np.ndarray, b: np.ndarray) -> np.ndarray:
    return model(b, *inputs) - observed
