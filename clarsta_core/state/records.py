"""The names under which dataclasses and their fields are stored. Loading builds only what is declared here."""

import dataclasses
import inspect
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

KIND = "@"  # in a stored record, the key of its own name
UNSAVED = {"saved": False}  # the metadata of a field that is left out, and so has its default after loading

Declared = TypeVar("Declared", bound=type)


class Record(NamedTuple):
    name: str
    kind: type
    fields: dict[str, str]  # the stored name of each attribute
    shared: bool


RECORD_OF_CLASS: dict[type, Record] = {}
RECORD_OF_NAME: dict[str, Record] = {}


def stored(name: str, *fields: str, shared: bool = False, **renamed: str) -> Callable[[Declared], Declared]:
    """Declares the stored names of a dataclass and its fields. They change only with the format.

        @stored("point", "x value")                  # the fields, parted by spaces
        @stored("point", "x", objective="value")     # the same record, after `value` was renamed in Python

    A subclass inherits its base's field names. A `shared` object may be held in several places, and is still one
    object after loading.
    """

    def declare(kind: Declared) -> Declared:
        inherited = RECORD_OF_CLASS[kind.__base__].fields if kind.__base__ in RECORD_OF_CLASS else {}
        names = inherited | {each: each for each in " ".join(fields).split()} | renamed
        saved = [field.name for field in dataclasses.fields(kind) if field.metadata.get("saved", True)]
        if unmatched := sorted(set(saved) ^ set(names)):
            raise TypeError(f"the fields of {kind.__name__} and their stored names differ in {', '.join(unmatched)}")
        if len(set(names.values())) < len(names):
            raise TypeError(f"two fields of {kind.__name__} have one stored name")
        earlier = RECORD_OF_NAME.get(name)
        if earlier and repr(earlier.kind) != repr(kind):  # a module that is reloaded declares its classes again
            raise TypeError(f"{earlier.kind.__name__} is stored as {name!r} already")
        RECORD_OF_CLASS[kind] = RECORD_OF_NAME[name] = Record(name, kind, {each: names[each] for each in saved}, shared)
        return kind

    return declare


def layout() -> dict[str, list[str]]:
    """Every stored name: the records, each with its fields. An abstract base only lends its own to others."""
    records = [record for _, record in sorted(RECORD_OF_NAME.items()) if not inspect.isabstract(record.kind)]
    return {record.name: sorted(record.fields.values()) for record in records}


def build(tree: Any) -> Any:
    """The objects that a tree of the present format stands for."""
    built: dict[int, Any] = {}

    def visit(node: Any) -> Any:
        if isinstance(node, list):
            return [visit(item) for item in node]
        if not isinstance(node, dict):
            return node
        if id(node) not in built:
            record = RECORD_OF_NAME[node[KIND]]
            fields = {attribute: visit(node.get(name)) for attribute, name in record.fields.items()}
            built[id(node)] = record.kind(**fields)
        return built[id(node)]

    return visit(tree)
