"""Feasible points that are evaluated for what they teach the model, not for their own value: geometry steps."""

import numpy as np

from clarsta_core.adaptive.interpolation import tuning
from clarsta_core.adaptive.interpolation.model import LocalModel
from clarsta_core.adaptive.interpolation.neighbourhood import Neighbourhood, Step
from clarsta_core.rounds import Vector


def opening_step(place: Neighbourhood, unexplored: Vector) -> tuple[Step, Vector]:
    """A step as far as possible out of the span of the earlier ones, along one variable where the set allows.

    `unexplored` projects on the directions that they left out; it is returned without this step's.
    """
    lengths = np.linalg.norm(unexplored, axis=1)
    direction = unexplored[np.argmax(lengths >= (1 - tuning.TIE) * lengths.max())]
    step = place.farthest(direction)
    if place.is_curved or step.offset @ direction < (1 - tuning.TIE) * np.linalg.norm(direction):
        backward = place.farthest(-direction)
        step = step if step.offset @ direction >= (tuning.TIE - 1) * backward.offset @ direction else backward
    new = unexplored @ step.offset
    if not new @ new > tuning.NO_NEW_DIRECTION * step.offset @ step.offset:
        new = direction
    return step, unexplored - np.outer(new, new) / (new @ new)


def either_side(place: Neighbourhood, direction: Vector) -> Step:
    """The farthest step along a direction, or against it where there is little room ahead and more behind."""
    direction = direction / np.linalg.norm(direction)
    ahead = place.farthest(direction)
    if ahead.offset @ direction > 0.5:
        return ahead
    return max(ahead, place.farthest(-direction), key=lambda step: abs(step.offset @ direction))


def spare_steps(ahead: Neighbourhood, model: LocalModel, known: Vector, count: int) -> list[Step]:
    """Work for idle workers: new points around the step that is being tried, which the next model will want."""
    known = np.vstack((known, np.zeros(known.shape[1])))
    steps = doubtful_steps(ahead, model, known, count, 0.0)
    mirrored = [ahead.step_to(-step.offset) for step in steps[: count - len(steps)]]
    return steps + [step for step in mirrored if _is_new(step, known)]


def doubtful_steps(
    place: Neighbourhood, model: LocalModel, known: Vector, count: int, least_doubt: float
) -> list[Step]:
    """Up to `count` new steps along which the model's slope is most in doubt, and by more than `least_doubt`.

    Only feasible steps count, so the width of a narrow set is no reason to sample it again and again.
    """

    def doubt_along(step: Step) -> float:
        return float(np.linalg.norm(step.offset @ model.doubt)) if _is_new(step, known) else 0.0

    directions, doubts, _ = np.linalg.svd(model.doubt)
    found: list[tuple[float, Step]] = []
    for direction, most in zip(directions.T, doubts, strict=True):
        if most <= (found[-1][0] if len(found) == count else least_doubt):
            break
        downhill = -direction if model.gradient @ direction > 0 else direction
        step = place.farthest(downhill)
        if doubt_along(step) < (1 - tuning.TIE) * most:
            other = place.farthest(-downhill)
            step = other if doubt_along(other) > (1 + tuning.TIE) * doubt_along(step) else step
        if (doubt := doubt_along(step)) > least_doubt:
            found = sorted([*found, (doubt, step)], key=lambda pair: -pair[0])[:count]
            known = np.vstack((known, step.offset))
    return [step for _, step in found]


def _is_new(step: Step, known: Vector) -> bool:
    return bool(np.linalg.norm(known - step.offset, axis=1).min() > tuning.NEW_POINT * step.length)
