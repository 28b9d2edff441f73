"""The top of a session's page: the best point, and what the run can tell about it."""

import csv
import math
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.dashboard.support import button, download, figure, next_refresh, panel, read_chart, rows, visit


def numbers_in(cells):
    return [float(text.replace("−", "-").strip("± %")) for text in cells.all_inner_texts()]


def test_a_design_shows_its_limits_with_their_prices_and_the_variables_that_matter(page, lab):
    variables = [
        {"name": "a", "lower": -5, "upper": 5},
        {"name": "b", "lower": -5, "upper": 5},
        {"name": "c", "lower": 0, "upper": 1},
        {"name": "d", "lower": -5, "upper": 5},
    ]
    row = {"type": "linear", "terms": {"a": 1, "b": -2}, "lower": 5}
    outputs = [{"name": "heat", "upper": 1}, {"name": "noise", "upper": 10}]
    session = lab.create(None, variables=variables, constraints=[row], outputs=outputs)
    lab.solve(session, lambda x: {"value": x[0] ** 2 + x[1] ** 2 - 7 * x[2] + (x[3] - 3) ** 2, "outputs": [x[3], 4]})
    visit(page, session)

    expect(page.locator(".standing")).to_have_text(re.compile(r"Converged after \d+ evaluations: the method finds"))
    limits = rows(page, "Limits that bind")
    expect(limits.locator("td:first-child")).to_have_text(["c ≤ 1", "heat ≤ 1", "a − 2 b ≥ 5 constraints/0/0"])
    assert numbers_in(limits.locator("td:last-child")) == pytest.approx([7, 4, 2], rel=0.02)
    expect(rows(page, "Outputs")).to_contain_text(["Binds", "6 to spare"])
    expect(panel(page, "Best point")).to_contain_text("1 of 4 variables at a bound")
    expect(panel(page, "Best point")).not_to_contain_text("Standard error")
    expect(page.locator("h2:visible")).to_have_text(
        [
            *["Best point", "Limits that bind", "Outputs", "Progress", "Which variables matter"],
            *["Value against a variable", "Evaluations", "Batches by hand", "The method"],
        ]
    )

    report = lab.call("GET", f"/{session}/report")
    ranked = [each["name"] for each in sorted(report["variables"], key=lambda each: -each["importance"])]
    names, chosen = rows(page, "Which variables matter").get_by_role("button"), page.locator("option:checked")
    expect(names).to_have_text(ranked)
    expect(chosen).to_have_text(ranked[0])
    names.last.press("Enter")
    expect(chosen).to_have_text(ranked[-1])


def test_a_fit_shows_its_errors_its_measurements_and_its_residuals(page, lab):
    times = np.arange(20)
    observed = [None if time == 1 else 2 + 0.5 * time + 0.1 * (-1) ** time for time in times.tolist()]
    session = lab.create(variable_names=["offset", "slope"], fit={"observed": observed, "sigma": 0.1})
    lab.solve(session, lambda x: {"predictions": (x[0] + x[1] * times).tolist()})
    visit(page, session)

    design = np.delete(np.column_stack([times**0, times]), 1, axis=0) / 0.1
    errors = np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    expect(panel(page, "Best point")).to_contain_text("Standard error")
    assert numbers_in(rows(page, "Best point").locator("td:nth-child(3)")) == pytest.approx(errors, rel=0.03)

    comparison = panel(page, "Measurements and predictions")
    expect(comparison).to_contain_text("1 measurement is missing.")
    expect(read_chart(comparison, "Home")).to_contain_text("prediction[0] · measured 2.1 ± 0.1 · predicted 2.0")
    expect(read_chart(comparison, "ArrowRight")).to_have_text(re.compile(r"\[1\] · not measured · predicted [\d.]+$"))
    comparison.get_by_label("Against each other").check()
    expect(read_chart(comparison, "Home", "ArrowRight")).to_contain_text("prediction[2]")
    expect(read_chart(panel(page, "Residuals"), "End")).to_have_text(re.compile(r"\[19\].* residual 0\.\d+ σ$"))

    expect(page.get_by_text("2 variables · fit of 20 predictions")).to_be_visible()
    button(page, "Export").click()
    page.get_by_label("Evaluations with their predictions").check()
    assert "prediction[19]" in next(csv.reader(download(page, button(page, "Download")).splitlines()))


