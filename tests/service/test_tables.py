import numpy as np
import pytest

from clarsta.api.bodies import XLSX
from tests.service.support import ROUND, bowl, ids, ok, refused
from tests.tables.support import as_csv, as_workbook

NAMES = list("abcdef")
HEADER = ["id", *NAMES, "value"]


def post(run, table, media_type="text/csv", headers=None, **query):
    content = as_csv(table) if isinstance(table, list) else table
    headers = {"Content-Type": media_type, **(headers or {})}
    return run.api.post(f"{run.path}/evaluations", content=content, headers=headers, params=query)


def tell(run, table, **options):
    return ok(post(run, table, **options))


def counts(receipt):
    return receipt["accepted"], len(receipt["own_ids"]), receipt["duplicates"]


def filled(run, written=repr):
    return [[point["id"], *map(written, point["x"]), bowl(point["x"])] for point in run.ask()["points"]]


def export(run):
    return run.api.get(f"{run.path}/evaluations.csv?include_x=true&include_predictions=true").content


@pytest.fixture
def run(api):
    return api.with_open_round(variable_names=NAMES, x0=[0.123456789, -0.456789123, 0.7, 0.01, 0, -0.3])


@pytest.fixture
def pair(api):
    return api.create(2, variable_names=["a", "b"])


@pytest.mark.parametrize("form", ["{:.15g}", "{:.3g}", "{:.2E}", "{:.1f}"])
def test_rounded_settings_still_match_by_id(run, form):
    points, table = run.ask()["points"], [HEADER, *filled(run, form.format)]
    assert counts(tell(run, table)) == (ROUND, 0, 0)
    assert [item["x"] for item in run.history(include_x=True)[1:]] == [point["x"] for point in points]
    assert counts(tell(run, table)) == (0, 0, ROUND)


def test_a_row_with_changed_settings_is_recorded_as_run_and_the_round_goes_on(run):
    rows = filled(run)
    rows[2][1] = typed = round(float(rows[2][1]) + 0.1, 1)
    receipt = tell(run, [HEADER, *rows])
    assert (counts(receipt), receipt["changed_rows"]) == ((ROUND, 1, 0), [4])
    [own] = [item for item in run.history(include_x=True) if item["iteration"] is None]
    assert (own["x"][0], own["value"], own["metadata"]) == (typed, rows[2][-1], {"id": "4"})
    assert (run.get()["failed_evaluations"], run.get()["evaluations"]) == (0, 1 + ROUND)
    assert min(ids(run.ask())) > own["id"]
    assert counts(tell(run, [HEADER, *rows])) == (0, 0, ROUND)
    assert run.tell({4: 1.0})["conflicts"] == [4]
    assert "other settings" in refused(run.withdraw(4), 409)


def test_a_lab_that_changes_every_row_still_gets_full_batches(api):
    run = api.create(2, {"parallelism": 8}, variable_names=["a", "b"])
    random = np.random.default_rng(0)
    for _ in range(12):
        moved = [(id_, random.uniform(-1, 1, 2).tolist()) for id_ in ids(run.ask())]
        receipt = tell(run, [["id", "a", "b", "value"], *([id_, *x, bowl(x)] for id_, x in moved)])
        assert (len(receipt["changed_rows"]), receipt["status"]) == (8, "running")


def test_an_empty_result_stays_open_until_the_file_is_told_again(run):
    rows = filled(run)
    receipt = tell(run, [HEADER, [*rows[0][:-1], "failed"], rows[1], *(row[:-1] for row in rows[2:])])
    assert (receipt["failed_rows"], receipt["rows_without_result"], receipt["open_points"]) == ([2], 4, 4)
    assert ids(run.ask()) == [4, 5, 6, 7]
    receipt = tell(run, [HEADER, *rows])
    assert (counts(receipt), receipt["conflicts"]) == ((4, 0, 2), [2])


def test_a_withdrawn_value_is_put_right_in_the_same_file(run):
    row = filled(run)[0]
    tell(run, [HEADER, [*row[:-1], -50]])
    ok(run.withdraw(row[0]), 204)
    assert counts(tell(run, [HEADER, [*row[:-1], -50]])) == (0, 0, 1)
    assert [counts(tell(run, [HEADER, row])) for _ in range(2)] == [(1, 1, 0), (0, 0, 1)]


def test_ids_and_values_are_enough_for_the_sessions_own_points(run):
    assert counts(tell(run, "ID;Value\n2;1,5\n3;2,5\n3;2,5")) == (2, 0, 1)
    assert "row 2, column 'id'" in refused(post(run, "id,value\n99,1"), 422, "/rows/2/id")
    assert "point 4 has another result in row 2" in refused(post(run, "id,value\n4,1\n4,2"), 422, "/rows/3/id")


def test_one_bad_cell_keeps_the_whole_table_out(run):
    rows = filled(run)
    refused(post(run, [HEADER, *rows[:-1], [*rows[-1][:-1], "1,234"]]), 422, "/rows/7/value")
    refused(post(run, [HEADER, *rows, ["", 0, "", 0, 0, 0, 0, 1]]), 422, "/rows/8/b")
    assert run.get()["evaluations"] == 1


