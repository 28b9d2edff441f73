"""How a session stands, for a reader or for a script."""

import json
from collections.abc import Sequence

from clarsta.cli.target import Target
from clarsta.cli.terminal import one_line, out
from clarsta.client import SessionInfo

VARIABLES_SHOWN = 100
STOP_REASONS = {
    "converged": "it converged",
    "budget": "the budget is spent",
    "target": "the target value is reached",
    "stopped": "it was stopped",
    "unbounded": "the value improves without limit, so a constraint is probably missing",
    "evaluations_failing": "the evaluations keep failing",
}


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2))


def print_session_json(info: SessionInfo, names: Sequence[str]) -> None:
    """The service's own answer, with each point also by name."""
    document = dict(info.json)
    for field in ("best", "recommended"):
        if names and (point := document[field]):
            document[field] = {**point, "variables": dict(zip(names, point["x"], strict=True))}
    print_json(document)


def print_session(info: SessionInfo, names: Sequence[str]) -> None:
    failed = f", {info.failed_evaluations:,} of them failed" if info.failed_evaluations else ""
    out.print(f"{status_in_words(info)}. Evaluations: {info.evaluations:,}{failed}.")
    if info.best is None:
        out.print("No point has a value.")
        return
    out.print(f"Best value: {info.best.value!r}", style="bold")
    _print_point(info.best.x.tolist(), names)
    if info.recommended is not None and (info.recommended.x != info.best.x).any():
        out.print("The best value may be a lucky reading.")
        out.print(f"Recommended, with an estimated value of {info.recommended.value:.8g}:", style="bold")
        _print_point(info.recommended.x.tolist(), names)


def status_in_words(info: SessionInfo) -> str:
    if info.status != "finished":
        return info.status.capitalize()
    return f"Finished: {STOP_REASONS.get(info.stop_reason or '', info.stop_reason)}"


def resume_command(info: SessionInfo, target: Target) -> str | None:
    """The command that sets the session running again, where that is a likely wish."""
    if info.stop_reason == "budget" and info.best is not None:
        budget = 2 * info.max_evaluations
        return target.command("sessions", "resume", info.id, "--max-evaluations", str(budget))
    if info.status == "paused" or info.stop_reason in ("stopped", "evaluations_failing"):
        return target.command("sessions", "resume", info.id)
    return None


def _print_point(x: list[float], names: Sequence[str]) -> None:
    shown = x[:VARIABLES_SHOWN]
    labels = [one_line(name) for name in names[: len(shown)]] or [f"x[{index}]" for index in range(len(shown))]
    width = max(map(len, labels))
    for label, number in zip(labels, shown, strict=True):
        out.print(f"  {label:<{width}} = {number!r}")
    if len(x) > len(shown):
        out.print(f"  and {len(x) - len(shown):,} more, which --json prints")
