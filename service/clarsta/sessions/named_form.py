"""From a spec that goes by names (`variables`, `terms`) to one in vectors, and from the core's words back again."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

from clarsta.sessions.errors import InvalidInput, Issue
from clarsta.sessions.variables import names_in

Json = dict[str, Any]
Path = tuple[str | int, ...]

MOST_LISTED = 10
MOST_SUGGESTED = 3  # each takes a search through all the names
_FIELDS = {"x0": "start", "scale": "scale", "log": "log", "step": "step"}  # a vector, and its field in an entry
_CONSTRAINT = re.compile(r"\bconstraint (\d+)")
_NUMBERED = re.compile(r"\bx\[(\d+)\]")


def in_vectors(body: Json) -> Json:
    """The bounds of `variables` come as `box`, apart from the user's own constraints."""
    names, vectors = names_in(body), dict(body)
    if entries := vectors.pop("variables", None):
        _require_distinct(names or [], "variables", "name")
        vectors |= {"dimension": len(entries), "variable_names": names}
        vectors |= _columns(entries, _FIELDS)
        if sides := _columns(entries, {"lower": "lower", "upper": "upper"}):
            vectors["box"] = sides
    elif names is not None:
        if len(names) != body["dimension"]:
            detail = f"has {len(names)} names, but the dimension is {body['dimension']}"
            raise InvalidInput.at(("variable_names",), detail)
        _require_distinct(names, "variable_names")
    if any("terms" in each for each in body.get("constraints", ())):
        places = {name: index for index, name in enumerate(names or ())}
        vectors["constraints"] = [
            _with_matrix(each, places, ("constraints", position, "terms")) if "terms" in each else each
            for position, each in enumerate(body["constraints"])
        ]
    return vectors


@contextmanager
def refusing_as_written(body: Json) -> Iterator[None]:
    """Makes a refusal of `in_vectors(body)` point into `body`, and call the variables by their names."""
    try:
        yield
    except InvalidInput as refusal:
        if (names := names_in(body)) is None:
            raise
        raise InvalidInput(_as_written(issue, body, names) for issue in refusal.issues) from None


def in_users_words(text: str, body: Json, names: Sequence[str] | None) -> str:
    """The core knows variables by their numbers, and their bounds as further constraints."""
    if "variables" in body:
        own = len(body.get("constraints", ()))
        text = _CONSTRAINT.sub(lambda match: match[0] if int(match[1]) < own else "the variables' bounds", text)
        text = re.sub(r"\bx0\b", "the start", text)
    return _NUMBERED.sub(lambda match: repr(names[int(match[1])]), text) if names else text


def of_variable(detail: str, name: str) -> str:
    return detail if repr(name) in detail else f"{detail} (variable {name!r})"


def _columns(entries: list[Json], fields: dict[str, str]) -> dict[str, list[Any]]:
    unsaid = {"log": False, "step": 0.0}
    return {
        vector: [entry.get(field, unsaid.get(field)) for entry in entries]
        for vector, field in fields.items()
        if any(field in entry for entry in entries)
    }


def _require_distinct(names: list[str], field: str, *within: str) -> None:
    first: dict[str, int] = {}
    for position, name in enumerate(names):
        if first.setdefault(name, position) != position:
            raise InvalidInput.at((field, position, *within), f"repeats name number {first[name]}, {name!r}")


def _with_matrix(row: Json, places: dict[str, int], path: Path) -> Json:
    terms = row["terms"]
    if not places:
        raise InvalidInput.at(path, "go by name, but the variables have none; give 'variables' or 'variable_names'")
    if unknown := [name for name in terms if name not in places][:MOST_SUGGESTED]:
        raise InvalidInput(Issue((*path, name), f"is not a variable{_suggestion(name, places)}") for name in unknown)
    matrix = {"rows": [0] * len(terms), "columns": [places[name] for name in terms], "values": list(terms.values())}
    return {name: given for name, given in row.items() if name != "terms"} | {"matrix": matrix}


def _suggestion(unknown: str, names: dict[str, int]) -> str:
    folded = {name.casefold(): name for name in names}
    if near := get_close_matches(unknown[:100].casefold(), folded, n=1, cutoff=0.5):
        return f"; did you mean {folded[near[0]]!r}?"
    return f"; they are {', '.join(map(repr, list(names)[:MOST_LISTED]))}" + ", ..." * (len(names) > MOST_LISTED)


def _as_written(issue: Issue, body: Json, names: list[str]) -> Issue:
    if issue.path[:1] == ("outputs",):  # these quote the user's text, and are about no variable
        return issue
    path, detail = _path_as_written(issue, body, names), in_users_words(issue.detail, body, names)
    match path:
        case ("variables", int(index), *_):
            detail = of_variable(detail.replace(f" at index {index}", ""), names[index])
        case ("constraints", int(position), *_) if "terms" in body["constraints"][position]:
            detail = detail.replace(" at index 0", "")
    return Issue(path, detail)


def _path_as_written(issue: Issue, body: Json, names: list[str]) -> Path:
    constraints, listed = body.get("constraints", ()), "variables" in body
    mentioned = [int(index) for index in _NUMBERED.findall(issue.detail)]
    match issue.path:
        case (str(vector), int(index)) if listed and vector in _FIELDS:
            return ("variables", index, _FIELDS[vector])
        case (str(vector), *_) if listed and (vector in _FIELDS or vector == "dimension"):
            return ("variables",)
        case ("constraints",) if listed and not constraints:
            return ("variables",)
        case ("constraints", int(position), str(side), int(index)) if position >= len(constraints):
            return ("variables", index, side)
        case ("constraints", int(position), *_) if position >= len(constraints):
            return ("variables", *mentioned[:1])
        case ("constraints", int(position), *rest) if terms := constraints[position].get("terms"):
            named = [names[index] for index in mentioned if names[index] in terms]
            if rest[:1] == ["matrix"]:  # of itself, a row can only be too large
                return ("constraints", position, "terms", *(named or [max(terms, key=lambda n: abs(terms[n]))])[:1])
            if named and not rest:
                return ("constraints", position, "terms", named[0])
    return issue.path
