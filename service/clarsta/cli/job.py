"""What a worker runs, and how: the options that `clarsta run` and `clarsta work` share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import typer

from clarsta.cli.files.layout import Layout
from clarsta.cli.files.options import FileOptions
from clarsta.cli.open_files import make_room_for
from clarsta.cli.program import Program, check_runnable
from clarsta.cli.terminal import as_text, warn
from clarsta.client import (
    Session,
)
from clarsta.client.client import DEFAULT_RETRY_SECONDS
from clarsta.client.records import names_in
from clarsta.client.worker import DEFAULT_LEASE_SECONDS


def positive(seconds: float | None) -> float | None:
    if seconds is not None and not 0 < seconds < float("inf"):
        raise typer.BadParameter("give a number of seconds above 0.")
    return seconds


CommandArgument = Annotated[list[str], typer.Argument(metavar="COMMAND", hidden=True)]
JobsOption = Annotated[
    int, typer.Option("--jobs", "-j", min=1, max=1000, metavar="N", help="How many commands to run at once.")
]
TimeoutOption = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", callback=positive, help="End a command after this long; its evaluation fails."),
]
KeepGoingOption = Annotated[
    bool, typer.Option("--keep-going", help="Carry on even if the first five evaluations all fail.")
]
RetryOption = Annotated[
    float, typer.Option(metavar="SECONDS", callback=positive, help="How long to wait for a server that went away.")
]


@dataclass(frozen=True)
class Job:
    command: Sequence[str]
    files: FileOptions
    jobs: int
    timeout: float | None
    keep_going: bool
    retry_seconds: float
    worker: str | None = None
    lease: float = DEFAULT_LEASE_SECONDS

    def arguments(self) -> list[str]:
        """The arguments of `clarsta work` that do the same."""
        options = (
            ("--jobs", self.jobs, 1),
            ("--timeout", self.timeout, None),
            ("--retry-seconds", self.retry_seconds, DEFAULT_RETRY_SECONDS),
            ("--lease", self.lease, DEFAULT_LEASE_SECONDS),
        )
        words = [word for option, value, default in options if value != default for word in (option, f"{value:g}")]
        if self.worker:
            words += ["--worker", self.worker]
        if self.keep_going:
            words.append("--keep-going")
        return [*words, *self.files.arguments(), "--", *self.command]

    def prepare(self) -> Layout | None:
        """Raises ClarstaError for what is wrong whatever the session."""
        check_runnable(*self.command)
        make_room_for(self.jobs)
        return self.files.layout()

    def program(self, session: Session, layout: Layout | None) -> Program:
        """Warns of what looks wrong for this session, and raises ClarstaError for what is."""
        spec = session.spec()
        shape, reads = (session.fit_size, session.output_names), [as_text(each) for each in self.files.reads]
        program = Program(self.command, names_in(spec), self.timeout, *shape, spec=spec, layout=layout, reads=reads)
        for warning in program.command.review():
            warn(warning)
        return program
