"""Runs many solvers on many problems, in several processes, and remembers the runs that two suites share."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from benchmarks.compare.fit_peers import FIT_PEERS
from benchmarks.compare.global_peers import GLOBAL_PEERS
from benchmarks.compare.limit_peers import LIMIT_PEERS
from benchmarks.compare.runs import Records, Run, run
from benchmarks.compare.solvers import PEERS, Solver, clarsta, clarsta_fit, clarsta_limited
from benchmarks.problems import FitProblem, LimitedProblem, Problem, held_out_problems, standard_problems
from benchmarks.problems.calibrations import calibration_problems
from benchmarks.problems.designs import design_problems
from benchmarks.problems.disguised import FORMS, disguised_pair
from benchmarks.problems.limited import limited_problems
from benchmarks.problems.nist import nist_problems
from benchmarks.problems.one_optimum import one_optimum_problems
from benchmarks.problems.published_fits import published_fits
from benchmarks.problems.published_limits import published_problem
from benchmarks.problems.rugged import RuggedProblem, bbob_problem, own_rugged_problems

METHOD = "adaptive"


class Case(NamedTuple):
    """Names a problem for another process, to which its functions cannot be sent."""

    collection: str
    dimension: int
    name: str
    noise: str = "exact"

    @property
    def problem(self) -> Problem:
        if self.collection == "cutest":
            return _cutest_problem(self.name)
        if self.collection == "outputs":
            return _published_problem(self.name)
        if self.collection == "bbob":
            return _bbob_problem(self.name)
        if self.collection in FORMS:
            return disguised_pair(int(self.name))[FORMS.index(self.collection)]
        return collection(self.collection, self.dimension)[self.name]


class Job(NamedTuple):
    case: Case
    solver: str  # a peer, or one of our methods if there is a seed
    seed: int | None = None
    parallelism: int = 1
    budget: int = 0  # 0: the problem's own
    seconds: float = np.inf
    optimum: float | None = None  # where the problem has none
    search: str = "local"


@dataclass
class Bench:
    seeds: Sequence[int]
    processes: int
    redo: Sequence[str] = ()  # peers that are run again although there is a record
    peer_seconds: float = np.inf
    _done: dict[Job, Run] = field(default_factory=dict)

    def run_all(self, jobs: Sequence[Job]) -> list[Run]:
        if new := [job for job in jobs if job not in self._done]:
            console = Console(stderr=True)
            with ProcessPoolExecutor(self.processes) as pool:
                runs = track(pool.map(_perform, new), f"{len(new)} runs", len(new), console=console, transient=True)
                self._done.update(zip(new, runs, strict=True))
        # The manual says that there is none, so no figure may be written beside one.
        if outside := [job for job in jobs if job.solver == METHOD and self._done[job].infeasible]:
            raise RuntimeError(f"an infeasible point was handed out in {outside[0]}")
        return [self._done[job] for job in jobs]

    def with_seeds(self, jobs: Sequence[Job]) -> list[list[Run]]:
        """For each job, a run with each seed."""
        runs = self.run_all([job._replace(seed=seed) for job in jobs for seed in self.seeds])
        return [runs[start : start + len(self.seeds)] for start in range(0, len(runs), len(self.seeds))]

    def peers(self, suite: str, cases: Sequence[Case]) -> list[dict[str, Run]]:
        """The recorded runs on each case, after those in `redo` were made again."""
        records = Records(suite)
        jobs = [
            Job(case, peer, seconds=self.peer_seconds) for case in cases for peer in self.redo if _suits(peer, case)
        ]
        for job, found in zip(jobs, self.run_all(jobs), strict=True):
            records.add(job.case.problem, job.solver, found)
        return [records.of(case.name) for case in cases]


Suite = Callable[[Bench, bool], None]  # prints its figures, and writes them in the manual if told to


@cache
def collection(name: str, dimension: int) -> dict[str, Problem]:
    sized = {"standard": standard_problems, "held-out": held_out_problems, "limited": limited_problems}
    fixed = {"nist": nist_problems, "calibrations": calibration_problems, "designs": design_problems}
    fixed |= {"rugged-own": own_rugged_problems, "one-optimum": one_optimum_problems}
    problems = sized[name](dimension) if name in sized else fixed[name]() if name in fixed else published_fits(name)
    return {problem.name: problem for problem in problems}


def cases_of(name: str, dimension: int = 0, noise: str = "exact") -> list[Case]:
    return [Case(name, dimension, problem, noise) for problem in collection(name, dimension)]


@cache
def _cutest_problem(name: str) -> Problem:
    from benchmarks.problems.cutest import cutest_problem  # importing optiprofiler takes seconds

    return cutest_problem(name)


_published_problem, _bbob_problem = cache(published_problem), cache(bbob_problem)


def _peers_for(problem: Problem) -> dict[str, Solver]:
    if isinstance(problem, RuggedProblem):
        return GLOBAL_PEERS
    return (
        FIT_PEERS if isinstance(problem, FitProblem) else LIMIT_PEERS if isinstance(problem, LimitedProblem) else PEERS
    )


def _suits(peer: str, case: Case) -> bool:
    if case.collection == "limited":  # SLSQP is its only peer
        return peer == "scipy-differences"
    return peer in _peers_for(case.problem) and (peer != "bobyqa" or case.problem.is_box)


def _perform(job: Job) -> Run:
    problem, rounds = job.case.problem, list[int]()
    if job.case.collection == "cutest":
        problem.optimum = -np.inf if job.optimum is None else job.optimum
    if job.seed is None:
        solver = _peers_for(problem)[job.solver]
    elif isinstance(problem, FitProblem):
        solver = clarsta_fit(method=job.solver, seed=job.seed)
    elif isinstance(problem, LimitedProblem):
        solver = clarsta_limited(method=job.solver, seed=job.seed)
    else:
        settings = {"seed": job.seed, "parallelism": job.parallelism, "max_evaluations": job.budget or None}
        if job.search == "global":  # it plans by its budget
            settings |= {"search": job.search, "max_evaluations": job.budget or problem.budget}
        solver = clarsta(rounds.append, method=job.solver, **settings)
    with threadpool_limits(1):
        return replace(run(solver, problem, job.case.noise, job.budget, job.seconds), rounds=rounds)
