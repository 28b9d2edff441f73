"""Points that are evaluated only to improve the model: moves of one variable, as nearly as the set allows."""

import numpy as np

from clarsta_core.method import Context
from clarsta_core.rounds import Mask, Vector
from clarsta_core.stepped import tuning
from clarsta_core.stepped.frame import Frame
from clarsta_core.stepped.outlook import Outlook
from clarsta_core.stepped.samples import Sample
from clarsta_core.stepped.subproblem import Subproblem


def doubtful(outlook: Outlook, factor: float, most: int | None = None) -> list[Vector]:
    """Where the model's error is so many times what the bends of f alone would leave."""
    wanted = moves(outlook.frame, _sample_length(outlook), outlook.held)
    return mending(outlook, wanted, factor * outlook.model.spread(wanted), most)


def hiding_a_gain(context: Context, outlook: Outlook, rival: Sample, is_fresh: bool) -> list[Vector]:
    """Samples of the slopes that, for all that the model knows, may be steep enough to lead past the rival."""
    frame, model, center = outlook.frame, outlook.model, outlook.center
    wanted = moves(frame, _sample_length(outlook), outlook.held)
    places, first = np.unique(abs(wanted).argmax(axis=1), return_index=True)
    wanted, harmless = wanted[first], np.zeros(len(first))
    if not (center.rank(context)[0] or rival.rank(context)[0]) and center.cost > rival.cost:
        # A slope g gains g² / 2 times its entry of the inverse Hessian.
        curvatures, axes = np.linalg.eigh(outlook.hessian[np.ix_(places, places)])
        softness, lacking = axes**2 @ (1 / np.maximum(curvatures, 0.0)), center.cost - rival.cost
        slopes = np.sqrt(2 * tuning.RIVAL_SHARE * lacking / len(places) / softness) / tuning.THOROUGH
        harmless = np.nan_to_num(slopes * abs(wanted).max(axis=1) / model.sizes[0])
    spread, least = model.spread(wanted), tuning.SETTLED_SLOPE if is_fresh else tuning.DOUBTFUL_SLOPE
    points = mending(outlook, wanted, np.clip(harmless, least * spread, tuning.UNKNOWN_SLOPE * spread))
    if points or not len(wanted) or not model.offsets[:, outlook.held].any(axis=1).all():
        return points
    # The model is sure of slopes that it has never seen at these steps. One move of all variables tests that.
    x = _realized(frame, context.rng.uniform(1 / 2, 1, len(wanted)) @ wanted / np.sqrt(len(wanted)), outlook.held)
    return [x] if x is not None and outlook.memory.may_ask(x) else []


def moves(frame: Frame, length: float, held: Mask) -> Vector:
    """A row for each side of each variable that has room there. A stepped one moves at least a step."""
    sides = np.array([np.minimum(length, frame.upper), np.maximum(-length, frame.lower)])
    steps = np.sign(sides) * np.maximum(np.rint(abs(frame.steps(sides))), 1.0)
    sides = np.where(frame.is_stepped, frame.offsets(steps), sides) * ~held
    sides[abs(sides) < tuning.SLIVER * abs(sides).max(axis=0)] = 0.0
    offsets = np.vstack((np.diag(sides[0]), np.diag(sides[1])))
    return offsets[offsets.any(axis=1)]


def mending(outlook: Outlook, wanted: Vector, allowed: Vector, most: int | None = None) -> list[Vector]:
    """Of the `wanted` moves, those whose standard error is furthest above the `allowed` one, in the model's units.

    Each is chosen as if the earlier ones had been evaluated. One that the set bends is judged again as it came out.
    """
    frame, model = outlook.frame, outlook.model
    offsets, is_open = frame.along_equalities(wanted, outlook.held), np.ones(len(wanted), bool)
    chosen, points, doubt = list[int](), dict[int, Vector](), model.doubt(offsets)
    while is_open.any() and len(chosen) != most:
        excess = np.where(is_open, doubt.diagonal() / allowed**2, 0.0)
        if not excess[place := int(excess.argmax())] > 1:
            break
        if place in points:
            is_open[place], doubt = False, _given(doubt, place)
            chosen.append(place)
            continue
        x = _realized(frame, wanted[place], outlook.held)
        if x is None or not outlook.memory.may_ask(x) or any(np.array_equal(x, other) for other in points.values()):
            is_open[place] = False
            continue
        points[place], real = x, frame.offset_of(x[frame.variables])
        if not np.allclose(real, offsets[place], atol=0):
            offsets[place] = real
            doubt = model.doubt(offsets)
            for earlier in chosen:
                doubt = _given(doubt, earlier)
    return [points[place] for place in chosen]


def _realized(frame: Frame, move: Vector, held: Mask) -> Vector | None:
    """The feasible point that goes about this far along the move, with the least change in the other variables."""
    if (x := frame.point(move, exactly=True)) is not None:
        return x
    widths = 4 * np.maximum(abs(move).max(), frame.spacing)
    stiffness = np.where(move != 0, tuning.MOVE_STIFFNESS, 1.0)
    subproblem = Subproblem(frame, -stiffness * move, np.diag(stiffness), widths, held, None)
    for offset in subproblem.grid_points(tuning.NARROW_BEAM):
        found = subproblem.finished(offset)
        if found is not None and found @ move > tuning.SLIVER * move @ move and (x := frame.point(found)) is not None:
            return x
    return None


def _sample_length(outlook: Outlook) -> float:
    return outlook.radius * max(tuning.SAMPLE_SHARE, 1 / np.sqrt(len(outlook.held)))


def _given(covariance: Vector, place: int) -> Vector:
    return covariance - np.outer(covariance[place], covariance[place] / covariance[place, place])
