"""How a session stands, for a reader or for a script."""

import json
import math
from collections.abc import Sequence

from clarsta.cli.placeholders import Placeholders
from clarsta.cli.target import Target
from clarsta.cli.terminal import one_line, out
from clarsta.client import SessionInfo, Solution
from clarsta.client.records import Json

NUMBERS_SHOWN = 100
STOP_REASONS = {
    "converged": "it converged",
    "budget": "the budget is spent",
    "target": "the target value is reached",
    "stopped": "it was stopped",
    "unbounded": "the value improves without limit, so a constraint is probably missing",
    "evaluations_failing": "the evaluations keep failing",
    "limits_unmet": "it can come no nearer to the limits on the outputs",
}


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2))


def print_session_json(info: SessionInfo, names: Sequence[str], **more: object) -> None:
    """The service's own answer, with each point also by name."""
    document = {**info.json, **more}
    for field in ("best", "closest", "recommended"):
        if names and (point := document.get(field)):
            document[field] = {**point, "variables": dict(zip(names, point["x"], strict=True))}
    print_json(document)


def print_session(info: SessionInfo, names: Sequence[str]) -> None:
    failed = f", {info.failed_evaluations:,} of them failed" if info.failed_evaluations else ""
    out.print(f"{status_in_words(info)}. Evaluations: {info.evaluations:,}{failed}.")
    if info.closest:
        out.print(f"No point has met the limits. The closest has the value {info.closest.value!r}:", style="bold")
        _print_point(info.closest, names, info.variables)
        _print_outputs(info.closest, info.outputs)
        return
    if info.best is None:
        out.print("No point has a value.")
        return
    out.print(f"Best value: {info.best.value!r}", style="bold")
    _print_point(info.best, names, info.variables)
    _print_outputs(info.best, info.outputs)
    if info.recommended is None:
        out.print("No point is recommended: the method has yet to find one that it is sure is inside the limits.")
    elif (info.recommended.x != info.best.x).any():
        out.print("The best value may be a lucky reading.")
        out.print(f"Recommended, with an estimated value of {info.recommended.value:.8g}:", style="bold")
        _print_point(info.recommended, names, info.variables)


def status_in_words(info: SessionInfo) -> str:
    if info.status != "finished":
        return info.status.capitalize()
    return f"Finished: {STOP_REASONS.get(info.stop_reason or '', info.stop_reason)}"


def resume_command(info: SessionInfo, target: Target) -> str | None:
    """The command that sets the session running again, where that is a likely wish."""
    if info.stop_reason == "budget" and (info.best or info.closest):
        budget = 2 * info.max_evaluations
        return target.command("sessions", "resume", info.id, "--max-evaluations", str(budget))
    if info.status == "paused" or info.stop_reason in ("stopped", "evaluations_failing"):
        return target.command("sessions", "resume", info.id)
    return None


def _print_point(point: Solution, names: Sequence[str], variables: Sequence[Json]) -> None:
    shown = Placeholders((), variables[:NUMBERS_SHOWN]).numbers(point.x[:NUMBERS_SHOWN])
    labels = [one_line(name) for name in names[: len(shown)]] or [f"x[{index}]" for index in range(len(shown))]
    ranges = [_range(variable, number) for variable, number in zip(variables, shown, strict=False)]
    _print_lines(labels, list(map(repr, shown)), ranges or [""] * len(shown), len(point.x))


def _print_outputs(point: Solution, declared: Sequence[Json]) -> None:
    """Those that break their limits come first, the worst at the top."""
    if point.outputs is None:
        return
    misses, limits = {miss.name: miss for miss in point.misses}, {output["name"]: output for output in declared}
    shown = [*misses, *(name for name in limits if name not in misses)][:NUMBERS_SHOWN]
    labels = [one_line(name) for name in shown]
    numbers = ["none" if math.isnan(point.outputs[name]) else repr(point.outputs[name]) for name in shown]
    missed = {name: f": missed by {abs(miss.value - miss.limit):.3g}" for name, miss in misses.items()}
    out.print("Outputs:")
    _print_lines(labels, numbers, [_limit(limits[name]) + missed.get(name, "") for name in shown], len(limits))


def _print_lines(labels: list[str], numbers: list[str], remarks: list[str], total: int) -> None:
    label_width, number_width = max(map(len, labels)), max(map(len, numbers))
    for label, number, remark in zip(labels, numbers, remarks, strict=True):
        out.print(f"  {label:<{label_width}} = {number:<{number_width}}  {remark}".rstrip())
    if total > len(labels):
        out.print(f"  and {total - len(labels):,} more, which --json prints")


def _range(variable: Json, number: float) -> str:
    step = variable["step"] and f"in steps of {variable['step']:.15g}"
    words = ", ".join(filter(None, (_limit(variable), step, variable["log"] and "on a log scale")))
    reached = [side for side in ("lower", "upper") if variable[side] == number]
    return f"{words}: at its {reached[0]} bound" if len(reached) == 1 else words


def _limit(entry: Json) -> str:
    lower, upper, tolerance = (
        None if entry.get(f) is None else f"{entry[f]:.15g}" for f in ("lower", "upper", "tolerance")
    )
    if lower and upper:
        sides = f"equal to {lower}" if lower == upper else f"from {lower} to {upper}"
    else:
        sides = f"at least {lower}" if lower else f"at most {upper}" if upper else ""
    return f"{sides}, within {tolerance}" if tolerance else sides
