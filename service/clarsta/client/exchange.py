"""The requests of the loop: points out, values in."""

from collections.abc import Iterable, Mapping
from functools import reduce
from http import HTTPStatus
from typing import Any

import numpy as np

from clarsta.client import outputs
from clarsta.client.connection import Connection
from clarsta.client.encoding import report_body
from clarsta.client.errors import ApiError
from clarsta.client.records import Batch, Evaluation, Json, Receipt
from clarsta.client.results import Shape, WrongShape, as_predictions, checked_outputs

Query = Mapping[str, Any]
Entries = list[dict[str, Any]]

NUMBERS_IN_A_REQUEST = 500_000  # of predictions and outputs: about 10 MB. One evaluation with more goes alone.


class Exchange:
    """The loop's routes for the session at `path`. Points travel as changes to one base vector."""

    def __init__(self, connection: Connection, path: str, shape: Shape) -> None:
        self._connection = connection
        self._path = path
        self._shape = shape
        numbers = (shape.fit_size or 0) + len(shape.output_names)
        self._entries_in_a_request = max(NUMBERS_IN_A_REQUEST // numbers, 1) if numbers else None

    @property
    def is_crowded(self) -> bool:
        return self._connection.is_crowded

    def ask(self, query: Query, *, retry_seconds: float | None = None) -> Batch:
        query = {**query, "encoding": "delta"}
        answer = self._connection.call("GET", f"{self._path}/next-points", query=query, retry_seconds=retry_seconds)
        return Batch.from_json(answer)

    def tell(
        self, evaluations: Iterable[Evaluation], *, worker: str | None = None, retry_seconds: float | None = None
    ) -> Receipt:
        entries = [evaluation.to_json() for evaluation in evaluations]
        return _receipt(self._report(entries, {"worker": worker}, retry_seconds=retry_seconds))

    def tell_and_ask(self, evaluations: Iterable[Evaluation], query: Query) -> tuple[Receipt, Batch]:
        entries = [evaluation.to_json() for evaluation in evaluations]
        answers = self._report(entries, {"worker": query["worker"]}, {**query, "encoding": "delta", "next": True})
        return _receipt(answers), Batch.from_json(answers[-1]["next"])

    def add(self, entries: Entries) -> Receipt:
        """For the user's own points."""
        return _receipt(self._report(entries, {}, once=True))

    def release(self, worker: str, *, retry_seconds: float | None = None) -> None:
        self._connection.call("DELETE", f"{self._path}/leases", query={"worker": worker}, retry_seconds=retry_seconds)

    def _report(self, entries: Entries, query: Query, last_query: Query | None = None, **options: Any) -> list[Json]:
        """Gives each request's answer. Values go in one request; predictions and outputs in as many as they need."""
        path, answers = f"{self._path}/evaluations", list[Json]()
        self._prepare(entries)
        while entries or not answers:
            part = entries[: self._entries_in_a_request]
            asked = last_query if last_query and len(part) == len(entries) else query
            try:
                answers.append(self._connection.call("POST", path, query=asked, body=report_body(part), **options))
            except ApiError as refusal:
                can_split = self._entries_in_a_request and len(part) > 1
                if refusal.status != HTTPStatus.REQUEST_ENTITY_TOO_LARGE or not can_split:
                    raise
                self._entries_in_a_request = len(part) // 2  # the server, or a proxy, has a lower limit than usual
            else:
                entries = entries[len(part) :]
        return answers

    def _prepare(self, entries: Entries) -> None:
        """Makes the numbers plain. Refuses a wrong shape that the server would see only after keeping other parts."""
        is_split = len(entries) > (self._entries_in_a_request or len(entries))
        for position, entry in enumerate(entries):
            if "predictions" in entry:
                entry["predictions"] = as_predictions(entry["predictions"])
                if is_split and (count := len(entry["predictions"])) != (size := self._shape.fit_size or 0):
                    raise ValueError(f"Entry {position} has {count:,} predictions, but the fit takes {size:,}.")
            if entry.get("outputs") is not None:
                entry["outputs"] = outputs.plain(entry["outputs"])
            if is_split and self._shape.output_names:
                result = np.asarray(entry.get("predictions", entry.get("value")), float)
                try:
                    checked_outputs(result, entry.get("outputs"), self._shape, f"Entry {position} has", "Give")
                except WrongShape as fault:
                    raise ValueError(*fault.args) from None


def _receipt(answers: list[Json]) -> Receipt:
    return reduce(lambda earlier, later: later.after(earlier), map(Receipt.from_json, answers))
