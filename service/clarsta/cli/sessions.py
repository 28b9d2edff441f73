"""`clarsta sessions ...`: look at sessions, and manage them."""

import sys
from datetime import datetime
from enum import StrEnum
from itertools import islice
from typing import Annotated, Any

import typer
from rich.cells import cell_len, set_cell_size

from clarsta.cli import by_hand, standing
from clarsta.cli.export import ExportFormat, format_of, write_export
from clarsta.cli.optima import SearchOption, advice_to_search_further, is_global, optimum_as_json, print_optima
from clarsta.cli.report import print_report
from clarsta.cli.target import (
    RETRY_SECONDS,
    DatabaseOption,
    JsonOption,
    OutputOption,
    SessionArgument,
    Target,
    UrlOption,
    attached,
)
from clarsta.cli.terminal import fail, note, one_line, out, print_table, printable, warn
from clarsta.client.records import names_in

HELP = """Make, inspect and manage sessions, or work one with tables.

\b
For experiments by hand:
  clarsta sessions create spec.toml
  clarsta sessions ask SESSION --output today.csv
  clarsta sessions tell SESSION today.csv
"""
app = typer.Typer(no_args_is_help=True, help=HELP)
for command in (by_hand.create, by_hand.ask, by_hand.tell):
    app.command()(command)

NAME_WIDTH = 40


class StatusChoice(StrEnum):
    running = "running"
    paused = "paused"
    finished = "finished"


@app.command("list")
def list_sessions(
    url: UrlOption = None,
    database: DatabaseOption = None,
    status: Annotated[StatusChoice | None, typer.Option(help="Only sessions with this status.")] = None,
    limit: Annotated[int | None, typer.Option(min=1, metavar="N", help="Only the newest N.")] = None,
    as_json: JsonOption = False,
) -> None:
    """List sessions, newest first."""
    with Target.choose(url, database).connect(RETRY_SECONDS) as client:
        summaries = list(islice(client.sessions(status=status.value if status else None), limit))
    if as_json:
        standing.print_json(summaries)
    elif summaries:
        print_table([("ID", "STATUS", "EVALUATIONS", "BEST", "CREATED", "NAME"), *map(_row, summaries)])
    else:
        note(f"No {status} sessions." if status else "No sessions yet. `clarsta run` makes one.")


@app.command()
def show(
    session: SessionArgument, url: UrlOption = None, database: DatabaseOption = None, as_json: JsonOption = False
) -> None:
    """Show how a session stands, and its best point.

    Until a point meets the limits on the outputs, it shows the closest.

    \b
    Example:
      clarsta sessions show SESSION --json | jq .best.variables
    """
    with attached(session, url, database) as found:
        info, names = found.info(include_predictions=as_json), names_in(found.spec())
    if as_json:
        standing.print_session_json(info, names)
        return
    parameters = info.parameters
    out.print(f"Session {info.id}" + (f": {one_line(info.name)}" if info.name else ""))
    aim = f"fit {info.fit_size:,} predictions" if info.fit_size else info.direction
    out.print(
        f"To {aim}, in dimension {info.dimension:,}. Method {parameters['method']}, "
        f"budget {info.max_evaluations:,}, seed {parameters['seed']}."
    )
    standing.print_session(info, names)
    if info.last_error:
        out.print(f"The last failure: {printable(info.last_error)}")
    for warning in info.warnings:
        warn(warning)
    if advice := advice_to_search_further(info):
        note(f"{advice}\n  {Target.choose(url, database).command('sessions', 'resume', info.id, '--search', 'global')}")


@app.command()
def report(
    session: SessionArgument, url: UrlOption = None, database: DatabaseOption = None, as_json: JsonOption = False
) -> None:
    """Say what the answer means.

    Which variables matter, what each limit that binds costs, and for a fit the standard errors. It costs no
    evaluation. A figure that the run cannot support is left out, with the reason.

    \b
    Example:
      clarsta sessions report SESSION --json | jq .binding
    """
    with attached(session, url, database) as found:
        answer = found.report()
    if as_json:
        standing.print_json(answer.json)
    else:
        print_report(answer, standing.NUMBERS_SHOWN)


