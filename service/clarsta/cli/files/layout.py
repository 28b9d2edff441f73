"""What each evaluation's folder starts with, and how a command that was typed elsewhere finds its files from there."""

import os
import re
import shutil
import stat
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from clarsta.cli.scripts import is_program
from clarsta.client import ClarstaError

OPTION_WITH_VALUE = re.compile(r"--?[\w-]+=")
BETWEEN_WORDS = re.compile(r"""[\s"'=<>|;&(),]+""")
MOST_NAMED = 3  # in a message


class Layout:
    """Raises ClarstaError for a file that cannot be read, and for two with one name."""

    def __init__(self, templates: Sequence[Path], copies: Sequence[Path], result: Path | None) -> None:
        self.result = result
        self.folders: set[Path] = set()
        self.sources: dict[Path, Path] = {}  # of each file, by its place in the folder
        self.templates: dict[Path, bytes] = {}  # by source
        self._given = {
            path: Path(path.resolve().name if path.name == ".." else path.name) for path in (*templates, *copies)
        }
        if result and (result.anchor or ".." in result.parts or not result.name):
            raise ClarstaError(f"--result {result} must be a file inside the evaluation's own folder, such as out.txt.")
        for option, paths in (("--template", templates), ("--copy", copies)):
            for path in paths:
                try:
                    if option == "--template":
                        self.templates[path] = path.read_bytes()
                    self._add(path, self._given[path])
                except OSError as error:
                    raise ClarstaError(f"Cannot read {option} {error.filename or path}: {error.strerror}.") from None
        if result in self.folders or self.sources.get(result or Path()) in self.templates:
            raise ClarstaError(f"--result {result} is also an input. Name a file that the command makes.")
        if result:
            self.sources.pop(result, None)  # left by an earlier run: it must never pass for a new result

    def place_of(self, word: str) -> Path | None:
        """Where the folder has the file that `word` names here."""
        path = Path(os.path.normpath(word))
        if path in self.sources or path in self.folders:
            return path
        # A copy's absolute path is taken at its word, but nobody means a template that is not filled in.
        given = self.templates if path.is_absolute() else self._given
        return next((self._given[source] for source in given if _is_same(path, source)), None)

    def program(self, word: str) -> Path:
        """The command's first word: an absolute path, or a place in the folder."""
        found = shutil.which(word) or word
        return self.place_of(found) or Path(found).absolute()

    def argument(self, word: str) -> tuple[str, str]:
        """In two parts: what may hold placeholders, and a path that goes after it.

        Of the files that stay here, only programs are pointed to. Any other might be one that the command writes.
        """
        option = OPTION_WITH_VALUE.match(word)
        head, name = (option[0], word[option.end() :]) if option else ("", word)
        if place := self.place_of(name):
            return (word, "") if place == Path(name) else (head, str(place))
        return (head, str(Path(name).absolute())) if Path(name) != self.result and is_program(name) else (word, "")

    def advice(self, arguments: Sequence[str]) -> str:
        """After a failure: the files that the command seems to name, and that stayed behind."""
        unmoved = " ".join(self.argument(word)[0] for word in arguments)
        names = [
            name
            for name in dict.fromkeys([*(word for word in arguments if word in unmoved), *BETWEEN_WORDS.split(unmoved)])
            if os.path.isfile(name)  # noqa: PTH113 (never raises)
            and not (Path(name).is_absolute() or Path(name) in (self.result, *self.sources))
        ]
        if not names:
            return ""
        return f"\nNot copied there: {', '.join(names[:MOST_NAMED])}. If the command reads such a file, add --copy."

    def _add(self, source: Path, place: Path, above: Sequence[Path] = ()) -> None:
        """`above` are the folders that `source` was reached through."""
        mode = source.stat().st_mode
        if stat.S_ISDIR(mode):
            if (real := source.resolve()) in above:  # a link that leads round in a circle
                return
            self._require_free(place, source, is_folder=True)
            self.folders.add(place)
            for entry in sorted(source.iterdir()):
                if entry.is_dir() or entry.is_file():  # no socket, and no link to nowhere
                    self._add(entry, place / entry.name, [*above, real])
        elif stat.S_ISREG(mode):
            source.open("rb").close()
            self._require_free(place, source, is_folder=False)
            # A template inside a copied folder is filled in there too.
            self.sources[place] = next((each for each in self.templates if _is_same(each, source)), source)
        else:
            raise ClarstaError(f"{source} is neither a file nor a folder.")

    def _require_free(self, place: Path, source: Path, *, is_folder: bool) -> None:
        other = self.sources.get(place)
        if (other and not _is_same(other, source)) or (not is_folder and place in self.folders):
            raise ClarstaError(f"{source} and {other or 'a folder'} would both be {place} in an evaluation's folder.")


def _is_same(one: Path, other: Path) -> bool:
    with suppress(OSError, ValueError):
        return one.samefile(other)
    return False
