"""The suites in which the program gives a single value."""

from functools import partial
from statistics import geometric_mean, mean

from benchmarks.compare.bench import METHOD, Bench, Case, Job, Suite, cases_of
from benchmarks.compare.plots import data_profile
from benchmarks.compare.scores import Contest, median_hits, time_until
from benchmarks.compare.tables import against_records, show_contests
from benchmarks.figures import DOCS, publish, table
from benchmarks.problems.disguised import FORMS

WORKERS = 32
WIDE_BUDGET = 5  # times the usual one: with many workers, evaluations are spent to save rounds
SHORT_BUDGET = 500
DISGUISED_PROBLEMS = 240
NO_GAP = 1e-7  # a relative decrease under this may come from the tolerance on the constraints alone

# The collection, its dimension and the noise.
SCORED = {
    "standard": ("standard", 100, "exact"),
    "six-digits": ("standard", 100, "six-digits"),
    "noisy": ("standard", 100, "noisy"),
    "large": ("standard", 1000, "exact"),
    "held-out": ("held-out", 100, "exact"),
}


def scored(suite: str, bench: Bench, write: bool) -> None:
    contests = against_records("value-scores", suite, cases_of(*SCORED[suite]), bench, write)
    if write and suite == "standard":
        data_profile(contests, "n = 100, exact values", DOCS / "images" / "profile-standard.png")


def cutest(bench: Bench, write: bool) -> None:
    """The first seed runs to its end. The least value that it or a peer found then serves as the optimum."""
    from benchmarks.problems.cutest import cutest_names

    cases = [Case("cutest", 0, name) for name in cutest_names()]
    peers, firsts = bench.peers("cutest", cases), bench.run_all([Job(case, METHOD, bench.seeds[0]) for case in cases])
    entries = []
    for case, first, theirs in zip(cases, firsts, peers, strict=True):
        start = case.problem.objective(case.problem.x0)
        optimum = min((found.history[-1][1] for found in (first, *theirs.values()) if found.history), default=start)
        if start - optimum > NO_GAP * abs(start):
            jobs = [Job(case, METHOD, seed, optimum=optimum) for seed in bench.seeds[1:]]
            entries.append((case.problem, start, optimum, first, jobs, theirs))
    bench.run_all([job for *_, jobs, _ in entries for job in jobs])
    contests = []
    for problem, start, optimum, first, jobs, theirs in entries:
        our_hits = [found.hits_towards(start, optimum) for found in (first, *bench.run_all(jobs))]
        peer_hits = {peer: found.hits_towards(start, optimum) for peer, found in theirs.items()}
        contests.append(Contest(problem, our_hits, peer_hits))
    show_contests("value-scores", "cutest", contests, [theirs for *_, theirs in entries], write)


def disguises(bench: Bench, write: bool) -> None:
    """A run ends at the last accuracy or with its budget. One that ended in any other way gave a false verdict."""
    cases = [[Case(form, 0, str(number)) for number in range(DISGUISED_PROBLEMS)] for form in FORMS]
    plain, disguised = (bench.with_seeds([Job(case, METHOD) for case in form]) for form in cases)
    pairs = [
        (case.problem, usual, found)
        for case, usual_runs, runs in zip(cases[1], plain, disguised, strict=True)
        for usual, found in zip(usual_runs, runs, strict=True)
    ]
    rows = []
    for size in [*sorted({problem.dimension for problem, *_ in pairs}), "all"]:
        chosen = [pair for pair in pairs if size in ("all", pair[0].dimension)]
        solved = [(a, b) for _, usual, found in chosen if (a := usual.hits[-1]) and (b := found.hits[-1])]
        false = sum(not found.hits[-1] and found.evaluations < problem.budget for problem, _, found in chosen)
        a, b = map(geometric_mean, zip(*solved, strict=True))
        rows.append((size, f"{len(solved)} of {len(chosen)}", false, f"{a:.0f}", f"{b:.0f}", f"{b / a:.2f}"))
    print(table(("n", "solved", "false verdicts", "evaluations, plain", "disguised", "ratio"), rows), end="\n\n")
    _, solved_runs, false, *_, ratio = rows[-1]
    text = f"{solved_runs} runs get there, at {ratio} times the plain form's evaluations; {false} give a false verdict."
    publish("disguises", text, write)


def short_budget(bench: Bench, write: bool) -> None:
    cases = cases_of("standard", 1000)
    runs = [bench.with_seeds([Job(case, name, budget=SHORT_BUDGET) for case in cases]) for name in (METHOD, "classic")]
    ours, classic = ([mean(1 - found.gap for found in seeds) for seeds in by_case] for by_case in runs)
    rows = [(case.name, f"{a:.3f}", f"{b:.3f}") for case, a, b in zip(cases, ours, classic, strict=True)]
    print(table(("problem", "share of the gap that we close", "`classic`"), rows), end="\n\n")
    lost = sum(b > a + 1e-3 for a, b in zip(ours, classic, strict=True))
    text = (
        f"With only {SHORT_BUDGET} evaluations for the problems of `large` (`short-budget`), we close {mean(ours):.0%}"
        f" of the gap on average, and `classic` {mean(classic):.0%}. It closes more on {lost} of {len(cases)}."
    )
    publish("short-budget", text, write)


def parallel(bench: Bench, write: bool) -> None:
    """Time is counted in evaluation lengths: a round takes as many as its busiest worker has points."""
    cases = cases_of("standard", 100)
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
        gains.append(found)
        sooner = f"{geometric_mean(found):.1f}" if found else "–"
        rows.append((case.name, median_hits([one.hits for one in alone]), median_hits(times), sooner))
    print(table(("problem", "time with 1 worker", f"with {WORKERS}", "times sooner"), rows), end="\n\n")
    overall, by_problem = (
        geometric_mean(each for found in gains for each in found),
        [*map(geometric_mean, filter(None, gains))],
    )
    text = (
        f"{WORKERS} workers in rounds get there {overall:.1f} times sooner than one"
        f" ({min(by_problem):.1f} to {max(by_problem):.1f}, by problem)."
    )
    publish("parallel", text, write)


VALUE_SUITES: dict[str, Suite] = {
    **{suite: partial(scored, suite) for suite in SCORED},
    "cutest": cutest,
    "disguises": disguises,
    "short-budget": short_budget,
    "parallel": parallel,
}
