"""What a suite found, as Markdown, and its place in the docs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
MAIN_PAGE = "benchmarks.md"
TARGET_COLUMNS = ("work", "target", "measured", "met")
LOSS_COLUMNS = ("suite", "where")


@dataclass
class Report:
    targets: list[tuple[str, str, str, str]] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)
    losses: list[str] = field(default_factory=list)  # where a peer wins

    def target(self, work: str, wanted: str, measured: str, met: bool) -> None:
        self.targets.append((work, wanted, measured, "yes" if met else "**no**"))

    def remark(self, text: str) -> None:
        self.targets = [(work, wanted, f"{measured} ({text})", met) for work, wanted, measured, met in self.targets]

    def table(self, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self.tables.append(_table(columns, rows))

    def __str__(self) -> str:
        return "\n\n".join([*self.tables, _table(TARGET_COLUMNS, self.targets)] if self.targets else self.tables)

    def write(self, suite: str, name: str = MAIN_PAGE) -> None:
        """Replaces that page's text between the suite's markers; and on the main page its targets and its losses."""
        path = DOCS / name
        tables = "\n\n".join(self.tables)
        path.write_text(
            _replace(path.read_text(), rf"(?s)(?<=<!-- {suite} -->\n).*?(?=<!-- end -->)", f"\n{tables}\n\n")
        )
        path = DOCS / MAIN_PAGE
        page = path.read_text()
        for row in self.targets:
            page = _with_row(page, TARGET_COLUMNS, row)
        page = _with_row(page, LOSS_COLUMNS, (f"`{suite}`", "; ".join(self.losses) or "nowhere"))
        path.write_text(page)


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(map(_line, [columns, ["---"] * len(columns), *rows]))


def _line(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _with_row(page: str, columns: Sequence[str], row: Sequence[str]) -> str:
    """In the table with those columns: in place of the row with the same first cell, or else at the end."""
    start = page.index(_line(columns))
    end = page.index("\n\n", start)
    rows = {line.split(" | ")[0]: line for line in page[start:end].splitlines()} | {f"| {row[0]}": _line(row)}
    return page[:start] + "\n".join(rows.values()) + page[end:]


def _replace(page: str, pattern: str, text: str) -> str:
    page, found = re.subn(pattern, lambda _: text, page, count=1)
    if not found:
        raise LookupError(f"the page has no place that matches {pattern}")
    return page
