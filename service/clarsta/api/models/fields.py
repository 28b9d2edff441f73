"""Field types that several models share."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from difflib import get_close_matches
from types import NoneType
from typing import Annotated, Any, ClassVar, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetPydanticSchema,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WrapValidator,
    model_validator,
)
from pydantic_core import CoreSchema, InitErrorDetails, PydanticCustomError
from pydantic_core.core_schema import no_info_before_validator_function

from clarsta.sessions.problems import past_limit
from clarsta.sessions.variables import LARGEST_WHOLE

MOST_UNKNOWN_NAMED = 20

# As Python, JavaScript, C, C#, Fortran, Julia, R, MATLAB and Windows print them.
NOT_FINITE = r"[+-]?(?:[qs]?nan(?:\([\w.]{0,40}\)|32)?|inf(?:inity|32)?|∞|1e\+?999|na|1\.#(?:inf|ind|[qs]nan)0*)"
_NOT_FINITE_TEXT = re.compile(rf"\s*{NOT_FINITE}\s*", re.IGNORECASE)
_SEPARATORS = re.compile(r"[\s_-]+")
_SYNONYMS = {
    f"{stem}{ending}": f"{stem}imize"
    for stem in ("min", "max")
    for ending in ("", "imise", "imum", "imization", "imisation")
}


class Body(BaseModel):
    """Takes no unknown field, and no text for a number."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True)
    known: ClassVar[frozenset[str]]

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        cls.known = frozenset(cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _suggest_names(cls, given: Any) -> Any:
        if isinstance(given, dict) and not cls.known.issuperset(given):
            unknown = [name for name in given if name not in cls.known][:MOST_UNKNOWN_NAMED]
            raise refusal_at({(name,): cls.advice_on(name) for name in unknown})
        return given

    @classmethod
    def advice_on(cls, unknown: str) -> str:
        return f"is not a known field{suggestion(unknown, list(cls.model_fields))}"


def suggestion(unknown: str, known: list[str]) -> str:
    if near := get_close_matches(unknown[:100].lower(), known, n=1, cutoff=0.5):
        return f"; did you mean '{near[0]}'?"
    return f"; those known are {', '.join(known)}" if known else "; there are none here"


def refusal(detail: str) -> PydanticCustomError:
    return PydanticCustomError("refused", "{detail}", {"detail": detail})


def refusal_at(details: Mapping[tuple[str | int, ...], str]) -> ValidationError:
    """For faults that lie within what is being checked, by their paths."""
    errors = [InitErrorDetails(type=refusal(detail), loc=path, input=None) for path, detail in details.items()]
    return ValidationError.from_exception_data("body", errors)


def without_nul(text: str) -> str:
    """PostgreSQL cannot store NUL in text. It becomes the replacement character, whatever the database."""
    return text.replace("\0", "\ufffd")


def _text_within(limit: str) -> AfterValidator:
    def check(text: str, info: ValidationInfo) -> str:
        if info.context and len(text) > getattr(info.context, limit):
            raise refusal(f"has {len(text):,} characters, {past_limit(info.context, limit)}")
        return without_nul(text)

    return AfterValidator(check)


def by_form(choose: Callable[[Any], TypeAdapter[Any]]) -> WrapValidator:
    """Checks a union's value against the one member that its form points to, so that it gets one clear error."""
    return WrapValidator(lambda given, _, info: choose(given).validate_python(given, strict=True, context=info.context))


def spelt_as_ours(given: Any, words: Collection[str]) -> Any:
    """The one of `words` that was meant, whatever the case or spelling. Anything else stays, to be refused."""
    if not isinstance(given, str):
        return given
    word = _SEPARATORS.sub("", given).lower()
    word = _SYNONYMS.get(word, word)
    return next((ours for ours in words if ours.replace("_", "") == word), given)


def _lenient(source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
    words = get_args(source)
    return no_info_before_validator_function(lambda given: spelt_as_ours(given, words), handler(source))


def _whole(given: Any) -> Any:
    return int(given) if isinstance(given, float) and given.is_integer() else given  # 1e6 is a natural way to write it


def _reading(given: Any) -> float | None:
    if given is None or (isinstance(given, str) and _NOT_FINITE_TEXT.fullmatch(given)):
        return None
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise refusal("must be a number without quotes, or null for a failed evaluation")
    try:
        return float(given) if math.isfinite(given) else None
    except OverflowError:
        return None


def _readings(given: Any) -> NDArray[np.float64]:
    """With NaN for whatever is not finite. There may be millions, so a list of plain numbers is read in one go."""
    if not isinstance(given, list):
        raise refusal("must be a list of numbers")
    if set(map(type, given)) <= {float, int, NoneType}:
        with suppress(OverflowError):
            numbers = np.array(given, float)
            numbers[np.isinf(numbers)] = np.nan
            return numbers
    return np.array(_READINGS.validate_python(given), float)


def _named_or_listed(given: Any) -> dict[str, float | None] | NDArray[np.float64]:
    if isinstance(given, dict):
        return dict(sorted(_NAMED_READINGS.validate_python(given).items()))  # so that their order is no part of them
    if not isinstance(given, list):
        raise refusal("must be an object with each number by its name, or a list of them in order")
    return _readings(given)


Words = TypeVar("Words")
OneOf = Annotated[Words, GetPydanticSchema(_lenient)]  # of a `Literal`
Number = Annotated[float, Field(allow_inf_nan=False)]
Numbers = Annotated[list[Number], Field(fail_fast=True)]
Limits = Annotated[list[Number | None], Field(fail_fast=True)]
_NUMBER, _NUMBERS, _LIMITS = TypeAdapter(Number), TypeAdapter(Numbers), TypeAdapter(Limits)

Vector = Annotated[Number | Numbers, by_form(lambda given: _NUMBERS if isinstance(given, list) else _NUMBER)]
Side = Annotated[Number | Limits, by_form(lambda given: _LIMITS if isinstance(given, list) else _NUMBER)]
Whole = Annotated[int, Field(ge=0, le=LARGEST_WHOLE), BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1, le=LARGEST_WHOLE), BeforeValidator(_whole)]
Reading = Annotated[float | None, BeforeValidator(_reading, json_schema_input_type=float | str | None)]
_READINGS = TypeAdapter(Annotated[list[Reading], Field(fail_fast=True)])
Readings = Annotated[Any, PlainValidator(_readings, json_schema_input_type=list[float | str | None])]  # an array
_NAMED_READINGS = TypeAdapter(Annotated[dict[str, Reading], Field(fail_fast=True)])
NamedReadings = Annotated[
    Any,
    PlainValidator(_named_or_listed, json_schema_input_type=dict[str, float | str | None] | list[float | str | None]),
]
# NaN is taken as null, since TOML and NumPy have no other way to write it. The core refuses an infinity.
Gappy = Annotated[list[Annotated[float, Field(allow_inf_nan=True)] | None], Field(fail_fast=True)]
_GAPPY = TypeAdapter(Gappy)
GappyVector = Annotated[Number | Gappy, by_form(lambda given: _GAPPY if isinstance(given, list) else _NUMBER)]
Name = Annotated[str, _text_within("max_name_length")]
ErrorText = Annotated[str, _text_within("max_error_length")]
