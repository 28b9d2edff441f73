"""The error that the core raises for a caller's mistake."""

from collections.abc import Iterable
from typing import NamedTuple, Self

Path = tuple[str | int, ...]


class Issue(NamedTuple):
    """What is wrong, and where: `path` leads to the field, as in ("constraints", 1, "normal")."""

    path: Path
    detail: str

    def __str__(self) -> str:
        return f"{'/'.join(map(str, self.path))}: {self.detail}" if self.path else self.detail


class InvalidInput(ValueError):
    """A problem, parameter or value that cannot be used. `issues` names each cause."""

    def __init__(self, issues: Iterable[Issue]) -> None:
        self.issues = list(issues)
        super().__init__(self.issues)

    def __str__(self) -> str:
        return "; ".join(map(str, self.issues))

    @classmethod
    def at(cls, path: Path, detail: str) -> Self:
        return cls([Issue(path, detail)])


class NewerFormat(InvalidInput):
    """A later release saved this state. Nothing is wrong with it, but this one cannot read it."""
