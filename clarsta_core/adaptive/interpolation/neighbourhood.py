"""The feasible part of the trust region, seen in coordinates that make the trust region the unit ball."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from clarsta_core.adaptive.interpolation import tuning
from clarsta_core.adaptive.interpolation.subproblem import minimize_quadratic
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Vector
from clarsta_core.state import stored


@stored("chart", "independent basis normals offsets")
@dataclass
class Chart:
    """The hull in its independent variables u: x changes by du @ basis. Flat limits are normals @ u ≤ offsets."""

    independent: Indices
    basis: Vector
    normals: Vector
    offsets: Vector

    @classmethod
    def of(cls, context: Context, x: Vector) -> "Chart":
        region, hull = context.region, context.region.hull(context.scale)
        basis = hull.basis.toarray()
        rates, levels = np.vstack((basis.T, region.rows @ basis.T)), np.append(x, region.rows @ x)
        terms = np.abs(np.vstack((basis.T, abs(region.rows) @ np.abs(basis.T))))
        lower, upper = np.append(region.lower, region.row_lower), np.append(region.upper, region.row_upper)
        crossable = (np.abs(rates) > tuning.PARALLEL_ROW * terms).any(axis=1) & (lower < upper)
        above, below = crossable & np.isfinite(upper), crossable & np.isfinite(lower)
        constants = levels - rates @ x[hull.independent]
        offsets = np.append((upper - constants)[above], (constants - lower)[below])
        return cls(hull.independent, basis, np.vstack((rates[above], -rates[below])), offsets)

    def unit_axes(self, scale: Vector) -> Vector:
        """Changes of u, as rows, whose changes of x / scale are orthonormal and nearest to single variables."""
        units = scale[self.independent]
        _, lengths, rotation = np.linalg.svd((units[:, None] * self.basis / scale).T, full_matrices=False)
        return (rotation.T / lengths) @ rotation * units


class Step(NamedTuple):
    offset: Vector  # in the unit ball
    x: Vector  # feasible

    @property
    def length(self) -> float:
        return math.sqrt(self.offset.dot(self.offset))


class Walls(NamedTuple):
    """The halfspaces and balls in reach of a step z: each holds where room ≥ z · normal + bend ‖z @ moves‖²."""

    normals: Vector
    room: Vector
    bends: Vector | None  # None if there is no ball
    moves: Vector

    def slacks(self, offset: Vector) -> Vector:
        flat = self.room - self.normals @ offset
        return flat if self.bends is None else flat - self.bends * np.square(offset @ self.moves).sum()

    def normals_at(self, offset: Vector) -> Vector:
        if self.bends is None:
            return self.normals
        return self.normals + 2 * np.outer(self.bends, self.moves @ (offset @ self.moves))


class Neighbourhood:
    """Offset z stands for the point whose independent variables are those of `center` plus z @ axes."""

    def __init__(self, context: Context, chart: Chart, center: Vector, axes: Vector) -> None:
        self._region, self._scale, self._independent = context.region, context.scale, chart.independent
        self.is_curved = bool(len(self._region.radii)) or self._region.projection is not None
        self.center, self._moves, self._inverse = center, axes @ chart.basis, np.linalg.inv(axes)
        self._normals, self._room = np.empty((0, len(axes))), np.empty(0)
        self.add_halfspaces(chart.normals @ axes.T, chart.offsets - chart.normals @ center[chart.independent])

    def offsets(self, coordinates: Vector) -> Vector:
        """Of points given by their independent variables."""
        return (coordinates - self.center[self._independent]) @ self._inverse

    def add_halfspaces(self, normals: Vector, room: Vector) -> None:
        """Keeps later steps to normals @ z ≤ room."""
        if not len(room):
            return
        lengths, room = np.linalg.norm(normals, axis=1), np.maximum(room, 0.0)
        near = room < lengths
        self._normals = np.vstack((self._normals, normals[near] / lengths[near, None]))
        self._room = np.append(self._room, room[near] / lengths[near])

    def farthest(self, direction: Vector) -> Step:
        return self.minimize(-direction, np.zeros((len(direction), len(direction))))

    def minimize(self, gradient: Vector, hessian: Vector) -> Step:
        """A feasible step that makes g·z + ½ z·Hz small."""
        wanted = minimize_quadratic(gradient, hessian, self._normals, self._room)
        return self._minimize_by_cuts(gradient, hessian, wanted) if self.is_curved else self.step_to(wanted)

    def walls(self) -> Walls:
        """All that limits a step, in a set that has no projection of the user's."""
        spokes, radii = self.center - self._region.centers, self._region.radii
        if not len(radii):
            return Walls(self._normals, self._room, None, self._moves)
        normals, distances = 2 * spokes @ self._moves.T, np.linalg.norm(spokes, axis=1)
        room = np.maximum(radii - distances, 0.0) * (radii + distances)
        sizes = np.linalg.norm(normals, axis=1) + np.square(self._moves).sum()
        near, flat = room < sizes, np.zeros(len(self._room))
        normals = np.vstack((self._normals, normals[near] / sizes[near, None]))
        return Walls(
            normals, np.append(self._room, (room / sizes)[near]), np.append(flat, 1 / sizes[near]), self._moves
        )

    def resistance(self, step: Step, slope: Vector) -> Vector:
        """The curvature that stands for the limits that hold a step back, where a model still has this `slope`."""
        is_met = self._room - self._normals @ step.offset <= tuning.ON_SPHERE * step.length
        is_long = step.length > 1 - tuning.SHORT_STEP
        normals, dimension = np.vstack((self._normals[is_met], is_long * step.offset)), len(slope)
        if not (normals.any() and step.length and np.isfinite(slope).all()):
            return np.zeros((dimension, dimension))
        *pressures, damping = nnls(normals.T, -slope, maxiter=tuning.NNLS_STEPS * len(normals))[0]
        return (normals[:-1].T * pressures) @ normals[:-1] / step.length + damping * np.eye(dimension)

    def step_to(self, offset: Vector) -> Step:
        """The feasible point nearest to an offset."""
        x = self.center + offset @ self._moves
        for bound in (self._region.lower, self._region.upper):
            near = np.minimum(tuning.ON_BOUND * np.abs(self._moves).max(axis=0), np.abs(x - self.center))
            x = np.where(np.abs(x - bound) <= near, bound, x)
        x = self._region.project(x, self._scale)
        return Step(self.offsets(x[self._independent]), x)

    def _minimize_by_cuts(self, gradient: Vector, hessian: Vector, wanted: Vector) -> Step:
        """Kelley's cutting planes (1960): each projection of a step gives a halfspace that touches the set."""

        def value(z: Vector) -> float:
            return float(z @ (gradient + 0.5 * hessian @ z))

        scaled_moves = self._moves / self._scale
        best = Step(np.zeros(len(wanted)), self.center)
        for _ in range(tuning.MOST_TANGENTS):
            touch = self.step_to(wanted)
            length = touch.length
            step = touch if length < tuning.LONGEST_PROJECTED else self.step_to(touch.offset / length)
            best = min(best, step, key=lambda candidate: value(candidate.offset))
            outward, apart = (wanted - touch.offset) @ scaled_moves, np.linalg.norm(wanted - touch.offset)
            if apart <= tuning.ON_BOUND * length or value(best.offset) <= (1 - tuning.CLOSE_ENOUGH) * value(wanted):
                break
            outward /= np.linalg.norm(outward)
            normal = scaled_moves @ outward
            self.add_halfspaces(normal[None], np.array([normal @ touch.offset]))
            wanted = minimize_quadratic(gradient, hessian, self._normals, self._room)
        return best
