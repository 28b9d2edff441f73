"""`clarsta sessions create`, `ask` and `tell`: working a session with tables."""

from pathlib import Path
from typing import Annotated

import typer

from clarsta.cli import standing, tables
from clarsta.cli.spec_file import read_spec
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
from clarsta.cli.terminal import fail, note, out, warn
from clarsta.client import ClarstaError

WAIT_SECONDS = 60.0  # for a round that another request is still working out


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
    with attached(session, url, database) as found:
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
    with attached(session, url, database) as found:
        receipt = tables.send_table(found, file, tables.read_table(file), earlier=earlier)
        info = found.info(include_predictions=False)
    if as_json:
        standing.print_json(vars(receipt))
        return
    out.print(tables.summary(file, receipt))
    best = "" if receipt.best_value is None else f" Best value: {receipt.best_value:.8g}."
    waiting = f" Points that await a result: {receipt.open_points:,}." * (info.status == "running")
    out.print(f"{standing.status_in_words(info)}.{best}{waiting}")
