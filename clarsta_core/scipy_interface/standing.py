"""How the point of a result stands towards the nonlinear constraints."""

from typing import Any

import numpy as np

from clarsta_core.optimizer import Optimizer
from clarsta_core.rounds import Vector
from clarsta_core.scipy_interface.program import Program

UNMET = "The nonlinear constraints could not be met."
AT_A_LIMIT = 1e-2  # of an output's size or of the range that it has shown; generous, as noise keeps a run off a limit


class Standing:
    def __init__(self, optimizer: Optimizer, program: Program) -> None:
        self._optimizer, self._program = optimizer, program

    def fields(self) -> dict[str, Any]:
        """`maxcv` and `constr`, as SciPy's solvers name them. A call with no nonlinear constraint has neither."""
        if not (constraints := self._program.constraints):
            return {}
        if (values := self._values()) is None:
            return {"maxcv": np.nan, "constr": [None] * len(constraints)}
        parts = np.split(values, np.cumsum(self._program.sizes)[:-1])
        return {"maxcv": max(0.0, -float(self._slacks(values).min(initial=0.0))), "constr": parts}

    def explained(self, message: str) -> str:
        """Adds what is in the way, if no point met the limits."""
        if not (misses := self._optimizer.misses):
            return message
        more = f", and {len(misses) - 1:,} more of the limits are broken" if misses[2:] else ""
        more = more or (f", and {misses[1]}" if misses[1:] else "")
        return f"{message} No point met every limit: at the closest, {misses[0]}{more}."

    def obstacle(self, is_stationary: bool) -> str | None:
        """A limit that is unmet or binds. An inequality holds nothing back if the fit `is_stationary` without it."""
        if misses := self._optimizer.misses:
            return f"{misses[0].name} is not met"
        if (values := self._values()) is None:
            return None
        program = self._program
        for output, slack, value, extent in zip(
            program.outputs, self._slacks(values), values, program.most - program.least, strict=True
        ):
            is_near = np.isfinite(slack) and slack <= AT_A_LIMIT * max(abs(value), extent)
            if output.lower == output.upper or (is_near and not is_stationary):
                return f"{output.name} binds, or nearly does"
        return None

    def _values(self) -> Vector | None:
        if (point := self._optimizer.best or self._optimizer.closest) is None:
            return None
        return np.empty(0) if point.outputs is None else point.outputs

    @np.errstate(all="ignore")
    def _slacks(self, values: Vector) -> Vector:
        """To the nearer side, whatever the tolerance. Infinite for an output with no limit."""
        lower, upper = np.array([(each.lower, each.upper) for each in self._program.outputs]).reshape(-1, 2).T
        return np.where(np.isinf(lower) & np.isinf(upper), np.inf, np.minimum(values - lower, upper - values))
