"""Writes the stored databases, states and public surface of the present version, all or none."""

import gzip
import shutil
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from clarsta import __version__
from clarsta.sessions import stepping
from tests.installed import declared_version
from tests.postgres import Postgres
from tests.upgrade.archive import DATABASES, PHASES, SURFACES, Archive
from tests.upgrade.features import write_features
from tests.upgrade.phase_sessions import write_phases
from tests.upgrade.states import write_states
from tests.upgrade.surface import surface

WRITERS = {DATABASES: write_features, PHASES: write_phases}


def main():
    if (declared := declared_version()) != __version__:
        sys.exit(f"pyproject.toml says {declared}, but {__version__} is installed. Run `make stored-data`.")
    if any((folder / __version__).exists() for folder in WRITERS):
        sys.exit(f"Version {__version__} has its stored files, and those of a release must never change.")
    stepping.HEAVY_SECONDS = float("inf")  # one session's step is made to fail, which takes a step in this process
    with closing(Postgres()) as postgres, tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for folder, write in WRITERS.items():
            for database_url in (f"sqlite:///{scratch / folder.name}.db", postgres.new_database()):
                Archive(scratch / folder.name, database_url).pack(write(database_url))
        write_states(scratch / PHASES.name)
        (SURFACES / f"{__version__}.txt.gz").write_bytes(gzip.compress("\n".join(surface()).encode(), mtime=0))
        for folder in WRITERS:
            print("Wrote", shutil.move(scratch / folder.name, folder / __version__))


if __name__ == "__main__":
    main()
