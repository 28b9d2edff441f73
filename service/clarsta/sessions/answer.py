"""The report on a session's answer: which variables matter, what each limit costs, and how sure a fit is."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from clarsta.sessions import monitoring, named_form, problems, stepping
from clarsta.sessions.jobs import Optimizers, optimizer_of
from clarsta.sessions.keys import Caller
from clarsta.sessions.service import Service
from clarsta.sessions.variables import Variables
from clarsta.storage import sessions, states
from clarsta.storage.states import PackedState
from clarsta_core import Point, Report

LIGHT_STATE_BYTES = 10**6  # the report on a larger state is made in another process


class Answer(NamedTuple):
    report: Report
    variables: Variables


@dataclass
class Reporting:
    """It loads an optimizer of its own. The cached one may be stepping, or a round ahead of what was read."""

    saved: PackedState
    body: dict[str, Any]
    best: Point | None  # or else the nearest miss; it may be newer than the state
    recommended: Point | None
    is_spoilt: bool  # by a value that has been withdrawn

    def run(self, optimizers: Optimizers, state: PackedState | None) -> Report:
        optimizer, vectors = optimizer_of(self.saved), named_form.in_vectors(self.body)
        if self.is_spoilt:
            optimizer.restart(self.best)
        problem, names = problems.without_fit(vectors), vectors.get("variable_names")
        return optimizer.report(problem, names, best=self.best, recommended=self.recommended)


def explained(service: Service, caller: Caller, session_id: str) -> Answer:
    with service.reading(caller, session_id) as (transaction, session):
        details = monitoring.details_of(service, transaction, session)
        saved, body = states.load(transaction, session), sessions.spec_body(transaction, session)
    job = Reporting(saved, body, details.best or details.closest, details.recommended, session.must_restart)
    is_large = sum(len(array.data) for array in saved.values()) > LIGHT_STATE_BYTES
    if (is_large or session.step_seconds > stepping.HEAVY_SECONDS) and service.solvers.has_process():
        return Answer(service.solvers.run_apart(job, session_id=f"report on {session.id}"), details.variables)
    return Answer(service.solvers.run_here(job), details.variables)
