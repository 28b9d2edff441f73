import csv
import json
import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.support import bowl, button, figure, next_refresh, panel, visit

SHOWS_ITS_END = """(boxes) => boxes.map((box) => {
    const text = document.createRange();
    text.selectNodeContents(box);
    return text.getBoundingClientRect().bottom <= box.getBoundingClientRect().bottom + 1;
})"""


def read_chart(page, *keys):
    for key in keys:
        page.get_by_role("group", name="Chart of the values").press(key)
    return panel(page, "Value").locator("figcaption")


def export(page, option):
    button(page, "Export").click()
    page.get_by_role("dialog").get_by_label(option).check()
    with page.expect_download() as download:
        button(page, "Download").click()
    return download.value.path().read_text()


def test_the_page_follows_values_leases_failures_and_withdrawals(page, lab):
    session = lab.create()
    visit(page, session)
    expect(page.get_by_text("Waiting for the first value.")).to_be_visible()

    lab.tell(session, {"id": lab.ask(session)[0]["id"], "value": 4.5})
    lab.tell(session, {"id": lab.ask(session)[0]["id"], "value": None, "error": "mesh did not converge"})
    [bogus] = lab.tell(session, {"x": [1, 1], "value": -1e9})["own_ids"]
    lab.ask(session, worker="node-7", lease=3000)
    next_refresh(page)
    expect(figure(page, "Best value")).to_have_text("−1e9")
    expect(figure(page, "Failed")).to_have_text("1")
    expect(panel(page, "Workers").get_by_role("cell")).to_contain_text(["node-7", "1", "in 50 min"])
    expect(panel(page, "Recent errors")).to_contain_text("mesh did not converge")
    expect(read_chart(page, "Home", "ArrowRight")).to_contain_text("failed · best 4.5")

    lab.call("DELETE", f"/{session}/evaluations/{bogus}")
    next_refresh(page)
    expect(figure(page, "Best value")).to_have_text("4.5")
    expect(read_chart(page, "End")).to_contain_text("best 4.5")


@pytest.mark.parametrize(("own", "stride"), [(200, 1), (2200, 4)])
def test_all_charts_count_the_users_own_points_wherever_they_came(page, lab, own, stride):
    session, ends = lab.create(parameters={"method": "classic", "max_evaluations": 60}), {}
    points_of_own = [{"x": [9, 9], "value": 500}] * own
    lab.tell(session, *points_of_own)
    while points := lab.ask(session):
        lab.tell(session, *({"id": point["id"], "value": bowl(point["x"])} for point in points))
        state = lab.read(session)
        ends.setdefault(state["iterations"], state["evaluations"])
        if state["iterations"] == 2 and state["own_evaluations"] == own:
            lab.tell(session, *points_of_own)
    visit(page, session)
    expect(page.locator("canvas")).to_have_count(3)

    expect(read_chart(page, "End")).to_contain_text(f"Evaluation {2 * own + 60:,} ")
    for title in ("Radius", "Subspace dimension"):
        for key in ("Home", "ArrowRight", "End"):
            page.get_by_role("group", name=f"Chart of the {title.lower()}").press(key)
            reading = panel(page, title).locator("figcaption").inner_text().replace(",", "")
            iteration, shown = map(int, re.match(r"Iteration (\d+) · evaluation (\d+)", reading).groups())
            assert 0 <= ends[iteration] - shown < stride
        assert shown > 2 * own


def test_a_session_is_paused_resumed_and_stopped_by_keyboard(page, lab):
    session = lab.create(name="by keys")
    page.goto("/")
    expect(page.get_by_role("link", name="by keys")).to_be_visible()
    for key in ["Tab", "Tab", "Tab", "Enter"]:
        page.keyboard.press(key)

    expect(button(page, "Pause")).to_be_visible()
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(button(page, "Resume")).to_be_focused()
    assert lab.read(session)["status"] == "paused"

    page.keyboard.press("Enter")
    expect(button(page, "Pause")).to_be_focused()
    for key in ["Tab", "Enter", "Tab", "Enter"]:
        page.keyboard.press(key)
    expect(page.get_by_text("Someone ended the run.")).to_be_visible()
    assert lab.read(session)["stop_reason"] == "stopped"


