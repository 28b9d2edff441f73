"""The suites of the global search."""

from benchmarks.compare.bench import METHOD, Bench, Case, Job, Suite, cases_of
from benchmarks.compare.scores import OURS, Contest, reached, score
from benchmarks.compare.tables import against_records
from benchmarks.figures import publish, table
from benchmarks.problems.rugged import bbob_names


def rugged(bench: Bench, write: bool) -> None:
    cases = [Case("bbob", 0, name) for name in bbob_names()]
    against_records("global-scores", "rugged", cases, bench, write, search="global")


def rugged_own(bench: Bench, write: bool) -> None:
    against_records("global-scores", "rugged-own", cases_of("rugged-own"), bench, write, search="global")


def one_optimum(bench: Bench, write: bool) -> None:
    """Each seed's global search is held against its local one."""
    cases = cases_of("one-optimum")
    local, wide = (bench.with_seeds([Job(case, METHOD, search=each) for case in cases]) for each in ("local", "global"))
    contests = [
        Contest.of(case.problem, [ours], {"local": theirs})
        for case, runs, others in zip(cases, wide, local, strict=True)
        for ours, theirs in zip(runs, others, strict=True)
        if any(ours.hits) or any(theirs.hits)
    ]
    rows = []
    for n in [*sorted({case.problem.dimension for case in cases}), "all"]:
        chosen = [contest for contest in contests if n in ("all", contest.problem.dimension)]
        worst = max(chosen, key=lambda contest: score([contest]))
        counts = (f"{sum(reached(chosen, solver)) / len(bench.seeds):.0f}" for solver in (OURS, "local"))
        rows.append((n, f"{score(chosen):.2f}", *counts, f"{score([worst]):.2f}, on {worst.problem.name}"))
    columns = ("n", "global over local", "accuracies reached", "by the local search", "the worst run")
    print(table(columns, rows), end="\n\n")
    _, ratio, by_global, by_local, worst_run = rows[-1]
    text = (
        f"On {len(cases)} problems with one optimum (`one-optimum`), it takes {ratio} times the local search's"
        f" evaluations, and reaches {by_global} accuracies to its {by_local}. The worst ratio is {worst_run}."
    )
    publish("one-optimum", text, write)


GLOBAL_SUITES: dict[str, Suite] = {"rugged": rugged, "rugged-own": rugged_own, "one-optimum": one_optimum}
