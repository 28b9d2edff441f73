"""Loaded by Schemathesis. The schema cannot say which ids exist, so few of its reports would get as far as storage."""

import schemathesis

DIMENSION = 6  # of the session in test_schema.py


@schemathesis.hook
def map_body(context, body):
    if isinstance(body, str) and "evaluations" in context.operation.path:
        return _table_with_note(body)
    entries = body.get("evaluations") if isinstance(body, dict) else None
    return body | {"evaluations": list(map(_acceptable, entries))} if isinstance(entries, list) else body


def _table_with_note(text):
    return 'a,b,c,d,e,f,value,note\n0,0,0,0,0,0,{},"{}"\n'.format(len(text), text.replace('"', '""'))


def _acceptable(entry):
    """The entry as a point of the user's own, with the text, the metadata and any numbers that were made up for it."""
    if not isinstance(entry, dict):
        return entry
    x = entry["x"] if isinstance(entry.get("x"), list) else []
    kept = {name: field for name, field in entry.items() if name != "id"}
    return (
        kept
        | {"x": (x + [0] * DIMENSION)[:DIMENSION]}
        | ({"value": "nan"} if isinstance(entry.get("value"), str) else {})
    )
