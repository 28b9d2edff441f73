"""Ask and tell: the core's public face, and the bookkeeping that all methods share."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from clarsta_core import state
from clarsta_core.adaptive import Adaptive
from clarsta_core.classic import Classic, Line
from clarsta_core.errors import InvalidInput
from clarsta_core.failures import Failures
from clarsta_core.method import Context, Iteration, Verdict
from clarsta_core.parameters import Parameters, checked
from clarsta_core.preparation import prepare
from clarsta_core.problem import Problem, finite_vector
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.start import StartSearch

StopReason = Literal["converged", "budget", "target", "unbounded", "evaluations_failing"]

LARGEST_VALUE = 1e150  # methods square differences of values; beyond this they would overflow


@dataclass
class Run:
    """The whole state of an optimizer. Values here are to be minimized."""

    context: Context
    x0: Vector
    warnings: list[str]
    method: StartSearch | Classic | Line | Adaptive
    best: Point | None = None
    verdict: StopReason | None = None
    planned: Round | None = None
    told: Vector = field(default_factory=lambda: np.empty(0))  # the values of `planned` so far
    handed_out: int = 0  # how many more of `planned` await their values
    failures: Failures = field(default_factory=Failures)
    past_target: bool = False
    # Outside acts wait here for the end of the open round.
    offered: Point | None = None
    start_over: bool = False


@np.errstate(all="ignore")  # as a decorator, it costs half of what a `with` does
def _quietly(action: Callable[..., None], *arguments: object) -> None:
    action(*arguments)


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
        context, x0, warnings = prepare(problem, parameters or Parameters(), setup_seconds)
        self._run = Run(context, x0, warnings, StartSearch(x0))

    def ask(self) -> Round | None:
        """The points that need values, the same until `tell`; None once the run has stopped."""
        run = self._run
        if not run.handed_out:
            if self._plan() or run.planned is None:
                return None
            run.handed_out = min(run.planned.feasible.size - run.told.size, run.context.remaining)
        assert run.planned is not None
        return run.planned.part(run.told.size, run.told.size + run.handed_out)

    def tell(self, values: Sequence[float | None] | Vector) -> None:
        """Takes a value for each point of the open round. None, NaN or an infinity marks a failed evaluation."""
        run, context = self._run, self._run.context
        if not run.handed_out or run.planned is None:
            raise InvalidInput.at(("values",), "no points are waiting for values; call ask first")
        numbers = np.asarray(values, dtype=float)
        if numbers.shape != (run.handed_out,):
            raise InvalidInput.at(("values",), f"has {numbers.size} numbers, but {run.handed_out} points are waiting")
        # Most rounds are short, and on those a list is several times quicker than an array.
        signed = [context.sign * value if math.isfinite(value) else math.nan for value in numbers.tolist()]
        context.finished = []
        context.evaluations += run.handed_out
        run.handed_out = 0
        points, earlier = run.planned, run.told.size
        self._note_values(points, earlier, signed)
        told = np.array([math.copysign(LARGEST_VALUE, v) if abs(v) > LARGEST_VALUE else v for v in signed])
        if earlier:
            told, run.told = np.concatenate((run.told, told)), np.empty(0)
        if told.size < points.feasible.size:
            run.told = told
            return
        run.planned = None
        if run.failures.checking:
            run.failures.checking = False
        elif not isinstance(run.method, StartSearch):
            _quietly(run.method.absorb, context, points, told)

    def add_point(self, x: ArrayLike, value: float | None) -> None:
        """Offers a point evaluated elsewhere. If it is feasible and the best so far, the method carries on from it."""
        run = self._run
        vector = finite_vector(x, len(run.x0), "x")
        if value is None or not math.isfinite(value):
            return
        point = Point(vector, run.context.sign * float(value))
        if (run.best is None or point.value < run.best.value) and run.context.region.contains(vector):
            run.best = run.offered = point
            if run.verdict:
                self.resume()

    def restart(self, best: Point | None) -> None:
        """Forgets what was learned, as after a wrong value, and carries on from `best` (None: from x0)."""
        run = self._run
        run.best = None if best is None else Point(np.array(best.x, dtype=float), run.context.sign * best.value)
        run.verdict, run.offered, run.start_over = None, None, True
        run.failures.in_a_row = run.failures.checks = 0

    def resume(self) -> None:
        """Carries on a run that stopped for any reason but its budget. A target that was reached no longer stops it."""
        run = self._run
        run.past_target = run.past_target or self._at_target()
        if run.verdict:
            self.restart(self.best)

    def set_budget(self, max_evaluations: int) -> None:
        """Changes the budget. Points that were already handed out stay open."""
        self._run.context.settings.max_evaluations = checked(Parameters(max_evaluations=max_evaluations))[
            "max_evaluations"
        ]

    def is_feasible(self, x: ArrayLike) -> bool:
        vector = np.asarray(x, dtype=float)
        return bool(np.isfinite(vector).all()) and self._run.context.region.contains(vector)

    @property
    def stop_reason(self) -> StopReason | None:
        """Why `ask` gives no more points; None while it does."""
        return None if self._run.handed_out else self._plan()

    @property
    def best(self) -> Point | None:
        """The feasible point with the best value that was reported."""
        return self._shown(self._run.best)

    @property
    def recommended(self) -> Point | None:
        """The point that the method believes best, with its estimated value. Under noise, `best` is mere luck."""
        run = self._run
        believed = run.method.recommended if isinstance(run.method, Adaptive) else None
        return self._shown(run.best if believed is None or run.start_over or run.offered else believed)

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
        return list(self._run.warnings)

    @property
    def x0(self) -> Vector:
        return self._run.x0.copy()

    @property
    def scale(self) -> Vector:
        return self._run.context.scale.copy()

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

    def _plan(self) -> StopReason | None:
        """Makes sure that a round is planned, or says why there is none."""
        run = self._run
        if self._at_target() and not run.past_target:
            return "target"
        if run.verdict:
            return run.verdict
        if run.best and run.context.region.free_dimension == 0:
            return "converged"
        if run.context.remaining <= 0:
            return "budget"
        if run.planned is None and run.best and run.failures.are_suspicious and not run.start_over:
            run.planned, run.failures.checking = Round.of_points(run.best.x, [run.best.x]), True
        if run.planned is None or run.start_over:
            proposal = self._propose()
            if isinstance(proposal, Round):
                run.planned = proposal
            else:
                run.verdict = proposal
        return run.verdict

    @np.errstate(all="ignore")
    def _propose(self) -> Round | Verdict:
        self._apply_outside_acts()
        return self._run.method.propose(self._run.context)

    def _apply_outside_acts(self) -> None:
        run = self._run
        if run.start_over:
            run.method, run.planned, run.told = StartSearch(run.x0), None, np.empty(0)
            run.failures = Failures()
        if run.best and (run.offered or isinstance(run.method, StartSearch)):
            start = Point(run.best.x, min(max(run.best.value, -LARGEST_VALUE), LARGEST_VALUE))
            if isinstance(run.method, StartSearch):
                settings = run.context.settings
                kind = Line if Line.suits(settings) else Classic if settings.classic else Adaptive
                run.method = kind.begin(run.context, start)
            else:
                run.method.adopt(run.context, start)
        run.offered, run.start_over = None, False

    def _note_values(self, points: Round, first: int, values: list[float]) -> None:
        """Updates the best point and the count of failures with the values of `points` from `first` on."""
        run = self._run
        lowest, where = run.best.value if run.best else math.inf, None
        for position, value in enumerate(values, first):
            if value < lowest and points.feasible[position]:
                lowest, where = value, position
        if where is not None:
            run.best = Point(points[where], lowest)
            if lowest <= -LARGEST_VALUE:
                run.verdict = "unbounded"
        run.failures.note(values)
        if run.failures.in_a_row and run.failures.are_hopeless(
            ever_worked=run.best is not None, can_move=run.context.region.free_dimension > 0
        ):
            run.verdict = "evaluations_failing"

    def _at_target(self) -> bool:
        run = self._run
        target = run.context.settings.target_value
        return target is not None and run.best is not None and run.best.value <= run.context.sign * target

    def _shown(self, point: Point | None) -> Point | None:
        return None if point is None else Point(point.x.copy(), self._run.context.sign * float(point.value))
