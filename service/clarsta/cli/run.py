"""`clarsta run` and `clarsta work`: a program as the objective."""

import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from clarsta.cli.ending import conclude
from clarsta.cli.files.options import CopyOption, FileOptions, ReadOption, ResultOption, TemplateOption
from clarsta.cli.job import CommandArgument, Job, JobsOption, KeepGoingOption, RetryOption, TimeoutOption, positive
from clarsta.cli.optima import SearchOption
from clarsta.cli.program import Program
from clarsta.cli.progress import showing_progress
from clarsta.cli.spec_file import read_spec
from clarsta.cli.tables import create_session, read_table, tell_table
from clarsta.cli.target import DatabaseOption, JsonOption, Target, UrlOption
from clarsta.cli.terminal import as_text, fail, note, warn
from clarsta.client import (
    ApiError,
    BrokenObjective,
    ClarstaError,
    ExecutorLost,
    Session,
    SessionInfo,
    Unreachable,
)
from clarsta.client.client import DEFAULT_RETRY_SECONDS
from clarsta.client.worker import DEFAULT_LEASE_SECONDS


class Interrupted(KeyboardInterrupt):
    def __init__(self, signal_number: int) -> None:
        self.exit_status = 128 + signal_number


def run(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", hidden=True)],
    command: CommandArgument,
    template: TemplateOption = None,
    copy: CopyOption = None,
    result: ResultOption = None,
    read: ReadOption = None,
    earlier: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Start from a table of earlier results: CSV, .xlsx, or a session's export."),
    ] = None,
    search: SearchOption = None,
    url: UrlOption = None,
    database: DatabaseOption = None,
    jobs: JobsOption = 1,
    timeout: TimeoutOption = None,
    keep_going: KeepGoingOption = False,
    retry_seconds: RetryOption = DEFAULT_RETRY_SECONDS,
    as_json: JsonOption = False,
) -> None:
    """Optimize a program.

    Makes a session from SPEC, a JSON or TOML file, and runs COMMAND for each point. The point arrives on standard
    input, as one line of numbers, and {name} in an argument or a template stands for that variable. The run ends
    with the best point, and a report on what it means.

    The last line that COMMAND prints is the value, or if SPEC has a fit, the predictions. If SPEC has outputs, it is
    a line of JSON such as {"value": 1.5, "outputs": {"stress": 180}}. With --read they may stand anywhere.

    With --template, --copy or --result, each evaluation runs in a new folder, which is kept if it fails.

    --jobs also sets the session's parallelism, unless SPEC does. With more than one job the session is asynchronous,
    so that none waits for another, unless SPEC says otherwise or gives a seed.

    \b
    A spec:
      variables = [
        { name = "rate", lower = 0.001, upper = 10, log = true },
        { name = "heat", lower = 0, upper = 60, start = 20 },
        { name = "turns", lower = 1, upper = 40, step = 1 },
      ]

    \b
    It may also have, among other fields:
      direction = "maximize"
      constraints = [
        { type = "linear", terms = { heat = 1, turns = 2 }, upper = 90 },
      ]
      outputs = [{ name = "stress", upper = 200 }]
      fit = { observed = [2.1, 3.9, 6.2], sigma = 0.1 }
      parameters = { max_evaluations = 200, asynchronous = true }

    \b
    Examples:
      clarsta run spec.toml --jobs 4 -- ./simulate --rate={rate} {heat} {turns}
      clarsta run spec.toml --earlier old.csv --search global -- ./simulate
      clarsta run spec.toml --template model.in --result model.out \\
        --read 'value=cost = (\\S+)' -- ./solve model.in
    """
    target = Target.choose(url, database)
    if str(spec) == str(earlier) == "-":
        raise typer.BadParameter("SPEC and --earlier cannot both come from standard input.")
    job = Job(
        command, FileOptions(template or (), copy or (), result, read or ()), jobs, timeout, keep_going, retry_seconds
    )
    try:
        body = read_spec(spec)
        table = read_table(earlier) if earlier else None
        layout = job.prepare()
    except ClarstaError as error:
        fail(str(error))
    parameters, asynchronous = body.setdefault("parameters", {}), False
    if isinstance(parameters, dict):
        parameters.setdefault("parallelism", jobs)
        parameters |= {"search": search} if search else {}
        # A seed asks for a run that can be repeated, and the order in which values arrive cannot be.
        is_open = parameters.get("asynchronous") is None and parameters.get("seed") is None
        asynchronous = jobs > 1 and is_open and parameters.get("method") != "classic"
    with target.connect(retry_seconds) as client:
        session = create_session(target, client, body, spec, asynchronous=asynchronous)
        with _deleted_on_error(session):
            program = job.program(session, layout)
            if earlier and table is not None:
                tell_table(session, earlier, table)
        note(f"Session {session.id}" + (f", shown at {client.url}/#/sessions/{session.id}" if target.url else ""))
        _work_on(session, program, job, target, as_json=as_json, reports=True)


