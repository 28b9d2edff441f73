"""Every stored session gives what its state allows of the report, and is none the different for it."""

import pytest

from tests.service.support import Api, Run, eventually, serving
from tests.upgrade.archive import DATABASES, PHASES, Archive, releases
from tests.upgrade.contents import all_columns


@pytest.mark.parametrize("folder", [DATABASES, PHASES], ids=lambda folder: folder.name)
@pytest.mark.parametrize("release", releases())
def test_each_figure_is_sound_or_null_with_a_note_and_nothing_is_written(release, folder, database_url):
    notes = Archive(folder / release, database_url).unpack()
    with serving(database_url) as keyless, Api(keyless.url, notes.get("keys", {}).get("reader")) as api:
        eventually(lambda: not any(all_columns(database_url)["sessions.deleted"]))  # a new server finishes that
        before, reports = all_columns(database_url), []
        for stored in notes["sessions"] + notes.get("cases", []):
            run = Run(api, stored["id"])
            reports.append(run.get("/report"))
            assert_sound(reports[-1], run.get())
        assert all_columns(database_url) == before
    assert any(variable["importance"] for report in reports for variable in report["variables"])


def assert_sound(report, session):
    variables, place = report["variables"], (session["name"], report)
    point = session[report["point"]] if report["point"] else {"x": [None] * session["dimension"], "value": None}
    assert bool(report["point"]) == bool(session["best"] or session["closest"]), place
    assert ([each["value"] for each in variables], report["value"]) == (point["x"], point["value"]), place

    figures = {
        "importance": [each["importance"] for each in variables],
        "standard_error": [each["standard_error"] for each in variables],
        "price": [each["price"] for each in report["binding"]],
    }
    if not session["fit_size"]:
        assert set(figures.pop("standard_error")) == {None}, place
    explained = {note["about"] for note in report["notes"] if note["text"]}
    for name, numbers in figures.items():
        assert None not in numbers or name in explained, (name, place)
        assert all(number is None or number >= 0 for number in numbers), (name, place)
    if shares := [share for share in figures["importance"] if share]:
        assert sum(shares) == pytest.approx(1), place
