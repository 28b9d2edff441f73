"""What users build on: routes and their fields, Python's names, the command's options and the server's settings.

It imports nothing of the tests, so that it also runs under an earlier release: `python surface.py | gzip -n`.
"""

import dataclasses
import inspect
import json
import tempfile

import httpx
import typer.main

import clarsta
import clarsta_core
from clarsta import cli
from clarsta.server import running_server
from clarsta.settings import Settings

TERMS = ("default", "minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "maxLength", "minItems", "maxItems")
REQUIRED = " is required"


def surface():
    """A sorted list of facts, each a line of text."""
    return sorted({*_http(), *_python(clarsta), *_python(clarsta_core), *_command(), *_settings()})


def _http():
    with tempfile.TemporaryDirectory() as folder, running_server(f"sqlite:///{folder}/clarsta.db") as url:
        document = httpx.get(f"{url}/openapi.json", trust_env=False).json()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path.replace('/v1/sessions/{session_id}', 'S')}"
            yield f"{route} is named {operation['operationId']}"
            for each in operation.get("parameters", []):
                yield from _schema(document, f"{route} takes ?{each['name']}", each["schema"], each.get("required"))
            for content in operation.get("requestBody", {}).get("content", {}).values():
                yield from _schema(document, f"{route} takes body", content.get("schema", {}))
            for status, answer in operation["responses"].items():
                for media_type, content in answer.get("content", {}).items() if status < "300" else ():
                    yield from _schema(document, f"{route} gives {status} {media_type}", content.get("schema", {}))


def _schema(document, place, schema, is_required=False):
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    if tag := schema.get("properties", {}).get("type", {}).get("const"):
        place += f"({tag})"
    if is_required:
        yield place + REQUIRED
    if "type" in schema:
        yield f"{place} may be {schema['type']}"
    yield from (f"{place} may be {json.dumps(word)}" for word in schema.get("enum", []))
    yield from (f"{place} has the {term} {json.dumps(schema[term])}" for term in TERMS if term in schema)
    for choice in schema.get("anyOf", []) + schema.get("oneOf", []):
        yield from _schema(document, place, choice)
    if "items" in schema:
        yield from _schema(document, f"{place}[]", schema["items"])
    for name, field in schema.get("properties", {}).items():
        yield from _schema(document, f"{place}.{name}", field, name in schema.get("required", []))


def _python(package):
    for name in package.__all__:
        place, thing = f"{package.__name__}.{name}", getattr(package, name)
        yield from _signature(place, thing)
        if inspect.isclass(thing):
            own = [base for base in thing.__mro__ if base.__module__.startswith("clarsta")]
            yield from (f"{place} is a {base.__name__}" for base in thing.__mro__[1:-1] if base.__name__[0] != "_")
            fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
            for member in {*fields, *(member for base in own for member in vars(base))}:
                if not member.startswith("_"):
                    yield from _signature(f"{place}.{member}", getattr(thing, member, None))
            if issubclass(thing, tuple):
                yield f"{place} unpacks into {len(thing._fields)}"


def _signature(place, thing):
    yield f"{place} exists"
    if inspect.isfunction(thing) or inspect.ismethod(thing) or (inspect.isclass(thing) and _has_signature(thing)):
        for position, each in enumerate(inspect.signature(thing).parameters.values()):
            is_variadic = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
            yield f"{place} takes {each.kind.description if is_variadic else each.name}"
            if each.kind == each.POSITIONAL_OR_KEYWORD:
                yield f"{place} takes {each.name} in place {position}"
            if each.default is not each.empty:
                yield f"{place} takes {each.name} with the default {each.default!r}"
            elif not is_variadic:
                yield f"{place} takes {each.name}{REQUIRED}"


def _has_signature(kind):
    return inspect.isfunction(kind.__init__) or inspect.isfunction(kind.__new__)


def _command(place="clarsta", command=None):
    command = command or typer.main.get_command(cli.app)
    yield f"{place} exists"
    for position, each in enumerate(each for each in command.params if each.param_type_name == "argument"):
        yield f"{place} takes {each.name} in place {position}"
    for each in command.params:
        for word in each.opts + each.secondary_opts:
            yield f"{place} takes {word}"
            yield f"{place} takes {word}" + (REQUIRED if each.required else f" with the default {each.default!r}")
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _command(f"{place} {name}", subcommand)


def _settings():
    return (f"CLARSTA_{name.upper()} has the default {each.default!r}" for name, each in Settings.model_fields.items())


if __name__ == "__main__":
    print("\n".join(surface()))
