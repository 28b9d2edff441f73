"""Asynchronous runs: points go out as workers ask for them, and results come back in any order."""

from clarsta_core.dispatch.run import AsynchronousRun

__all__ = ["AsynchronousRun"]