def test_what_the_data_cannot_tell_is_said_and_never_shown_as_zero(page, lab):
    times = np.arange(1, 9)
    session = lab.create(3, variable_names=["gain", "area", "offset"], x0=1, fit={"size": 8})
    lab.solve(session, lambda x: {"predictions": (x[0] * x[1] * times + x[2] - 6 * times + (-1) ** times).tolist()})
    visit(page, session)
    expect(page.locator(".notice.caution")).to_contain_text([re.compile("gain.*area")])
    expect(rows(page, "Best point").locator("td:nth-child(3)")).to_contain_text(["unknown", "unknown", "±"])
    expect(panel(page, "Residuals").locator("canvas")).to_be_visible()
    expect(panel(page, "Measurements and predictions")).to_be_hidden()


def test_a_large_fit_is_thinned_and_nothing_costly_is_fetched_again_until_it_changes(page, lab):
    session = lab.create(1, fit={"observed": [1] * 30_000})
    lab.tell(session, {"x": [0], "predictions": [2] * 30_000})
    answers = []
    page.on("response", lambda answer: "/v1/" in answer.url and answers.append(answer))

    def fetched(route):
        with page.expect_response("**/workers?*"):
            next_refresh(page)
        return sum(answer.url.endswith(route) for answer in answers)

    visit(page, session)
    expect(panel(page, "Residuals")).to_contain_text("of 30,000 are drawn")
    expect(panel(page, "Add a worker")).to_contain_text('"predictions": [PREDICTIONS]')
    assert (fetched("/report"), fetched("/residuals")) == (1, 1)
    assert max(int(answer.headers["content-length"]) for answer in answers) < 50_000

    lab.tell(session, {"x": [1], "predictions": [1.5] * 30_000})
    next_refresh(page)
    expect(panel(page, "Residuals")).to_contain_text("Their root mean square is 0.5.")
    expect(rows(page, "Best point")).to_have_text(["x[0]1"])


def test_the_page_waits_for_no_report_and_says_when_one_fails(page, lab):
    session = lab.create(1)
    lab.tell(session, {"x": [0.25], "value": 1})
    held = []
    page.route("**/report", lambda route: held.append(route), times=1)
    visit(page, session)
    expect(rows(page, "Best point")).to_have_text(["x[0]0.25"])
    expect(panel(page, "Progress").locator("canvas")).to_be_visible()

    held[0].fulfill(status=503, json={"detail": "The database is busy."})
    expect(panel(page, "Best point")).to_contain_text("is not up to date. The database is busy.")
    next_refresh(page)
    expect(panel(page, "Best point")).not_to_contain_text("not up to date")


def test_under_noise_the_recommended_point_comes_first(page, lab):
    noise = np.random.default_rng(1)
    parameters = {"parallelism": 8, "max_evaluations": 48}
    session = lab.create(constraints=[{"type": "box", "lower": -2, "upper": 2}], parameters=parameters)
    lab.solve(session, lambda x: math.dist(x, (0.5, -1)) ** 2 + noise.normal(0, 0.2))
    state = lab.read(session)
    visit(page, session)
    expect(figure(page, "Recommended")).to_be_visible()
    for kind in ["Recommended", "Best"]:
        values = rows(page, f"{kind} point").locator("td:nth-child(2)")
        expect(values).to_have_count(2)
        assert numbers_in(values) == pytest.approx(state[kind.lower()]["x"], rel=1e-5)
        page.get_by_role("radio", name="Best").check()


def test_bounds_and_each_kind_of_constraint_are_written_out(page, lab):
    constraints = [
        {"type": "box", "lower": [0, 0, None, 2], "upper": [1, 1, 1e20, 2]},
        {"type": "box", "upper": [0.5, None, None, None]},
        {"type": "halfspace", "normal": [1, 0, 1, 0], "offset": 1.5},
        {"type": "ball", "center": [0.5, 0.25, -1, 2], "radius": 2},
        {"type": "linear", "matrix": {"rows": [0, 1], "columns": [2, 1], "values": [3, 4]}, "lower": [-5, 1]},
        {"type": "linear", "matrix": [[0, -1, 2, 0]], "upper": 1.75},
    ]
    session = lab.create(4, variable_names=["rise", "hold", "fall", "gain"], constraints=constraints)
    lab.tell(session, {"x": [0.5, 0.25, 1, 2], "value": 1})
    visit(page, session)
    expect(rows(page, "Best point")).to_have_text(
        ["rise, at its upper limit0.50 to 0.5", "hold0.250 to 1", "fall1", "gain2held at 2"]
    )
    limits = rows(page, "Limits that bind")
    expect(limits.locator("td:last-child")).to_have_text(["unknown"] * 6)
    assert set(limits.locator("td:first-child").all_inner_texts()) == {
        "rise ≤ 0.5",
        "gain = 2",
        "rise + fall ≤ 1.5 constraints/2",
        "distance from the centre ≤ 2 constraints/3",
        "4 hold ≥ 1 constraints/4/1",
        "− hold + 2 fall ≤ 1.75 constraints/5/0",
    }


