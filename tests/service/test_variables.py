"""A spec that has an entry for each variable, and rows by name."""

from clarsta.sessions import problems
from tests.service.support import Run, ok, refused

A, B = {"name": "a", "lower": 0, "upper": 4}, {"name": "b", "lower": -1, "upper": 3}
ROW = {"type": "linear", "terms": {"b": 2, "a": 1}, "upper": 4}
ODD = ROW | {"lower": 3, "upper": 3}
BALL = {"type": "ball", "center": 0, "radius": 1}
POSITIVE = {"name": "b", "log": True}


def create(api, **spec):
    return Run(api, ok(api.post("/v1/sessions", json={"parameters": {"seed": 1}, **spec}), 201)["id"])


def test_entries_and_terms_make_the_same_run_as_vectors_and_a_matrix(api):
    named = create(api, variables=[A | {"start": 1, "scale": 2}, B | {"start": 0, "scale": 1}], constraints=[ROW])
    row = {"type": "linear", "matrix": [[1, 2]], "upper": 4}
    box = {"type": "box", "lower": [0, -1], "upper": [4, 3]}
    vectors = {"dimension": 2, "x0": [1, 0], "scale": [2, 1]}
    points = named.drive(rounds=5)
    assert create(api, **vectors, constraints=[row, box]).drive(rounds=5) == points
    assert create(api, **vectors, variable_names=["a", "b"], constraints=[ROW, box]).drive(rounds=5) == points
    assert create(api, **named.get("/spec")).drive(rounds=5) == points


def test_a_session_gives_its_variables_back_on_any_replica(api, replica):
    run = create(api, variables=[A, {"name": "free"}]).through(replica)
    session, unsaid = run.get(), {"start": None, "scale": None, "log": False, "step": None}
    assert (session["dimension"], session["variable_names"]) == (2, ["a", "free"])
    assert session["variables"] == [A | unsaid, {"name": "free", "lower": None, "upper": None} | unsaid]
    assert run.get("/spec")["variables"] == [A, {"name": "free"}]
    assert api.get(f"{run.path}/evaluations.csv?include_x=true").text.rstrip().endswith(",a,free")
    older = api.create(2, variable_names=["p", "q"]).get()
    assert (older["variable_names"], older["variables"]) == (["p", "q"], None)


def test_a_start_outside_the_bounds_is_warned_of_in_the_words_of_the_spec(api):
    (warning,) = create(api, variables=[A | {"start": 9}]).get()["warnings"]
    assert "start" in warning
    assert "x0" not in warning


def test_whole_values_of_stepped_variables_come_as_integers_wherever_a_point_is_shown(api):
    entries = [{"name": name, "lower": 1, "upper": 9, "start": 5} for name in "abcdef"]
    run = create(api, variables=[entry | {"step": 1} for entry in entries[:4]] + entries[4:])
    points = list(run.drive(rounds=1).values())
    answer = run.ask(encoding="delta")
    for point in answer["points"]:
        changes = dict(zip(point.get("indices", ()), point.get("values", ()), strict=True))
        points.append(point.get("x") or [changes.get(index, base) for index, base in enumerate(answer["base"])])
    points += [run.get()["best"]["x"], run.get()["recommended"]["x"], run.history(include_x=True)[0]["x"]]
    for x in points:
        assert [type(entry) is int for entry in x] == [entry % 1 == 0 for entry in x[:4]] + [False] * 2
    assert run.api.get(f"{run.path}/evaluations.csv?include_x=true").text.rstrip().endswith(",5,5,5,5,5.0,5.0")
    run.tell([{"x": [1.5, 2, 2, 2, 2, 2], "value": -1}])
    assert (run.history(include_x=True)[-1]["x"][0], run.get()["best"]["id"]) == (1.5, 1)


