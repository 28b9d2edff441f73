"""Writing to the terminal. Results go to standard output, and everything else to standard error."""

import io
import logging
import os
import re
import sys
from typing import NoReturn

import typer
from rich.cells import cell_len, set_cell_size
from rich.console import Console
from rich.text import Text

# Without markup, a session called "[red]" is just text.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
SPELT_OUT = re.compile(r"\\(?:x[0-9a-f]{2}|u[0-9a-f]{4}|U000[0-9a-f]{5})")


def printable(text: str) -> str:
    """Others' text with its control characters spelt out, so that it cannot drive the terminal."""
    return CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def one_line(text: str) -> str:
    """As it will appear on standard output, so that columns can be measured."""
    return _spelt_out(" ".join(printable(text).split()), out.encoding)


def is_shown_as_it_is(text: str) -> bool:
    """Whether a message can hold `text` unchanged."""
    return _spelt_out(printable(text), err.encoding) == text


def _spelt_out(text: str, encoding: str) -> str:
    return text.encode(encoding, "backslashreplace").decode(encoding)


def read_back(text: str) -> str:
    """With the characters that were spelt out in their place again."""
    return SPELT_OUT.sub(lambda code: chr(int(code[0][2:], 16)), text)


def spell_out_what_the_encoding_lacks() -> None:
    """Under a legacy code page, print Δ as \\u0394 rather than fail. Python does so only for standard error."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def as_text(argument: str) -> str:
    """An argument with bytes that the locale could not read, read as UTF-8."""
    if re.search("[\udc80-\udcff]", argument):
        return os.fsencode(argument).decode(errors="replace")
    return argument


def print_table(rows: list[tuple[str, ...]]) -> None:
    """A line for each row, never wrapped or cut, so that ids can be copied and lines searched."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for number, row in enumerate(rows):
        line = "  ".join(set_cell_size(cell, width) for cell, width in zip(row, widths, strict=True))
        out.print(line.rstrip(), style="bold" if number == 0 else None)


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
