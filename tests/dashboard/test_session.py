"""Watching and steering a session, its history, and working it by hand."""

import csv
import io
import json
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from clarsta.sessions import monitoring
from tests.dashboard.support import (
    bowl,
    button,
    download,
    figure,
    next_refresh,
    panel,
    read_chart,
    rows,
    unfold,
    upload,
    visit,
)

SHOWS_ITS_END = """(boxes) => boxes.map((box) => {
    const text = document.createRange();
    text.selectNodeContents(box);
    return text.getBoundingClientRect().bottom <= box.getBoundingClientRect().bottom + 1;
})"""


def export(page, option):
    button(page, "Export").click()
    page.get_by_role("dialog").get_by_label(option).check()
    return download(page, button(page, "Download"))


def test_the_page_follows_values_leases_failures_and_withdrawals(page, lab):
    session = lab.create()
    visit(page, session)
    expect(page.get_by_text("Waiting for the first value.")).to_be_visible()
    expect(page.locator("h2:visible")).to_have_text(["Batches by hand", "Add a worker", "The method"])
    button(page, "Copy: Run your program on each point").click()
    expect(page.get_by_text("Copied")).to_be_visible()
    line = page.evaluate("navigator.clipboard.readText()")
    assert line == f"clarsta work {session} --url {lab.url} -- ./your-program"

    lab.tell(session, {"id": lab.ask(session)[0]["id"], "value": 4.5})
    lab.tell(session, {"id": lab.ask(session)[0]["id"], "value": None, "error": "mesh did not converge"})
    [bogus] = lab.tell(session, {"x": [1, 1], "value": -1e9})["own_ids"]
    lab.ask(session, worker="node-7", lease=3000)
    next_refresh(page)
    expect(figure(page, "Best value")).to_have_text("−1e9")
    expect(page.locator(".standing")).to_have_text("Running: 3 evaluations so far, and 1 point awaits a value.")
    expect(figure(page, "Failed")).to_have_text("1")
    expect(panel(page, "Workers").get_by_role("cell")).to_contain_text(["node-7", "1", "in 50 min"])
    expect(rows(page, "Evaluations")).to_contain_text(["BestYour own", "Failed", "mesh did not converge", "4.5"])
    expect(read_chart(panel(page, "Progress"), "Home", "ArrowRight")).to_contain_text("failed · best 4.5")

    lab.call("DELETE", f"/{session}/evaluations/{bogus}")
    next_refresh(page)
    expect(figure(page, "Best value")).to_have_text("4.5")
    expect(read_chart(panel(page, "Progress"), "End")).to_contain_text("best 4.5")
    expect(rows(page, "Evaluations")).to_contain_text(["Withdrawn", "Best"])


@pytest.mark.parametrize(("own", "stride"), [(200, 1), (2200, 4)])
def test_the_methods_charts_wait_to_be_unfolded_and_count_the_users_own_points(page, lab, own, stride):
    session, ends = lab.create(parameters={"method": "classic", "max_evaluations": 60}), {}
    points_of_own = [{"x": [9, 9], "value": 500}] * own
    lab.tell(session, *points_of_own)
    while points := lab.ask(session):
        lab.tell(session, *({"id": point["id"], "value": bowl(point["x"])} for point in points))
        state = lab.read(session)
        ends.setdefault(state["iterations"], state["evaluations"])
        if state["iterations"] == 2 and state["own_evaluations"] == own:
            lab.tell(session, *points_of_own)
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    visit(page, session)
    expect(read_chart(panel(page, "Progress"), "End")).to_contain_text(f"Evaluation {2 * own + 60:,} ")
    assert panel(page, "The method").locator("canvas").count() == 0
    assert not [url for url in asked if "/iterations" in url]

    unfold(page, "The method")
    expect(panel(page, "The method")).to_contain_text("methodclassic")
    for title in ("Radius", "Subspace dimension"):
        for key in ("Home", "ArrowRight", "End"):
            reading = read_chart(page.get_by_role("region", name=title), key).inner_text().replace(",", "")
            iteration, shown = map(int, re.match(r"Iteration (\d+) · evaluation (\d+)", reading).groups())
            assert 0 <= ends[iteration] - shown < stride
        assert shown > 2 * own


def test_a_session_is_paused_resumed_and_stopped_by_keyboard(page, lab):
    session = lab.create(name="by keys")
    page.goto("/#/")
    expect(page.get_by_role("link", name="by keys")).to_be_visible()
    for key in ["Tab", "Tab", "Tab", "Tab", "Enter"]:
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
    expect(page.locator(".standing")).to_have_text("Stopped after 0 evaluations: someone ended the run.")
    assert lab.read(session)["stop_reason"] == "stopped"


