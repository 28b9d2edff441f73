"""The ``clarsta`` command. Each subcommand imports the server only if it needs one."""

from typing import Annotated

import typer
from typer.core import TyperCommand

from clarsta import __version__
from clarsta.cli import backup, demo, keys, run, serve, sessions
from clarsta.cli.terminal import show_client_warnings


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
    show_client_warnings()
    app()
