"""The points that were evaluated, each with its vector."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.adaptive.interpolation.neighbourhood import Neighbourhood
from clarsta_core.adaptive.interpolation.samples import Nearby, Samples
from clarsta_core.adaptive.interpolation.tuning import MOST_POINTS, OUT_OF_SIGHT
from clarsta_core.adaptive.interpolation.vector import tuning
from clarsta_core.rounds import Indices, Vector
from clarsta_core.state import stored


@stored("vector_samples", "vectors")
@dataclass
class VectorSamples(Samples):
    vectors: Vector = field(kw_only=True)

    @property
    def central(self) -> Vector:
        return self.vectors[self.center]

    def add_vectors(self, vectors: Vector) -> None:
        self.vectors = np.vstack((self.vectors, vectors))

    def strike(self, positions: Indices) -> None:
        """They count as failures from now on."""
        self.values[positions] = np.nan

    def drop(self, positions: Indices) -> None:
        self._keep(np.setdiff1d(np.arange(len(self.values)), positions[positions != self.center]))

    def around(self, place: Neighbourhood, noisy: bool) -> Nearby:
        """However near a point is, it counts: the model knows the rounding."""
        offsets = place.offsets(self.coordinates)
        distances = np.linalg.norm(offsets, axis=1)
        order = np.argsort(distances, kind="stable")
        order = order[(order != self.center) & (distances[order] < OUT_OF_SIGHT)]
        failed = np.isnan(self.values[order])
        return Nearby(offsets, order[~failed][: self._most_in_model(noisy)], order[failed])

    @property
    def _capacity(self) -> int:
        affordable = tuning.KEPT_ENTRIES // self.vectors.shape[1]
        return min(max(affordable, fewest_points(self.coordinates.shape[1])), MOST_POINTS)

    def _keep(self, kept: Indices) -> None:
        super()._keep(kept)
        self.vectors = self.vectors[kept]


def fewest_points(dimension: int) -> int:
    """With fewer a model would see too little curvature to be worth having."""
    return 2 * dimension + 3
