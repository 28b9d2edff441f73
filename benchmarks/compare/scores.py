"""Sets our evaluation counts beside the peers'."""

from collections.abc import Mapping, Sequence
from statistics import geometric_mean, mean
from typing import NamedTuple, Self

import numpy as np

from benchmarks.compare.runs import Run
from benchmarks.problems import ACCURACIES, Problem, best_hits, ratios
from benchmarks.problems.meter import Hits

OURS, BEST_PEER = "CLARSTA", "best peer"


class Contest(NamedTuple):
    """The hits on one problem: ours for each seed, and each peer's."""

    problem: Problem
    ours: list[Hits]
    peers: Mapping[str, Hits]

    @classmethod
    def of(cls, problem: Problem, ours: Sequence[Run], peers: Mapping[str, Run]) -> Self:
        return cls(problem, [found.hits for found in ours], {peer: found.hits for peer, found in peers.items()})

    def hits_of(self, solver: str) -> list[Hits]:
        if solver == BEST_PEER:
            return [best_hits(self.peers.values())]
        return self.ours if solver == OURS else [self.peers[solver]] if solver in self.peers else []

    def winners(self) -> str:
        """The peers that are the first to some accuracy."""
        (best,) = self.hits_of(BEST_PEER)
        first = [
            name for name, hits in self.peers.items() if any(a and a == b for a, b in zip(hits, best, strict=True))
        ]
        return ", ".join(first) or "–"


def score(contests: Sequence[Contest], peer: str = BEST_PEER, both: bool = False) -> float:
    """The geometric mean of our count over the peer's, averaged over the seeds. `both` leaves out every miss."""
    means = []
    for seed in range(len(contests[0].ours)):
        found = []
        for contest in contests:
            for theirs in contest.hits_of(peer):
                pairs = [(a, b) for a, b in zip(contest.ours[seed], theirs, strict=True) if (a and b) or not both]
                found += ratios([a for a, _ in pairs], [b for _, b in pairs], contest.problem.budget)
        means += [geometric_mean(found)] if found else []
    return mean(means) if means else np.nan


def costs(contests: Sequence[Contest], solver: str) -> list[float]:
    """Evaluations over n + 1 for each problem, seed and accuracy."""
    return [
        (hit or np.inf) / (contest.problem.dimension + 1)
        for contest in contests
        for hits in contest.hits_of(solver)
        for hit in hits
    ]


def reached(contests: Sequence[Contest], solver: str) -> list[float]:
    """On how many problems each accuracy was reached, averaged over the seeds."""
    runs = [found for contest in contests if (found := contest.hits_of(solver))]
    return [sum(mean(bool(hits[level]) for hits in found) for found in runs) for level in range(len(ACCURACIES))]


def median_hits(runs: Sequence[Hits]) -> str:
    medians = (np.median([hit or np.inf for hit in column]) for column in zip(*runs, strict=True))
    return " / ".join(f"{median:,.0f}" if median < np.inf else "–" for median in medians)


def time_until(evaluation: int, rounds: Sequence[int], workers: int) -> int:
    """When the value of that evaluation arrives, in evaluation lengths, given the sizes of the rounds."""
    sizes = np.array(rounds)
    earlier = sizes[np.cumsum(sizes) < evaluation]
    return int(np.ceil(np.append(earlier, evaluation - earlier.sum()) / workers).sum())
