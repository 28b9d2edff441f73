"""The second derivatives that a check's probes show. Unlike an engine's, they hold over a fair share of the scale."""

import numpy as np

from clarsta_core.adaptive.sampling.rays import Rays
from clarsta_core.adaptive.verdict import tuning
from clarsta_core.derivatives import Derivatives, SecondDerivatives
from clarsta_core.method import Context
from clarsta_core.rounds import Vector


def probed_derivatives(context: Context, rays: Rays, slopes: Vector) -> list[Derivatives]:
    """`slopes` are in units of the scale, by position in `rays.variables`. One that is unknown cancels out."""
    probes = rays.probes[np.isfinite(rays.probes).all(axis=1)]
    if not len(probes):
        return []
    owners, wanted = probes[:, 0].astype(int), tuning.FIRST_SHARE * np.maximum(rays.sizes, 1.0).repeat(2)
    order = np.lexsort((abs(np.log(probes[:, 1] / wanted[owners])), owners))
    owners, (lengths, rises) = owners[order], probes[order, 1:].T
    bends = 2 * (rises - (-1.0) ** owners * np.nan_to_num(slopes)[owners // 2] * lengths) / lengths**2

    # At a kink a shorter probe shows a sharper bend, so the two nearest are carried on by their power law.
    probed, nearest, counts = np.unique(owners, return_index=True, return_counts=True)
    second = nearest + (counts > 1)
    powers = np.log(bends[second] / bends[nearest]) / np.log(lengths[second] / lengths[nearest])
    is_clear = np.minimum(abs(rises[nearest]), abs(rises[second])) > rays.faint
    stretch = np.maximum(wanted[probed] / lengths[nearest], 1.0) ** (np.nan_to_num(powers).clip(-1, 0) * is_clear)

    # A side with hardly any room shows only noise, so each counts by how far it was followed.
    places, count, weights = probed // 2, len(rays.variables), np.minimum(lengths[nearest] / wanted[probed], 1.0) ** 2
    totals = np.bincount(places, weights, count) * np.where(np.diff(rays.directions.indptr) == 1, 1.0, np.nan)
    found = np.full((2, len(context.scale)), np.nan)
    for row, parts in zip(found, (bends[nearest], rays.faint / lengths[nearest] ** 2), strict=True):
        row[rays.variables] = np.bincount(places, weights * parts * stretch, count) / totals
    return [SecondDerivatives("probes", rays.center.x, *(found / context.scale**2))]
