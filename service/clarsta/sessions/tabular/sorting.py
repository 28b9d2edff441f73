"""Sorting a table's rows: results of the session's points, points of the user's own, and rows that were told before.

An id alone proves nothing, as every session and many a lab counts from 1. A row is a point's if its settings are too.
"""

from collections.abc import Sequence

import numpy as np

from clarsta.sessions import untold
from clarsta.sessions.errors import InvalidInput
from clarsta.sessions.reports import Report
from clarsta.sessions.scoring import MOST_ISSUES
from clarsta.sessions.tabular import repeats, rounding
from clarsta.sessions.tabular.fingerprints import Fingerprints
from clarsta.sessions.tabular.records import Expected, Mask, Matrix, Table, issue_at
from clarsta.storage import history, own_points, rounds
from clarsta.storage.database import Transaction
from clarsta.storage.records import Session, Window

PAGE = 10_000


class Sorting:
    """Each mask has an entry for each row. One that is neither `by_id` nor `own` has been told before."""

    def __init__(
        self, transaction: Transaction, session: Session, expected: Expected, table: Table, scored: Sequence[Report]
    ) -> None:
        self._transaction, self._session, self._table = transaction, session, table
        self._fingerprints = Fingerprints(expected)
        self._results = self._fingerprints.of_reports(scored)
        self._ids = np.array([report.id or 0 for report in scored], np.int64)
        self._is_complete = ~np.isnan(table.x).any(axis=1)

        is_open = np.isin(self._ids, untold.open_ids(session))
        kept_settings = self._kept(is_open, self._open_points(is_open))
        answers_open = np.asarray(kept_settings.all(axis=1))
        if session.unseen and (table.is_export or (is_open & ~answers_open).any()):
            is_open = answers_open = answers_open & ~self._is_complete  # nobody has had these ids from us
        is_told, is_other_result, closed_points = self._against_history(~is_open)
        # An export is no answer to an ask: what it says of an open point may have been told as the user's own.
        is_told |= self._repeat_own(~is_told & self._is_complete & (~answers_open | table.is_export))
        answers_open = answers_open & ~is_told
        is_new = ~(answers_open | is_told)
        answers_closed = self._kept(is_new & is_other_result, closed_points).all(axis=1)

        self.by_id: Mask = self._first_of_each_id(answers_open) | answers_closed
        self.own: Mask = is_new & ~answers_closed
        self.changed: Mask = self._stand_for_points(is_open, answers_open, kept_settings)
        self._require_settings(expected.variables)

    def holds_for(self, session: Session) -> bool:
        """Whether the session still has the points and results that the rows were sorted by."""
        marks = ("evaluations", "version", "state_token", "unseen")
        return all(getattr(session, name) == getattr(self._session, name) for name in marks)

    def _open_points(self, is_open: Mask) -> Matrix:
        points = np.full(self._table.x.shape, np.nan)
        if is_open.any():
            session, ids = self._session, self._ids[is_open].tolist()
            vectors = rounds.vectors(self._transaction, session, [(untold.round_id(session, id_), id_) for id_ in ids])
            points[is_open] = [vectors[id_] for id_ in ids]
        return points

    def _kept(self, chosen: Mask, points: Matrix) -> Mask:
        """Which settings of the chosen rows are those of their points, but for rounding."""
        kept, given = np.zeros(points.shape, bool), self._table.x[chosen]
        kept[chosen] = ~(np.abs(given - points[chosen]) > rounding.slack(given, self._table.decimals))
        return kept

    def _against_history(self, chosen: Mask) -> tuple[Mask, Mask, Matrix]:
        """Which rows repeat the result that their id has, which would contest it, and the points of those ids."""
        transaction, session = self._transaction, self._session
        ids = self._ids[chosen & (self._ids > 0) & (self._ids <= session.last_point_id)]
        found = history.of_points(transaction, session, np.unique(ids).tolist())
        # A row that names a point of the user's own and has its settings is judged by those.
        handed_out = [id_ for id_, each in found.items() if each.iteration is not None]
        chosen = chosen & np.isin(self._ids, list(found)) & (np.isin(self._ids, handed_out) | ~self._is_complete)
        evaluations = [found[id_] for id_ in self._ids[chosen].tolist()]
        points, (is_told, contests) = np.full(self._table.x.shape, np.nan), np.zeros((2, len(chosen)), bool)
        if evaluations:
            vectors = rounds.vectors(transaction, session, [(each.round_id, each.point_id) for each in evaluations])
            points[chosen] = [vectors[each.point_id] for each in evaluations]
            results = self._fingerprints.of_stored(transaction, session, evaluations)
            x, given = self._table.x[chosen], self._results[chosen]
            # A setting may have been rounded in any way, but a result of 3 is not one of 3.4.
            has_moved = (np.abs(x - points[chosen]) > rounding.Places.of(x).reach).any(axis=1)
            is_told[chosen] = ~has_moved & (np.abs(given - results) <= rounding.slack(given, 0)).all(axis=1)
            # The right value for a withdrawn one is a point of the user's own, and so is another session's reading.
            contests[chosen] = [not (each.withdrawn or self._table.is_export) for each in evaluations]
        return is_told, contests, points

    def _repeat_own(self, chosen: Mask) -> Mask:
        transaction, session = self._transaction, self._session
        is_repeat, pages, window = np.zeros(len(chosen), bool), [], Window(limit=PAGE)
        while chosen.any() and (page := history.own(transaction, session, window)):
            points = own_points.settings(transaction, session, [each.point_id for each in page])
            pages.append(np.hstack((points, self._fingerprints.of_stored(transaction, session, page))))
            window = window._replace(after=page[-1].number)
        if pages:
            given = np.hstack((self._table.x[chosen], self._results[chosen]))
            is_repeat[chosen] = repeats.among(given, np.vstack(pages))
        return is_repeat

    def _first_of_each_id(self, answers: Mask) -> Mask:
        is_first, firsts, rows = np.zeros(len(answers), bool), dict[int, int](), self._table.rows
        for position in np.flatnonzero(answers).tolist():
            first = firsts.setdefault(id_ := int(self._ids[position]), position)
            is_first[first] = True
            if (self._results[first] != self._results[position]).any():
                detail = f"point {id_} has another result in row {rows[first].number}. For a replicate, clear the id"
                raise InvalidInput([issue_at(rows[position].number, "id", detail)])
        return is_first

    def _stand_for_points(self, is_open: Mask, answers: Mask, kept_settings: Mask) -> Mask:
        """The own rows that were run in place of an open point, unless the table's ids are evidently not ours."""
        candidates = self.own & is_open & ~np.isin(self._ids, self._ids[answers])
        has_strangers = (self.own & ~is_open & (self._ids > 0)).any()
        is_ours = not has_strangers or 2 * kept_settings[is_open].any(axis=1).sum() >= is_open.sum()
        return candidates & (is_ours and not self._table.is_export)

    def _require_settings(self, names: Sequence[str]) -> None:
        issues = []
        for position in np.flatnonzero(self.own & ~self._is_complete)[:MOST_ISSUES].tolist():
            row, missing = self._table.rows[position], np.isnan(self._table.x[position])
            column, fault = ("id", "names no open point") if missing.all() else (names[missing.argmax()], "is empty")
            issues.append(issue_at(row.number, column, f"{fault}, and a point of your own needs all its settings"))
        if issues:
            raise InvalidInput(issues)
