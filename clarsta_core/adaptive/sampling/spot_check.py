"""A few variables that stand for all, where sampling each would cost too much."""

import numpy as np

from clarsta_core.adaptive.sampling import tuning
from clarsta_core.rounds import Indices, Vector


def spot_check(variables: Indices, importance: Vector, rng: np.random.Generator) -> Indices:
    """Those of `variables` with the largest `importance`, and others at random."""
    shuffled = rng.permutation(variables)
    leading = shuffled[np.argsort(-importance[shuffled], kind="stable")[: tuning.SPOT_CHECKED_LEADERS]]
    return np.union1d(leading, shuffled[: tuning.SPOT_CHECKED - tuning.SPOT_CHECKED_LEADERS])
