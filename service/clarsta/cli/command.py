"""The user's command line and input files, made ready for each point."""

from collections.abc import Sequence
from pathlib import Path

from clarsta.cli.files.folders import Folders
from clarsta.cli.files.layout import Layout
from clarsta.cli.placeholders import Placeholders, fill, variables_in
from clarsta.client import ClarstaError
from clarsta.client.outputs import listed

MOST_WARNINGS = 10


class Command:
    """With a `layout`, it runs in a folder of its own. Raises ClarstaError for what cannot be filled in."""

    def __init__(self, words: Sequence[str], placeholders: Placeholders, layout: Layout | None) -> None:
        self.program, *self.arguments = words
        self._placeholders = placeholders
        self.folders = Folders(layout, placeholders) if layout else None
        self._place = layout.program(self.program) if layout else None
        parts = [layout.argument(word) if layout else (word, "") for word in self.arguments]
        self._pieces = [[*placeholders.split(text, is_argument=True), path] for text, path in parts]

    def words(self, numbers: Sequence[float], folder: Path | None) -> list[str]:
        program = str(folder / self._place) if folder and self._place else self.program
        return [program, *(fill(pieces, numbers) for pieces in self._pieces)]

    def review(self) -> list[str]:
        """Warnings of misspelt placeholders and unused variables. Raises ClarstaError if one explains the other."""
        names, templates = self._placeholders.names, self.folders.templates if self.folders else {}
        if templates and not names:
            raise ClarstaError("A template needs names to fill in, but the spec gives its variables none.")
        used = set().union(*map(variables_in, self._pieces), *(each.variables for each in templates.values()))
        # With no template, the point on standard input is the usual way.
        unused = sorted(set(range(len(names))) - used) if templates else []
        texts = {"the command": " ".join(self.arguments)} | {str(path): each.text for path, each in templates.items()}
        warnings, faults = [], []
        for place, text in texts.items():
            for word, variable, advice in self._placeholders.misspellings(text, unused):
                if variable in unused:
                    faults.append(f"No template uses {names[variable]}, and {word} in {place} {advice}")
                else:
                    warnings.append(f"{word} in {place} is passed as it is, since it {advice}")
        if faults:
            raise ClarstaError("\n".join(faults[:MOST_WARNINGS]))
        del warnings[MOST_WARNINGS:]
        if unused:
            is_shells = any(f"${{{names[unused[0]]}}}" in text for text in texts.values())
            warnings.append(
                f"No template or argument uses {listed([names[index] for index in unused])}, which the command gets "
                "only on its standard input." + " Braces after a $ are left alone, for a shell." * is_shells
            )
        return warnings
