"""The samples of one Jacobian, and what they have shown of each row so far."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from clarsta_core.adaptive.descent.jacobian import recovery, tuning
from clarsta_core.adaptive.descent.jacobian.recovery import Rows
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.state import stored

OTHER = -1  # stands for the frequency of a direction that has none


@stored("jacobian_readings", "places frequencies weights rises rows solved is_read_out")
@dataclass
class Readings:
    """Each sample says that Jacobian @ weights = rises. A column is a variable, in units of its step."""

    places: Indices  # of the columns among the angles
    frequencies: Indices
    weights: Vector
    rises: Vector
    rows: sparse.csr_array  # until a row is solved, it is the best guess
    solved: Mask
    is_read_out: bool = False  # Prony's method has had all the frequencies that it can use

    @classmethod
    def blank(cls, places: Indices, guess: sparse.csr_array) -> Self:
        count, width = guess.shape
        return cls(places, np.empty(0, int), np.empty((0, width)), np.empty((0, count)), guess, np.zeros(count, bool))

    def __len__(self) -> int:
        return len(self.frequencies)

    @property
    def is_complete(self) -> bool:
        return np.count_nonzero(self.frequencies != OTHER) == len(self.places)

    @property
    def run(self) -> int:
        """How many frequencies were sampled from 0 on, with none missing."""
        return int(np.setdiff1d(np.arange(len(self) + 1), self.frequencies)[0])

    def add(self, frequencies: Indices, weights: Vector, rises: Vector) -> None:
        self.frequencies = np.append(self.frequencies, frequencies)
        self.weights, self.rises = np.vstack((self.weights, weights)), np.vstack((self.rises, rises))

    def solve(self, tolerances: Vector, rng: np.random.Generator) -> None:
        """Tries each row on the columns that it is thought to have, and looks for those of the rows that fail."""
        if self.is_complete:
            self._invert(tolerances)
            return
        self.solved[:] = False
        samples, sizes = len(self), np.diff(self.rows.indptr)
        for batch, columns in recovery.by_size(self.rows, np.flatnonzero(sizes < samples), samples):
            self._take(batch, recovery.on_columns(self.weights, self.rises.T[batch], columns), tolerances, known=True)
        searches = [self._by_pursuit] if self.is_read_out else [self._by_prony, self._by_pursuit]
        self.is_read_out = self.run >= 2 * tuning.ROW_ENTRIES
        for search in [] if self.solved.all() else searches:
            # A few rows tell whether it is worth trying them all.
            unsolved = rng.permutation(np.flatnonzero(~self.solved))
            search(unsolved[: tuning.TRIED_ROWS], tolerances)
            if self.solved[unsolved[: tuning.TRIED_ROWS]].any():
                search(unsolved[tuning.TRIED_ROWS :], tolerances)

    def with_guesses(self) -> Self:
        """Rows of which nothing is known get their leading entry, where that explains most of their rises."""
        guessed, (samples, width) = replace(self), self.weights.shape
        blank = np.flatnonzero(~self.solved & (np.diff(self.rows.indptr) == 0))
        for batch in recovery.batches(
            blank if samples * tuning.RESOLVES > width or samples > self.run + 2 else blank[:0], width + samples
        ):
            rises = self.rises.T[batch]
            rows = recovery.by_pursuit(self.weights, rises, np.empty((len(batch), 0), int), 1, np.zeros(len(batch)))
            clear = self._is_no_chance(rows, rises, 1, tuning.GUESS_EVIDENCE)
            guessed._replace(batch[clear], rows.matrix(width)[clear])
        return guessed

    def _by_prony(self, unsolved: Indices, tolerances: Vector) -> None:
        run = min(self.run, 2 * tuning.ROW_ENTRIES)
        if run < 2:
            return
        order = np.argsort(self.frequencies)[np.count_nonzero(self.frequencies == OTHER) :][:run]
        for batch in recovery.batches(unsolved, run * len(self)):
            rises = self.rises.T[batch]
            found = recovery.by_prony(self.weights, rises, rises[:, order], self.places, tolerances[batch])
            self._take(batch, found, tolerances, known=False)

    def _by_pursuit(self, unsolved: Indices, tolerances: Vector) -> None:
        samples, width = self.weights.shape
        if samples - self.run < 2:  # neighbouring angles look alike at low frequencies
            return
        unsolved = unsolved[np.diff(self.rows.indptr)[unsolved] < min(samples - 2, tuning.ROW_ENTRIES)]
        for batch, known in list(recovery.by_size(self.rows, unsolved, width + samples)):
            most = min((samples + known.shape[1]) // 2, tuning.ROW_ENTRIES)
            found = recovery.by_pursuit(self.weights, self.rises.T[batch], known, most, tolerances[batch])
            self._take(batch, found, tolerances, known=False)

    def _take(self, batch: Indices, found: Rows, tolerances: Vector, known: bool) -> None:
        fits = found.misfits <= tolerances[batch]
        if not known:
            fits &= self._is_no_chance(
                found, self.rises.T[batch], np.count_nonzero(found.entries, axis=1), tuning.EVIDENCE
            )
        if fits.any():
            self.solved[batch[fits]] = True
            self._replace(batch[fits], found.matrix(len(self.places))[fits])

    def _is_no_chance(self, found: Rows, rises: Vector, sizes: Indices | int, evidence: float) -> Mask:
        """Whether no choice of so many columns would have been likely to fit as well by accident."""
        samples, width = self.weights.shape
        closeness = np.log(np.sqrt(np.mean(rises**2, axis=1)) / found.misfits)
        return (samples - sizes) * closeness > sizes * np.log(np.e * width / np.maximum(sizes, 1)) + evidence

    def _replace(self, batch: Indices, rows: sparse.csr_array) -> None:
        source = np.arange(len(self.solved))
        source[batch] = len(source) + np.arange(len(batch))
        self.rows = compact(sparse.vstack((self.rows, rows), "csr")[source])

    def _invert(self, tolerances: Vector) -> None:
        waves = self.frequencies != OTHER
        weights = self.weights[waves]
        inverse = weights / (weights**2).sum(axis=1, keepdims=True)
        entries = self.rises[waves].T @ inverse
        # All rises share the errors of the centre and the first sample, and in a few columns those add up.
        spreads = np.sqrt(((inverse**2).sum(axis=0) + inverse.sum(axis=0) ** 2 / 2) / 2)
        entries[abs(entries) < tuning.LOST_ENTRY * np.outer(tolerances, spreads)] = 0.0
        self.rows, self.solved[:] = compact(sparse.csr_array(entries)), True


def compact(rows: sparse.csr_array) -> sparse.csr_array:
    """With indices of 32 bits, as it is saved after every round."""
    indices, starts = (part.astype(np.int32, copy=False) for part in (rows.indices, rows.indptr))
    return sparse.csr_array((rows.data, indices, starts), rows.shape)
