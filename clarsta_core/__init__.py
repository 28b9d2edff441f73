"""Derivative-free optimization over convex sets: NumPy in, NumPy out."""

from clarsta_core.errors import InvalidInput
from clarsta_core.exploration import Optimum
from clarsta_core.findings import Finding
from clarsta_core.fits import Fit
from clarsta_core.method import Iteration
from clarsta_core.optimizer import Optimizer
from clarsta_core.outputs import Miss, Output
from clarsta_core.parameters import Parameters
from clarsta_core.problem import Problem
from clarsta_core.report import Report
from clarsta_core.rounds import Point, Round
from clarsta_core.scipy_interface import least_squares, minimize
from clarsta_core.sets import Ball, Box, Halfspace, Linear, Projection

__all__ = [
    "Ball",
    "Box",
    "Finding",
    "Fit",
    "Halfspace",
    "InvalidInput",
    "Iteration",
    "Linear",
    "Miss",
    "Optimizer",
    "Optimum",
    "Output",
    "Parameters",
    "Point",
    "Problem",
    "Projection",
    "Report",
    "Round",
    "least_squares",
    "minimize",
]
