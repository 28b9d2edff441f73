import codecs
import gzip

import pytest

from tests.service.support import ok, refused, serving


def constrained(*constraints):
    return {"dimension": 2, "constraints": list(constraints)}


def sparse(rows, columns, values, **sides):
    return constrained(
        {"type": "linear", "matrix": {"rows": rows, "columns": columns, "values": values}, "upper": 1, **sides}
    )


def tuned(**parameters):
    return {"dimension": 4, "parameters": parameters}


BAD_SPECS = [
    ({}, "/dimension", "required"),
    ({"dimension": 0}, "/dimension", "1"),
    ({"dimension": "2"}, "/dimension", "whole number"),
    ({"dimension": True}, "/dimension", "whole number"),
    ({"dimension": 100_001}, "/dimension", "CLARSTA_MAX_DIMENSION"),
    ({"dimension": 10**30}, "/dimension", "less than"),
    ({"dimention": 2}, "/dimention", "did you mean 'dimension'"),
    ({"dimension": 2, "seed": 1}, "/seed", "inside 'parameters'"),
    ({"dimension": 2, "bounds": []}, "/bounds", "'box'"),
    ({"dimension": 2, "a/b": 1}, "/a~1b", "not a known field"),
    ({"dimension": 2, "direction": "upwards"}, "/direction", "maximize"),
    ({"dimension": 2, "x0": [1, 2, 3]}, "/x0", "has 3 numbers"),
    ({"dimension": 2, "x0": [1, None]}, "/x0/1", "number"),
    ({"dimension": 2, "x0": [[1, 2]]}, "/x0/0", "number"),
    ({"dimension": 2, "scale": 0}, "/scale", "positive"),
    ({"dimension": 2, "name": "n" * 201}, "/name", "CLARSTA_MAX_NAME_LENGTH"),
    ({"dimension": 2, "variable_names": ["a"]}, "/variable_names", "has 1 names"),
    ({"dimension": 2, "variable_names": ["a", "a"]}, "/variable_names/1", "repeats"),
    ({"dimension": 2, "variable_names": ["a", ""]}, "/variable_names/1", "empty"),
    (constrained({"type": "cube"}), "/constraints/0", "box, ball"),
    (constrained({"type": []}), "/constraints/0", "box, ball"),
    (constrained({"type": "box", "lowr": 0}), "/constraints/0/lowr", "did you mean 'lower'"),
    (constrained({"type": "box", "lower": 1, "upper": 0}), None, "constraints/0"),
    (constrained({"type": "ball", "center": 0, "radius": -1}), "/constraints/0/radius", ""),
    (constrained({"type": "box"}, {"type": "halfspace", "normal": [1], "offset": 0}), "/constraints/1/normal", "is 2"),
    (constrained({"type": "linear", "matrix": [[1, 2], [3]], "upper": 1}), "/constraints/0/matrix/1", "is 2"),
    (constrained({"type": "linear", "matrix": [1, 2], "upper": 1}), "/constraints/0/matrix/0", "list"),
    (constrained({"type": "box", "upper": 0}, {"type": "halfspace", "normal": -1, "offset": -1}), None, "constraints"),
    (sparse([0], [2], [1]), "/constraints/0/matrix/columns/0", "counted from 0"),
    (sparse([0], [-1], [1]), "/constraints/0/matrix/columns/0", "0"),
    (sparse([0, 1], [0, 0], [1, 1], upper=[1]), "/constraints/0/matrix/rows/1", "length 1"),
    (sparse([0], [0, 1], [1]), "/constraints/0/matrix/columns", "values has 1"),
    (sparse([10**12], [0], [1]), "/constraints", "CLARSTA_MAX_CONSTRAINT_ENTRIES"),
    ({"dimension": 100_000, "constraints": [{"type": "ball", "center": 0, "radius": 1}] * 99}, "/constraints", "limit"),
    (tuned(method="classic", subspace_dimension=2, random_directions=3), "/parameters/random_directions", "above"),
    (tuned(method="adaptive", refresh_period=2), "/parameters/refresh_period", "classic"),
    (tuned(max_evals=5), "/parameters/max_evals", "did you mean 'max_evaluations'"),
    (tuned(direction="maximize"), "/parameters/direction", "outside 'parameters'"),
    (tuned(max_evaluations=2.5), "/parameters/max_evaluations", "whole"),
]


