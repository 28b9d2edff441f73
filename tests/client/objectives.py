"""Functions that other processes can import."""

import os

import numpy as np


def bowl(x):
    """Least at 0.3 in every variable, and not quadratic, so that a short run spends its whole budget."""
    return float(np.sum(np.cosh(x - 0.3) - 1) + np.sum(x - 0.3) ** 4)


def crash(x):
    os._exit(1)
