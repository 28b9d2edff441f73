"""Reads the manual's pages as scripts, and holds what they print against what the pages show.

| block | is |
| --- | --- |
| any whose first line is a comment with a file's name | that file, without the comment |
| `sh`, `python` | run, in order and in one shell |
| `text`, after one of those | lines that it prints, in that order |
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"# (\w+\.\w+)\n")
NUMBER = r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)"
END_OF_STEP = "\f"


@dataclass
class Step:
    script: str
    shown: list[str] = field(default_factory=list)


def blocks_of(page):
    return BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))


def steps_of(blocks, folder):
    """Writes the files. Fails if a block would go unchecked."""
    steps, files = [], {}
    for language, text in blocks:
        if name := FILE_NAME.match(text):
            files[name[1]] = text[name.end() :]
            (folder / name[1]).write_text(files[name[1]], encoding="utf-8")
        elif language in ("sh", "python"):
            steps.append(Step(text if language == "sh" else f"python - <<'END'\n{text}END\n"))
        else:
            assert language == "text" and steps and not steps[-1].shown, f"This block is not run:\n{text}"
            steps[-1].shown = text.splitlines()
    code = "".join([*(step.script for step in steps), *files.values()])
    assert not (unused := [name for name in files if name not in code]), f"No command uses {unused}"
    return steps


def script_of(steps):
    """For bash. It stops at the first failure, and ends whatever it has left in the background."""
    start = "set -eo pipefail\ntrap 'jobs -p | xargs -r kill; wait' EXIT\n"
    return start + f"printf '{END_OF_STEP}'\n".join(step.script for step in steps)


def check_shown(steps, output):
    for step, printed in zip(steps, output.split(END_OF_STEP), strict=True):
        lines = iter(printed.splitlines())
        for shown in step.shown:
            assert any(is_shown_as(line, shown) for line in lines), f"{step.script}printed\n{printed}\nnot\n{shown}"


def is_shown_as(line, shown):
    """But for spaces, for 1% or the last decimal of a number, and for whatever `…` stands for.

    A count of evaluations swings with the last bits of the arithmetic, so it may be off by half.
    """
    pieces = re.split(NUMBER, shown)
    words, numbers = pieces[::2], pieces[1::2]
    patterns = [r"\s*".join(map(re.escape, ["", *each.split(), ""])).replace("…", ".*") for each in words]
    if not (match := re.fullmatch(NUMBER.join(patterns), line)):
        return False
    for before, number, printed in zip(words, numbers, match.groups(), strict=False):
        decimals = re.fullmatch(r"-?\d+\.(\d{2,})", number)
        margins = {
            "rel": 0.5 if "Evaluations" in before else 0.01,
            "abs": 1.01 / 10 ** len(decimals[1]) if decimals else 0,
        }
        if float(printed.replace(",", "")) != pytest.approx(float(number.replace(",", "")), **margins):
            return False
    return True
