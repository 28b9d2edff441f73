"""A run's last lines: what it has found, and how to go on."""

from collections.abc import Sequence

from clarsta.cli import report
from clarsta.cli.job import Job
from clarsta.cli.optima import OPTIMA_SHOWN, advice_to_search_further, is_global, optimum_as_json, print_optima
from clarsta.cli.target import Target
from clarsta.cli.terminal import fail, note
from clarsta.client import Session, SessionInfo


def conclude(
    session: Session, info: SessionInfo, names: Sequence[str], job: Job, target: Target, as_json: bool
) -> None:
    """Ends the command with status 1 if the run has failed."""
    optima = session.optima() if is_global(info) else []
    if as_json:
        more = {"optima": [optimum_as_json(each, names) for each in optima]} if is_global(info) else {}
        report.print_session_json(info, names, **more)
    else:
        report.print_session(info, names)
        if optima:
            print_optima(optima, info, names, OPTIMA_SHOWN)
        if optima[OPTIMA_SHOWN:]:
            note(f"To list them all:\n  {target.command('sessions', 'optima', info.id)}")
    if resume_command := report.resume_command(info, target):
        note(f"To carry on:\n  {resume_command}\n  {target.command('work', info.id, *job.arguments())}")
    if advice := advice_to_search_further(info):
        note(f"{advice}\n  {target.command('work', info.id, '--search', 'global', *job.arguments())}")
    if info.stop_reason == "evaluations_failing" or (not (info.best or info.closest) and info.failed_evaluations):
        fail(f"The last failure: {info.last_error or 'no cause was reported.'}")
    if info.closest and info.status == "finished":
        fail(f"No point met the limits. At the closest, {info.closest.misses[0]}.")
