"""The Python client and the worker loop. Nothing here imports the server."""

from clarsta.client.client import Client
from clarsta.client.errors import ApiError, BrokenObjective, ClarstaError, Unreachable
from clarsta.client.records import Batch, Evaluation, Point, Receipt, SessionInfo, Solution
from clarsta.client.session import Session

__all__ = [
    "ApiError",
    "Batch",
    "BrokenObjective",
    "ClarstaError",
    "Client",
    "Evaluation",
    "Point",
    "Receipt",
    "Session",
    "SessionInfo",
    "Solution",
    "Unreachable",
]
