"""Checks an evaluation's outputs before they are sent, since the server would refuse a whole report for one."""

import json
import math
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

MOST_NAMED = 10  # in a message


def by_name(given: Any, names: Sequence[str]) -> dict[str, float]:
    """A copy of outputs that come by name or in order. Raises ValueError, with words that can follow "returned"."""
    if given is None:
        raise ValueError("no outputs")
    if isinstance(entries := plain(given), dict):
        _require_names(entries, names)
        return {name: _number(entries[name], name) for name in names}
    if len(entries) != len(names):
        count = "1 output" if len(entries) == 1 else f"{len(entries):,} outputs"
        raise ValueError(f"{count}, but the session has {len(names):,}")
    return {name: _number(entry, name) for name, entry in zip(names, entries, strict=True)}


def plain(given: Any) -> dict[Any, Any] | list[Any]:
    """Whatever has names keeps them: a named tuple or a pandas Series may be in another order than the spec."""
    if hasattr(given, "_asdict"):
        return given._asdict()
    if hasattr(given, "keys"):
        return dict(given)
    return list(given) if is_several(given) else [given]


def is_several(given: object) -> bool:
    return isinstance(given, list | tuple) or hasattr(given, "keys") or getattr(given, "ndim", 0) > 0


def example(names: Sequence[str], is_fit: bool) -> str:
    """A whole result, as JSON and Python both write it."""
    entries = [f"{json.dumps(name, ensure_ascii=False)}: 2.5" for name in names[:MOST_NAMED]]
    outputs = f', "outputs": {{{", ".join(entries + ["..."] * (len(names) > MOST_NAMED))}}}' if names else ""
    return ('{"predictions": [1.5, ...]' if is_fit else '{"value": 1.5') + outputs + "}"


def _require_names(named: dict[Any, Any], names: Sequence[str]) -> None:
    missing, known = [name for name in names if name not in named], set(names)
    if unknown := [str(name) for name in named if name not in known]:
        nearest = get_close_matches(unknown[0], missing, n=1)
        advice = f" (did you mean {nearest[0]!r}?)" if nearest else f", and no {listed(missing)}" * bool(missing)
        raise ValueError(f"the unknown output {listed(unknown)}{advice}")
    if missing:
        raise ValueError(f"no output {listed(missing)}")


def _number(given: Any, name: str) -> float:
    if given is None or given is np.ma.masked:
        return math.nan
    try:
        number = np.asarray(given).item()
        if isinstance(number, bool | str | bytes):
            raise TypeError
        return float(number)
    except OverflowError:
        return math.nan
    except (TypeError, ValueError):
        raise ValueError(f"{given!r:.100} as the output {name!r}, which must be one real number") from None


def listed(names: Sequence[str]) -> str:
    named, more = ", ".join(repr(name[:200]) for name in names[:MOST_NAMED]), len(names) - MOST_NAMED
    return f"{named} and {more:,} more" if more > 0 else named
