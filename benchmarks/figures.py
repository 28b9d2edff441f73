"""Prints a benchmark's figures, and rewrites their block in the manual.

A block is the text between `<!-- NAME -->` and `<!-- end -->` on one of the two pages.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
PAGES = ("benchmarks.md", "performance.md")

Row = Sequence[object]


def table(columns: Sequence[str], rows: Iterable[Row]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [columns, ["---"] * len(columns), *rows])


def rounded(number: float, digits: int = 2) -> str:
    """To that many significant digits, with no exponent."""
    return f"{float(f'{number:.{digits}g}'):,.10f}".rstrip("0").rstrip(".")


def publish(block: str, text: str, write: bool) -> None:
    """With `write`, the text becomes the whole block."""
    print(text, end="\n\n", flush=True)
    if write:
        _rewrite(block, lambda old: text)


def publish_rows(block: str, columns: Sequence[str], rows: Sequence[Row], write: bool) -> None:
    """For a table that is measured in parts. A row's first cell names its part; an empty one goes on with the last.

    With `write`, these parts take the place of those with the same names, or else go at the end.
    """
    new = table(columns, rows)
    print(new, end="\n\n", flush=True)
    if write:
        _rewrite(block, lambda old: "\n".join([*new.splitlines()[:2], *(_parts(old) | _parts(new)).values()]))


def _parts(text: str) -> dict[str, str]:
    parts, name = dict[str, list[str]](), ""
    for line in text.splitlines()[2:]:
        name = line.split("|")[1].strip() or name
        parts.setdefault(name, []).append(line)
    return {name: "\n".join(lines) for name, lines in parts.items()}


def _rewrite(block: str, change: Callable[[str], str]) -> None:
    for path in (DOCS / name for name in PAGES):
        page = path.read_text(encoding="utf-8")
        if found := re.search(rf"<!-- {re.escape(block)} -->(.*?)<!-- end -->", page, re.DOTALL):
            start, end = found.span(1)
            path.write_text(f"{page[:start]}\n\n{change(found[1].strip())}\n\n{page[end:]}", encoding="utf-8")
            return
    raise LookupError(f"neither {' nor '.join(PAGES)} has the block <!-- {block} -->")
