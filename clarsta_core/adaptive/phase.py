"""The one interface of everything in this method that needs values."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

from clarsta_core.method import Context
from clarsta_core.rounds import Round, Vector

Result = TypeVar("Result", covariant=True)


class Phase(ABC, Generic[Result]):
    """A piece of work that takes some rounds. Until it is `done`, `propose` and `absorb` are called in turn.

    A phase never chooses its successor. Its engine does, from its `result`.
    """

    @property
    @abstractmethod
    def done(self) -> bool: ...

    @abstractmethod
    def propose(self, context: Context) -> Round | None:
        """The next points; None if it turns out to need no more."""

    @abstractmethod
    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        """Takes the values of the round that was proposed last."""

    @property
    @abstractmethod
    def result(self) -> Result:
        """What it has found."""
