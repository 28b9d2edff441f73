"""The distinct optima that local searches have come to."""

from dataclasses import dataclass, field, replace

import numpy as np

from clarsta_core.exploration import tuning
from clarsta_core.exploration.territory import Territory
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored
from clarsta_core.tuning import ARCHIVE_NUMBERS


@dataclass(frozen=True)
class Optimum:
    x: Vector
    value: float
    outputs: Vector | None  # in the order of the problem's
    converged: bool  # a local search ended here with its verdict; else the place may be rough
    visits: int  # how many searches led here


@stored("optima", "x costs outputs converged visits", shared=True)
@dataclass
class Optima:
    """A row for each, the best first. All meet the limits on the outputs. Their values are costs."""

    x: Vector | None = None
    costs: Vector = field(default_factory=lambda: np.empty(0))
    outputs: Vector | None = None  # NaN where they are not known
    converged: list[bool] = field(default_factory=list)
    visits: list[int] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, row: int) -> Optimum:
        assert self.x is not None
        outputs = None if self.outputs is None or np.isnan(self.outputs[row]).all() else self.outputs[row]
        return Optimum(self.x[row], float(self.costs[row]), outputs, self.converged[row], self.visits[row])

    def row_of(self, context: Context, territory: Territory, x: Vector, is_noisy: bool) -> int | None:
        """That of the optimum at x."""
        if self.x is None:
            return None
        distances = abs(territory.offsets(context, self.x, x)).max(axis=1)
        if context.grid:
            steps = abs(context.grid.counts(self.x) - context.grid.counts(x)).max(axis=1)
            distances[(np.rint(steps) > 1) & (not is_noisy)] = np.inf
        row = int(distances.argmin())
        return row if distances[row] <= (tuning.SAME_NOISY_OPTIMUM if is_noisy else tuning.SAME_OPTIMUM) else None

    def merge(self, one: int, other: int) -> None:
        """They are one optimum. The better stands for both."""
        assert self.x is not None
        kept, dropped = sorted((one, other))
        self.visits[kept] += self.visits[dropped]
        self.converged[kept] |= self.converged[dropped]
        self.x, self.costs = np.delete(self.x, dropped, axis=0), np.delete(self.costs, dropped)
        self.outputs = None if self.outputs is None else np.delete(self.outputs, dropped, axis=0)
        del self.visits[dropped], self.converged[dropped]

    def visit(self, row: int) -> None:
        self.visits[row] += 1

    def headed_by(self, context: Context, territory: Territory, best: Optimum, is_noisy: bool) -> list[Optimum]:
        """The run's best point stands for the optimum where it lies, or else is one of its own."""
        row = self.row_of(context, territory, best.x, is_noisy)
        if row is not None:
            best = replace(best, converged=self.converged[row], visits=self.visits[row])
        others = [self[each] for each in range(len(self)) if each != row and self.costs[each] >= best.value]
        return [replace(each, visits=each.visits or 1) for each in (best, *others)][: tuning.MOST_OPTIMA]

    def enter(self, context: Context, territory: Territory, found: Optimum, is_noisy: bool) -> None:
        """It may be known already. Under noise the lower of its two values is only the luckier."""
        row = self.row_of(context, territory, found.x, is_noisy)
        listed = [self[each] for each in range(len(self)) if each != row]
        if row is not None:
            known = self[row]
            kept = min(known, found, key=lambda each: (is_noisy and not each.converged, each.value))
            found = replace(kept, converged=known.converged or found.converged, visits=known.visits + found.visits)
        most = min(tuning.MOST_OPTIMA, max(ARCHIVE_NUMBERS // len(found.x), 1))
        listed = sorted([*listed, found], key=lambda each: each.value)[:most]
        self.x, self.costs = np.array([each.x for each in listed]), np.array([each.value for each in listed])
        self.converged, self.visits = [each.converged for each in listed], [each.visits for each in listed]
        if context.outputs:
            unknown = np.full(len(context.outputs.names), np.nan)
            self.outputs = np.array([unknown if each.outputs is None else each.outputs for each in listed])
