"""Feasible points that are evaluated for what they teach the model, not for their own value."""

import numpy as np

from clarsta_core.adaptive.interpolation.model import Model
from clarsta_core.adaptive.interpolation.neighbourhood import Neighbourhood, Step
from clarsta_core.rounds import Vector

TIE = 1e-3  # two sides that differ by less than this share are equally good


def opening_step(place: Neighbourhood, unexplored: Vector) -> tuple[Step, Vector]:
    """A step as far as possible out of the span of the earlier ones, along one variable where the set allows.

    `unexplored` projects on the directions that they left out; it is returned without this step's.
    """
    lengths = np.linalg.norm(unexplored, axis=1)
    direction = unexplored[np.argmax(lengths >= (1 - TIE) * lengths.max())]
    forward, backward = place.farthest(direction), place.farthest(-direction)
    step = forward if forward.offset @ direction >= (TIE - 1) * backward.offset @ direction else backward
    new = unexplored @ step.offset
    if not new @ new > 1e-16 * step.offset @ step.offset:
        new = direction
    return step, unexplored - np.outer(new, new) / (new @ new)


def spare_steps(ahead: Neighbourhood, model: Model, count: int) -> list[Step]:
    """Work for idle workers: points around the step that is being tried, which the next model will want."""
    steps = doubtful_steps(ahead, model, count, 0.0)
    mirrored = [ahead.step_to(-step.offset) for step in steps[: count - len(steps)]]
    return steps + [step for step in mirrored if np.linalg.norm(step.offset) > 0.5]


def doubtful_steps(place: Neighbourhood, model: Model, count: int, least_doubt: float) -> list[Step]:
    """Up to `count` steps along which the model's slope is most in doubt, and by more than `least_doubt`.

    Only feasible steps count, so the width of a narrow set is no reason to sample it again and again.
    """
    directions, doubts, _ = np.linalg.svd(model.doubt)
    found: list[tuple[float, Step]] = []
    for direction, most in zip(directions.T, doubts, strict=True):
        if most <= (found[-1][0] if len(found) == count else least_doubt):
            break
        downhill = -direction if model.gradient @ direction > 0 else direction
        step = place.farthest(downhill)
        doubt = float(np.linalg.norm(step.offset @ model.doubt))
        if doubt < (1 - TIE) * most:
            other = place.farthest(-downhill)
            if (other_doubt := float(np.linalg.norm(other.offset @ model.doubt))) > (1 + TIE) * doubt:
                doubt, step = other_doubt, other
        if doubt > least_doubt and all(np.linalg.norm(step.offset - taken.offset) > TIE for _, taken in found):
            found = sorted([*found, (doubt, step)], key=lambda pair: -pair[0])[:count]
    return [step for _, step in found]
