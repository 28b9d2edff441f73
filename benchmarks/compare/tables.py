"""A suite beside its recorded peers: long tables for the terminal, and one row for the manual."""

from collections.abc import Sequence

import numpy as np

from benchmarks.compare.bench import METHOD, Bench, Case, Job
from benchmarks.compare.runs import Run
from benchmarks.compare.scores import BEST_PEER, OURS, Contest, median_hits, reached, score
from benchmarks.figures import publish_rows, table
from benchmarks.problems import ACCURACIES

SUITE_COLUMNS = ("suite", "score", "no misses", "reached", "by a peer", "against each peer", "lost")
WORST_NAMED = 2


def against_records(
    block: str, suite: str, cases: Sequence[Case], bench: Bench, write: bool, search: str = "local"
) -> list[Contest]:
    ours, peers = bench.with_seeds([Job(case, METHOD, search=search) for case in cases]), bench.peers(suite, cases)
    contests = [Contest.of(case.problem, runs, theirs) for case, runs, theirs in zip(cases, ours, peers, strict=True)]
    show_contests(block, suite, contests, peers, write)
    return contests


def show_contests(
    block: str, suite: str, contests: Sequence[Contest], peers: Sequence[dict[str, Run]], write: bool
) -> None:
    names = sorted({peer for theirs in peers for peer in theirs}, key=lambda peer: (-score(contests, peer), peer))
    runs = {peer: [theirs[peer] for theirs in peers if peer in theirs] for peer in names}
    print(_by_problem(contests), _by_solver(contests, runs), sep="\n\n", end="\n\n")
    publish_rows(block, SUITE_COLUMNS, [(f"`{suite}`", *_summary(contests, runs))], write)


def _by_problem(contests: Sequence[Contest]) -> str:
    columns = ("problem", "our median evaluations to each accuracy", "the best peer's", "score", "best peers")
    rows = [
        (
            each.problem.name,
            median_hits(each.ours),
            median_hits(each.hits_of(BEST_PEER)),
            _shown(score([each])),
            each.winners(),
        )
        for each in contests
    ]
    return table(columns, rows)


def _by_solver(contests: Sequence[Contest], peers: dict[str, list[Run]]) -> str:
    def reached_by(solver: str) -> str:
        problems = sum(bool(contest.hits_of(solver)) for contest in contests)
        return f"{' / '.join(f'{count:.3g}' for count in reached(contests, solver))} of {problems}"

    rows: list[tuple[object, ...]] = [(OURS, reached_by(OURS), "", "", 0, 0)]  # `Bench` allows us no infeasible point
    for peer, runs in peers.items():
        counted = [each.infeasible for each in runs if each.infeasible is not None]
        outside = f"{sum(counted):,}" if len(counted) == len(runs) else "not counted"
        scores = (_shown(score(contests, peer, both)) for both in (False, True))
        rows.append((peer, reached_by(peer), *scores, outside, sum(each.cut for each in runs)))
    return table(("solver", "reached", "our count over theirs", "no misses", "infeasible points", "runs cut"), rows)


def _summary(contests: Sequence[Contest], peers: dict[str, list[Run]]) -> list[str]:
    against_each = []
    for peer, runs in peers.items():
        cut = sum(each.cut for each in runs)
        against_each.append(f"{peer} {_shown(score(contests, peer))}" + (f" ({cut} cut)" if cut else ""))
    lost = sorted((contest for contest in contests if score([contest]) > 1), key=lambda contest: -score([contest]))
    worst = ", ".join(f"{contest.problem.name} {score([contest]):.1f}" for contest in lost[:WORST_NAMED])
    return [
        f"**{_shown(score(contests))}**",
        _shown(score(contests, both=True)),
        f"{sum(reached(contests, OURS)):.0f} of {len(ACCURACIES) * len(contests)}",
        f"{max(sum(reached(contests, peer)) for peer in peers):.0f}",
        ", ".join(against_each),
        f"{len(lost)}: {worst}" if lost else "0",
    ]


def _shown(ratio: float) -> str:
    return "–" if np.isnan(ratio) else f"{ratio:.2f}"