def work(
    session: Annotated[str, typer.Argument(metavar="SESSION", hidden=True)],
    command: CommandArgument,
    template: TemplateOption = None,
    copy: CopyOption = None,
    result: ResultOption = None,
    read: ReadOption = None,
    search: SearchOption = None,
    url: UrlOption = None,
    database: DatabaseOption = None,
    jobs: JobsOption = 1,
    timeout: TimeoutOption = None,
    keep_going: KeepGoingOption = False,
    retry_seconds: RetryOption = DEFAULT_RETRY_SECONDS,
    worker: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A name that no other worker has. By default, from the host and process."),
    ] = None,
    lease: Annotated[
        float,
        typer.Option(
            metavar="SECONDS", callback=positive, help="How soon its points go to others if this worker dies."
        ),
    ] = DEFAULT_LEASE_SECONDS,
    as_json: JsonOption = False,
) -> None:
    """Join a session as one of its workers, or resume a run.

    Runs COMMAND for each point, as `clarsta run` does, until SESSION (an id or a name) is finished or paused.
    Any number of workers, on any machines, may do so at once. Unless the session's spec has asynchronous = true, they
    wait for the slowest in each round.

    --search switches the session's search, so that `--search global` carries on one that has converged.

    \b
    Examples:
      clarsta work SESSION --url https://clarsta.example.org -- ./simulate
      clarsta work SESSION --jobs 8 --template model.in -- ./solve model.in
      clarsta work SESSION --search global -- ./simulate
    """
    target = Target.choose(url, database)
    files = FileOptions(template or (), copy or (), result, read or ())
    job = Job(command, files, jobs, timeout, keep_going, retry_seconds, worker, lease)
    try:
        layout = job.prepare()
    except ClarstaError as error:
        fail(str(error))
    with target.connect(retry_seconds) as client:
        found = target.find(client, session)
        program = job.program(found, layout)
        if search:
            found.update(search=search)
        _work_on(found, program, job, target, as_json=as_json, reports=False)


@contextmanager
def _deleted_on_error(session: Session) -> Iterator[None]:
    """Some options can be checked only against a spec that the server has accepted."""
    try:
        yield
    except Unreachable:
        raise
    except BaseException:
        with suppress(ClarstaError):
            session.delete()
        raise


def _work_on(session: Session, program: Program, job: Job, target: Target, *, as_json: bool, reports: bool) -> None:
    warned = session.info(include_predictions=False).warnings
    for warning in warned:
        warn(warning)
    work_command = target.command("work", session.id, *job.arguments())
    try:
        info = _evaluate(session, program, job)
    except Interrupted as interruption:
        show_command = target.command("sessions", "show", session.id)
        note(f"Interrupted. To see the best point so far:\n  {show_command}\nTo carry on:\n  {work_command}")
        raise typer.Exit(interruption.exit_status) from None
    except ApiError as error:
        if error.status != 404:
            raise
        fail("The session has been deleted.")
    except Unreachable as error:
        fail(f"{error}\nOnce it is back, carry on with:\n  {work_command}")
    except ExecutorLost as error:
        fail(
            f"This machine could not start another command: {error.__cause__}.\n"
            f"Make room, or lower --jobs, and carry on with:\n  {work_command}"
        )
    except BrokenObjective as error:
        hint = "" if error.__cause__ is None else " (with --keep-going if such failures are to be expected)"
        fail(f"{error}\nMend the command and start again, or carry on{hint}:\n  {work_command}")

    for warning in info.warnings:
        if warning not in warned:
            warn(warning)
    conclude(session, info, program.names, job, target, as_json=as_json, reports=reports)


def _evaluate(session: Session, program: Program, job: Job) -> SessionInfo:
    with _interruptible(program), ThreadPoolExecutor(job.jobs) as threads, showing_progress(session) as progress:
        try:
            return session.run(
                program,
                executor=threads,
                jobs=job.jobs,
                callback=progress,
                worker=job.worker and as_text(job.worker),
                lease=job.lease,
                keep_going=job.keep_going,
            )
        finally:
            program.abort()


@contextmanager
def _interruptible(program: Program) -> Iterator[None]:
    """Makes Ctrl-C, a scheduler's SIGTERM and a closed terminal all end the commands and unwind the loop."""

    def interrupt(signal_number: int, _frame: object) -> None:
        program.abort()
        raise Interrupted(signal_number)

    signals = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # ignored under nohup
        signals.append(signal.SIGHUP)
    if sys.platform == "win32":
        signals.append(signal.SIGBREAK)
    earlier = {number: signal.signal(number, interrupt) for number in signals}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