def test_a_spent_budget_is_explained_and_can_be_raised(page, lab):
    session = lab.create(5, parameters={"max_evaluations": 20})
    lab.solve(session)
    visit(page, session)
    expect(page.get_by_text("raise the budget and start a worker")).to_be_visible()
    expect(button(page, "Resume")).to_be_hidden()
    expect(panel(page, "Radius").locator("canvas")).to_be_visible()
    expect(panel(page, "Subspace dimension").locator("canvas")).to_be_visible()

    button(page, "Raise budget").click()
    for wrong in ["10", "4,5", "many"]:
        page.get_by_label("New total").fill(wrong)
        button(page, "Raise").click()
        expect(page.get_by_role("dialog")).to_contain_text("Enter a whole number above 20.")
    page.get_by_label("New total").fill("1,500")
    button(page, "Raise").click()
    expect(button(page, "Pause")).to_be_visible()
    assert lab.read(session)["max_evaluations"] == 1500


def test_a_running_session_whose_workers_have_left_says_so(page, lab):
    session = lab.create()
    [point] = lab.ask(session, worker="node-7")
    lab.tell(session, {"id": point["id"], "value": 1})
    lab.ask(session, worker="node-7")

    def with_old_values(route):
        workers = [worker | {"last_value_at": "2020-01-01T00:00:00Z"} for worker in route.fetch().json()["items"]]
        route.fulfill(json={"items": workers, "next": None})

    page.route("**/workers?*", with_old_values)
    visit(page, session)
    expect(panel(page, "Workers")).to_contain_text("node-7")
    expect(page.get_by_text("No worker holds a point.")).to_be_hidden()
    lab.call("DELETE", f"/{session}/leases", worker="node-7")
    next_refresh(page)
    expect(page.get_by_text("No worker holds a point.")).to_be_visible()
    page.unroute_all(behavior="ignoreErrors")


def test_a_run_whose_evaluations_all_fail_shows_why_at_the_top(page, lab):
    session = lab.create()
    traceback = "Exit status 1\n" + "  File ...\n" * 40 + "no licence"
    while points := lab.ask(session):
        lab.tell(session, *({"id": point["id"], "value": None, "error": traceback} for point in points))
    visit(page, session)
    expect(page.locator(".notice")).to_contain_text(["Mend the program, then resume.", "no licence"])
    expect(panel(page, "Value")).to_contain_text("No evaluation has given a value.")
    expect(panel(page, "Recent errors").get_by_role("listitem")).to_have_count(1)
    texts = panel(page, "Recent errors").locator("pre")
    expect(texts).to_contain_text(["Exit status 1", "no licence"])
    assert texts.evaluate_all(SHOWS_ITS_END) == [True, True]


def test_a_recommended_point_that_is_not_the_best_is_shown_too(page, lab):
    session = lab.create(1)
    lab.tell(session, {"x": [0.25], "value": -3})
    noisy = lab.read(session) | {"recommended": {"value": -2.5, "x": [0.75]}}
    page.route(f"**/v1/sessions/{session}?*", lambda route: route.fulfill(json=noisy))
    visit(page, session)
    expect(figure(page, "Recommended")).to_have_text("−2.5")
    expect(panel(page, "Best point")).to_contain_text("0.25")
    page.get_by_label("Recommended").check()
    expect(panel(page, "Best point")).to_contain_text("0.75")


