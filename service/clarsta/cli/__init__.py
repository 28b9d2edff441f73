"""The ``clarsta`` command. Each subcommand imports the server only if it needs one."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer
from typer.core import TyperCommand

from clarsta import __version__
from clarsta.cli import backup, demo, keys, run, serve, sessions
from clarsta.cli.terminal import show_client_warnings, spell_out_what_the_encoding_lacks


class _OwnUsage(TyperCommand):
    """Shows `options_metavar` as the whole usage line, since Typer cannot draw `--`."""

    def collect_usage_pieces(self, ctx: object) -> list[str]:
        return [self.options_metavar or ""]


app = typer.Typer(
    name="clarsta",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(demo.demo)
app.command(cls=_OwnUsage, options_metavar="SPEC [OPTIONS] -- COMMAND...")(run.run)
app.command(cls=_OwnUsage, options_metavar="SESSION [OPTIONS] -- COMMAND...")(run.work)
app.command()(serve.serve)
app.command()(backup.backup)
app.add_typer(sessions.app, name="sessions")
app.add_typer(keys.app, name="keys")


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
    # The server's libraries make many objects that are never garbage. Searching them again and again as they are
    # imported, and once more at the exit, would take a quarter of a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    spell_out_what_the_encoding_lacks()
    show_client_warnings()
    # Given no arguments, Typer would on Windows expand *, $NAME and %NAME% in each, even in the user's command.
    app(_with_home_folders(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:])


def _with_home_folders(arguments: list[str]) -> list[str]:
    """Windows' shells leave ~ to the program."""
    return [os.path.expanduser(word) if word.startswith(("~/", "~\\")) else word for word in arguments]  # noqa: PTH111
