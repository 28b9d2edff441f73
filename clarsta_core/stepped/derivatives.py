"""The derivatives on a grid: a polish knows the continuous variables' well, and the grid's model all roughly."""

from dataclasses import replace

import numpy as np

from clarsta_core.adaptive.limits.results import head
from clarsta_core.derivatives import Along, Derivatives, Jacobian, by_secants, newest_jacobian, of_model
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.stepped.frame import grid_of
from clarsta_core.stepped.outlook import Outlook


def with_those_of_grid(context: Context, polished: list[Derivatives], outlook: Outlook) -> list[Derivatives]:
    if len(outlook.rows) < context.region.free_dimension:
        return [each for each in polished if not isinstance(each, Jacobian)]
    frame, model, x = outlook.frame, outlook.model, outlook.center.x

    def along(moves: Vector) -> Along:
        offsets = moves[:, frame.variables] / frame.units
        lengths = outlook.radius / 2 / np.maximum(np.linalg.norm(offsets, axis=1), np.finfo(float).tiny ** 0.5)
        pairs = [np.array([offset, -offset]) for offset in lengths[:, None] * offsets]
        rises = np.array([outlook.forecast(pair).results[:, 0] for pair in pairs])
        return by_secants(rises, model.sizes[0] ** 2 * np.array([model.doubt(pair) for pair in pairs]), lengths)

    known = polished + ([] if outlook.has_few_samples else of_model(context.region, context.scale, x, along))
    if model.slopes.shape[1] == head(context):
        return known
    matrix = np.zeros((model.slopes.shape[1] - head(context), len(x)))
    matrix[:, frame.variables] = model.slopes[:, head(context) :].T / frame.units
    if newest_jacobian(polished) is None:
        return [Jacobian("model", x, matrix), *known]
    matrix[:, np.delete(np.arange(len(x)), grid_of(context).variables)] = 0.0
    return [
        replace(each, matrix=np.asarray(matrix + each.matrix)) if isinstance(each, Jacobian) else each for each in known
    ]
