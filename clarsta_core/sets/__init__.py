"""Convex sets: as the user states them, and as a `Region` prepared for the methods."""

from clarsta_core.sets.build import build_region
from clarsta_core.sets.constraints import Ball, Box, Constraint, Halfspace, Linear, Projection
from clarsta_core.sets.hull import Hull
from clarsta_core.sets.region import Region

__all__ = ["Ball", "Box", "Constraint", "Halfspace", "Hull", "Linear", "Projection", "Region", "build_region"]
