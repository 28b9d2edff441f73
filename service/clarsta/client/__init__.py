"""The Python client and the worker loop. Nothing here imports the server."""

from clarsta.client.client import Client
from clarsta.client.errors import ApiError, BrokenObjective, ClarstaError, ExecutorLost, Unreachable
from clarsta.client.records import Batch, Evaluation, Miss, Optimum, Point, Receipt, SessionInfo, Solution
from clarsta.client.report import Report
from clarsta.client.session import Session
from clarsta.client.tables import TableReceipt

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
]
