"""What a program printed or wrote, taken in pieces as text, in bounded memory."""

import codecs
import locale
import re
from collections.abc import Callable, Mapping

CHUNK_BYTES = 65_536
MESSAGE_CHARACTERS, LEAST_ROOM = 1800, 300  # the history keeps 2,000
# UTF-32 first: its little-endian mark begins with UTF-16's. With no mark, the zero bytes of ASCII give them away.
WIDE_ENCODINGS = (
    ("utf-32-le", re.compile(rb"\xff\xfe\0\0|[^\0]\0\0\0[^\0]\0\0\0")),
    ("utf-32-be", re.compile(rb"\0\0\xfe\xff|\0\0\0[^\0]\0\0\0[^\0]")),
    ("utf-16-le", re.compile(rb"\xff\xfe|([^\0]\0){4}")),
    ("utf-16-be", re.compile(rb"\xfe\xff|(\0[^\0]){4}")),
)
TELLING_BYTES = 8
NOT_UTF_8 = re.compile("[\udc80-\udcff]+")
# Zero bytes, byte-order marks (appended output has several), DOS's end-of-file mark, and colours.
NOT_TEXT = re.compile(r"[\0\ufeff\x1a]|\x1b\[[\d;]*m")


def encoding_of(start: bytes) -> str:
    """A Unicode encoding, from a text's first bytes."""
    return next((encoding for encoding, pattern in WIDE_ENCODINGS if pattern.match(start)), "utf-8")


def code_page() -> str:
    """The likeliest encoding of narrow text that is not UTF-8."""
    own = codecs.lookup(locale.getencoding()).name
    return "cp1252" if own in ("utf-8", "ascii") else own


class Printed:
    """Keeps the last `most` characters, and shows all of them to `listener` as they come."""

    def __init__(self, most: int, listener: Callable[[str], None] | None = None) -> None:
        self.is_cut = False
        self._most = most
        self._listener = listener
        self._start = b""
        self._decoder: codecs.IncrementalDecoder | None = None
        self._kept = ""

    def take(self, chunk: bytes, *, is_last: bool = False) -> None:
        if self._decoder is None:
            chunk = self._start = self._start + chunk
            if len(chunk) < TELLING_BYTES and not is_last:
                return
            encoding = encoding_of(chunk)
            errors = "surrogateescape" if encoding == "utf-8" else "replace"
            self._decoder = codecs.getincrementaldecoder(encoding)(errors)
        text = self._decoder.decode(chunk, is_last)
        if not text.isascii():
            text = NOT_UTF_8.sub(_from_code_page, text)
        if self._listener:
            self._listener(text)
        self.is_cut |= len(self._kept) + len(text) > self._most
        self._kept = (self._kept + text)[-self._most :]

    def text(self) -> str:
        return cleaned(self._kept).replace("\r\n", "\n")


def with_ends(message: str, streams: Mapping[str, Printed]) -> str:
    """The ends of `streams`, each under its label, share the room that the message leaves."""
    ends = {label: text for label, printed in streams.items() if (text := printed.text().strip())}
    room = max(MESSAGE_CHARACTERS - len(message), LEAST_ROOM) // max(len(ends), 1)
    for label, text in ends.items():
        end = text[-room:]
        whole_lines = end.partition("\n")[2] if len(text) > room else end
        message += ("\n" if "\n" in message or not message.endswith(".") else " ") + f"{label}:\n{whole_lines or end}"
    return message


def cleaned(text: str) -> str:
    return NOT_TEXT.sub("", text)


def _from_code_page(undecoded: re.Match[str]) -> str:
    return undecoded[0].encode(errors="surrogateescape").decode(code_page(), "replace")