def test_the_best_point_shows_which_bounds_and_constraints_bind(page, lab):
    constraints = [
        {"type": "box", "lower": [0, 0, None, 2], "upper": [1, 1, 1e20, 2]},
        {"type": "box", "upper": [0.5, None, None, None]},
        {"type": "halfspace", "normal": 1, "offset": 3.75},
        {"type": "ball", "center": 0, "radius": 10},
        {"type": "linear", "matrix": {"rows": [0, 1], "columns": [1, 2], "values": [4, 3]}, "lower": [1, -5]},
    ]
    session = lab.create(4, variable_names=["rise", "hold", "fall", "gain"], constraints=constraints)
    lab.tell(session, {"x": [0.5, 0.25, 1, 2], "value": 1})
    visit(page, session)
    expect(panel(page, "Best point").locator("tbody tr")).to_have_text(
        ["rise, at its upper limit0.50 to 0.5", "hold0.250 to 1", "fall1free", "gain2held at 2"]
    )
    expect(panel(page, "Constraints").locator("tbody td:first-child")).to_have_text(
        ["2: halfspace, at its upper limit", "3: ball", "4: linear, row 0, at its lower limit", "4: linear, row 1"]
    )


def test_the_closest_point_stands_in_for_the_best_until_one_meets_the_limits(page, lab):
    outputs = [{"name": "gain"}, {"name": "stress", "upper": 200}]
    session = lab.create(1, constraints=[{"type": "box", "lower": 2, "upper": 2}], outputs=outputs)
    lab.tell(session, {"id": 1, "value": 1, "outputs": [None, 250]})
    visit(page, session)
    rows = panel(page, "Outputs").locator("tbody tr")
    expect(page.locator(".notice.bad")).to_contain_text(["Limits unmet", "stress is 250: 50 above its upper limit"])
    expect(panel(page, "Closest point")).to_contain_text("held at 2")
    expect(rows).to_have_text(["stress Too high250−∞ to 200", "gain–free"])

    lab.tell(session, {"x": [2], "value": 5, "outputs": [3, 200]}, {"x": [2], "value": 0, "outputs": [3, 201]})
    next_refresh(page)
    expect(rows).to_have_text(["gain3free", "stress, at its upper limit200−∞ to 200"])
    expect(panel(page, "Best point")).to_be_visible()
    expect(panel(page, "Value")).to_contain_text("Breaks a limit")


def test_a_small_value_in_a_wide_range_is_not_at_its_bound(page, lab):
    session = lab.create(3, constraints=[{"type": "box", "lower": [0, 1, 0], "upper": [1, 1e12, 1e12]}])
    lab.tell(session, {"x": [2e-11, 47e3, 0], "value": 1})
    visit(page, session)
    expect(panel(page, "Best point")).to_contain_text("1 of 3 variables at a bound")


def test_many_variables_are_paged_searched_and_filtered(page, lab):
    session = lab.create(10_000, constraints=[{"type": "box", "lower": 0, "upper": 1}])
    lab.tell(session, {"x": [1 if index == 7777 else 0.5 for index in range(10_000)], "value": 1})
    visit(page, session)
    point = panel(page, "Best point")
    names = point.locator("tbody td:first-child")
    button(point, "Next").click()
    expect(names).to_have_text([f"x[{index}]" for index in range(12, 24)])
    point.get_by_label("Find a variable").fill("9999")
    expect(names).to_have_text(["x[9999]"])
    point.get_by_label("Find a variable").clear()
    point.get_by_label("At a bound").check()
    expect(names).to_have_text(["x[7777], at its upper limit"])


def test_a_long_history_is_thinned_and_only_what_is_new_is_fetched_again(page, lab):
    session = lab.create(1, direction="maximize")
    lab.tell(session, *({"x": [n], "value": None if n == 4999 else -1e6 / n} for n in range(1, 5001)))
    visit(page, session)
    expect(panel(page, "Value")).to_contain_text("One evaluation in 4 is drawn")
    expect(page.get_by_label("Log", exact=True)).to_be_checked()
    expect(read_chart(page, "End", "ArrowLeft")).to_contain_text("Evaluation 4,999")
    expect(read_chart(page)).to_contain_text("failed")

    lab.tell(session, *({"x": [0], "value": -300} for _ in range(4)))
    with page.expect_response("**/evaluations?*every=4*") as fetched:
        next_refresh(page)
    assert [item["number"] for item in fetched.value.json()["items"]] == [5004]


RECORD_LABELS = """() => {
    window.labels = [];
    CanvasRenderingContext2D.prototype.fillText = (text) => labels.push(text);
}"""