def test_own_rows_count_once_however_the_file_is_saved_or_grows(pair):
    rows = [[*x, bowl(x)] for x in np.random.default_rng(1).uniform(-1, 1, (20, 2)).tolist()]
    rows += [[0.5, 0.5, 55.3], [0.5, 0.5, 55.3], [0.5, 0.5, "failed"]]
    assert counts(tell(pair, [["a", "b", "value"], *rows])) == (23, 23, 0)
    for form in ("{:.15g}", "{:.9f}", "{:.4g}"):
        saved = [[cell if cell == "failed" else form.format(cell).replace(".", ",") for cell in row] for row in rows]
        assert counts(tell(pair, as_csv([["A", "B", "Value"], *saved[::-1]], ";"))) == (0, 0, 23)
    grown = [["a", "b", "value"], *rows, [0.5, 0.5, 55.3], [0.1, 0.2, 3]]
    assert counts(tell(pair, as_workbook(Runs=grown), media_type=XLSX)) == (2, 2, 23)
    assert counts(tell(pair, "a,b,value\n0.5,0.5,55.31\n0.5,0.5,55")) == (2, 2, 0)


def test_a_labs_own_numbering_closes_no_point(run):
    rows = [[number, *[0.871 + number / 100] * 6, number] for number in range(1, 10)]
    receipt = tell(run, [HEADER, *rows])
    assert (counts(receipt), receipt["changed_rows"], receipt["open_points"]) == ((9, 9, 0), [], ROUND)
    assert counts(tell(run, [HEADER, *rows, *filled(run)])) == (ROUND, 0, 9)


def test_before_any_ask_a_tables_ids_are_the_labs_own(pair):
    refused(post(pair, "id,a,b,value\n1,,0.25,3"), 422, "/rows/2/a")
    receipt = tell(pair, "id,a,b,value\n1,0.5,0.25,3")
    assert (counts(receipt), receipt["changed_rows"]) == ((1, 1, 0), [])


def test_an_earlier_result_outside_todays_limits_is_reported_and_never_best(api):
    run = api.create(1, variable_names=["a"], outputs=[{"name": "current", "upper": 1}, {"name": "gain"}])
    receipt = tell(run, "id,a,value,current,Notes\n1,2,-9,0,old rig\n2,0,-8,2,\n3,0.5,1,0,\n", earlier=True)
    assert (receipt["infeasible_rows"], receipt["missed_rows"], receipt["best_value"]) == ([2], [3], 1)
    assert (receipt["note_columns"], run.history()[0]["metadata"]) == (["Notes"], {"id": "1", "Notes": "old rig"})


@pytest.mark.parametrize("seed", [1, 2])
def test_an_export_is_told_to_another_session(api, seed):
    fields = {
        "variable_names": ["time", "=1+1"],
        "fit": {"observed": [1, None, 2]},
        "outputs": [{"name": "-gain", "upper": 0.4}],
    }
    source, run = api.create(2, **fields), api.create(2, {"seed": seed}, **fields, x0=[0, seed - 1])
    source.drive(lambda x: ([x[0], None, x[1]], [x[0]]), rounds=4)
    own = {"x": [0.5, 0.25], "predictions": [1, 2, 3], "outputs": [0], "metadata": {"job": [7]}}
    source.tell([own, {"x": [0.1, 0.1], "value": None}, {"x": [0.2, 0.1], "value": None, "error": "=boom"}])
    ok(source.withdraw(2), 204)
    run.ask()

    receipt = tell(run, export(source))
    assert (receipt["withdrawn_rows"], receipt["changed_rows"]) == (1, [])
    told, standing = (
        [
            [item[name] for name in ("x", "value", "predictions", "outputs", "error", "metadata")]
            for item in each.history(include_x=True, include_predictions=True)
            if not item["withdrawn"]
        ]
        for each in (run, source)
    )
    assert told == standing
    assert counts(tell(run, export(source))) == counts(tell(run, export(run))) == (0, 0, len(told))
    assert counts(tell(source, export(source))) == (0, 0, len(told))


def test_a_table_takes_the_routes_other_options(run):
    table, key = [HEADER, *filled(run)], {"Idempotency-Key": "once"}
    first = tell(run, table, headers=key, worker="bench", next=True)
    assert first["next"]["points"] and run.history()[-1]["worker"] == "bench"
    assert counts(tell(run, table, headers=key)) == counts(first)
    refused(post(run, table[:2], headers=key), 422)
    refused(run.post([], earlier=True), 422, "/earlier")
    assert "text/csv" in refused(post(run, table, media_type="text/plain"), 400)
    refused(post(run, "," * 5_000_001), 413)


def test_the_schema_describes_tables(api):
    operation = ok(api.get("/openapi.json"))["paths"]["/v1/sessions/{session_id}/evaluations"]["post"]
    assert list(operation["requestBody"]["content"]) == ["application/json", "text/csv", XLSX]
