"""Writing to the terminal. Results go to standard output, and everything else to standard error."""

import logging
import re
from typing import NoReturn

import typer
from rich.console import Console
from rich.text import Text

# Without markup, a session called "[red]" is just text.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Others' text with its control characters spelt out, so that it cannot drive the terminal."""
    return CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def one_line(text: str) -> str:
    return " ".join(printable(text).split())


def note(message: str) -> None:
    err.print(printable(message))


def warn(message: str) -> None:
    err.print(Text.assemble(("Warning: ", "bold yellow"), printable(message)))


def fail(message: str) -> NoReturn:
    """End the command with a message and exit status 1."""
    err.print(Text.assemble(("Error: ", "bold red"), printable(message)))
    raise typer.Exit(1)


def show_client_warnings() -> None:
    """Print what the client logs (failed points, a lost server) above the progress bar."""
    logger = logging.getLogger("clarsta.client")
    logger.handlers = [_WarningHandler()]
    logger.propagate = False


class _WarningHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())
