"""CLARSTA: derivative-free optimization under convex constraints, as a service.

This package's face is the client. The server is started by the ``clarsta`` command, and the method
runs without one from ``clarsta_core``.
"""

from importlib.metadata import version

from clarsta.client import (
    ApiError,
    Batch,
    BrokenObjective,
    ClarstaError,
    Client,
    Evaluation,
    ExecutorLost,
    Miss,
    Optimum,
    Point,
    Receipt,
    Report,
    Session,
    SessionInfo,
    Solution,
    TableReceipt,
    Unreachable,
)

__version__ = version("clarsta")

__all__ = [
    "ApiError",
    "Batch",
    "BrokenObjective",
    "ClarstaError",
    "Client",
    "Evaluation",
    "ExecutorLost",
    "Miss",
    "Optimum",
    "Point",
    "Receipt",
    "Report",
    "Session",
    "SessionInfo",
    "Solution",
    "TableReceipt",
    "Unreachable",
    "__version__",
]
