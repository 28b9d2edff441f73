"""A run's last lines: what it has found, and how to go on."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout

from clarsta.cli import standing
from clarsta.cli.job import Job
from clarsta.cli.optima import OPTIMA_SHOWN, advice_to_search_further, is_global, optimum_as_json, print_optima
from clarsta.cli.report import print_report
from clarsta.cli.target import Target
from clarsta.cli.terminal import fail, note, out, warn
from clarsta.client import ClarstaError, Report, Session, SessionInfo

REPORTED_ROWS = 10  # of variables, and of limits


def conclude(
    session: Session, info: SessionInfo, names: Sequence[str], job: Job, target: Target, *, as_json: bool, reports: bool
) -> None:
    """Ends the command with status 1 if the run has failed. Workers leave the report out, as they may be many."""
    optima = session.optima() if is_global(info) else []
    report = _report_on(session) if reports else None
    if as_json:
        more = {"optima": [optimum_as_json(each, names) for each in optima]} if is_global(info) else {}
        standing.print_session_json(info, names, **more, **({"report": report and report.json} if reports else {}))
    else:
        standing.print_session(info, names)
        if report and info.best:
            # Scripts written for 1.0.0 take every further line of standard output for a variable.
            is_of_first_release = not (info.variables or info.fit_size or info.outputs)
            with redirect_stdout(sys.stderr if is_of_first_release else sys.stdout):
                out.print()
                print_report(report, REPORTED_ROWS)
        elif info.best and info.status == "finished" and not reports:
            note(f"To see what the answer means:\n  {target.command('sessions', 'report', info.id)}")
        if optima:
            print_optima(optima, info, names, OPTIMA_SHOWN)
        if optima[OPTIMA_SHOWN:]:
            note(f"To list them all:\n  {target.command('sessions', 'optima', info.id)}")
    if resume_command := standing.resume_command(info, target):
        note(f"To carry on:\n  {resume_command}\n  {target.command('work', info.id, *job.arguments())}")
    if advice := advice_to_search_further(info):
        note(f"{advice}\n  {target.command('work', info.id, '--search', 'global', *job.arguments())}")
    if info.stop_reason == "evaluations_failing" or (not (info.best or info.closest) and info.failed_evaluations):
        fail(f"The last failure: {info.last_error or 'no cause was reported.'}")
    if info.closest and info.status == "finished":
        fail(f"No point met the limits. At the closest, {info.closest.misses[0]}.")


def _report_on(session: Session) -> Report | None:
    """The result is worth printing without it."""
    try:
        return session.report()
    except ClarstaError as error:
        warn(f"The server gave no report: {error}")
        return None
