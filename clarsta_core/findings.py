"""What a run finds out about the user's program, and how that is put in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from clarsta_core.rounds import Indices
from clarsta_core.state import stored

MOST_IN_A_WARNING = 20

_MOVED_FAR = "Each was moved alone, far to each side; check that the program reads it"
WORDING = {
    "no_effect_at_start": "no effect on the value near the start: {names}. " + _MOVED_FAR,
    "no_effect": "no effect on the value at the best point: {names}. " + _MOVED_FAR,
    "constant": "the value is constant: {names} had no effect on it. Check that the program reads its inputs",
    "rounded": (
        "the program seems to round {names}: the value changes in steps, so the best point may be some steps off. "
        "If the inputs are passed as text, give all their digits"
    ),
    "no_bounds": (
        "no bounds limit the global search in {names}, so it widens outward from the start. "
        "Give bounds to say where it should look"
    ),
}


@stored("finding", "kind variables")
@dataclass
class Finding:
    kind: Literal["no_effect_at_start", "no_effect", "constant", "rounded", "no_bounds"]
    variables: list[int]

    def describe(self, names: Sequence[str] | None = None) -> str:
        """Without `names`, the variables are called x[0], x[1] and so on."""
        return WORDING[self.kind].format(names=listed(self.variables, names or None))


def listed(indices: Sequence[int] | Indices, names: Sequence[str] | np.ndarray | None) -> str:
    """The first few by name, and how many more there are."""
    shown = ", ".join(f"x[{i}]" if names is None else names[i] for i in indices[:MOST_IN_A_WARNING])
    more = len(indices) - MOST_IN_A_WARNING
    return f"{shown} and {more:,} more" if more > 0 else shown