@pytest.mark.parametrize(("spec", "pointer", "words"), BAD_SPECS)
def test_a_bad_spec_is_refused_with_its_field_and_cause_and_makes_nothing(api, spec, pointer, words):
    newest = ok(api.get("/v1/sessions?limit=1"))
    assert words in refused(api.post("/v1/sessions", json=spec), 422, pointer)
    assert ok(api.get("/v1/sessions?limit=1")) == newest


@pytest.mark.parametrize(
    ("entry", "pointer", "words"),
    [
        ({"id": 8, "value": 1}, "/evaluations/1/id", "1 to 7"),
        ({"id": 0, "value": 1}, "/evaluations/1/id", "1"),
        ({"id": 3}, "/evaluations/1/value", "required"),
        ({"id": 3, "value": "1.5"}, "/evaluations/1/value", "without quotes"),
        ({"id": 3, "value": True}, "/evaluations/1/value", "number"),
        ({"id": 3, "valeu": 1}, "/evaluations/1/valeu", "did you mean 'value'"),
        ({"value": 1}, "/evaluations/1", "either"),
        ({"id": 3, "x": [0] * 6, "value": 1}, "/evaluations/1", "not both"),
        ({"x": [0], "value": 1}, "/evaluations/1/x", "dimension is 6"),
        ({"x": [1e200] * 6, "value": 1}, "/evaluations/1/x", "1e100"),
        ({"id": 3, "value": None, "error": "e" * 10_001}, "/evaluations/1/error", "CLARSTA_MAX_ERROR_LENGTH"),
        ({"id": 3, "value": 1, "metadata": [1]}, "/evaluations/1/metadata", "object"),
        ({"id": 3, "value": 1, "metadata": {"a": "m" * 20_000}}, "/evaluations/1/metadata", "METADATA_BYTES"),
    ],
)
def test_one_bad_entry_refuses_the_request_and_changes_nothing(api, entry, pointer, words):
    run = api.with_open_round()
    before = run.get()
    assert words in refused(run.post([{"id": 2, "value": 1}, entry]), 422, pointer)
    assert run.get() == before


def test_an_entry_sent_without_its_list_is_told_where_it_belongs(api):
    response = api.post(f"{api.create().path}/evaluations", json={"id": 1, "value": 1})
    assert "list 'evaluations'" in refused(response, 422, "/value")


def test_a_bad_query_is_refused_with_its_name(api):
    run = api.create()
    for suffix, pointer, words in [
        ("/next-points?cuont=1", "/cuont", "did you mean 'count'"),
        ("/next-points?count=1&wait=0&count=2", "/count", "more than once"),
        ("/next-points?count=0", "/count", "1"),
        ("/next-points?wait=61", "/wait", "60"),
        ("/next-points?wait=nan", "/wait", "finite"),
        ("/next-points?lease=5", "/lease", "worker"),
        ("/next-points?worker=", "/worker", "empty"),
        ("/next-points?worker=" + "w" * 201, "/worker", "limit"),
        ("/next-points?encoding=sparse", "/encoding", "delta"),
        ("/evaluations?limit=10001", "/limit", "10000"),
        ("/evaluations?after=-1", "/after", "next"),
        ("/evaluations.csv?limit=1", "/limit", "include_x"),
        ("/spec?verbose=1", "/verbose", "none"),
    ]:
        assert words in refused(api.get(run.path + suffix), 422, pointer), suffix
    assert "next=true" in refused(run.post([{"id": 1, "value": 1}], count=1), 422, "/count")
    assert run.get()["evaluations"] == 0


@pytest.mark.parametrize("number", ["NaN", "-Infinity", "1e999", "inf", "9" * 400])
def test_a_number_in_a_spec_must_be_finite(api, number):
    body = f'{{"dimension": 2, "constraints": [{{"type": "box", "lower": [0, {number}]}}]}}'
    refused(api.send_text("/v1/sessions", body), 422, "/constraints/0/lower/1")


