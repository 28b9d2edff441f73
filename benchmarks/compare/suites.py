"""The suites. Each measures one or two of the default method's targets."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean, mean

from benchmarks.compare import plots
from benchmarks.compare.bench import METHOD, Bench, Case, Job, cases_of
from benchmarks.compare.fit_suites import FIT_SUITES
from benchmarks.compare.global_suites import GLOBAL_SUITES
from benchmarks.compare.limit_suites import LIMIT_SUITES
from benchmarks.compare.report import Report
from benchmarks.compare.scores import BEST_PEER, OURS, Contest, costs, median_hits, reached, score, time_until
from benchmarks.compare.tables import all_feasible, losses, own_times, side_by_side, summarize
from benchmarks.problems.disguised import FORMS

WORKERS = 32
WIDE_BUDGET = 5  # times the usual one: with many workers, evaluations are spent to save rounds
SHORT_BUDGET = 500
DISGUISED_PROBLEMS = 240
NO_GAP = 1e-7  # a relative decrease under this may come from the tolerance on the constraints alone

# The collection, its dimension, the noise, the name of the work, and the target for the score.
SCORED = {
    "standard": ("standard", 100, "exact", "n = 100, exact values", 0.6),
    "six-digits": ("standard", 100, "six-digits", "n = 100, values printed to six digits", 0.6),
    "noisy": ("standard", 100, "noisy", "n = 100, 0.1% noise", 0.8),
    "large": ("standard", 1000, "exact", "n = 1000, exact values", 0.5),
    "held-out": ("held-out", 100, "exact", "n = 100, held-out problems", 0.8),
}


def against_best_peer(suite: str, bench: Bench, draw: bool) -> Report:
    collection, dimension, noise, work, most = SCORED[suite]
    cases, report = cases_of(collection, dimension, noise), Report()
    ours, peers = bench.with_seeds([Job(case, METHOD) for case in cases]), bench.peers(suite, cases)
    contests = [Contest.of(case.problem, runs, theirs) for case, runs, theirs in zip(cases, ours, peers, strict=True)]
    summarize(report, contests, ours, peers)
    report.table(
        ("problem", "our evaluations", "the best peer's", "ratio", "best peers"),
        [(*side_by_side(contest), contest.winners()) for contest in contests],
    )
    report.target(work, f"at most {most}", f"{score(contests):.2f}", score(contests) <= most and all_feasible(ours))
    report.losses += [f"{lost.problem.name} {score([lost]):.2f} ({lost.winners()})" for lost in losses(contests)]
    if suite == "standard":
        chained = [runs for case, runs in zip(cases, ours, strict=True) if case.name.startswith("rosenbrock")]
        gaps = [mean(found.gap for found in runs) for runs in chained]
        measured = ", ".join(f"{gap:.2g}" for gap in gaps)
        report.target(
            "ChainRosenbrock in a box, a ball, a halfspace", "at most 0.4 of the gap left", measured, max(gaps) <= 0.4
        )
    if draw:
        everywhere = [peer for peer in peers[0] if all(peer in theirs for theirs in peers)]
        plots.data_profile(suite, work, {name: costs(contests, name) for name in (OURS, BEST_PEER, *everywhere)})
    if draw and suite == "held-out":  # the other suites' records hold no histories
        curves = [{OURS: runs[0], **theirs} for runs, theirs in zip(ours, peers, strict=True)]
        plots.convergence(suite, [case.problem for case in cases], curves)
    return report


def cutest(bench: Bench, draw: bool) -> Report:
    """The first seed runs to its end. The least value that it or a peer found then serves as the optimum."""
    from benchmarks.problems.cutest import cutest_names

    cases, report = [Case("cutest", 0, name) for name in cutest_names()], Report()
    peers, firsts = bench.peers("cutest", cases), bench.run_all([Job(case, METHOD, bench.seeds[0]) for case in cases])
    entries = []
    for case, first, theirs in zip(cases, firsts, peers, strict=True):
        start = case.problem.objective(case.problem.x0)
        optimum = min((found.history[-1][1] for found in (first, *theirs.values()) if found.history), default=start)
        if start - optimum > NO_GAP * abs(start):
            jobs = [Job(case, METHOD, seed, optimum=optimum) for seed in bench.seeds[1:]]
            entries.append((case.problem, start, optimum, first, jobs, theirs))
    bench.run_all([job for *_, jobs, _ in entries for job in jobs])
    ours, contests = [], []
    for problem, start, optimum, first, jobs, theirs in entries:
        ours.append([first, *bench.run_all(jobs)])
        peer_hits = {peer: found.hits_towards(start, optimum) for peer, found in theirs.items()}
        contests.append(Contest(problem, [found.hits_towards(start, optimum) for found in ours[-1]], peer_hits))

    summarize(report, contests, ours, [theirs for *_, theirs in entries])
    lost = losses(contests)
    missed = sum(reached([contest], OURS)[-1] < reached([contest], "cobyqa")[-1] for contest in lost)
    report.losses.append(
        f"COBYQA on {len(lost)} of {len(contests)} problems; on {missed} of them it ends at a lower value"
    )
    report.table(("our worst problems", "our evaluations", "COBYQA's", "ratio"), map(side_by_side, lost[:12]))
    ratio, solved, rival = score(contests, "cobyqa"), reached(contests, OURS)[-1], reached(contests, "cobyqa")[-1]
    report.target(
        "CUTEst, n ≤ 20",
        "at most 1.0 of COBYQA's evaluations, as many solved",
        f"{ratio:.2f}; {solved:.0f} solved to COBYQA's {rival:.0f}",
        ratio <= 1 and solved >= rival and all_feasible(ours),
    )
    if draw:
        title = f"{len(contests)} CUTEst problems with bounds or linear constraints, n ≤ 20"
        plots.data_profile("cutest", title, {name: costs(contests, name) for name in (OURS, "cobyqa")})
    return report


def disguises(bench: Bench, draw: bool) -> Report:
    """A run ends at the last accuracy or with its budget. One that ended in any other way gave a false verdict."""
    cases = [[Case(form, 0, str(number)) for number in range(DISGUISED_PROBLEMS)] for form in FORMS]
    plain, disguised = (bench.with_seeds([Job(case, METHOD) for case in form]) for form in cases)
    pairs = [
        (case.problem, usual, found)
        for case, usual_runs, runs in zip(cases[1], plain, disguised, strict=True)
        for usual, found in zip(usual_runs, runs, strict=True)
    ]
    rows, report = [], Report()
    for size in [*sorted({problem.dimension for problem, *_ in pairs}), "all"]:
        chosen = [pair for pair in pairs if size in ("all", pair[0].dimension)]
        solved = [(a, b) for _, usual, found in chosen if (a := usual.hits[-1]) and (b := found.hits[-1])]
        false = sum(not found.hits[-1] and found.evaluations < problem.budget for problem, _, found in chosen)
        a, b = map(geometric_mean, zip(*solved, strict=True))
        rows.append((size, f"{len(solved)} of {len(chosen)}", false, f"{a:.0f}", f"{b:.0f}", f"{b / a:.2f}"))
    report.table(("n", "solved", "false verdicts", "evaluations, plain", "disguised", "ratio"), rows)
    report.losses.append("no peer is run")
    measured = f"{false} in {len(pairs)} runs, at {b / a:.2f} times the plain cost"
    report.target("disguised problems", "no false verdict", measured, not false and all_feasible(disguised))
    return report


def short_budget(bench: Bench, draw: bool) -> Report:
    cases, report = cases_of("standard", 1000), Report()
    runs = [bench.with_seeds([Job(case, name, budget=SHORT_BUDGET) for case in cases]) for name in (METHOD, "classic")]
    ours, classic = ([mean(1 - found.gap for found in seeds) for seeds in by_case] for by_case in runs)
    report.table(
        ("problem", "share of the gap that we close", "`classic`"),
        [(case.name, f"{a:.3f}", f"{b:.3f}") for case, a, b in zip(cases, ours, classic, strict=True)],
    )
    report.losses += [f"{case.name} (classic)" for case, a, b in zip(cases, ours, classic, strict=True) if b > a + 1e-3]
    report.target(
        f"n = 1000, {SHORT_BUDGET} evaluations",
        "at least the mean gain of `classic`",
        f"{mean(ours):.2f} of the gap; `classic` {mean(classic):.2f}",
        mean(ours) >= mean(classic) and all_feasible(runs[0]),
    )
    return report


def parallel(bench: Bench, draw: bool) -> Report:
    """Time is counted in evaluation lengths: a round takes as many as its busiest worker has points."""
    cases, report = cases_of("standard", 100), Report()
    budget = WIDE_BUDGET * cases[0].problem.budget
    serial = bench.with_seeds([Job(case, METHOD) for case in cases])
    wide = bench.with_seeds([Job(case, METHOD, parallelism=WORKERS, budget=budget) for case in cases])
    rows, gains = [], []
    for case, alone, together in zip(cases, serial, wide, strict=True):
        times = [[hit and time_until(hit, found.rounds, WORKERS) for hit in found.hits] for found in together]
        found = []
        for one, many, wide_run in zip(alone, times, together, strict=True):
            # Rounds that were not full took longer than the budget alone would say.
            miss = 2 * max(budget / WORKERS, time_until(wide_run.evaluations, wide_run.rounds, WORKERS))
            found += [hit / (time or miss) for hit, time in zip(one.hits, many, strict=True) if hit]
        gains += found
        sooner = f"{geometric_mean(found):.1f}" if found else "–"
        rows.append((case.name, median_hits([one.hits for one in alone]), median_hits(times), sooner))
    report.table(("problem", "time with 1 worker", f"with {WORKERS}", "times sooner"), rows)
    gain = geometric_mean(gains)
    report.losses.append("no peer is run")
    report.target(
        f"`parallelism` {WORKERS}, n = 100", "12 times sooner", f"{gain:.1f}", gain >= 12 and all_feasible(wide)
    )
    return report


def own_time(bench: Bench, draw: bool) -> Report:
    report = Report()
    for dimension, peer, name, share in ((100, "cobyqa", "COBYQA", 0.01), (1000, "sep-cma", "sep-CMA-ES", 1.0)):
        cases = [case for case in cases_of("standard", dimension) if not case.problem.matrix.shape[0]]
        a, b = map(geometric_mean, own_times(report, bench, cases, peer, name, seconds=10))
        wanted, measured = f"at most {share:g} of {name}'s", f"{a / b:.2g} ({a:,.0f} µs to {b:,.0f} µs)"
        report.target(f"own time an evaluation, n = {dimension}", wanted, measured, a <= share * b)
    return report


SUITES: dict[str, Callable[[Bench, bool], Report]] = {
    **{suite: partial(against_best_peer, suite) for suite in SCORED},
    "cutest": cutest,
    "disguises": disguises,
    "short-budget": short_budget,
    "parallel": parallel,
    "own-time": own_time,
    **FIT_SUITES,
    **LIMIT_SUITES,
    **GLOBAL_SUITES,
}