FAULTS = [
    ({"dimension": 2}, "/dimension", "beside 'variables'"),
    ({"variable_names": ["a", "b"]}, "/variable_names", "beside 'variables'"),
    ({"x0": [1, 1]}, "/x0", "'start'"),
    ({"scale": 1}, "/scale", "beside 'variables'"),
    ({"constraints": [ROW, {"type": "box", "lower": 0}]}, "/constraints/1", "'lower' and 'upper'"),
    ({"variables": None}, "/dimension", "or else 'variables'"),
    ({"variables": []}, "/variables", "empty"),
    ({"variables": ["a"]}, "/variables/0", "must be an object"),
    ({"variables": [A, {"lower": 0}]}, "/variables/1/name", "is required"),
    ({"variables": [A, B, A]}, "/variables/2/name", "repeats name number 0, 'a'"),
    ({"variables": [A, B | {"lower": "1"}]}, "/variables/1/lower", "must be a number (variable 'b')"),
    ({"variables": [A, B | {"lower": 5}]}, "/variables/1/lower", "above upper (3.0) (variable 'b')"),
    ({"variables": [A, B | {"max": 5}]}, "/variables/1/max", "'lower' and 'upper' (variable 'b')"),
    ({"variables": [A, B | {"integer": True}]}, "/variables/1/integer", "'step' of 1"),
    ({"variables": [A, B | {"step": 0}]}, "/variables/1/step", "must be positive"),
    ({"variables": [A | {"start": 1}, B | {"start": 1e200}]}, "/variables/1/start", "'b'"),
    ({"constraints": [ROW | {"terms": {"B": 1}}]}, "/constraints/0/terms/B", "did you mean 'b'?"),
    ({"constraints": [ROW | {"terms": {"x[7]": 1}}]}, "/constraints/0/terms/x[7]", "they are 'a', 'b'"),
    ({"constraints": [ROW | {"terms": {"a": "1"}}]}, "/constraints/0/terms/a", "must be a number"),
    ({"constraints": [ROW | {"terms": {"a": 1, "b": 1e200}}]}, "/constraints/0/terms/b", "at most 1e100"),
    ({"constraints": [ROW | {"terms": {}}]}, "/constraints/0/terms", "empty"),
    ({"constraints": [ROW | {"upper": [1, 2]}]}, "/constraints/0/upper", "one row"),
    ({"constraints": [ROW | {"matrix": [[1, 1]]}]}, "/constraints/0/terms", "beside 'matrix'"),
    ({"constraints": [{"type": "linear", "upper": 1}]}, "/constraints/0/matrix", "or else 'terms'"),
    ({"variables": None, "dimension": 2, "constraints": [ROW]}, "/constraints/0/terms", "have none"),
    ({"constraints": [ROW, ROW | {"upper": -9}]}, "/constraints/1", "constraint 1 and the variables' bounds"),
    ({"constraints": [ROW | {"upper": -9}]}, "/variables", "part of that conflict"),
    ({"variables": [A, B | {"scale": -1}]}, "/variables/1/scale", "'b'"),
    ({"variables": [A, B | {"log": True}]}, "/variables/1/log", "'b' is positive"),
    ({"variables": [A, POSITIVE], "constraints": [ROW]}, "/constraints/0/terms/b", "has 'b' in a row"),
    ({"variables": [A, POSITIVE], "constraints": [BALL]}, "/constraints/0", "has 'b' in a ball"),
    ({"variables": [A, POSITIVE | {"upper": 0.5, "step": 1}]}, "/variables/1/step", "leaves 'b' no value"),
    ({"variables": [A | {"step": 1}, B], "constraints": [ROW | {"upper": -9}]}, "/constraints/0", "variables' bounds"),
    ({"variables": [A | {"step": 2}, B | {"step": 1}], "constraints": [ODD]}, "/constraints", "no point of the grid"),
    ({"outputs": [{"name": "b"}]}, "/outputs/0/name", "the name of a variable"),
]


def test_a_refusal_points_into_the_form_that_was_written(api, monkeypatch):
    monkeypatch.setattr(problems, "is_heavy", lambda _: False)  # spares the start of a process
    for fields, pointer, words in FAULTS:
        assert words in refused(api.post("/v1/sessions", json={"variables": [A, B]} | fields), 422, pointer)