def test_an_unreadable_body_is_refused_with_the_place_or_the_remedy(api):
    assert "line 2" in refused(api.send_text("/v1/sessions", '{"dimension": 2,\n}'), 400)
    assert "empty" in refused(api.send_text("/v1/sessions", ""), 400)
    refused(api.send_text("/v1/sessions", b'{"name": "\xff"}'), 400)
    assert "object" in refused(api.send_text("/v1/sessions", "[]"), 422)
    assert "-H 'Content-Type: application/json'" in refused(
        api.post("/v1/sessions", data={'{"dimension": 2}': ""}), 400
    )


def test_a_field_given_twice_is_refused_rather_than_dropped(api):
    run = api.with_open_round()
    for value in ("1", "-nan"):
        body = '{"evaluations": [{"id": 2, "value": VALUE, "id": 3, "value": 2}]}'.replace("VALUE", value)
        assert "'id' twice" in refused(api.send_text(f"{run.path}/evaluations", body), 400)
    body = '{"dimension": 1, "constraints": [{"type": "box", "lower": 0}], "constraints": []}'
    assert "'constraints' twice" in refused(api.send_text("/v1/sessions", body), 400)
    assert ok(api.send_text("/v1/sessions", '{"dimension": 1, "name": "a:b\\u003ac"}'), 201)["name"] == "a:b:c"


def test_a_compressed_body_is_told_so(api):
    headers = {"Content-Type": "application/json", "Content-Encoding": "gzip"}
    assert "compressed" in refused(api.post("/v1/sessions", content=gzip.compress(b"{}"), headers=headers), 400)


def test_a_change_that_would_have_no_effect_is_refused(api):
    run = api.create()
    assert "whole number" in refused(run.patch(max_evaluations=None), 422, "/max_evaluations")
    assert "running" in refused(run.patch(status=None), 422, "/status")
    assert "cannot be changed" in refused(run.patch(target_value=1), 422, "/target_value")


def test_a_byte_order_mark_and_a_whole_number_with_an_exponent_are_read(api):
    body = '{"dimension": 2.0, "parameters": {"max_evaluations": 1e4}}'
    for encoded in (codecs.BOM_UTF8 + body.encode(), body.encode("utf-16")):
        assert ok(api.send_text("/v1/sessions", encoded), 201)["max_evaluations"] == 10_000


def test_an_error_echoes_no_long_input(api):
    for spec in ({"dimension": 2, "x0": ["a"] * 50_000}, {"k" * 500 + str(number): 0 for number in range(500)}):
        response = api.post("/v1/sessions", json=spec)
        refused(response, 422)
        assert len(response.content) < 8000


def test_unknown_routes_ids_and_methods_get_problem_documents(api):
    for path in ("/v1/session", "/v1/sessions/%00", "/v1/sessions/" + "f" * 20, "/static/none.js"):
        refused(api.get(path), 404)
    response = api.put("/v1/sessions/any")
    refused(response, 405)
    assert response.headers["allow"] == "DELETE, GET, PATCH"


def test_each_limit_can_be_set(sqlite_url):
    limits = {"max_body_bytes": 5000, "max_json_values": 500, "max_nesting": 3, "max_constraints": 2}
    with serving(sqlite_url, max_evaluations_per_request=2, **limits) as api:
        run, padded = api.create(), b'{"dimension": 2}'.ljust(5001)
        assert "CLARSTA_MAX_BODY_BYTES" in refused(api.send_text("/v1/sessions", padded), 413)
        refused(api.send_text("/v1/sessions", iter([padded[:3000], padded[3000:]])), 413)
        assert "CLARSTA_MAX_JSON_VALUES" in refused(api.post("/v1/sessions", json={"x0": [0] * 501}), 413)
        for depth in range(195, 205):  # around the parser's own limit
            refused(api.send_text("/v1/sessions", '{"x0":' * depth + '"\\u003a"' + "}" * depth), 422)
        assert "CLARSTA_MAX_NESTING" in refused(api.send_text("/v1/sessions", "[" * 400), 422)
        refused(api.post("/v1/sessions", json=constrained(*[{"type": "box"}] * 3)), 422, "/constraints")
        refused(run.post([{"id": 1, "value": 1}] * 3), 422, "/evaluations")
        refused(run.post([{"id": 1, "value": 1, "metadata": {"a": [[[]]]}}]), 422, "/evaluations/0/metadata")
        ok(run.post([{"id": 1, "value": 1, "metadata": {"a": [[1]]}}] * 2))
