"""Chooses a batch that tells most about where the optimum lies.

Draws from the posterior name the points that may be the optimum (Thompson sampling). The batch is then built greedily:
each next point is the one that most reduces the doubt in the differences between those. It never pays to sample twice
in almost one place while another place is in more doubt, so the points lie well apart.
"""

from collections.abc import Iterator

import numpy as np

from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.surrogate import tuning
from clarsta_core.surrogate.landscape import Landscape


def telling_points(context: Context, landscape: Landscape, planned: list[Vector]) -> Iterator[Vector]:
    """In their order of worth, given that the `planned` ones will be evaluated too."""
    candidates = _candidates(context, landscape)
    planned = planned[: tuning.CANDIDATES]
    offsets, count = np.vstack((candidates, *map(landscape.offsets, planned))), len(candidates)
    doubt, noise = landscape.value.doubt(offsets), landscape.value.deviation**2
    noise += tuning.ROUNDED_DOUBT * abs(doubt.diagonal()).max()
    chances = _chances(context, landscape, candidates, doubt[:count, :count])
    rivals = np.flatnonzero(chances)
    is_open = np.arange(len(offsets)) < count
    for position in range(count, len(offsets)):
        doubt = _after_reading(doubt, position, noise)
    while is_open.any():
        contrasts = doubt[rivals] - chances[rivals] @ doubt[rivals]
        worth = chances[rivals] @ contrasts**2 / (doubt.diagonal().clip(0.0) + noise)
        position = int(np.argmax(np.where(is_open, worth, -1.0)))
        yield landscape.places(offsets[position])
        doubt, is_open[position] = _after_reading(doubt, position, noise), False


def resolution(context: Context, landscape: Landscape, deviation: float) -> float:
    """The distance from the optimum, in units of the scale, within which noise of this deviation hides every change."""
    optimum, (lower, upper) = landscape.optimum, landscape.reach
    axes = np.vstack((np.eye(len(optimum)), -np.eye(len(optimum))))
    offsets = np.vstack(
        (optimum, *((optimum + length * axes).clip(lower, upper) for length in tuning.RESOLVED_LENGTHS))
    )
    distances = np.linalg.norm((landscape.places(offsets) - landscape.places(optimum)) / context.scale, axis=1)
    costs = landscape.value.unwarped(landscape.value.at(offsets))[:, 0]
    shows = abs(costs - costs[0]) > tuning.TOLD_APART * deviation
    for limit in landscape.limits:
        excesses = limit.at(offsets)
        shows |= (abs(excesses - excesses[0]) > tuning.TOLD_APART * limit.deviation).any(axis=1)
    return float(distances[shows].min(initial=distances.max())) / tuning.RESOLVED_FACTOR


def _candidates(context: Context, landscape: Landscape) -> Vector:
    """Feasible offsets around the optimum, from near to the edge of the reach."""
    rng, region, optimum = context.rng, context.region, landscape.optimum
    lengths = np.geomspace(*tuning.CANDIDATE_LENGTHS, tuning.CANDIDATES)[:, None]
    stretches = landscape.value.kernel.stretches
    widths = (stretches / np.median(stretches)) ** -tuning.STRETCH_POWER
    offsets = (optimum + lengths * widths * rng.standard_normal((len(lengths), len(optimum)))).clip(*landscape.reach)
    if not region.is_box and region.projection is None:
        # From a point on the edge most rays leave at once, so they start a little inside.
        start = landscape.offsets(region.project(landscape.places(optimum), context.scale))
        inward = landscape.offsets(region.interior) - start
        start += inward * min(tuning.INWARD / (np.linalg.norm(inward) or 1.0), 1.0)
        room = region.room(origin := landscape.places(start), landscape.places(offsets) - origin)
        offsets = start + room.clip(0.0, 1.0)[:, None] * (offsets - start)
    return np.vstack((optimum, offsets[~landscape.would_fail(offsets)]))


def _chances(context: Context, landscape: Landscape, candidates: Vector, doubt: Vector) -> Vector:
    """That each candidate is the best of those that may meet the limits."""
    variances, directions = np.linalg.eigh(doubt)
    draws = (directions * np.sqrt(variances.clip(0.0))) @ context.rng.standard_normal((len(doubt), tuning.DRAWS))
    excess = landscape.excesses(candidates, -tuning.NOISY_CAUTION).max(axis=1, initial=0.0)
    is_allowed = excess <= np.quantile(excess, tuning.LEAST_ALLOWED)
    values = np.where(is_allowed[:, None], landscape.value.at(candidates) + draws, np.inf)
    chances = np.bincount(values.argmin(axis=0), minlength=len(candidates)) / tuning.DRAWS
    # Where the optimum is hardly in doubt, its neighbours are its rivals.
    chances[np.flatnonzero(is_allowed)[: 2 * candidates.shape[1]]] += 1 / tuning.DRAWS
    return chances / chances.sum()


def _after_reading(doubt: Vector, position: int, noise: float) -> Vector:
    return doubt - np.outer(doubt[position], doubt[position] / (max(doubt[position, position], 0.0) + noise))
