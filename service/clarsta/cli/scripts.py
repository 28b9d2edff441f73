"""What a file's name and first bytes tell of how it is run."""

import codecs
import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from clarsta.cli.windows import INTERPRETERS, PROGRAM_SUFFIXES

SCRIPT_SUFFIXES = (*INTERPRETERS, *PROGRAM_SUFFIXES, ".awk", ".bash", ".cjs", ".lua", ".m", ".php", ".rb", ".tcl")
# A script, and a compiled program for Linux and for macOS.
PROGRAM_STARTS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")


def is_program(name: str) -> bool:
    """Not by the executable bit: scripts often lack it, and on a disk from Windows every file has it."""
    if not os.path.isfile(name):  # noqa: PTH113 (never raises)
        return False
    with suppress(OSError), Path(name).open("rb") as file:
        return name.lower().endswith(SCRIPT_SUFFIXES) or file.read(4).startswith(PROGRAM_STARTS)
    return False


def script_advice(program: str) -> str:
    """What is wrong with the first line of a script. The system says "no such file" of a file that is plainly there."""
    if sys.platform == "win32":
        return ""
    try:
        with Path(shutil.which(program) or program).open("rb") as file:
            line = file.readline(256)
    except OSError:
        return ""
    if line.startswith(codecs.BOM_UTF8 + b"#!"):
        return f"\n{program} begins with a byte-order mark, which hides its #! line. Save it without one."
    if not line.startswith(b"#!"):
        return "" if b"\0" in line else f"\nIf {program} is a script, it needs a first line such as #!/bin/sh."
    if line.endswith(b"\r\n"):
        return f"\n{program} has Windows line endings (CRLF). Save it with LF, or use dos2unix."
    interpreter = os.fsdecode(line[2:]).split()[:1]
    if interpreter and not shutil.which(interpreter[0]):
        return f"\nThe #! line of {program} names {interpreter[0]}, which is not there."
    return ""
