"""`clarsta sessions ...`: make sessions, work them by hand, look at them and manage them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.cells import cell_len, set_cell_size

from clarsta.cli import standing, tables
from clarsta.cli.export import ExportFormat, format_of, write_export
from clarsta.cli.optima import SearchOption, advice_to_search_further, is_global, optimum_as_json, print_optima
from clarsta.cli.report import print_report
from clarsta.cli.spec_file import read_spec
from clarsta.cli.target import DatabaseOption, JsonOption, SessionArgument, Target, UrlOption
from clarsta.cli.terminal import fail, note, one_line, out, print_table, printable, warn
from clarsta.client import ClarstaError, Session
from clarsta.client.records import names_in

HELP = """Make, inspect and manage sessions, or work one with tables.

\b
For experiments by hand:
  clarsta sessions create spec.toml
  clarsta sessions ask SESSION --output today.csv
  clarsta sessions tell SESSION today.csv
"""
app = typer.Typer(no_args_is_help=True, help=HELP)

# Somebody is waiting at the keyboard.
RETRY_SECONDS = 10.0
WAIT_SECONDS = 60.0  # for a round that another request is still working out
NAME_WIDTH = 40

OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
]


class StatusChoice(StrEnum):
    running = "running"
    paused = "paused"
    finished = "finished"


@app.command()
def create(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="A JSON or TOML file, as for `clarsta run`.")],
    url: UrlOption = None,
    database: DatabaseOption = None,
) -> None:
    """Make a session, and print its id.

    `clarsta run --help` shows a spec. Set its parallelism to the number of workers, or to the size of a batch.

    \b
    Example:
      id=$(clarsta sessions create spec.toml)
    """
    target = Target.choose(url, database)
    try:
        body = read_spec(spec)
    except ClarstaError as error:
        fail(str(error))
    with target.connect(RETRY_SECONDS) as client:
        session = tables.create_session(target, client, body, spec)
        out.print(session.id)
        for warning in session.info(include_predictions=False).warnings:
            warn(warning)


@app.command()
def ask(
    session: SessionArgument,
    url: UrlOption = None,
    database: DatabaseOption = None,
    count: Annotated[int | None, typer.Option(min=1, metavar="N", help="At most N points.")] = None,
    output: OutputOption = None,
) -> None:
    """Write the points that await a result as CSV, to be filled in.

    The columns are id, each variable, and empty ones for the result. A point comes again until it has a result.

    \b
    Example:
      clarsta sessions ask SESSION --count 8 --output today.csv
    """
    if output and output.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise typer.BadParameter(f"the table is CSV, so call it {output.stem}.csv. A spreadsheet opens that.")
    with _attached(session, url, database) as found:
        batch = found.ask(count)
        if not batch and batch.status == "running":
            batch = found.ask(count, wait=WAIT_SECONDS)
        info = found.info(include_predictions=False)
        tables.write_points(found, info.dimension, batch, output)
    if info.status != "running":
        note(f"{standing.status_in_words(info)}. There are no points to run.")
    elif count and len(batch) < count:
        hint = f" For batches of {count}, give a spec parallelism = {count}." * (info.parameters["parallelism"] < count)
        note(f"Points for now: {len(batch)}. The next come when these have their results.{hint}")


@app.command()
def tell(
    session: SessionArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV or .xlsx file, or - for standard input.")],
    url: UrlOption = None,
    database: DatabaseOption = None,
    earlier: Annotated[
        bool, typer.Option("--earlier", help="Take every row for a point of your own, whatever its id.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Report a table of results. Telling a file twice counts once.

    Its header names each variable, `value` (in a fit, `prediction[0]` and so on) and any outputs. A row with the id
    and the settings of one of the session's points is that point's result; any other is a point of your own. A row
    with an empty value stays open. Write `failed` for an experiment that gave no result.

    \b
    Examples:
      clarsta sessions tell SESSION today.csv
      clarsta sessions tell SESSION last-year.xlsx --earlier
    """
    with _attached(session, url, database) as found:
        receipt = tables.send_table(found, file, tables.read_table(file), earlier=earlier)
        info = found.info(include_predictions=False)
    if as_json:
        standing.print_json(vars(receipt))
        return
    out.print(tables.summary(file, receipt))
    best = "" if receipt.best_value is None else f" Best value: {receipt.best_value:.8g}."
    waiting = f" Points that await a result: {receipt.open_points:,}." * (info.status == "running")
    out.print(f"{standing.status_in_words(info)}.{best}{waiting}")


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
    with _attached(session, url, database) as found:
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
    with _attached(session, url, database) as found:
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
    with _attached(session, url, database) as found:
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
    with _attached(session, url, database) as found:
        write_export(found, form, output, points=points, predictions=predictions)


@app.command()
def pause(session: SessionArgument, url: UrlOption = None, database: DatabaseOption = None) -> None:
    """Hand out no points for now. Workers report what they are running, and leave."""
    with _attached(session, url, database) as found:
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
    with _attached(session, url, database) as found:
        info = found.update(status="running", max_evaluations=max_evaluations, search=search)
    out.print(f"{standing.status_in_words(info)}.")
    if info.status == "running":
        note(f"To work on it:\n  {Target.choose(url, database).command('work', info.id, '--', 'COMMAND')}")


@app.command()
def stop(session: SessionArgument, url: UrlOption = None, database: DatabaseOption = None) -> None:
    """Finish a session now. Its results stay."""
    with _attached(session, url, database) as found:
        out.print(f"{standing.status_in_words(found.update(status='finished'))}.")


@app.command()
def delete(
    session: SessionArgument,
    url: UrlOption = None,
    database: DatabaseOption = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete a session and its evaluations, for good."""
    with _attached(session, url, database) as found:
        if not yes:
            info = found.info(include_predictions=False)
            question = f"Delete {one_line(info.name or info.id)} and its {info.evaluations:,} evaluations?"
            try:
                typer.confirm(question, abort=True, err=True)
            except typer.Abort:
                fail("Nothing was deleted." + ("" if sys.stdin.isatty() else " In a script, add --yes."))
        found.delete()
    out.print("Deleted.")


@contextmanager
def _attached(session: str, url: str | None, database: str | None) -> Iterator[Session]:
    target = Target.choose(url, database)
    with target.connect(RETRY_SECONDS) as client:
        yield target.find(client, session)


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
