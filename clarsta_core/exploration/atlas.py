"""What a run keeps of its global search. It outlasts the method, which may begin anew or be switched off."""

from dataclasses import dataclass, field
from typing import Self

from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.exploration.local import Local
from clarsta_core.exploration.method import Exploration
from clarsta_core.exploration.optima import Optima, Optimum
from clarsta_core.exploration.territory import Territory
from clarsta_core.method import Context, Method
from clarsta_core.rounds import Point, Vector
from clarsta_core.state import stored
from clarsta_core.variables import Variables


def head_of_list(context: Context, believed: Point | None, has_converged: bool) -> Optimum:
    """The best point with its cost; under noise, the one that is `believed` best."""
    assert context.best is not None
    if believed:
        return Optimum(believed.x, believed.value, None, has_converged, 1)
    return Optimum(context.best.x, context.ranking.cost(context.best.value), context.best.outputs, has_converged, 1)


@stored("atlas", "territory optima")
@dataclass
class Atlas:
    territory: Territory
    optima: Optima = field(default_factory=Optima)

    @classmethod
    def of(cls, context: Context, x0: Vector, variables: Variables | None) -> Self:
        return cls(Territory.of(context, x0, variables.logs if variables else None))

    def forget(self) -> None:
        self.optima = Optima()

    def method_around(self, context: Context, first: Local) -> Exploration:
        return Exploration.around(context, self.territory, self.optima, first)

    def method_after(self, context: Context, believed: Point | None, known: list[Derivatives]) -> Exploration:
        """Where a local method has come to its verdict."""
        if not context.least_violation:
            self.optima.enter(context, self.territory, head_of_list(context, believed, True), believed is not None)
        return Exploration.after(context, self.territory, self.optima, known)

    def listed(self, context: Context, method: Method | None, head: Optimum, is_noisy: bool) -> list[Optimum]:
        optima = method.contest.listed(context) if isinstance(method, Exploration) else self.optima
        return optima.headed_by(context, self.territory, head, is_noisy)
