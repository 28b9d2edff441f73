"""The neighbours of a point on the grid.

A move is a row of four whole numbers: a place among the grid's variables and a number of steps, and a second such pair.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Vector
from clarsta_core.stepped import tuning
from clarsta_core.stepped.frame import grid_of
from clarsta_core.stepped.memory import Memory
from clarsta_core.stepped.outlook import Outlook
from clarsta_core.stepped.samples import Sample, Samples
from clarsta_core.stepped.sweep import free_variables, one_block


def single_steps(context: Context) -> Indices:
    return np.array([(place, sign, 0, 0) for place in range(len(grid_of(context).variables)) for sign in (1, -1)])


def is_single_step(move: Indices) -> bool:
    return bool(abs(move[1]) == 1 and move[3] == 0)


def farther(move: Indices) -> Indices:
    """The next move of one variable the same way: one row, or none."""
    goes_on = move[3] == 0 and abs(move[1]) < tuning.FARTHEST_FLAT
    return np.array([(move[0], tuning.FLAT_STRIDE * move[1], 0, 0)])[: int(goes_on)]


def pairs_with(context: Context, blocked: Indices) -> Indices:
    """A step that cannot be taken alone, with each step of each variable that may make room for it.

    Among many variables, those are only the ones that share a row or a ball with it.
    """
    stepped, region, (place, steps, *_) = grid_of(context).variables, context.region, blocked
    rows = region.rows[region.rows[:, [stepped[place]]].nonzero()[0]]
    partners = np.flatnonzero(
        np.isin(stepped, rows.indices) | (len(region.radii) > 0 or one_block(context) is not None)
    )
    pairs = [(place, steps, partner, sign) for partner in partners[partners != place] for sign in (1, -1)]
    return np.array(pairs, np.int64).reshape(-1, 4)


def outlook_at(context: Context, memory: Memory, center: Sample) -> Outlook | None:
    """From the archive, in all the variables; None if they are too many."""
    if (variables := one_block(context)) is None:
        return None
    held, samples = np.zeros(len(variables), bool), Samples.around(context, center, variables)
    return Outlook(context, memory, samples, center, 0.0, held, memory.prior)


def shortlist(context: Context, memory: Memory, center: Sample) -> list[Vector]:
    """The new points that the model puts next, whatever it promises: in a near tie it is often too sure."""
    count = len(free_variables(context)[0]) - 1
    if count < 1 or (outlook := outlook_at(context, memory, center)) is None:
        return []
    points = (outlook.frame.point(offset) for offset in outlook.steps(count, known=0))
    return list(islice((x for x in points if x is not None and not memory.has_seen(x)), count))


def a_hair_from(context: Context, x: Vector) -> Vector:
    """With the same steps; x itself if no continuous variable can move."""
    nudge, stepped = tuning.HAIR * context.scale * context.rng.standard_normal(len(x)), grid_of(context).variables
    nudge[stepped] = 0.0
    found = context.region.nearest_holding(context.region.clip(x + nudge), stepped, context.scale)
    return x if found is None else found


def reached(
    context: Context, memory: Memory, center: Sample, moves: Indices
) -> Iterator[tuple[Indices, Vector | None]]:
    """Each move with its point, where the continuous variables have followed as the model says; None if there is none.

    It leaves out a move past a bound, and a pair of steps that the model is sure is worse.
    """
    grid, region, rows = grid_of(context), context.region, np.arange(len(moves))
    here = np.rint(grid.counts(center.x))
    counts = np.tile(here, (len(moves), 1))
    counts[rows, moves[:, 0]] += moves[:, 1]
    counts[rows, moves[:, 2]] += moves[:, 3]
    xs = region.clip(grid.placed(np.tile(center.x, (len(moves), 1)), counts))
    gone = abs(np.rint(grid.counts(xs)) - here)
    is_new = gone[rows, moves[:, 0]] > abs(moves[:, 1]) // tuning.FLAT_STRIDE
    is_new &= gone[rows, moves[:, 2]] >= abs(moves[:, 3])
    if context.settings.limits_steps:
        is_near = np.linalg.norm((xs - center.x) / context.scale, axis=1) <= context.settings.max_radius
        is_new &= is_near | (abs(moves[:, 1]) == 1)
    moves, xs = moves[is_new], xs[is_new]

    outlook = outlook_at(context, memory, center) if len(moves) else None
    subproblem = outlook and outlook.subproblem(2 * outlook.reach, outlook.held)
    for move, x in zip(moves, xs, strict=True):
        point = None
        if outlook and subproblem and abs(move[1]) == 1:
            offset = subproblem.finished(outlook.frame.offset_of(x[outlook.frame.variables]))
            if offset is not None and move[3] and not outlook.has_few_samples:
                misses, rises = outlook.forecast(offset[None]).ranks(context, tuning.SWAP_IS_WORSE)
                if (misses[0], rises[0]) > (center.rank(context)[0], 0.0):
                    continue
            point = None if offset is None else outlook.frame.point(offset)
        yield move, region.nearest_holding(x, grid.variables, context.scale) if point is None else point
