"""Chooses among the points that a model puts forward."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored
from clarsta_core.stepped import tuning
from clarsta_core.stepped.outlook import Outlook


@stored("grid_promise", "gain length")
@dataclass
class Promise:
    gain: float  # in the violation of the limits or, if there is none, in the cost
    length: float


class Trial(NamedTuple):
    x: Vector
    promise: Promise
    rise: float  # of the cost


def best_trial(context: Context, outlook: Outlook, offsets: Vector, boldness: float, least: float) -> Trial | None:
    """The feasible point that gains most if the model errs by so many standard errors, if that is more than `least`."""
    return next(best_trials(context, outlook, offsets, boldness, least), None)


def best_trials(context: Context, outlook: Outlook, offsets: Vector, boldness: float, least: float) -> Iterator[Trial]:
    """All such points, the best first."""
    was = (outlook.memory.believed or outlook.center).rank(context)[0]
    misses, rises = outlook.forecast(offsets).ranks(context, boldness)
    gains = was - misses if was else np.where(misses > 0, 0.0, -rises)
    longest = context.settings.max_radius if context.settings.limits_steps else np.inf
    for place in np.lexsort((rises, misses)):
        if not gains[place] > (tuning.SLIGHT_APPROACH * was or least):
            break
        x = outlook.frame.point(offsets[place]) if outlook.is_worth_trying(offsets[place]) else None
        if x is not None and outlook.memory.may_ask(x) and context.distance(x, outlook.center.x) <= longest:
            yield Trial(x, Promise(float(gains[place]), float(np.linalg.norm(offsets[place]))), float(rises[place]))
