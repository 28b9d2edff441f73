"""The benchmark problems, and the meter that follows a solver's progress on one."""

from benchmarks.problems.fit import FitProblem
from benchmarks.problems.held_out import held_out_problems
from benchmarks.problems.limits import LimitedProblem
from benchmarks.problems.meter import ACCURACIES, NOISES, FitMeter, LimitMeter, Meter, best_hits, ratios
from benchmarks.problems.problem import Problem
from benchmarks.problems.standard import paper_problems, standard_problems

__all__ = [
    "ACCURACIES",
    "NOISES",
    "FitMeter",
    "FitProblem",
    "LimitMeter",
    "LimitedProblem",
    "Meter",
    "Problem",
    "best_hits",
    "held_out_problems",
    "paper_problems",
    "ratios",
    "standard_problems",
]
