"""A folder for each evaluation: made from the layout, and kept only after a failure."""

import os
import shutil
import stat
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from clarsta.cli.files.layout import Layout
from clarsta.cli.files.template import Template
from clarsta.cli.placeholders import Placeholders
from clarsta.client import BrokenObjective, ClarstaError

# Of one worker's failures. The first are those that it warns of; the last, those that end a run.
FIRST_KEPT = LAST_KEPT = 5


class Folders:
    """Several threads may use it at once."""

    def __init__(self, layout: Layout, placeholders: Placeholders) -> None:
        self.layout = layout
        self.templates: dict[Path, Template] = {}
        for path, content in layout.templates.items():
            try:
                self.templates[path] = Template(content, placeholders)
            except ClarstaError as error:
                raise ClarstaError(f"{path}: {error}") from None
        self._kept: list[Path] = []
        self._lock = threading.Lock()

    def make(self, numbers: Sequence[float]) -> Path:
        """Raises OSError if it cannot be written."""
        folder = Path(tempfile.mkdtemp(prefix="clarsta-"))
        try:
            for place in sorted(self.layout.folders):
                (folder / place).mkdir(exist_ok=True)
            for place, source in self.layout.sources.items():
                self._put(source, folder / place, numbers)
        except BaseException:
            remove(folder)
            raise
        return folder

    def keep(self, folder: Path) -> None:
        with self._lock:
            self._kept.append(folder)
            dropped = self._kept.pop(FIRST_KEPT) if len(self._kept) > FIRST_KEPT + LAST_KEPT else None
        if dropped:
            remove(dropped)

    def _put(self, source: Path, target: Path, numbers: Sequence[float]) -> None:
        if template := self.templates.get(source):
            target.write_bytes(template.filled(numbers))
            with suppress(OSError):  # it was read at the start, and may be gone
                shutil.copymode(source, target)
            return
        try:
            shutil.copy2(source, target)
        except (FileNotFoundError, PermissionError) as error:
            if os.access(source, os.R_OK):
                raise
            raise BrokenObjective(f"Cannot read --copy {source} any more: {error.strerror}.") from None


def remove(folder: Path) -> None:
    """With whatever the command made read-only. Links are not followed."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        _make_writable(folder)
        shutil.rmtree(folder, ignore_errors=True)


def _make_writable(top: Path) -> None:
    paths = [top]
    while paths:
        with suppress(OSError):
            # Not a file's mode where there is no need: it may be a hard link to one of the user's.
            if not (path := paths.pop()).is_symlink() and (path.is_dir() or os.name == "nt"):
                path.chmod(stat.S_IRWXU)
                paths += path.iterdir()
