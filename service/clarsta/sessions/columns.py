"""The names of the export's columns. No output may have one of them, so that a table can be read back by name."""

from collections.abc import Sequence

COLUMNS = ["number", "id", "value", "error", "feasible", "worker", "iteration", "withdrawn", "metadata", "time"]
LIMITS_MET = "limits_met"  # in a session with outputs


def of_predictions(fit_size: int) -> list[str]:
    return [f"prediction[{index}]" for index in range(fit_size)]


def of_variables(names: Sequence[str] | None, dimension: int, others: Sequence[str]) -> list[str]:
    """A variable may be named like one of the `others`, and its column is then told apart."""
    if names is None:
        return [f"x[{index}]" for index in range(dimension)]
    taken = set(names).intersection(others)
    return [f"x[{name}]" if name in taken else name for name in names]