def test_each_scale_labels_its_own_axis_and_a_huge_penalty_does_not_flatten_it(page, lab):
    session = lab.create(1)
    values = [960, 60, 2.7e30, -30, -39, -40]
    lab.tell(session, *({"x": [index], "value": value} for index, value in enumerate(values)))
    visit(page, session)
    expect(panel(page, "Value")).to_contain_text("The arrow marks 1 value off the scale.")
    page.evaluate(RECORD_LABELS)

    def labels_after_choosing(option):
        page.evaluate("labels.length = 0")
        page.get_by_label(option, exact=True).check()
        return set(page.evaluate("labels"))

    assert {"−10", "0", "10", "100"} <= labels_after_choosing("Log")
    assert {"10", "100", "1000"} <= labels_after_choosing("Log gap")
    assert {"200", "800"} <= labels_after_choosing("Linear")
    assert "0 s" in labels_after_choosing("Time")


def test_the_result_and_the_history_are_exported(page, lab):
    session = lab.create(variable_names=["rise", "fall"])
    lab.tell(session, {"x": [0.1, 0.2], "value": 1 + 2**-52})
    visit(page, session)
    assert json.loads(export(page, "Result"))["best"]["value"] == 1 + 2**-52
    [row] = csv.DictReader(export(page, "Evaluations with their points").splitlines())
    assert (row["rise"], row["fall"]) == ("0.1", "0.2")


def test_a_fit_is_shown_as_one_and_its_predictions_are_exported(page, lab):
    session = lab.create(fit={"observed": [1, None, 3]})
    lab.tell(session, {"x": [0.1, 0.2], "predictions": [1.5, 2, 3]})
    page.goto("/")
    expect(page.get_by_role("row").last).to_contain_text("2 variables · fit of 3 predictions")
    visit(page, session)
    expect(page.get_by_text("2 variables · fit of 3 predictions · adaptive")).to_be_visible()
    expect(figure(page, "Best value")).to_have_text("0.25")
    expect(panel(page, "Add a worker")).to_contain_text('"predictions": [PREDICTIONS]')
    [row] = csv.DictReader(export(page, "Evaluations with their predictions").splitlines())
    assert (row["x[1]"], row["prediction[0]"]) == ("0.2", "1.5")


def test_the_worker_line_is_copied_ready_to_run(page, lab):
    session = lab.create()
    visit(page, session)
    button(page, "Copy: Run your program on each point").click()
    expect(page.get_by_text("Copied")).to_be_visible()
    assert (
        page.evaluate("navigator.clipboard.readText()") == f"clarsta work {session} --url {lab.url} -- ./your-program"
    )


def test_variables_show_their_bounds_log_scales_and_steps_and_a_row_its_terms(page, lab):
    variables = [
        {"name": "R1", "lower": 100, "upper": 1e6, "start": 1e4, "log": True},
        {"name": "turns", "lower": 1, "upper": 40, "start": 40, "step": 1},
        {"name": "gap", "start": 3},
    ]
    row = {"type": "linear", "terms": {"turns": 1, "gap": -2}, "upper": 34}
    session = lab.create(None, variables=variables, constraints=[row])
    lab.tell(session, {"x": [1e4, 40, 3], "value": 1})
    visit(page, session)
    rows = panel(page, "Best point").locator("tbody tr")
    expect(rows).to_contain_text(["R1 log scale", "turns, at its upper limit step 1", "gap"])
    assert "50%" in rows.first.locator(".marker").get_attribute("style")
    expect(panel(page, "Constraints").get_by_role("cell")).to_contain_text(["0: turns − 2 gap, at its upper", "34"])


def test_a_global_search_that_has_spent_its_budget_claims_neither_failure_nor_the_global_optimum(page, lab):
    lab.solve(session := lab.create(parameters={"search": "global", "max_evaluations": 3}))
    visit(page, session)
    expect(page.get_by_text("A better optimum may still exist.")).to_be_visible()
    expect(page.get_by_text("before it converged")).to_have_count(0)
