import subprocess

from playwright.sync_api import expect

from tests.dashboard.support import button, next_refresh, panel, read_chart, rows


def test_an_empty_server_offers_a_line_whose_session_then_appears(page):
    page.goto("/#/")
    expect(page.get_by_role("heading", name="No sessions yet")).to_be_visible()
    button(page, "Copy: Or make a session over HTTP").click()
    expect(page.get_by_text("Copied")).to_be_visible()
    subprocess.run(["sh", "-c", page.evaluate("navigator.clipboard.readText()")], check=True, capture_output=True)
    next_refresh(page)
    expect(page.get_by_role("link", name="first try")).to_be_visible()


def test_a_row_shows_status_best_value_budget_and_progress(page, lab):
    session = lab.create(name="bowl", parameters={"max_evaluations": 8})
    lab.solve(session)
    lab.tell(session, {"x": [0.3, 0.3], "value": -1.25})
    page.goto("/#/")
    row = page.get_by_role("row", name="bowl")
    expect(row.get_by_role("cell")).to_contain_text(["2 variables", "Budget spent", "−1.25", "8 of 8"])
    # From the top at the start to the bottom right corner.
    expect(row.locator("path[d*=' 0.0L'][d$='L120.0 28.0']")).to_have_count(1)


def test_search_and_paging_survive_a_visit_to_a_session(page, lab):
    sessions = [lab.create(name=f"Wing {number}") for number in range(22)]
    lab.create(name="Hull")
    lab.call("PATCH", f"/{sessions[5]}", {"status": "paused"})
    links = page.get_by_role("table").get_by_role("link")

    page.goto("/#/")
    expect(links).to_have_count(20)
    page.get_by_label("Search by name").fill("wing")
    expect(links.first).to_have_text("Wing 21")
    button(page, "Next").click()
    expect(links).to_have_text(["Wing 1", "Wing 0"])

    links.last.click()
    expect(page.get_by_role("heading", name="Wing 0")).to_be_visible()
    page.go_back()
    expect(links).to_have_text(["Wing 1", "Wing 0"])

    page.get_by_label("Paused").check()
    expect(links).to_have_text(["Wing 5"])
    page.get_by_label("Search by name").fill("keel")
    expect(page.get_by_text("No session matches.")).to_be_visible()


def test_a_new_session_does_not_take_the_focus_from_a_row(page, lab):
    lab.create(name="older")
    page.goto("/#/")
    page.get_by_role("link", name="older").focus()
    lab.create(name="newer")
    next_refresh(page)
    expect(page.get_by_role("link", name="newer")).to_be_visible()
    expect(page.get_by_role("link", name="older")).to_be_focused()


def run_through(lab, name, values, **spec):
    session = lab.create(1, name=name, **spec)
    lab.tell(session, *({"x": [index], "value": value} for index, value in enumerate(values)))
    return session


def test_sessions_are_ticked_across_searches_and_compared_at_an_address_that_can_be_shared(page, lab):
    slow, quick = run_through(lab, "slow", [1000, 100, 50, 10]), run_through(lab, "quick", [1000, 1])
    page.goto("/#/")
    page.get_by_label("Compare slow").press("Space")
    page.get_by_label("Search by name").fill("quick")
    expect(page.get_by_label("Compare slow")).to_have_count(0)
    page.get_by_label("Compare quick").press("Space")
    page.get_by_role("link", name="Compare").press("Enter")

    chart = panel(page, "Progress")
    expect(rows(page, "Progress")).to_contain_text(["Aslow", "Bquick"])
    assert (
        len(set(chart.locator("path").evaluate_all("(all) => all.map((p) => p.getAttribute('stroke-dasharray'))"))) == 2
    )
    expect(chart.get_by_label("Log", exact=True)).to_be_checked()
    expect(read_chart(chart, "Home", "ArrowRight")).to_have_text("Evaluation 2 · A: 100 · B: 1")
    expect(read_chart(chart, "End")).to_have_text("Evaluation 4 · A: 10")

    chart.get_by_label("Log gap").check()
    assert page.url == f"{lab.url}/#/compare?session={slow}&session={quick}&scale=gap"
    lab.call("DELETE", f"/{slow}")
    page.reload()
    expect(chart).to_contain_text("Distance from the best value of them all")
    expect(rows(page, "Progress")).to_contain_text(["has been deleted", "quick"])
    page.get_by_role("link", name="Choose sessions").click()
    expect(page.get_by_label("Compare quick")).to_be_checked()
    expect(page.get_by_text("1 ticked.")).to_be_visible()


def test_unlike_sessions_are_compared_by_their_share_of_their_own_gain(page, lab):
    down, up = run_through(lab, "cost", [9, 5]), run_through(lab, "yield", range(1, 60), direction="maximize")
    empty = lab.create()
    page.goto(f"/#/compare?session={down}&session={up}&session={empty}&scale=nonsense")
    chart = panel(page, "Progress")
    expect(chart).to_contain_text("Each session from its own first value, at 0%, to its own best")
    expect(chart.get_by_label("Log evaluations")).to_be_checked()
    lab.tell(empty, {"x": [0, 0], "value": 3})
    next_refresh(page)
    expect(rows(page, "Progress").last).to_contain_text("Running13")
    expect(read_chart(chart, "Home")).to_have_text("Evaluation 1 · A: 9 · B: 1 · C: 3")
