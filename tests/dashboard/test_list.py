import subprocess

from playwright.sync_api import expect

from tests.dashboard.support import button, next_refresh


def test_an_empty_server_offers_a_line_whose_session_then_appears(page):
    page.goto("/")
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
    page.goto("/")
    row = page.get_by_role("row", name="bowl")
    expect(row.get_by_role("cell")).to_contain_text(["2 variables", "Budget spent", "−1.25", "8 of 8"])
    # From the top at the start to the bottom right corner.
    expect(row.locator("path[d*=' 0.0L'][d$='L120.0 28.0']")).to_have_count(1)


def test_search_and_paging_survive_a_visit_to_a_session(page, lab):
    sessions = [lab.create(name=f"Wing {number}") for number in range(22)]
    lab.create(name="Hull")
    lab.call("PATCH", f"/{sessions[5]}", {"status": "paused"})
    links = page.get_by_role("table").get_by_role("link")

    page.goto("/")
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
    page.goto("/")
    page.get_by_role("link", name="older").focus()
    lab.create(name="newer")
    next_refresh(page)
    expect(page.get_by_role("link", name="newer")).to_be_visible()
    expect(page.get_by_role("link", name="older")).to_be_focused()
