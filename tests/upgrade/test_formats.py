"""What is stored has names of its own, and they change only with the format."""

import json
from dataclasses import dataclass, fields
from itertools import chain

import numpy as np
import pytest

from clarsta_core import state
from clarsta_core.state import formats, records
from clarsta_core.state.arrays import read_tree
from tests.upgrade.archive import releases
from tests.upgrade.states import layout_of, manifest_of, moments, records_of, stored_states


@pytest.fixture
def scratch_names():
    """Forgets the records that a test declares."""
    before = dict(records.RECORD_OF_CLASS), dict(records.RECORD_OF_NAME)
    yield
    for table, entries in zip((records.RECORD_OF_CLASS, records.RECORD_OF_NAME), before, strict=True):
        table.clear()
        table.update(entries)


def records_in(node):
    if isinstance(node, list):
        return [record for item in node for record in records_in(item)]
    if not isinstance(node, dict):
        return []
    return [node, *records_in(list(node.values()))]


def may_be_none(name):
    """The stored names that a record may lack."""
    if (record := records.RECORD_OF_NAME.get(name)) is None:
        return set()
    optional = [
        field.name for field in fields(record.kind) if "None" in str(field.type) or "Optional" in str(field.type)
    ]
    return {record.fields[field] for field in optional if field in record.fields}


def test_the_stored_names_are_those_of_the_present_format():
    advice = (
        "The stored names have changed. After a rename in Python, declare the old name: `stored(..., new='old')`."
        " For any other change, see 'Changing what is stored' in docs/architecture.md. The layout is now:\n"
    )
    assert state.layout() == layout_of(state.FORMAT), advice + json.dumps(state.layout())


def test_every_earlier_format_has_a_converter():
    assert sorted(formats.CONVERTERS) == list(range(1, state.FORMAT))


@pytest.mark.parametrize("release", releases())
def test_a_released_state_has_its_formats_layout_and_converts_to_the_present_one(release):
    def assert_layout(tree, layout):
        for record in records_in(tree):
            assert set(record) - {"@"} <= set(layout[record["@"]]), record["@"]
            assert set(layout[record["@"]]) - set(record) <= may_be_none(record["@"]), record["@"]

    for arrays, _ in stored_states(release).values():
        manifest = manifest_of(arrays)
        tree = read_tree(manifest["root"], arrays)
        assert_layout(tree, layout_of(manifest["format"]))
        assert_layout(formats.upgraded(tree, manifest["format"]), state.layout())


def test_the_scenarios_reach_every_record_so_that_the_next_release_stores_them_all():
    missing = set(state.layout())
    for *_, optimizer in chain(moments(most_rounds=60), moments(most_rounds=150)):  # few records come late
        if not (missing := missing - records_of(optimizer.to_arrays())):
            break
    assert missing == set()


def test_a_class_and_its_fields_can_be_renamed_under_a_saved_state(scratch_names):
    @state.stored("gauge", "level history")
    @dataclass
    class Gauge:
        level: float
        history: np.ndarray

    saved = state.to_arrays(Gauge(0.5, np.arange(3.0)))
    del records.RECORD_OF_NAME["gauge"]

    @state.stored("gauge", "level", readings="history")
    @dataclass
    class Meter:
        readings: np.ndarray
        level: float

    meter = state.from_arrays(Meter, saved)
    assert (meter.level, meter.readings.tolist()) == (0.5, [0, 1, 2])
    assert state.to_arrays(meter).keys() == saved.keys()


@pytest.mark.parametrize(
    ("name", "fields", "renamed", "complaint"),
    [
        ("gauge", "level", {}, "differ in unit"),
        ("gauge", "level unit age", {}, "differ in age"),
        ("gauge", "level", {"unit": "level"}, "one stored name"),
        ("point", "level unit", {}, "Point is stored as 'point' already"),
    ],
)
def test_a_declaration_that_does_not_fit_its_class_is_refused(scratch_names, name, fields, renamed, complaint):
    @dataclass
    class Gauge:
        level: float
        unit: str

    with pytest.raises(TypeError, match=complaint):
        state.stored(name, fields, **renamed)(Gauge)
