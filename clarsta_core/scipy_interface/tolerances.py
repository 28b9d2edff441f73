"""SciPy's `ftol`, `xtol` and `gtol`.

At their default they would end runs falsely, as `gtol` does wherever the residuals are in small units. So only a looser
one adds a test. A tighter one asks the run not to stop early, and it never does: it goes on while it finds descent.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from clarsta_core.errors import InvalidInput
from clarsta_core.parameters import SMALLEST_RADIUS
from clarsta_core.scipy_interface.solution import Solution
from clarsta_core.tuning import MIN_RADIUS

SCIPY_TOLERANCE = 1e-8


class Tolerances:
    def __init__(self, ftol: Any, xtol: Any, gtol: Any, is_global: bool) -> None:
        self._ftol, self._xtol, self._gtol = _checked("ftol", ftol), _checked("xtol", xtol), _checked("gtol", gtol)
        self._last_cost = math.inf
        self.warnings = []
        if is_global:
            self.warnings = [
                f"{name} is not used: it would end a global search at its first optimum; xtol ends only a local one"
                for name, tolerance in (("ftol", self._ftol), ("gtol", self._gtol))
                if tolerance > SCIPY_TOLERANCE
            ]
            self._ftol = self._gtol = 0.0

    def as_parameters(self, given: Mapping[str, Any], has_limits: bool) -> dict[str, float]:
        """The part that the method sees to. Refuses what does not go with the `given` parameters, or the limits."""
        for name, tolerance in (("ftol", self._ftol), ("gtol", self._gtol)):
            if tolerance > SCIPY_TOLERANCE and given.get("method") == "classic":
                raise InvalidInput.at((name,), 'cannot be honoured: "classic" has no Jacobian to test it on; use xtol')
            if tolerance > SCIPY_TOLERANCE and has_limits:
                detail = "cannot be honoured: its test does not hold where a nonlinear constraint binds; use xtol"
                raise InvalidInput.at((name,), detail)
        if MIN_RADIUS <= self._xtol <= SCIPY_TOLERANCE:
            return {}
        radius = max(self._xtol, SMALLEST_RADIUS)
        if given.get("min_radius", radius) != radius:
            raise InvalidInput.at(("xtol",), "is given twice, once as min_radius")
        return {"min_radius": radius}

    def met_by(self, solution: Solution) -> str | None:
        """The name of a test that the end of this iteration passes."""
        gain, self._last_cost = self._last_cost - solution.cost, solution.cost
        if self._gtol > SCIPY_TOLERANCE and solution.optimality < self._gtol:
            return "gtol"
        # A short step gains little anywhere, so the model must have little left to promise too.
        slight = self._ftol * solution.cost
        return "ftol" if self._ftol > SCIPY_TOLERANCE and 0 < gain < slight and solution.promise < slight else None


def _checked(name: str, tolerance: Any) -> float:
    if tolerance is None:
        return 0.0
    if isinstance(tolerance, bool) or not isinstance(tolerance, Real) or not 0 <= float(tolerance) <= 1e100:
        raise InvalidInput.at((name,), "must be None, or a number from 0 to 1e100")
    return float(tolerance)
