"""The four options, for `clarsta run` and `clarsta work` alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from clarsta.cli.files.layout import Layout

TemplateOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--template",
        metavar="FILE",
        help="An input file, in which {name} and {name:10.3e} are filled in. May be repeated.",
    ),
]
CopyOption = Annotated[
    list[Path] | None,
    typer.Option("--copy", metavar="PATH", help="A further file or folder that the command needs. May be repeated."),
]
ResultOption = Annotated[
    Path | None,
    typer.Option(
        "--result",
        metavar="FILE",
        readable=False,
        help="Read this file, which the command writes, in place of its standard output.",
    ),
]
ReadOption = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="NAME=PATTERN",
        help="Find value, predictions or an output by a regular expression, whose group is the number: its last "
        "match, or for predictions every match. Give one for each, such as 'stress=^MAX +(\\S+)'.",
    ),
]


@dataclass(frozen=True)
class FileOptions:
    templates: Sequence[Path] = ()
    copies: Sequence[Path] = ()
    result: Path | None = None
    reads: Sequence[str] = ()

    def layout(self) -> Layout | None:
        """None if the command runs in the current folder."""
        needs_folder = self.templates or self.copies or self.result
        return Layout(self.templates, self.copies, self.result) if needs_folder else None

    def arguments(self) -> list[str]:
        options = {
            "--template": self.templates,
            "--copy": self.copies,
            "--result": [self.result] if self.result else [],
            "--read": self.reads,
        }
        return [word for option, values in options.items() for value in values for word in (option, str(value))]