@app.command()
def optima(
    session: SessionArgument, url: UrlOption = None, database: DatabaseOption = None, as_json: JsonOption = False
) -> None:
    """List the distinct optima that a session has found, best first.

    CONVERGED says whether a local search has checked one; if not, its place may be rough. VISITS counts the searches
    that led there. Only a global search finds more than one.
    """
    with attached(session, url, database) as found:
        info, names, listed = found.info(include_predictions=False), names_in(found.spec()), found.optima()
    if as_json:
        standing.print_json([optimum_as_json(each, names) for each in listed])
    elif listed:
        print_optima(listed, info, names)
    else:
        note(
            "No optimum has been located." + " A local search lists its one once it converges." * (not is_global(info))
        )


@app.command()
def export(
    session: SessionArgument,
    url: UrlOption = None,
    database: DatabaseOption = None,
    form: Annotated[
        ExportFormat | None,
        typer.Option(
            "--format",
            help="The evaluations as CSV or JSON Lines, or the spec that `clarsta run` reads. "
            "By default CSV, unless FILE ends in .jsonl.",
        ),
    ] = None,
    points: Annotated[bool, typer.Option(help="Include each evaluation's point.")] = True,
    predictions: Annotated[bool, typer.Option(help="For a fit, include each evaluation's predictions.")] = True,
    output: OutputOption = None,
) -> None:
    """Write out a session's evaluations, or its spec.

    \b
    To start a new run from all that a session has found:
      clarsta sessions export SESSION --output old.csv
      clarsta run spec.toml --earlier old.csv -- ./simulate
    """
    form = form or format_of(output)
    with attached(session, url, database) as found:
        write_export(found, form, output, points=points, predictions=predictions)


@app.command()
def pause(session: SessionArgument, url: UrlOption = None, database: DatabaseOption = None) -> None:
    """Hand out no points for now. Workers report what they are running, and leave."""
    with attached(session, url, database) as found:
        out.print(f"{standing.status_in_words(found.update(status='paused'))}.")


@app.command()
def resume(
    session: SessionArgument,
    url: UrlOption = None,
    database: DatabaseOption = None,
    max_evaluations: Annotated[int | None, typer.Option(min=1, metavar="N", help="A new budget, in all.")] = None,
    search: SearchOption = None,
) -> None:
    """Set a paused or finished session running again.

    \b
    After the budget is spent, and after it has converged:
      clarsta sessions resume SESSION --max-evaluations 500
      clarsta sessions resume SESSION --search global
    """
    with attached(session, url, database) as found:
        info = found.update(status="running", max_evaluations=max_evaluations, search=search)
    out.print(f"{standing.status_in_words(info)}.")
    if info.status == "running":
        note(f"To work on it:\n  {Target.choose(url, database).command('work', info.id, '--', 'COMMAND')}")


@app.command()
def stop(session: SessionArgument, url: UrlOption = None, database: DatabaseOption = None) -> None:
    """Finish a session now. Its results stay."""
    with attached(session, url, database) as found:
        out.print(f"{standing.status_in_words(found.update(status='finished'))}.")


@app.command()
def delete(
    session: SessionArgument,
    url: UrlOption = None,
    database: DatabaseOption = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete a session and its evaluations, for good."""
    with attached(session, url, database) as found:
        if not yes:
            info = found.info(include_predictions=False)
            question = f"Delete {one_line(info.name or info.id)} and its {info.evaluations:,} evaluations?"
            try:
                typer.confirm(question, abort=True, err=True)
            except typer.Abort:
                fail("Nothing was deleted." + ("" if sys.stdin.isatty() else " In a script, add --yes."))
        found.delete()
    out.print("Deleted.")


def _row(summary: dict[str, Any]) -> tuple[str, ...]:
    name = one_line(summary["name"] or "")
    without_best = "only misses" if summary.get("only_misses") else ""
    return (
        summary["id"],
        summary["stop_reason"] or summary["status"],
        f"{summary['evaluations']:,}",
        without_best if summary["best_value"] is None else f"{summary['best_value']:.6g}",
        f"{datetime.fromisoformat(summary['created_at']).astimezone():%Y-%m-%d %H:%M}",
        name if cell_len(name) <= NAME_WIDTH else f"{set_cell_size(name, NAME_WIDTH - 3)}...",
    )
