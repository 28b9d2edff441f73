"""What is reported of a point, and what came of a request's reports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from clarsta.storage.records import Vector


class Report(NamedTuple):
    """One result, for a point that was handed out (`id`) or for the user's own (`x`).

    A fit's value is worked out from its `predictions`. With neither, the evaluation failed.
    `scoring` puts the `given_outputs` in order, as `outputs`, and judges them.
    """

    id: int | None
    value: float | None
    error: str | None = None
    metadata: str | None = None
    x: Vector | None = None
    predictions: Vector | None = None
    given_outputs: Mapping[str, float | None] | Vector | None = None
    outputs: Vector | None = None
    violation: float = 0.0  # of their limits
    feasible: bool = False  # whether `x` was found to be
    given_up: bool = False


@dataclass
class Tally:
    accepted: int = 0
    duplicates: int = 0
    conflicts: list[int] = field(default_factory=list)
    own_ids: list[int] = field(default_factory=list)
