"""From what a program printed, or wrote to its result file, to an evaluation's result."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from clarsta.cli.files.patterns import Patterns, Search
from clarsta.cli.printed import CHUNK_BYTES, Printed
from clarsta.cli.values import read_result
from clarsta.client.records import Json
from clarsta.client.results import Result, Shape, WrongShape, fields_of

KEPT_CHARACTERS = 16_384
KEPT_CHARACTERS_A_NUMBER = 100


class Reader:
    """`reads` are the --read options. Raises ClarstaError if they do not suit the session."""

    def __init__(self, shape: Shape, reads: Sequence[str], spec: Json) -> None:
        self.shape = shape
        self.patterns = Patterns(reads, shape) if reads else None
        numbers = (shape.fit_size or 0) + len(shape.output_names)
        last_line = KEPT_CHARACTERS_A_NUMBER * numbers + 2 * len(json.dumps(shape.output_names))
        self.kept_characters = KEPT_CHARACTERS + (0 if reads else last_line)
        observed = (spec.get("fit") or {}).get("observed") or ()
        self._unmeasured = [index for index, number in enumerate(observed) if number is None]
        self._limited = [
            output["name"]
            for output in spec.get("outputs") or ()
            if output.get("lower") is not None or output.get("upper") is not None
        ]

    def not_finite(self, result: Result) -> str | None:
        """Why the server will take a result that could be read for a failure."""
        fields: Mapping[str, Any] = fields_of(result, self.shape)
        if "value" in fields:
            if not math.isfinite(fields["value"]):
                return f"The value was {fields['value']}."
        else:
            is_unusable = ~np.isfinite(fields["predictions"])
            is_unusable[self._unmeasured] = False
            if is_unusable.any():
                return f"predictions[{(index := is_unusable.argmax())}] was {fields['predictions'][index]}."
        outputs = fields.get("outputs", {})
        return next(
            (f"{name} was {outputs[name]}." for name in self._limited if not math.isfinite(outputs[name])), None
        )


class Reading:
    """One evaluation's. What the program prints goes to `printed`."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._search = Search(reader.patterns) if reader.patterns else None
        self.printed = Printed(reader.kept_characters, self._search.take if self._search else None)

    def result(self) -> Result:
        """Raises WrongShape if it does not suit the session, or else ValueError."""
        return self._search.result() if self._search else self._last_line(self.printed.text())

    def result_in(self, folder: Path, name: Path) -> Result:
        try:
            if not (folder / name).is_file():  # nor a pipe, which might never end
                raise ValueError(f"The command wrote no file {name}.")
            with (folder / name).open("rb") as file:
                while chunk := file.read(CHUNK_BYTES):
                    self.printed.take(chunk)
        except OSError as error:
            raise ValueError(f"Cannot read the command's {name}: {error.strerror}.") from None
        self.printed.take(b"", is_last=True)
        lines = self.printed.text().strip().splitlines()
        if not lines:
            raise ValueError(f"The command left {name} empty.")
        is_one_object = lines[0].startswith("{") and not lines[-1].startswith("{") and lines[-1].endswith("}")
        try:
            return self._last_line(" ".join(lines)) if is_one_object and not self._search else self.result()
        except (ValueError, WrongShape) as fault:
            raise type(fault)(f"In {name}: {fault}") from None

    def _last_line(self, text: str) -> Result:
        shape = self._reader.shape
        if self.printed.is_cut and len(text.rstrip().splitlines()) == 1:
            plain = "a value and its outputs need" if shape.output_names else "one number needs"
            wanted = f"{shape.fit_size:,} predictions need" if shape.fit_size else plain
            advice = "" if shape.fit_size else " For predictions, give the spec a fit."
            raise ValueError(f"The command's last line of output is far longer than {wanted}.{advice}")
        return read_result(text, shape)
