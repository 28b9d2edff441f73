"""The nearest point of a set at which some variables take whole numbers of steps, by mixed-integer programs."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from clarsta_core.rounds import Indices, Vector
from clarsta_core.sets.limits import Limits, scaled_rows
from clarsta_core.sets.outcomes import Deadline

SHORT_SEARCH_NODES, SHORT_SEARCH_PROGRAMS = 200, 12
ROUGH_GAP = 0.2  # the gap, as a share of the distance, at which a program may end
MOST_IDLE_PROGRAMS = 50  # that give a point which only the solver's own tolerance lets in
FIRST_CUTS = (-1.0, -0.5, -0.25, 0.0, 0.25, 0.5, 1.0)  # across a ball, in radii
INFEASIBLE = 2  # SciPy's status


def nearest_with_whole_numbers(
    limits: Limits,
    target: Vector,
    scale: Vector,
    stepped: Indices,
    origin: Vector,
    step: Vector,
    completed: Callable[[Vector], Vector | None],
    deadline: Deadline | None,
) -> Vector | None:
    """Near in the 1-norm. `completed` makes a program's point exact, or gives None if it lies outside after all.

    A ball is a sum of squares, each of which is bounded from below by lines, and a point outside it adds lines
    (Hijazi, Bonami and Ouorou's outer approximation of separable programs).
    """
    program = _Program(limits, target, scale, stepped, origin, step)
    seen: list[bytes] = []
    while deadline or len(seen) < SHORT_SEARCH_PROGRAMS:
        if (x := program.solve(deadline)) is None:
            return None
        if (point := completed(x)) is not None:
            return point
        seen.append(np.rint((x[stepped] - origin) / step).tobytes())
        if len(seen) - len(set(seen)) > MOST_IDLE_PROGRAMS:
            return None
        program.exclude(x)
    return None


class _Program:
    """Its variables are u, where x = shift + unit · u, then |u − target|, and then each ball's squares."""

    def __init__(
        self, limits: Limits, target: Vector, scale: Vector, stepped: Indices, origin: Vector, step: Vector
    ) -> None:
        self.limits, self.n = limits, len(target)
        self.shift, self.unit, self.is_whole = target.copy(), scale.copy(), np.zeros(self.n, bool)
        self.shift[stepped] = origin + step * np.rint((target[stepped] - origin) / step)
        self.unit[stepped], self.is_whole[stepped] = step, True
        self.width = (2 + len(limits.radii)) * self.n
        self.cost = np.zeros(self.width)
        self.cost[self.n : 2 * self.n] = self.unit / scale / (self.unit / scale).max()
        self.margin = 0.0
        self.rows, self.lengths = scaled_rows(limits.rows, self.unit)
        wanted, ones = (target - self.shift) / self.unit, sparse.eye_array(self.n)
        self.cuts = [
            LinearConstraint(self._spread({0: ones, 1: -ones}), ub=wanted),
            LinearConstraint(self._spread({0: ones, 1: ones}), lb=wanted),
        ]
        for ball, (center, radius) in enumerate(zip(limits.centers, limits.radii, strict=True)):
            self.cuts.append(LinearConstraint(self._spread({2 + ball: np.ones((1, self.n))}), ub=1.0))
            for x in (target, *(center + share * radius for share in FIRST_CUTS)):
                self._cut(ball, x)

    def solve(self, deadline: Deadline | None) -> Vector | None:
        limits, others = self.limits, self.width - self.n
        lower, upper = ((side - self.shift) / self.unit for side in (limits.lower, limits.upper))
        lower = np.where(self.is_whole, np.ceil(lower.round(6)), lower)
        upper = np.where(self.is_whole, np.floor(upper.round(6)), upper)
        bounds = Bounds(np.append(lower, np.zeros(others)), np.append(upper, np.full(others, np.inf)))
        sums, margin = limits.rows @ self.shift, self.margin * ~limits.equalities
        sides = (limits.row_lower - sums) / self.lengths + margin, (limits.row_upper - sums) / self.lengths - margin
        rows = [LinearConstraint(self._spread({0: self.rows}), *sides)] if len(sums) else []
        effort = {"time_limit": deadline.remaining()} if deadline else {"node_limit": SHORT_SEARCH_NODES}
        result = milp(
            self.cost,
            integrality=np.append(self.is_whole, np.zeros(others)),
            bounds=bounds,
            constraints=rows + self.cuts,
            options={"mip_rel_gap": ROUGH_GAP, **effort},
        )
        if result.x is None and result.status != INFEASIBLE and deadline:
            deadline.remaining()
        return None if result.x is None else self.shift + self.unit * result.x[: self.n]

    def exclude(self, x: Vector) -> None:
        broken = np.flatnonzero(self.limits.ball_excess(x) > 0)
        for ball in broken:
            self._cut(int(ball), x)
        if not len(broken):  # the solver allows a row a thousand times more than we do
            self.margin = max(2 * self.margin, 2e-6)

    def _cut(self, ball: int, x: Vector) -> None:
        """Lines under each of the ball's squares: the tangent at x, or the secant to each whole neighbour."""
        center, radius = self.limits.centers[ball], self.limits.radii[ball]
        u = (x - self.shift) / self.unit
        u = np.where(self.is_whole, np.rint(u), u)
        at_zero, slope = (self.shift - center) / radius, self.unit / radius
        for side in (-1.0, 1.0):
            here, there = at_zero + slope * u, at_zero + slope * (u + side * self.is_whole)
            line = {0: sparse.diags_array((here + there) * slope), 2 + ball: -sparse.eye_array(self.n)}
            self.cuts.append(LinearConstraint(self._spread(line), ub=here * there - (here + there) * at_zero))

    def _spread(self, blocks: dict[int, sparse.sparray | Vector]) -> sparse.csr_array:
        """Rows over all the variables, from those over some groups of n."""
        empty = sparse.csr_array((next(iter(blocks.values())).shape[0], self.n))
        groups = [sparse.csr_array(blocks.get(group, empty)) for group in range(self.width // self.n)]
        return sparse.hstack(groups, format="csr")
