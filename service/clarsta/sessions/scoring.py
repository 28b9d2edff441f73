"""From the predictions in reports to their values, for a session with a fit."""

import math
from collections.abc import Sequence

import numpy as np

from clarsta.sessions.errors import InvalidInput, Issue
from clarsta.sessions.reports import Report
from clarsta.sessions.service import Service
from clarsta.storage.database import Transaction
from clarsta.storage.records import Session, Vector
from clarsta_core.fits import Misfit


def scored(service: Service, transaction: Transaction, session: Session, reports: Sequence[Report]) -> Sequence[Report]:
    """Refuses reports that do not suit the session. Of those that it gives, only the successes keep predictions."""
    if issues := [issue for position, report in enumerate(reports) if (issue := _issue(session, position, report))]:
        raise InvalidInput(issues)
    if session.fit_size is None:
        return reports
    misfit = service.misfit(transaction, session)
    return [report if report.predictions is None else _scored(misfit, report, report.predictions) for report in reports]


def _issue(session: Session, position: int, report: Report) -> Issue | None:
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
