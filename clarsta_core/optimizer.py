"""Ask and tell: the core's public face. It checks what comes in and copies what goes out; `run` does the rest."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from clarsta_core import intake, state
from clarsta_core.derivatives import (
    newest_jacobian,
)
from clarsta_core.dispatch import AsynchronousRun
from clarsta_core.errors import InvalidInput
from clarsta_core.exploration import Optimum
from clarsta_core.findings import Finding
from clarsta_core.intake import RowsOfOutputs, Values
from clarsta_core.method import Iteration
from clarsta_core.outputs import GivenOutputs, Miss
from clarsta_core.parameters import Parameters, Search
from clarsta_core.preparation import prepare
from clarsta_core.problem import Problem, finite_vector
from clarsta_core.report import Report, Site, report_on
from clarsta_core.rounds import Indices, Mask, Point, Round, Vector
from clarsta_core.run import Run, StopReason
from clarsta_core.sets.limits import Matrix
from clarsta_core.standard_errors.linearization import times_columns
from clarsta_core.start import StartSearch


class Optimizer:
    """Optimizes a function that the caller evaluates.

        optimizer = Optimizer(Problem(2, [Box(-1, 1)]))
        while points := optimizer.ask():
            optimizer.tell([f(x) for x in points])

    `setup_seconds` limits the time spent on analysing the constraints.
    """

    def __init__(
        self, problem: Problem, parameters: Parameters | None = None, setup_seconds: float | None = None
    ) -> None:
        parameters = parameters or Parameters()
        context, x0, warnings, variables = prepare(problem, parameters, setup_seconds)
        kind = AsynchronousRun if context.settings.asynchronous else Run
        self._run = kind(context, warnings, StartSearch(x0), variables)
        self._run.set_search(parameters.search or "local")

    def ask(self) -> Round | None:
        """The points that need values, the same until `tell`; None once the run has stopped."""
        return self._round_for_user(self._run.ask())

    def tell(self, values: Values, outputs: RowsOfOutputs = None) -> None:
        """Takes a value for each point of the open round; in a fit, its predictions.

        None, NaN or an infinity marks a failed evaluation. Where the problem has `outputs`, each other point needs its
        own, by name or in order.
        """
        if not (waiting := self._run.waiting):
            raise InvalidInput.at(("values",), "no points are waiting for values; call ask first")
        self._run.tell(intake.results(self._run.context, values, outputs, waiting))

    def ask_more(self, count: int = 1) -> Round | None:
        """New points for `count` idle workers of an asynchronous run; more, if the method needs more.

        Call it when all earlier points are under way. None if the run has stopped, or must hear of open points first:
        they take up the rest of the budget, many evaluations in a row have failed, or a small grid has no other point.
        """
        return self._round_for_user(self._asynchronous.ask_more(intake.worker_count(count)))

    @property
    def open_numbers(self) -> Indices:
        """Of an asynchronous run's points that have no result yet, oldest first. They count from 0."""
        return self._asynchronous.out.numbers.copy()

    def tell_some(self, numbers: ArrayLike, values: Values, outputs: RowsOfOutputs = None) -> None:
        """As `tell`, for any open points of an asynchronous run. It takes them even after it has stopped."""
        run = self._asynchronous
        if len(checked := intake.open_numbers(numbers, run.out.numbers)) or len(values):
            run.tell_some(checked, intake.results(run.context, values, outputs, len(checked)))

    def add_point(self, x: ArrayLike, value: ArrayLike | None, outputs: GivenOutputs | None = None) -> None:
        """Offers a point evaluated elsewhere, for the method to learn from. If feasible, it may become the best.

        In a fit, `value` is its predictions.
        """
        self._offer(finite_vector(x, len(self._run.start.x0), "x")[None], [(value, outputs, None)])

    def add_points(self, xs: Sequence[ArrayLike] | Vector, values: Values, outputs: RowsOfOutputs = None) -> None:
        """As `add_point` for each, and much quicker. If any is refused, none is taken."""
        outputs = [None] * len(xs) if outputs is None else outputs
        for name, given in (("values", values), ("outputs", outputs)):
            if len(given) != len(xs):
                raise InvalidInput.at((name,), f"has {len(given)} entries, but there are {len(xs)} points")
        rows = intake.rows_of_points(xs, len(self._run.start.x0))
        self._offer(rows, zip(values, outputs, range(len(rows)), strict=True))

    def replan(self) -> None:
        """Plans the open round anew with as many points, as after `add_points`. None of them may be under way."""
        self._run.replan()

    def restart(self, best: Point | None) -> None:
        """Forgets what was learned, as after a wrong value, and carries on from `best` (None: from x0).

        That may be a point that breaks the outputs' limits.
        """
        if best:
            best = intake.point_to_restart_from(self._run.context, best)
            if self._run.variables:
                self._run.variables.remember(best.x)
        self._run.restart(best and _copy_of(best, self._for_method(best.x)))

    def resume(self) -> None:
        """Carries on a run that stopped for any reason but its budget. A target that was reached no longer stops it."""
        self._run.resume()

    def set_budget(self, max_evaluations: int) -> None:
        """Changes the budget. Points that were already handed out stay open."""
        self._run.context.settings.set_budget(max_evaluations)

    def set_search(self, search: Search) -> None:
        """Switches between "local" and "global". A run that has converged is carried on by the switch to "global"."""
        self._run.set_search(search)

    def is_feasible(self, x: ArrayLike) -> bool:
        """Whether x meets the constraints, and lies on the grid of the stepped variables."""
        return bool(self.are_feasible([np.asarray(x, dtype=float)])[0])

    def are_feasible(self, xs: Sequence[ArrayLike] | Vector) -> Mask:
        context, points = self._run.context, self._for_method(np.array(xs, dtype=float))
        region = context.region
        feasible = np.asarray((np.isfinite(points) & (region.lower <= points) & (points <= region.upper)).all(axis=1))
        if context.grid:
            feasible[feasible] = (context.grid.rounded(points[feasible]) == points[feasible]).all(axis=1)
        if not region.is_box:
            feasible[feasible] = [region.contains(x) for x in points[feasible]]
        return feasible

    @property
    def stop_reason(self) -> StopReason | None:
        """Why `ask` gives no more points; None while it does."""
        return self._run.stop_reason()

    @property
    def best(self) -> Point | None:
        """The feasible point with the best value that was reported, of those that met every limit on the outputs."""
        return self._for_user(self._run.best)

    @property
    def closest(self) -> Point | None:
        """Until there is a `best`, the point that came nearest to meeting the limits on the outputs."""
        return self._for_user(self._run.closest)

    @property
    def misses(self) -> list[Miss]:
        """The limits that `closest` breaks, the worst first."""
        limits, closest = self._run.context.limits, self._run.closest
        return limits.misses(closest.outputs) if limits and closest and closest.outputs is not None else []

    @property
    def recommended(self) -> Point | None:
        """The point that the method believes best, with its estimated value. Under noise, `best` is mere luck."""
        return self._for_user(self._run.recommended())

    @property
    def optima(self) -> list[Optimum]:
        """The distinct optima that were found, the best first. A local search has one, once it has converged."""
        value, variables = self._run.context.ranking.value, self._run.variables
        return [
            replace(
                each,
                x=variables.to_user(each.x) if variables else each.x.copy(),
                value=value(each.value),
                outputs=None if each.outputs is None else each.outputs.copy(),
            )
            for each in self._run.optima()
        ]

    def report(
        self,
        problem: Problem,
        names: Sequence[str] | None = None,
        *,
        best: Point | None = None,
        recommended: Point | None = None,
    ) -> Report:
        """Which variables matter, what each limit costs, and how sure a fit is. It changes nothing.

        Pass the `problem` again, as the state holds its constraints only in a simplified form. A caller who holds
        results that it has yet to tell may give its own `best` point, or nearest miss, and its `recommended` one.
        """
        if problem.dimension != len(self._run.start.x0):
            raise InvalidInput.at(("problem",), "is not the one that this optimizer was made for")
        if names is not None and len(names) != problem.dimension:
            raise InvalidInput.at(("names",), f"has {len(names)} entries, but the dimension is {problem.dimension}")
        given = (each and _copy_of(each, self._for_method(np.array(each.x, float))) for each in (best, recommended))
        return report_on(Site.of(self._run, names, *given), problem, names)

    @property
    def is_unsure(self) -> bool:
        """Whether an output with a limit is noisy, and no point is known to meet it. Nothing is `recommended` then."""
        return self._run.is_unsure

    @property
    def jacobian(self) -> Matrix | None:
        """Of a fit's residuals, as estimated near the best point: dense, sparse, or None if the run knows none."""
        run, best = self._run, self._run.context.best
        is_current = run.context.misfit and not (run.method and run.offered)
        if best is None or (jacobian := newest_jacobian(run.derivatives()) if is_current else None) is None:
            return None
        return times_columns(jacobian.matrix, 1 / run.variables.slopes(best.x)) if run.variables else jacobian.matrix

    @property
    def evaluations(self) -> int:
        return self._run.context.evaluations

    @property
    def iterations(self) -> int:
        return self._run.context.iterations

    @property
    def finished_iterations(self) -> list[Iteration]:
        """The iterations ended by the last `tell` and the `ask` after it. They are not part of the saved state."""
        return self._run.context.finished

    @property
    def parameters(self) -> Parameters:
        """The parameters in force, with the defaults and the drawn seed. Given back, they make the same run."""
        return self._run.context.settings.as_parameters()

    @property
    def warnings(self) -> list[str]:
        """Those on the problem as it was stated, and then the `findings`."""
        return self._run.warnings + [finding.describe() for finding in self.findings]

    @property
    def findings(self) -> list[Finding]:
        """What was found out about the program, such as variables with no effect. A later look may withdraw one."""
        context, atlas = self._run.context, self._run.atlas
        return (atlas.territory.findings if atlas and context.settings.is_global else []) + context.findings

    @property
    def x0(self) -> Vector:
        variables, x0 = self._run.variables, self._run.start.x0
        return variables.to_user(x0) if variables else x0.copy()

    @property
    def scale(self) -> Vector:
        """For a `log` variable, that at the start."""
        variables = self._run.variables
        return self._run.context.scale * (variables.slopes(self._run.start.x0) if variables else 1.0)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The whole state, the problem included, as named arrays (fit for `numpy.savez`)."""
        return state.to_arrays(self._run)

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, np.ndarray], projection: Callable[[Vector], Vector] | None = None
    ) -> Self:
        """Goes on exactly as the saved optimizer would. A function cannot be saved, so pass a `projection` again."""
        optimizer = cls.__new__(cls)
        optimizer._run = state.from_arrays(Run, arrays)
        optimizer._run.context.region.attach(projection)
        return optimizer

    @property
    def _asynchronous(self) -> AsynchronousRun:
        if not isinstance(self._run, AsynchronousRun):
            raise InvalidInput.at(
                ("parameters", "asynchronous"), "is not set, so points come in rounds: use ask and tell"
            )
        return self._run

    def _round_for_user(self, points: Round | None) -> Round | None:
        return self._run.variables.round_for_user(points) if self._run.variables and points else points

    def _for_method(self, x: Vector) -> Vector:
        return self._run.variables.to_method(x) if self._run.variables else x

    def _for_user(self, point: Point | None) -> Point | None:
        variables = self._run.variables
        return point and _copy_of(point, variables.to_user(point.x) if variables else point.x.copy())

    def _offer(self, xs: Vector, results: Iterable[tuple[ArrayLike | None, GivenOutputs | None, int | None]]) -> None:
        run, coordinates = self._run, self._for_method(xs)
        points = [intake.own_point(run.context, x.copy(), *each) for x, each in zip(coordinates, results, strict=True)]
        are_numbers = (np.isnan(coordinates).sum(axis=1) == 0).tolist()
        run.offer([point for point, is_number in zip(points, are_numbers, strict=True) if point and is_number])
        for x, point in zip(xs, points, strict=True):
            if run.variables and point and point is run.context.best:
                run.variables.remember(x)


def _copy_of(point: Point, x: Vector) -> Point:
    rows = (None if each is None else np.array(each, dtype=float) for each in (point.predictions, point.outputs))
    return Point(x, float(point.value), *rows)
