"""Results as rows of numbers, by which a table's can be compared with those that are stored."""

from collections.abc import Iterable, Sequence

import numpy as np

from clarsta.sessions.reports import Report
from clarsta.sessions.tabular.records import Expected, Matrix
from clarsta.storage import outputs, predictions
from clarsta.storage.database import Transaction
from clarsta.storage.records import Evaluation, Session, Vector

MOST_PREDICTIONS = 16  # of a fit, evenly spaced
NUMBERS_AT_ONCE = 1_000_000


class Fingerprints:
    """Whether it failed; if not, the value or some predictions, and the outputs that have a limit.

    A fit's value is left out, since that of rounded predictions is no rounded value.
    """

    def __init__(self, expected: Expected) -> None:
        measured = np.flatnonzero(expected.measured)
        self._predictions = measured[:: len(measured) // MOST_PREDICTIONS + 1]
        self._outputs = np.flatnonzero(expected.limited)
        self._first_output = 1 + max(len(self._predictions), 1)

    def of_reports(self, scored: Sequence[Report]) -> Matrix:
        return self._of([each.value for each in scored], ((each.predictions, each.outputs) for each in scored))

    def of_stored(self, transaction: Transaction, session: Session, evaluations: Sequence[Evaluation]) -> Matrix:
        def vectors() -> Iterable[tuple[Vector | None, Vector | None]]:
            at_once = NUMBERS_AT_ONCE // (1 + (session.fit_size or 0) + (session.output_count or 0)) + 1
            for start in range(0, len(evaluations), at_once):
                part = evaluations[start : start + at_once]
                succeeded = [each.point_id for each in part if each.value is not None]
                predicted = predictions.of_points(transaction, session, succeeded) if session.fit_size else {}
                given = outputs.of_points(transaction, session, succeeded) if len(self._outputs) else {}
                yield from ((predicted.get(each.point_id), given.get(each.point_id)) for each in part)

        return self._of([each.value for each in evaluations], vectors())

    def _of(self, values: Sequence[float | None], vectors: Iterable[tuple[Vector | None, Vector | None]]) -> Matrix:
        rows = np.zeros((len(values), self._first_output + len(self._outputs)))
        rows[:, 0] = [value is None for value in values]
        rows[:, 1] = [value or 0.0 for value in values]
        for row, value, (predicted, given) in zip(rows, values, vectors, strict=True):
            if predicted is not None:
                row[1 : self._first_output] = predicted[self._predictions]
            if given is not None and value is not None:
                row[self._first_output :] = given[self._outputs]
        return rows
