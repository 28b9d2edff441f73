"""What a user keeps with an evaluation: any small JSON object."""

from typing import Any

from pydantic_core import to_json

from clarsta.sessions.problems import past_limit
from clarsta.settings import Settings


def encoded(metadata: dict[str, Any]) -> bytes:
    return to_json(metadata, inf_nan_mode="null")


def fault(metadata: dict[str, Any], settings: Settings) -> str | None:
    """How it passes a limit, if it does."""
    level: list[Any] = [metadata]
    for _ in range(settings.max_nesting):
        inside = (item for each in level for item in (each.values() if isinstance(each, dict) else each))
        if not (level := [item for item in inside if isinstance(item, (dict, list))]):
            break
    else:
        return f"is nested to a depth {past_limit(settings, 'max_nesting')}"
    if (size := len(encoded(metadata))) > settings.max_metadata_bytes:
        return f"takes {size:,} bytes, {past_limit(settings, 'max_metadata_bytes')}"
    return None
