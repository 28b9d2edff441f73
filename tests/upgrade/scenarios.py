"""Runs that take the optimizer through all its phases. Stored values came from these functions, so none may change."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from clarsta_core import Fit

N = 24
MANY = 40
RANGE = {"lower": -2, "upper": 2}
BOX = {"type": "box"} | RANGE
BALL = {"type": "ball", "center": 0, "radius": 2}
SIMPLEX = [{"type": "box", "lower": 0}, {"type": "linear", "matrix": [[1] * N], "lower": 1, "upper": 1}]
SLAB = {"type": "linear", "matrix": [[1] * N], "lower": 0, "upper": 1e-3}
PLANE = {"type": "linear", "matrix": [[1, -1] + [0] * (N - 2)], "lower": 0, "upper": 0}
SIZE_LIMIT = [{"name": "size", "upper": 1}, {"name": "wave"}]
TWO_LIMITS = [{"name": "size", "upper": 10}, {"name": "growth", "lower": 1.3}]  # the start breaks the second
END_LIMIT = [{"name": "end", "upper": 0.4}]
DECAY_FIT = {"observed": [1.9, 1.3, 1, 0.8, 0.7, 0.6]}
ROBUST_FIT = {"observed": [1.9, 1.3, None, 1.6, 0.7, 0.6], "loss": "soft_l1", "f_scale": 0.1}
RATIO = {"lower": 0.1, "upper": 10, "log": True}
STEPS_AND_RATIOS = [RATIO | {"step": 0.1}, RATIO, RANGE]
DIRECTIONS = np.cos(np.outer(np.arange(N) + 0.5, [1, 2, 3]) * np.pi / N) / np.sqrt(N / 2)


def bowl(x):
    miss = x - np.sin(np.arange(len(x)) + 1)
    return float(np.linspace(1, 10, len(x)) @ miss**2 + 3 * np.sum(np.diff(miss) ** 2))


def valley(x):
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def flaky_bowl(x):
    return None if zlib.crc32(x.tobytes()) % 3 == 0 else bowl(x)


def decay(x):
    return x[0] * np.exp(-x[1] * np.linspace(0, 2, 6)) + x[2]


def chain(x):
    return np.concatenate((3 * (x[1:] - x[:-1] ** 2), x - 0.8, [np.sin(x.mean())]))


def ripples(x):
    return bowl(x) + float(np.sin(9 * x[0] + 4 * x[1]) ** 2)


def bowl_and_size(x):
    return bowl(x), [x @ x, np.sin(x[0])]


def decay_and_end(x):
    return decay(x), [x[0] * np.exp(-4 * x[1]) + x[2]]


def bowl_and_two_sizes(x):
    return bowl(x), [x @ x, np.mean(np.exp(x[::2]))]


def onto_ball(x):
    return x / max(np.linalg.norm(x), 1)


@dataclass
class Scenario:
    dimension: int
    constraints: list
    function: Callable
    parameters: dict = field(default_factory=dict)
    direction: str = "minimize"
    noise: float = 0.0
    projection: Callable | None = None  # the service takes none
    fit: dict | None = None  # then the function gives predictions
    outputs: list | None = None  # then it gives a pair: that or the value, and these in order
    variables: list | None = None  # each one's fields but its name; they stand in for the start

    def objective(self):
        """The function as the optimizer sees it, with noise that is the same for each run."""
        luck, sign = np.random.default_rng(0), -1 if self.direction == "maximize" else 1

        def noisy(numbers):
            return numbers * (1 + self.noise * luck.normal(size=np.shape(numbers) or None))

        def objective(x):
            result = self.function(np.array(x, float))
            if self.outputs:
                return sign * noisy(result[0]), noisy(np.array(result[1]))
            return None if result is None else sign * noisy(result)

        return objective

    def exact_value(self, x):
        """With no noise, and to be made small."""
        result = self.function(x)[0] if self.outputs else self.function(x)
        return Fit(**self.fit).checked().value(result) if self.fit else result

    def spec(self):
        optional = {"fit": self.fit, "outputs": self.outputs}
        named = [{"name": f"x{index}"} | each for index, each in enumerate(self.variables or ())]
        return (
            ({"variables": named} if named else {"dimension": self.dimension, "x0": 0})
            | {
                "direction": self.direction,
                "constraints": self.constraints,
                "parameters": {"seed": 3, "max_evaluations": 1500, **self.parameters},
            }
            | {name: given for name, given in optional.items() if given}
        )


SCENARIOS = {
    "a failing start": Scenario(3, [BOX], lambda x: bowl(x) if abs(x).max() > 0.5 else None, {"parallelism": 2}),
    "small": Scenario(3, [BOX], valley, direction="maximize"),
    "small and noisy": Scenario(3, [BALL], bowl, {"parallelism": 8}, noise=1e-2),
    "small with kinks": Scenario(3, [BOX], lambda x: float(abs(DIRECTIONS @ x - 0.1).max())),
    "few variables matter": Scenario(N, [BOX], lambda x: valley(x[:3])),
    "few directions matter": Scenario(N, [], lambda x: valley(x @ DIRECTIONS)),
    "few directions, many workers": Scenario(N, [], lambda x: valley(x @ DIRECTIONS), {"parallelism": 16}),
    "few variables, many workers": Scenario(N, [BOX], lambda x: valley(x[:4]), {"parallelism": 24}),
    "unknown units": Scenario(N, [], lambda x: bowl(x / np.geomspace(1e-3, 1e3, N))),
    "failures on a simplex": Scenario(N, SIMPLEX, flaky_bowl),
    "noise in a ball": Scenario(N, [BALL], bowl, direction="maximize", noise=1e-3),
    "noise in a slab": Scenario(N, [SLAB, PLANE], bowl, noise=1e-3),
    "hidden bounds": Scenario(N, [BOX], lambda x: bowl(x) if abs(x[:3]).max() < 0.1 else None),
    "a projection": Scenario(N, [], bowl, projection=onto_ball),
    "a variable with no effect": Scenario(3, [], lambda x: bowl(x[:2])),
    "a distant minimum": Scenario(3, [], lambda x: bowl(x[:2]) - bowl(np.zeros(2)) + x[2] * (x[2] / 1e9 - 1)),
    "a small fit": Scenario(3, [BOX], decay, fit={"observed": [1.9, 1.3, None, 0.8, 0.7, 0.6], "sigma": 0.1}),
    "a small, noisy fit": Scenario(3, [], decay, noise=1e-3, fit=DECAY_FIT),
    "a sparse fit": Scenario(N, [BOX], chain, fit={"size": 2 * N}),
    "a noisy fit, with workers": Scenario(
        N, [PLANE], chain, {"parallelism": 3, "max_evaluations": 300}, noise=1e-4, fit={"size": 2 * N}
    ),
    "steps": Scenario(4, [], bowl, variables=[RANGE | {"step": 0.25}, RANGE, RANGE | {"step": 0.5}, RANGE]),
    "a robust fit, with steps and ratios": Scenario(3, [], decay, fit=ROBUST_FIT, variables=STEPS_AND_RATIOS),
    "no waiting": Scenario(3, [BOX], valley, {"parallelism": 4, "asynchronous": True}),
    "many optima": Scenario(2, [BOX], ripples, {"search": "global", "parallelism": 3, "max_evaluations": 300}),
    "classic": Scenario(6, [BALL], bowl, {"method": "classic", "subspace_dimension": 4, "random_directions": 2}),
    "classic on a line": Scenario(4, [BOX], bowl, {"method": "classic", "subspace_dimension": 1}),
    "a limit": Scenario(3, [BOX], bowl_and_size, outputs=SIZE_LIMIT),
    "a limit under noise": Scenario(3, [BOX], bowl_and_size, noise=1e-2, outputs=SIZE_LIMIT),
    "a small fit with a limit": Scenario(3, [BOX], decay_and_end, fit=DECAY_FIT, outputs=END_LIMIT),
    "two limits": Scenario(MANY, [BOX], bowl_and_two_sizes, outputs=TWO_LIMITS),
    "two limits under noise": Scenario(MANY, [BOX], bowl_and_two_sizes, noise=1e-3, outputs=TWO_LIMITS),
    "a limit that cannot be met": Scenario(
        3, [BOX], bowl_and_size, outputs=[{"name": "size", "lower": 20}, {"name": "wave"}]
    ),
    "a global fit with a limit and no waiting": Scenario(
        3,
        [],
        decay_and_end,
        {"search": "global", "asynchronous": True, "parallelism": 4, "max_evaluations": 200},
        fit=DECAY_FIT,
        outputs=END_LIMIT,
        variables=[RANGE, RATIO, RANGE],
    ),
}
