"""The face of the feasible set that a point lies on: the bounds, rows and balls that bind there."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from clarsta_core.adaptive.descent import tuning
from clarsta_core.rounds import Mask, Vector
from clarsta_core.sets import Region

Split = Callable[[Vector], tuple[Vector, Vector]]


@dataclass(frozen=True)
class Face:
    """Directions are in units of the scale. The balls' normals are the last rows of `normals`."""

    free: Mask
    normals: Any  # dense or sparse; one row for each row or ball that binds
    balls: int = 0

    @property
    def is_plain(self) -> bool:
        """Whether only bounds bind."""
        return self.normals.shape[0] == 0

    def freeing(self, variables: Mask) -> "Face":
        """The same rows and balls, with just these variables free."""
        return Face(variables, self.normals, self.balls)

    def splitter(self, metric: Vector) -> Split:
        """A function that splits each row g of its argument as metric · d + normalsᵀ · multipliers, d on the face.

        It gives d and the multipliers. So d minimizes d · metric · d / 2 − g · d over the face's directions.
        """
        inverse = self.free / metric
        if self.is_plain:
            return lambda slopes: (slopes * inverse, slopes[..., :0])
        weighted = self.normals * inverse
        gram = weighted @ self.normals.T
        padding = tuning.NORMALS_PADDING * gram.diagonal() + (gram.diagonal() <= 0)
        if sparse.issparse(gram):
            solve = splu((gram + sparse.diags_array(padding)).tocsc()).solve
        else:
            solve = np.linalg.inv(gram + np.diag(padding)).__matmul__

        def split(slopes: Vector) -> tuple[Vector, Vector]:
            multipliers = solve(weighted @ slopes.T)
            return slopes * inverse - (weighted.T @ multipliers).T, multipliers.T

        return split

    def unbalanced(self, gradient: Vector) -> Vector:
        """What the rows and balls do not hold: the slope along the face, and the pressure on the bounds."""
        if self.is_plain:
            return gradient
        return gradient - self.splitter(np.ones(len(gradient)))(gradient)[1] @ self.normals


class Faces:
    """Finds faces of one region. Rows that are `thin` count as equalities."""

    def __init__(self, region: Region, scale: Vector, thin: Mask | None = None) -> None:
        self._region, self._scale = region, scale
        self._flat = region.equalities if thin is None else region.equalities | thin
        self._rows: Any = np.empty((0, len(scale)))
        if len(region.row_lower):
            self._rows = region.matrix
            self._normals = (self._rows * scale).tocsr() if sparse.issparse(self._rows) else self._rows * scale
            self._near = tuning.BINDING * np.sqrt((self._normals * self._normals).sum(axis=1))

    def at(self, x: Vector) -> Face:
        region = self._region
        free = (x > region.lower) & (x < region.upper)
        normals = self._rows
        if normals.shape[0]:
            levels = self._rows @ x
            slacks = np.minimum(levels - region.row_lower, region.row_upper - levels)
            normals = self._normals[self._flat | (slacks <= self._near)]
        if not len(region.radii):
            return Face(free, normals)
        spokes = x - region.centers
        spokes = spokes[np.linalg.norm(spokes, axis=1) >= (1 - tuning.BINDING) * region.radii] * self._scale
        stacked = sparse.vstack((normals, spokes), "csr") if sparse.issparse(normals) else np.vstack((normals, spokes))
        return Face(free, stacked, len(spokes))

    def of_equalities(self, free: Mask) -> Face:
        return Face(free, self._normals[self._flat] if self._flat.any() else np.empty((0, len(free))))
