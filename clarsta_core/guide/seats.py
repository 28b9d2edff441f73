"""A round that is being filled up to a whole number of batches."""

from collections.abc import Iterable
from itertools import cycle, islice

import numpy as np

from clarsta_core.guide import tuning
from clarsta_core.method import Context
from clarsta_core.rounds import Round, Vector
from clarsta_core.tuning import ROUND_POINTS, ROUND_PREDICTIONS


def batch_size(context: Context) -> int:
    """`parallelism`, as far as a round can hold so many."""
    width = max(context.region.dimension, context.misfit.size if context.misfit else 0)
    return max(min(context.settings.parallelism, ROUND_POINTS, ROUND_PREDICTIONS // width), 1)


def feasible_near(context: Context, x: Vector) -> Vector | None:
    x = context.region.project(x, context.scale)
    return context.grid.nearest(context.region, x, context.scale) if context.grid else x


class Seats:
    """It takes only feasible points that are new, and at least `apart` from the round's others."""

    def __init__(self, context: Context, center: Vector, first: Round | None, apart: float = 0.0) -> None:
        self._context, self.center, self._first, self._apart = context, center, first, apart
        self.free = -len(first) % batch_size(context) if first else batch_size(context)
        self._added: list[Vector] = []
        # The rounds of a large problem are too long to look through, and its spare points are new by chance.
        self._is_small = context.grid or context.region.free_dimension <= tuning.MOST_GUIDED
        self.planned = list(first) if first and self._is_small else []
        known = () if context.archive is None else context.archive.x
        self._taken = {_key(x) for x in (center, *self.planned, *known)}

    def limit_to(self, count: int, beside: Iterable[Vector]) -> None:
        """Frees just so many seats, for points that differ from those `beside` them too."""
        self.free = count
        self._taken.update(map(_key, beside if self._is_small else ()))

    def fill(self, wanted: Iterable[Vector]) -> None:
        """With the first that will do, once they are made feasible."""
        for x in islice(wanted, tuning.TRIES_FOR_A_SEAT * self.free + tuning.MORE_TRIES) if self.free else ():
            if (point := self._feasible(x)) is not None and _key(point) not in self._taken and self._is_apart(point):
                self._take(point)
                if not self.free:
                    return

    def repeat(self, x: Vector) -> None:
        self._take(x)

    def fill_with_repeats(self) -> None:
        """Of the round's points, in turn."""
        for x in islice(cycle(self.planned.copy() or [self.center]), self.free):
            self._take(x if self._context.is_feasible(x) else self.center)

    @property
    def round(self) -> Round | None:
        if self._first is None:
            return Round.around(self.center, self._added) if self._added else None
        return self._first.followed_by(self._added) if self._added else self._first

    def _take(self, x: Vector) -> None:
        self._added.append(x)
        self.planned.append(x)
        self._taken.add(_key(x))
        self.free -= 1

    def _feasible(self, x: Vector) -> Vector | None:
        context = self._context
        if (distance := context.distance(x, self.center)) > context.settings.max_radius:
            x = self.center + (x - self.center) * (tuning.WITHIN_RADIUS * context.settings.max_radius / distance)
        return feasible_near(context, x)

    def _is_apart(self, x: Vector) -> bool:
        if not (self._apart and self.planned):
            return True
        distances = np.linalg.norm((np.array(self.planned[-tuning.COMPARED :]) - x) / self._context.scale, axis=1)
        return bool(distances.min() >= self._apart)


def as_repeats(context: Context, points: Round, apart: float) -> Round:
    """Each point that lies nearer than `apart` to an earlier one, or to the base, becomes a repeat of that."""
    kept = [points.base] if context.is_feasible(points.base) else []
    merged = []
    for x, is_feasible in zip(points, points.feasible, strict=True):
        distances = np.linalg.norm((np.reshape(kept, (-1, len(x))) - x) / context.scale, axis=1)
        is_near = is_feasible and distances.min(initial=np.inf) < apart
        merged.append(kept[int(distances.argmin())] if is_near else x)
        kept += [x] if is_feasible and not is_near else []
    return Round.of_points(points.base, merged, points.feasible)


def _key(x: Vector) -> bytes:
    return (x + 0.0).tobytes()  # -0.0 is 0.0
