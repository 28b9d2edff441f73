"""The runs that the workers work on, and the record of what they were told."""

import threading
import time
import zlib
from collections import Counter
from typing import NamedTuple

import numpy as np

BOX = {"type": "box", "lower": -1, "upper": 1}
# Workers are spread over the lanes. Each lane does runs of one kind, one after another.
LANES = [
    (40, [BOX, {"type": "halfspace", "normal": 1, "offset": 4}], {"parallelism": 16, "max_evaluations": 150}),
    (20, [BOX], {"method": "classic", "subspace_dimension": 12, "max_evaluations": 100}),
    (4, [{"type": "ball", "center": 0, "radius": 1}], {"parallelism": 2, "max_evaluations": 25}),
    (24, [BOX], {"asynchronous": True, "parallelism": 4, "max_evaluations": 80}),
]
FAILING_SHARE = 1 / 20


def objective(x):
    """Rosenbrock's chain. It fails at one point in twenty, and always at the same ones."""
    x = np.array(x, float)
    if zlib.crc32(x.tobytes()) < FAILING_SHARE * 2**32:
        return None
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def spec_of(seed, lane, turn):
    dimension, constraints, parameters = LANES[lane]
    return {
        "name": f"seed {seed}, lane {lane}, run {turn}",
        "dimension": dimension,
        "constraints": constraints,
        "parameters": {**parameters, "seed": 1_000_000 * seed + turn},
    }


class Sighting(NamedTuple):
    """A point that a worker was given."""

    session_id: str
    point_id: int
    x: list
    worker: str
    asked_at: float
    answered_at: float


class Acknowledgement(NamedTuple):
    """A value that a server said it has. `mark` is that of the report, if the server said that it was the first."""

    session_id: str
    point_id: int
    value: float | None
    mark: str | None
    answered_at: float


class Ledger:
    """What all the workers know together."""

    def __init__(self, seed):
        self.seed = seed
        self.sessions = {}  # each spec, by the id that a server gave it
        self.sightings = []
        self.acknowledgements = []
        self.counts = Counter()
        self.calm = threading.Event()  # no more faults, and no more runs
        self.abandoned = threading.Event()
        self._turns = [0] * len(LANES)
        self._lock = threading.Lock()

    def count(self, event):
        with self._lock:
            self.counts[event] += 1

    def turn_after(self, lane, finished):
        """The run that the lane has reached, or None if there is none to come."""
        with self._lock:
            if self._turns[lane] == finished and not self.calm.is_set():
                self._turns[lane] += 1
            return None if self._turns[lane] == finished else self._turns[lane]

    def acknowledge(self, session_id, entries, receipt):
        all_new, now = receipt["accepted"] == len(entries), time.monotonic()
        for entry in entries:
            mark = entry["metadata"]["mark"] if all_new else None
            self.acknowledgements.append(Acknowledgement(session_id, entry["id"], entry["value"], mark, now))
