"""Lagrange's multipliers, by least squares on the variables that no bound holds, and how far each is in doubt."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from clarsta_core.derivatives import FirstDerivatives
from clarsta_core.report import tuning
from clarsta_core.report.limits import Walls
from clarsta_core.report.site import Site
from clarsta_core.rounds import Mask, Vector
from clarsta_core.standard_errors.linearization import column_norms, times_columns, times_rows


class Multipliers(NamedTuple):
    """For each wall, the gain for each unit by which its limit is raised."""

    values: Vector  # NaN where slopes are lacking
    errors: Vector  # from those of the slopes
    drifts: Vector  # what they may change by on the way to the optimum
    are_shared: Mask  # with others that hold the point in the same way, so that none has a value of its own


def multipliers(site: Site, walls: Walls, gradient: FirstDerivatives) -> Multipliers:
    """The slopes are known only along the set's equalities, so those always take part, and have no values."""
    region, scale = site.context.region, site.context.scale
    slopes, is_bound = (gradient.values[0] + site.drift_since(gradient)) * scale, walls.kinds == "bound"
    is_solved, held = ~is_bound & ~walls.are_equalities, walls.owners[is_bound]
    is_free = ~np.isnan(slopes) & ~site.region.fixed
    is_free[held] = False
    normals = sparse.vstack((walls.normals[is_solved], times_columns(region.rows[region.equalities], scale)), "csr")
    is_output = walls.kinds == "output"
    if np.isnan(normals[:, is_free].data).any() or (is_output.any() and len(gradient.values) == 1):
        unknown = np.full(len(walls), np.nan)
        return Multipliers(unknown, unknown, unknown, np.zeros(len(walls), bool))
    system, count, rng = _System(normals, is_free), np.count_nonzero(is_solved), np.random.default_rng(0)

    def by_walls(weights: Vector, unheld: Vector) -> Vector:
        """From the multipliers of `normals`, and the slopes that those leave. Each has a column for each case."""
        values = np.full((len(walls), weights.shape[1]), np.nan)
        values[is_solved], values[is_bound] = weights[:count], -unheld[held] / (scale * site.units)[held, None]
        values[np.flatnonzero(is_bound)[site.region.fixed[held]]] = np.nan
        return values

    def spread(sizes: Vector) -> Vector:
        draws = np.nan_to_num(sizes)[:, None] * rng.standard_normal((len(sizes), tuning.ERROR_DRAWS))
        return np.sqrt(np.square(by_walls(*system.split(draws))).mean(axis=1))

    weights, unheld = system.split(slopes[:, None])
    values, lengths = by_walls(weights, unheld)[:, 0], column_norms(_finite(walls.normals).T)
    pulls = np.minimum(np.nan_to_num(values * walls.sides * lengths), 0.0)  # of limits that the point would leave
    imbalance = np.linalg.norm(np.append(unheld[is_free], pulls))
    if site.has_converged:  # there is no way left to go, so it shows the slopes' own errors
        imbalance /= np.sqrt(max(np.count_nonzero(is_free) - normals.shape[0], 1))

    variances = (
        np.square(gradient.errors[0]) + np.square(values[is_output]) @ gradient.errors[walls.owners[is_output]] ** 2
    )
    errors = np.hypot(np.sqrt(variances) * scale, _staleness(site, walls, gradient))
    are_loose = abs(by_walls(*system.loose(rng))[:, 0]) * lengths > tuning.SHARED_NORMAL
    if (np.isnan(slopes) & ~site.region.fixed).any():  # more slopes might tell them apart
        values, are_loose = np.where(are_loose, np.nan, values), np.zeros(len(walls), bool)
    drifts = spread(np.full(len(slopes), tuning.IMBALANCE * imbalance))
    return Multipliers(values, spread(errors), drifts, are_loose)


def _staleness(site: Site, walls: Walls, gradient: FirstDerivatives) -> Vector:
    """What each slope may differ by between where it was measured and the limits themselves."""
    scale, offsets = site.context.scale, abs(site.offsets(gradient))
    usual, gap = np.sqrt(np.square(offsets).mean()), walls.gaps.max(initial=0.0)
    steepest = np.nanmax(abs(gradient.values[0] * scale), initial=0.0)
    own = abs(site.sure_bends) * scale**2 * (np.maximum(offsets, usual) / 2 + gap)
    return own + tuning.UNKNOWN_BEND * steepest * (offsets.max() + gap)


class _System:
    def __init__(self, normals: sparse.csr_array, is_free: Mask) -> None:
        lengths = column_norms(_finite(normals).T)
        self._lengths = np.where(lengths > 0, lengths, 1.0)[:, None]
        self._normals, self._is_free = times_rows(normals, 1 / self._lengths[:, 0]), is_free
        self._free = self._normals[:, is_free]
        is_dense = self._free.nnz > tuning.DENSE_NORMALS * np.prod(self._free.shape)
        free = self._free.toarray() if is_dense else self._free
        self._gram = sparse.csc_array(free @ free.T)
        self._factors = splu(self._gram + tuning.NORMALS_RIDGE * sparse.eye_array(len(lengths), format="csc"))

    def split(self, slopes: Vector) -> tuple[Vector, Vector]:
        """Of each column: the multipliers, and the slopes that they leave."""
        weights = -self._solve(self._free @ slopes[self._is_free])
        return weights / self._lengths, slopes + self._normals.T @ weights

    def loose(self, rng: np.random.Generator) -> tuple[Vector, Vector]:
        """The same for a random change of the multipliers that the free variables do not feel."""
        draw = rng.standard_normal((len(self._lengths), 1))
        weights = draw - self._solve(self._gram @ draw)
        return weights / self._lengths, self._normals.T @ weights

    def _solve(self, sides: Vector) -> Vector:
        found = self._factors.solve(sides)
        return found + self._factors.solve(sides - self._gram @ found)


def _finite(matrix: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array((np.nan_to_num(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
