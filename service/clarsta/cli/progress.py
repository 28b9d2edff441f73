"""Shows how a run is going: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, TextColumn

from clarsta.cli.terminal import err, note, one_line
from clarsta.client import Receipt, Session, SessionInfo

LOG_EVERY_SECONDS = 30.0
# Somebody may raise the budget while the run goes on.
REREAD_BUDGET_SECONDS = 10.0
# Until a point meets the limits, the line names the nearest miss, which a receipt does not have.
REREAD_MISS_SECONDS = 1.0


@contextmanager
def showing_progress(session: Session) -> Iterator[Callable[[Receipt], None]]:
    """Yields a callback for `Session.run`."""
    info = session.info(include_predictions=False)
    latest = info
    started = logged = reread = time.monotonic()
    bar = Progress(
        BarColumn(bar_width=24),
        TextColumn("{task.description}", markup=False),
        console=err,
        transient=True,
        disable=not err.is_terminal,
        redirect_stdout=False,
    )
    first_line = _line(info.evaluations, info, info.best.value if info.best else None, None)
    task = bar.add_task(first_line, total=_total(info), completed=info.evaluations)

    def update(receipt: Receipt) -> None:
        nonlocal latest, logged, reread
        now = time.monotonic()
        may_miss = session.output_names and receipt.best_value is None
        patience = (0 if latest is info else REREAD_MISS_SECONDS) if may_miss else REREAD_BUDGET_SECONDS
        if now - reread >= patience:
            latest, reread = session.info(include_predictions=False), now
        seconds_each = (now - started) / max(1, receipt.evaluations - info.evaluations)
        line = _line(receipt.evaluations, latest, receipt.best_value, seconds_each)
        bar.update(task, description=line, total=_total(latest), completed=receipt.evaluations)
        if bar.disable and now - logged >= LOG_EVERY_SECONDS:
            logged = now
            note(line)

    with bar:
        yield update


def _total(info: SessionInfo) -> int:
    """The user's own points count as evaluations, but not against the budget."""
    return info.max_evaluations + info.own_evaluations


def _line(evaluations: int, info: SessionInfo, best: float | None, seconds_each: float | None) -> str:
    budget = _total(info)
    parts = [f"{evaluations:,}/{budget:,}", _without_best(info) if best is None else f"best {best:.8g}"]
    if seconds_each is not None:
        # The run may converge before it has spent the budget.
        parts.append(f"up to {duration(seconds_each * max(0, budget - evaluations))} left")
    return "  ".join(parts)


def _without_best(info: SessionInfo) -> str:
    if info.closest is None:
        return "no value yet"
    worst = info.closest.misses[0]
    return f"closest: {one_line(worst.name)} {worst.value:.6g} {'>' if worst.side == 'upper' else '<'} {worst.limit:g}"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"
