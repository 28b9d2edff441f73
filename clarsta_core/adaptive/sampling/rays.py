"""Moves each variable alone, to each side, by lengths that are found one after another. All rays share their rounds."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.phase import Phase, Result
from clarsta_core.adaptive.sampling import tuning
from clarsta_core.adaptive.sampling.basis import Directions, SamplingBasis
from clarsta_core.adaptive.sampling.ray import Probe, Ray
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Point, Quorum, Round, Vector
from clarsta_core.sets.reading import LARGEST_ENTRY, NO_LIMIT
from clarsta_core.state import stored

_RAY, _LENGTH, _RISE = range(3)


@stored("rays", "center lowest variables directions room sizes horizons faint planned probes")
@dataclass
class Rays:
    """Ray 2 j goes up in `variables[j]`, and ray 2 j + 1 down. Lengths are in units of the scale."""

    center: Point
    lowest: Point
    variables: Indices
    directions: Directions
    room: Vector  # for each ray
    sizes: Vector  # of the variables
    horizons: Vector
    faint: float  # a change up to this is noise
    planned: Vector  # for each ray, the next length; 0 for none
    probes: Vector  # rows of a ray, a length and a rise, in that order

    @classmethod
    def at(cls, context: Context, center: Point, faint: float) -> "Rays":
        basis, x = SamplingBasis.at(context, center.x), center.x
        variables, scale = basis.independent, context.scale[basis.independent]
        directions = basis.along_each(context.scale, variables)
        room = _room(context, x, variables, directions)
        horizons = tuning.HORIZON * np.maximum(np.maximum(abs(x[variables]), 1.0) / scale, 1.0).repeat(2)
        horizons = np.where(room * scale.repeat(2) < NO_LIMIT, room, horizons)
        sizes, planned = abs(x[variables]) / scale, np.zeros(len(room))
        return cls(center, center, variables, directions, room, sizes, horizons, faint, planned, np.empty((0, 3)))

    def __getitem__(self, ray: int) -> Ray:
        first, end = np.searchsorted(self.probes[:, _RAY], (ray, ray + 1))
        probes = [Probe(*row) for row in self.probes[first:end, _LENGTH:].tolist()]
        return Ray(probes, float(self.room[ray]), float(self.horizons[ray]), self.faint)

    def move_center(self, context: Context, center: Point) -> None:
        """To a point nearby, before any probe."""
        self.center = self.lowest = center
        self.room = _room(context, center.x, self.variables, self.directions)
        self.sizes = abs(center.x / context.scale)[self.variables]

    def plan(self, ray: int, length: float) -> None:
        """As far as there is room, unless that length has been tried."""
        length, known = min(length, self.room[ray]), self[ray].probes
        is_new = len(known) < tuning.MOST_PROBES and all(length != probe.length for probe in known)
        self.planned[ray] = length * is_new

    def note(self, rays: Indices, lengths: Vector, rises: Vector) -> None:
        probes = np.vstack((self.probes, np.column_stack((rays, lengths, np.where(np.isnan(rises), np.inf, rises)))))
        self.probes = probes[np.lexsort((probes[:, _LENGTH], probes[:, _RAY]))]

    def propose(self, context: Context) -> Round:
        region, x = context.region, self.center.x
        rays = np.flatnonzero(self.planned)[: context.round_size]
        indptr, indices, values = self.directions.moved(x, rays // 2, self.planned[rays] * (-1.0) ** rays)
        values = np.clip(values, region.lower[indices], region.upper[indices])
        points = Round(x, indptr, indices, values, np.ones(len(rays), bool))
        if not (region.is_box or all(map(region.contains, points))):  # far out, rounding alone breaks a row
            points = Round.of_points(x, [y if region.contains(y) else region.project(y, context.scale) for y in points])
        return context.with_quorum(points, Quorum(len(points)))  # no ray waits for another

    def sampled_in(self, points: Round) -> Indices:
        return np.flatnonzero(self.planned)[points.proposed_places]

    def absorb(self, points: Round, values: Vector) -> Indices:
        """Gives the rays that were sampled."""
        rays = self.sampled_in(points)
        self.note(rays, self.planned[rays], values - self.center.value)
        self.planned[rays] = 0.0
        if (values < self.lowest.value).any():
            self.lowest = Point(points[int(np.nanargmin(values))], float(np.nanmin(values)))
        return rays

    def have_no_effect(self, place: int) -> bool:
        """Whether both rays of `variables[place]` were followed to their ends, and f stayed the same."""
        both = self[2 * place], self[2 * place + 1]
        alone = self.directions.indptr[place + 1] - self.directions.indptr[place] == 1
        followed = alone and all(ray.probes or not ray.room for ray in both)
        longest = max((probe.length for ray in both for probe in ray.probes if probe.rise < np.inf), default=0.0)
        return followed and longest >= tuning.TELLING_LENGTH and all(ray.is_flat for ray in both)


def _room(context: Context, x: Vector, variables: Indices, directions: Directions) -> Vector:
    matrix, longest = directions.matrix(len(x)), LARGEST_ENTRY / context.scale[variables]
    if context.settings.limits_steps:
        longest = context.settings.max_radius / np.sqrt(((matrix / context.scale) ** 2).sum(axis=1))
    room = np.column_stack((context.region.room(x, matrix), context.region.room(x, -matrix)))
    return np.minimum(room, longest[:, None]).ravel()


class RaySearch(Phase[Result]):
    """A phase whose points lie on rays."""

    rays: Rays

    @property
    def done(self) -> bool:
        return not self.rays.planned.any()

    def propose(self, context: Context) -> Round:
        return self.rays.propose(context)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        for ray in self.rays.absorb(points, values).tolist():
            self._follow(ray)

    @abstractmethod
    def _follow(self, ray: int) -> None:
        """Plans what comes after a probe on this ray."""
