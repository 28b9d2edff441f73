"""What a run does beside its method: it learns from earlier results, and fills each batch."""

from clarsta_core.guide.guide import Guide

__all__ = ["Guide"]
