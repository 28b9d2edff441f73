"""`clarsta serve`."""

from typing import Annotated

import typer

from clarsta.cli.terminal import fail, note

DatabaseOption = Annotated[
    str | None,
    typer.Option(
        metavar="URL",
        help="sqlite:///file.db or postgresql://... (or CLARSTA_DATABASE). By default, a file in your data folder.",
    ),
]


def serve(
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Where to listen (or CLARSTA_HOST). By default 127.0.0.1.")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="The port (or CLARSTA_PORT): 8000 by default, 0 for any."),
    ] = None,
    root_path: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="The prefix under which a proxy shows it (or CLARSTA_ROOT_PATH)."),
    ] = None,
    database: DatabaseOption = None,
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Server processes (or CLARSTA_WORKERS). By default 1.")
    ] = None,
    require_keys: Annotated[
        bool, typer.Option("--require-keys", help="Ask for a key even before one exists (or CLARSTA_REQUIRE_KEYS).")
    ] = False,
    allow_anonymous: Annotated[
        bool,
        typer.Option(
            "--allow-anonymous", help="With no keys, serve other machines all the same (or CLARSTA_ALLOW_ANONYMOUS)."
        ),
    ] = False,
) -> None:
    """Run the service and its dashboard.

    It brings the database's schema up to date as it starts. Behind a proxy, always use --require-keys.

    \b
    For this machine; for others; and behind a proxy, under a prefix:
      clarsta serve
      clarsta serve --host 0.0.0.0 --require-keys
      clarsta serve --require-keys --root-path /clarsta
    """
    from clarsta import server

    flags = {"require_keys": require_keys or None, "allow_anonymous": allow_anonymous or None}
    try:
        place = {"host": host, "port": port, "root_path": root_path}
        server.serve(server.read_settings(database=database, workers=workers, **place, **flags), _announce)
    except server.StartupError as error:
        fail(str(error))


def _announce(url: str, database: str, keyed: bool) -> None:
    note(f"CLARSTA is serving at {url} (the dashboard; the API's reference is at /docs).")
    note(f"Database: {database}")
    note("Requests need a key." if keyed else "There are no keys: whoever can reach that address can use it.")
