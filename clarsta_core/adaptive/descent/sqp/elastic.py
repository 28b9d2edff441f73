"""A projection on the feasible set and on rows that may not agree with it, or with one another."""

import numpy as np
from scipy.optimize import Bounds, minimize

from clarsta_core.adaptive.descent.face import Faces
from clarsta_core.adaptive.descent.sqp import tuning
from clarsta_core.rounds import Vector
from clarsta_core.sets import Region


def nearest_within(
    region: Region, x: Vector, units: Vector, wanted: Vector, normals: Vector, room: Vector
) -> tuple[Vector, Vector]:
    """The feasible point whose step from x is nearest to `wanted`, with normals @ step ≤ room; and the multipliers.

    Steps are in `units`. The rows are elastic. It solves the dual, which needs only projections on the set.
    """
    lengths, multipliers = np.linalg.norm(normals, axis=1), np.zeros(len(room))
    size = max(float(np.linalg.norm(wanted)), float((-room / lengths).max(initial=0.0)))
    near = room < tuning.FAR_ROW * size * lengths
    if not (0 < size < np.inf and near.any()):
        return x, multipliers
    normals, sides = normals[near] / lengths[near, None], (room / lengths)[near] / size
    units, aim = size * units, wanted / size

    def nearest(pressures: Vector) -> Vector:
        return region.project(x + units * (aim - pressures @ normals), units)

    def dual(pressures: Vector) -> tuple[float, Vector]:
        move = (nearest(pressures) - x) / units
        excesses, give = normals @ move - sides, tuning.ELASTICITY * pressures
        return -float(move @ (move / 2 - aim) + pressures @ (excesses - give / 2)), give - excesses

    def polished(pressures: Vector) -> Vector:
        """By Newton's step on the face that was found. The search alone is rough where many rows bind."""
        held, slopes = pressures > 0, dual(pressures)[1]
        along = Faces(region, units).at(nearest(pressures)).splitter(np.ones(len(x)))(normals[held])[0]
        moved = pressures.copy()
        moved[held] -= np.linalg.solve(along @ along.T + tuning.ELASTICITY * np.eye(len(along)), slopes[held])
        moved = np.maximum(moved, 0.0)
        return min(pressures, moved, key=lambda each: np.linalg.norm(np.minimum(dual(each)[1], each)))

    options = {"maxfun": tuning.DUAL_PROJECTIONS, "maxcor": tuning.DUAL_PAIRS, "gtol": tuning.DUAL_TOLERANCE, "ftol": 0}
    pressures = minimize(dual, 0 * sides, jac=True, method="L-BFGS-B", bounds=Bounds(0, np.inf), options=options).x
    pressures = polished(pressures) if pressures.any() else pressures
    multipliers[near] = pressures * size / lengths[near]
    return nearest(pressures), multipliers