def test_a_spent_budget_is_explained_and_can_be_raised(page, lab):
    session = lab.create(5, parameters={"max_evaluations": 20})
    lab.solve(session)
    visit(page, session)
    expect(page.get_by_text("raise the budget and start a worker")).to_be_visible()
    expect(button(page, "Resume")).to_be_hidden()

    button(page, "Raise budget").click()
    for wrong in ["10", "4,5", "many"]:
        page.get_by_label("New total").fill(wrong)
        button(page, "Raise").click()
        expect(page.get_by_role("dialog")).to_contain_text("Enter a whole number above 20.")
    page.get_by_label("New total").fill("1,500")
    button(page, "Raise").click()
    expect(button(page, "Pause")).to_be_visible()
    assert lab.read(session)["max_evaluations"] == 1500


def test_a_converged_session_can_go_on_to_a_global_search(page, lab):
    session = lab.create(2)
    lab.solve(session)
    visit(page, session)
    button(page, "Search globally").click()
    expect(button(page, "Pause")).to_be_focused()
    expect(button(page, "Search globally")).to_be_hidden()
    assert lab.read(session)["parameters"]["search"] == "global"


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


def test_a_run_whose_evaluations_all_fail_shows_why_at_the_top(page, lab):
    session = lab.create()
    traceback = "Exit status 1\n" + "  File ...\n" * 40 + "no licence"
    while points := lab.ask(session):
        lab.tell(session, *({"id": point["id"], "value": None, "error": traceback} for point in points))
    visit(page, session)
    expect(panel(page, "Summary")).to_contain_text("Mend the program, then resume.")
    texts = page.locator(".notice pre")
    expect(texts).to_contain_text(["Exit status 1", "no licence"])
    assert texts.evaluate_all(SHOWS_ITS_END) == [True, True]
    expect(page.locator("h2:visible")).to_have_text(["Evaluations", "Batches by hand", "The method"])


def test_a_long_history_is_thinned_and_only_what_is_new_is_fetched_again(page, lab):
    session = lab.create(1, direction="maximize")
    lab.tell(session, *({"x": [n], "value": None if n == 4999 else -1e6 / n} for n in range(1, 5001)))
    visit(page, session)
    expect(panel(page, "Progress")).to_contain_text("One evaluation in 4 is drawn")
    expect(panel(page, "Progress").get_by_label("Log", exact=True)).to_be_checked()
    expect(read_chart(panel(page, "Progress"), "End", "ArrowLeft")).to_contain_text("Evaluation 4,999")
    expect(read_chart(panel(page, "Progress"))).to_contain_text("failed")

    lab.tell(session, *({"x": [0], "value": -300} for _ in range(4)))
    with page.expect_response(re.compile(r"evaluations\?include_outputs.*every=4")) as fetched:
        next_refresh(page)
    assert [item["number"] for item in fetched.value.json()["items"]] == [5004]


RECORD_LABELS = """() => {
    window.labels = [];
    document.querySelector("canvas").getContext("2d").fillText = (text) => labels.push(text);
}"""


def test_each_scale_labels_its_own_axis_and_a_huge_penalty_does_not_flatten_it(page, lab):
    session = lab.create(1)
    values = [960, 60, 2.7e30, -30, -39, -40]
    lab.tell(session, *({"x": [index], "value": value} for index, value in enumerate(values)))
    visit(page, session)
    expect(panel(page, "Progress")).to_contain_text("The arrow marks 1 value off the scale.")
    page.evaluate("document.fonts.ready.then(() => {})")  # the chart is made anew when they come
    page.evaluate(RECORD_LABELS)

    def labels_after_choosing(option):
        page.evaluate("labels.length = 0")
        panel(page, "Progress").get_by_label(option, exact=True).check()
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


def test_the_table_is_paged_filtered_and_exported_and_holds_still_while_a_message_is_read(page, lab):
    session, error = lab.create(1), "Exit status 1\nTraceback\nMeshError"
    failed = {"value": None, "error": error, "metadata": {"job": 7}}
    lab.tell(session, *({"x": [n]} | (failed if n % 3 == 0 else {"value": n}) for n in range(1, 46)))
    visit(page, session)
    table = panel(page, "Evaluations")

    def expect_numbers(*numbers):
        expect(table.locator("tr:not(.beneath) > td:first-child")).to_have_text(list(map(str, range(*numbers))))

    expect_numbers(45, 35, -1)
    button(table, "Older").click()
    expect_numbers(35, 25, -1)
    table.get_by_label("Go to number").fill("7")
    page.keyboard.press("Enter")
    expect_numbers(7, 0, -1)
    button(table, "Newer").click()
    expect_numbers(17, 7, -1)

    table.get_by_label("Failures").check()
    expect_numbers(45, 15, -3)
    expect(table.locator("summary, .message.neutral")).to_contain_text(["Exit status 1 … MeshError", "job: 7"])
    table.locator("summary").first.press("Enter")
    expect(button(table, "Newer")).to_be_enabled()
    lab.tell(session, {"x": [46], "value": None})
    next_refresh(page)
    expect(table).to_contain_text("45 to 18, of 46")
    expect(table.locator("pre").first).to_be_visible()
    button(table, "Newer").click()
    expect(table).to_contain_text("46 to 21, of 46")

    button(table, "Export CSV").click()
    assert len(list(csv.DictReader(io.StringIO(download(page, button(page, "Download")))))) == 46


