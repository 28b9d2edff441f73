"""Puts the report together."""

import math
from collections.abc import Sequence

import numpy as np

from clarsta_core.problem import Problem
from clarsta_core.report.fit_errors import fit_errors
from clarsta_core.report.importance import importances
from clarsta_core.report.prices import prices
from clarsta_core.report.records import Figure, Note, Report, ReportedVariable, Subject
from clarsta_core.report.site import Site
from clarsta_core.rounds import Vector
from clarsta_core.standard_errors import StandardErrors


@np.errstate(all="ignore")
def report_on(site: Site | None, problem: Problem, names: Sequence[str] | None) -> Report:
    """`site` is None until a point has a value."""
    names = names or [f"x[{index}]" for index in range(problem.dimension)]
    if site is None:
        variables = [ReportedVariable(name, None, False, None, None, None) for name in names]
        return Report(None, None, variables, notes=[Note("importance", "no importances: no point has a value")])
    limits, shares = prices(site, problem.constraints), importances(site, problem.checked_scale())
    errors = fit_errors(site, limits.walls) if site.context.misfit else StandardErrors(np.full(len(names), np.nan))

    at_bound = np.isin(np.arange(len(names)), limits.walls.owners[limits.walls.kinds == "bound"])
    x = site.variables.to_user(site.x) if site.variables else site.x
    columns = names, x.tolist(), at_bound.tolist(), *map(_or_none, (shares.shares, shares.moves, errors.values))
    remarks: dict[Figure, list[str]] = {
        "standard_error": errors.remarks,
        "price": limits.remarks,
        "importance": shares.remarks,
    }
    subject: Subject = "recommended" if site.believed else "best" if site.meets_limits else "closest"
    return Report(
        subject,
        (site.believed or site.best).value,
        [ReportedVariable(*each) for each in zip(*columns, strict=True)],
        limits.records(),
        [[names[index] for index in group] for group in errors.undetermined],
        errors.warnings,
        [Note(about, text) for about, texts in remarks.items() for text in texts],
    )


def _or_none(numbers: Vector) -> list[float | None]:
    return [number if math.isfinite(number) else None for number in numbers.tolist()]
