"""The function behind every stored session. The stored values came from it, so it must never change."""

import zlib

import numpy as np

NOISE = 0.01


def objective_of(spec):
    """Rosenbrock's chain, which no method gets near solving in the evaluations that the sessions have had."""
    sign = -1 if spec.get("direction") == "maximize" else 1
    noise = NOISE if "noisy" in spec["name"] else 0

    def objective(x):
        x = np.array(x, float)
        luck = zlib.crc32(x.tobytes()) / 2**31 - 1
        return float(sign * (1 + noise * luck) * np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))

    return objective