def test_the_value_is_plotted_against_any_variable_on_an_axis_that_suits_it(page, lab):
    variables = [{"name": "turns", "step": 1}, {"name": "dose"}, {"name": "R1", "log": True}]
    session = lab.create(None, variables=variables)
    points = [[2, 0.01, 4], [1, 0.1, 3], [1, 1, 2], [3, 100, 1]]
    lab.tell(session, *({"x": x, "value": value} for x, value in zip(points, [7, 5, 6, None], strict=True)))
    visit(page, session)
    chart = panel(page, "Value against a variable")
    log_axis = chart.get_by_role("radiogroup", name="Scale of the variable").get_by_label("Log")

    for name, first in [("R1", "Evaluation 4 · R1 1 · failed"), ("dose", "dose 0.01 · value 7")]:
        chart.get_by_label("Variable", exact=True).select_option(label=name)
        expect(page.locator("[aria-busy]")).to_have_count(0)
        expect(read_chart(chart, "Home")).to_contain_text(first)
        expect(log_axis).to_be_checked()

    chart.get_by_label("Variable", exact=True).select_option(label="turns")
    expect(log_axis).not_to_be_checked()
    expect(read_chart(chart, "Home")).to_have_text("Evaluation 3 · turns 1 · value 6")
    expect(read_chart(chart, "ArrowRight")).to_have_text("Best point · turns 1 · value 5")


def test_where_points_are_costly_to_read_fewer_are_plotted(page, lab, monkeypatch):
    monkeypatch.setattr(monitoring, "ROUND_BYTES_FOR_A_PAGE", 100)  # ten rounds of one point with one variable
    session = lab.create(1)
    lab.tell(session, *({"x": [n], "value": n} for n in range(1, 201)))
    visit(page, session)
    chart = panel(page, "Value against a variable")
    expect(chart).to_contain_text("One evaluation in 4 is drawn.")
    expect(read_chart(chart, "End")).to_contain_text("Evaluation 200")


def test_a_batch_is_downloaded_filled_in_and_uploaded(page, lab):
    variables = [{"name": "=T (°C)", "lower": 40, "upper": 90, "step": 1}, {"name": "pH", "lower": 2, "upper": 9}]
    session = lab.create(None, variables=variables, parameters={"parallelism": 4})
    visit(page, session)
    button(page, "Download a batch, or upload results").click()
    expect(panel(page, "Batches by hand").locator("summary")).to_be_focused()
    header, *batch = csv.reader(io.StringIO(download(page, button(page, "Download batch"))))
    assert (header, len(batch)) == (["\ufeffid", "'=T (°C)", "pH", "value"], 4)

    def filled(*values):
        return [header, *([*row[:3], value] for row, value in zip(batch, values, strict=True))]

    def as_csv(table):
        return "\n".join(map(",".join, table)).encode()

    outcome = upload(page, "monday.csv", as_csv(filled("12 mg", "3", "<0.1", "")))
    expect(outcome).to_contain_text("monday.csv was refused. Nothing was stored.")
    expect(outcome.get_by_role("listitem")).to_contain_text(["row 2, column 'value': '12 mg'", "row 4, column 'value'"])

    upload(page, "monday.csv", as_csv([*filled("12", "3", "failed", ""), ["", "120", "5", "1"]]))
    expect(outcome).to_contain_text("monday.csv: 4 new results, 1 of them at points of your own, 1 still empty.")
    expect(outcome.get_by_role("listitem")).to_contain_text(["never the best: row 6.", "Failed: row 4."])
    expect(figure(page, "Best value")).to_have_text("3")

    workbook, content = openpyxl.Workbook(), io.BytesIO()
    for row in filled(12, 3, "failed", 2.5):
        workbook.active.append(row)
    workbook.save(content)
    upload(page, "tuesday.xlsx", content.getvalue())
    expect(outcome).to_have_text("tuesday.xlsx: 1 new result, 3 told before.")
    expect(figure(page, "Best value")).to_have_text("2.5")
