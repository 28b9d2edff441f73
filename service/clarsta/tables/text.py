"""Text in any common encoding, with any common separator."""

import codecs
import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from clarsta.sessions.errors import InvalidInput
from clarsta.settings import Settings
from clarsta.tables.sheet import Line, Sheet, too_many_cells

SEPARATORS = ",;\t|"
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950, 850)),
    "macroman",
)
_HEAD_BYTES = 20_000
_NAMES_TRIED = 50
# Python on Windows is easily made to end its lines with two carriage returns and a line feed.
_LINE = re.compile(r"[^\r\n]*+(?:\r{0,2}\n|\r)|[^\r\n]+")


def sheets_of(content: bytes, charset: str | None, names: Sequence[str], settings: Settings) -> list[Sheet]:
    """`names` are those that the header is likely to hold. They give a code page away."""
    text = _decoded(content, charset, names).lstrip("\ufeff").rstrip("\x1a\0").replace("\0", "\ufffd")
    if max(map(text.count, SEPARATORS)) + max(map(text.count, "\r\n")) > settings.max_table_cells:
        raise too_many_cells(settings)
    return [Sheet(_lines(text, each), separator=each) for each in SEPARATORS if each == "," or each in text]


def _decoded(content: bytes, charset: str | None, names: Sequence[str]) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, "replace")
    head = content[:_HEAD_BYTES]
    if 8 * head.count(0) > len(head):  # UTF-16 has a zero byte in each digit
        return content.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace")
    with suppress(UnicodeDecodeError):
        return content.decode()
    telling = [name.casefold() for name in names if not name.isascii()][:_NAMES_TRIED]

    def names_found(page: str) -> int:
        text = head.decode(page, "replace").casefold()
        return sum(name in text for name in telling)

    return content.decode(max((*_known(charset), *_CODE_PAGES), key=names_found), "replace")


def _known(charset: str | None) -> list[str]:
    """Many programs say UTF-8 whatever they send, and Python also has codecs that are no character sets."""
    with suppress(LookupError, ValueError):
        name = codecs.lookup(charset or "").name
        if name.startswith(("cp", "iso8859", "mac", "koi8", "euc", "gb", "big5", "shift_jis")):
            return [name]
    return []


def _lines(text: str, separator: str) -> Iterator[Line]:
    lines = (line[0] for line in _LINE.finditer(text))
    number = 0
    try:
        for number, cells in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), 1):
            if any(map(str.strip, cells)):
                yield number, tuple(cells)
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a cell that begins with a quote must end with one"
        raise InvalidInput.at(("rows", number + 1), f"row {number + 1}: {cause}") from None
