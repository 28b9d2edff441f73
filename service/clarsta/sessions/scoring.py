"""From reports as they came to what is stored: a fit's values from its predictions, and outputs against limits."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from clarsta.sessions.errors import InvalidInput, Issue
from clarsta.sessions.reports import Report
from clarsta.sessions.service import Service
from clarsta.storage.database import Transaction
from clarsta.storage.records import Session, Vector
from clarsta_core.fits import Misfit
from clarsta_core.outputs import MOST_IN_AN_ERROR, Outputs

MOST_ISSUES = 20  # no answer names more, and each takes a search for a near name


def scored(service: Service, transaction: Transaction, session: Session, reports: Sequence[Report]) -> Sequence[Report]:
    """Refuses reports that do not suit the session. Of those that it gives, only the successes keep predictions."""
    if issues := [issue for position, report in enumerate(reports) if (issue := _issue(session, position, report))]:
        raise InvalidInput(issues)
    if session.fit_size:
        misfit = service.misfit(transaction, session)
        reports = [each if each.predictions is None else _scored(misfit, each, each.predictions) for each in reports]
    if outputs := service.outputs(transaction, session):
        reports = _all_judged(outputs, reports)
    return reports


def _issue(session: Session, position: int, report: Report) -> Issue | None:
    if report.given_outputs is not None and session.output_count is None:
        return Issue(("evaluations", position, "outputs"), "have no use, as this session's spec has no 'outputs'")
    size, predictions = session.fit_size, report.predictions
    if predictions is None:
        if size is None or report.value is None:
            return None
        detail = f"must be null in a fit, whose value the server works out; send its {size:,} 'predictions' instead"
        return Issue(("evaluations", position, "value"), detail)
    if size is None:
        detail = "have no use, as this session's spec has no 'fit'; send a 'value' instead"
    elif len(predictions) != size:
        detail = f"has {len(predictions):,} numbers, but the fit takes {size:,}"
    else:
        return None
    return Issue(("evaluations", position, "predictions"), detail)


def _scored(misfit: Misfit, report: Report, predictions: Vector) -> Report:
    if math.isfinite(value := misfit.value(predictions)):
        return report._replace(value=value)
    return report._replace(predictions=None, error=report.error or _cause_of_failure(misfit, predictions))


def _cause_of_failure(misfit: Misfit, predictions: Vector) -> str:
    measured = np.arange(misfit.size)[misfit.measured]
    if not len(unusable := measured[~np.isfinite(predictions[measured])]):
        return "The predictions are so far from the measurements that their sum of squares overflows."
    more = f", nor are {len(unusable) - 1:,} more" if len(unusable) > 1 else ""
    return f"predictions[{unusable[0]}] is not a finite number{more}."


def _all_judged(outputs: Outputs, reports: Sequence[Report]) -> list[Report]:
    judged, issues = [], list[Issue]()
    for position, report in enumerate(reports):
        try:
            judged.append(_judged(outputs, report, ("evaluations", position, "outputs")))
        except InvalidInput as refusal:
            issues += refusal.issues
            if len(issues) >= MOST_ISSUES:
                break
    if issues:
        raise InvalidInput(issues)
    return judged


def _judged(outputs: Outputs, report: Report, path: tuple[str | int, ...]) -> Report:
    given = report.given_outputs
    if report.value is None:  # a failure needs none, but keeps those that it has
        if given is None or not len(given):
            return report
        given = dict.fromkeys(outputs.names) | dict(given) if isinstance(given, Mapping) else given
        return report._replace(outputs=outputs.read(given, path))
    numbers = outputs.read(given, path)
    if not (unusable := outputs.unusable(numbers)):
        return report._replace(outputs=numbers, violation=outputs.violation(numbers))
    names = ", ".join(map(repr, unusable[:MOST_IN_AN_ERROR])) + ", ..." * (len(unusable) > MOST_IN_AN_ERROR)
    error = f"An output with a limit is not a finite number: {names}. {report.error or ''}".rstrip()
    return report._replace(value=None, predictions=None, outputs=numbers, error=error)