def test_variables_show_their_log_scales_and_steps_and_the_closest_point_stands_in_for_the_best(page, lab):
    variables = [
        {"name": "R1", "lower": 100, "upper": 1e6, "start": 1e4, "log": True},
        {"name": "turns", "lower": 1, "upper": 40, "start": 40, "step": 1},
    ]
    session = lab.create(None, variables=variables, outputs=[{"name": "gain"}, {"name": "stress", "upper": 200}])
    lab.tell(session, {"id": 1, "value": 1, "outputs": [None, 250]})
    visit(page, session)
    expect(page.locator(".notice.caution")).to_contain_text(["stress is 250: 50 above its upper limit"])
    expect(rows(page, "Closest point")).to_contain_text(["R1 log scale", "turns, at its upper limit step 1"])
    assert "50%" in rows(page, "Closest point").first.locator(".marker").get_attribute("style")
    expect(rows(page, "Outputs")).to_have_text(["stress25050 too high−∞ to 200", "gain–no limit"])

    lab.tell(
        session, {"x": [1e3, 2], "value": 5, "outputs": [3, 150]}, {"x": [1e3, 3], "value": 0, "outputs": [3, 201]}
    )
    next_refresh(page)
    expect(rows(page, "Outputs")).to_have_text(["gain3no limit", "stress15050 to spare−∞ to 200"])
    expect(rows(page, "Best point")).to_contain_text(["1000", "2"])
    expect(panel(page, "Progress")).to_contain_text("Breaks a limit")


def test_ten_thousand_variables_are_paged_searched_and_plotted(page, lab):
    session = lab.create(10_000, constraints=[{"type": "box", "lower": 0, "upper": 1}])
    x = [1 if index >= 7000 else 0.5 for index in range(10_000)]
    lab.tell(session, {"x": x, "value": 1}, {"x": [0.25] * 10_000, "value": 2})
    visit(page, session)
    expect(panel(page, "Limits that bind")).to_contain_text("1–10 of 3,000")
    expect(panel(page, "Evaluations")).to_contain_text("The first 5 of 10,000 variables are shown.")

    point, names = panel(page, "Best point"), rows(page, "Best point").locator("td:first-child")
    button(point, "Next").click()
    expect(names).to_have_text([f"x[{index}]" for index in range(10, 20)])
    point.get_by_label("Search the variables").fill("999]")
    expect(names).to_have_count(10)
    point.get_by_label("At a bound").check()
    expect(names).to_have_text([f"x[{index}], at its upper limit" for index in (7999, 8999, 9999)])

    chart = panel(page, "Value against a variable")
    assert chart.locator("option").count() < 100
    chart.get_by_label("Find a variable").fill("7777")
    expect(chart.locator("option")).to_have_text(["x[7777]"])
    expect(page.locator("[aria-busy]")).to_have_count(0)
    expect(read_chart(chart, "End")).to_have_text("Best point · x[7777] 1 · value 1")


def test_a_global_search_lists_its_optima_and_does_not_claim_the_global_one(page, lab):
    parameters = {"search": "global", "max_evaluations": 200, "parallelism": 16}
    session = lab.create(1, constraints=[{"type": "box", "lower": -6, "upper": 6}], parameters=parameters)
    lab.solve(session, lambda x: math.cos(6 * x[0]) + 0.02 * x[0])
    optima = lab.call("GET", f"/{session}/optima")["items"]
    visit(page, session)
    expect(panel(page, "Summary")).to_contain_text("A better optimum may still exist.")
    expect(rows(page, "Optima")).to_have_count(len(optima))
    assert len(optima) > 1
    assert numbers_in(rows(page, "Optima").locator("td:last-child")) == pytest.approx(
        [optimum["x"][0] for optimum in optima], rel=1e-5
    )
