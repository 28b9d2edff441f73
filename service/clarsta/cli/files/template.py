"""An input file with a point's numbers in it, and every other byte as it was."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from clarsta.cli.placeholders import Placeholders, fill, variables_in
from clarsta.cli.printed import WIDE_ENCODINGS, code_page, encoding_of

# Which of them a file is in matters only for names beyond ASCII: Windows', then DOS's, then East Asian ones.
CODE_PAGES = (*(f"cp{page}" for page in (*range(1250, 1259), 437, 850, 866, 932, 936, 949, 950)), "mac-roman")


class Template:
    """Reads `content` in the encoding in which it has the most placeholders."""

    def __init__(self, content: bytes, placeholders: Placeholders) -> None:
        self.text, self._encoding, self._rest = max(_readings(content), key=lambda each: placeholders.count(each[0]))
        self._pieces = placeholders.split(self.text)
        self.variables = variables_in(self._pieces)

    def filled(self, numbers: Sequence[float]) -> bytes:
        return fill(self._pieces, numbers).encode(self._encoding, _errors(self._encoding)) + self._rest


def _readings(content: bytes) -> Iterator[tuple[str, str, bytes]]:
    """Each is a text, its encoding, and any bytes too few for a last character. They give `content` back exactly."""
    encodings = [encoding_of(content), "utf-8"]
    if b"\0" in content:
        encodings += [encoding for encoding, _ in WIDE_ENCODINGS]
    elif not _is_utf_8(content):
        encodings = [code_page(), *encodings, *CODE_PAGES]
    for encoding in dict.fromkeys(encodings):
        end = len(content) - len(content) % len(" ".encode(encoding))
        with suppress(UnicodeError):
            text = content[:end].decode(encoding, _errors(encoding))
            if text.encode(encoding, _errors(encoding)) == content[:end]:
                yield text, encoding, content[end:]


def _is_utf_8(content: bytes) -> bool:
    return content.decode(errors="ignore").encode() == content


def _errors(encoding: str) -> str:
    """How to carry what is not text in that encoding through unchanged."""
    return "surrogatepass" if encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"
