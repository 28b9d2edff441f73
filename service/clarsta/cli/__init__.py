"""The ``clarsta`` command. Each subcommand imports the server only if it needs one."""

from typing import Annotated

import typer

from clarsta import __version__

app = typer.Typer(
    name="clarsta",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"clarsta {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Find the best inputs for a costly program, inside your limits, in few evaluations."""


def main() -> None:
    app()
