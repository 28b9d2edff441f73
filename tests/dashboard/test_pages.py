"""What holds on every page: keys, outages, users' text, small screens and themes. Also the API reference."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from clarsta.server import running_server
from clarsta.sessions import keys
from clarsta.storage.database import Database
from tests.dashboard.support import (
    button,
    download,
    figure,
    makes_keys,
    next_refresh,
    panel,
    read_chart,
    unfold,
    upload,
    visit,
)

MARKUP = '<img src=x onerror="document.title=1"><script>alert(1)</script>'


@pytest.fixture
def page(new_page):
    return new_page


def create_key(lab, read_only=False):
    with closing(Database(lab.database)) as database:
        return keys.create(database, "lab", read_only).secret


def enter_key(page, key):
    page.get_by_label("Key", exact=True).fill(key)
    page.keyboard.press("Enter")


@makes_keys
def test_a_key_is_asked_for_used_and_forgotten(page, lab):
    key, read_only_key = create_key(lab), create_key(lab, read_only=True)
    lab.http.headers["Authorization"] = f"Bearer {key}"
    visit(page, lab.create(name="private"))

    enter_key(page, "“quoted”")
    expect(page.get_by_role("alert")).to_contain_text("That is not a key")
    enter_key(page, "wrong")
    expect(page.get_by_role("alert")).to_contain_text("The server refused that key.")
    enter_key(page, f" {key} ")
    expect(button(page, "Pause")).to_be_visible()
    expect(panel(page, "Add a worker")).to_contain_text("Bearer $CLARSTA_KEY")
    assert download(page, button(page, "Download batch")).startswith("id,x[0],x[1],value\r\n1,")
    expect(upload(page, "done.csv", b"id,value\n1,4")).to_have_text("done.csv: 1 new result.")
    assert key not in page.content() + page.url

    button(page, "Forget key").click()
    enter_key(page, read_only_key)
    expect(page.get_by_text("Read-only key")).to_be_visible()
    expect(button(page, "Pause")).to_be_hidden()
    expect(panel(page, "Batches by hand")).to_contain_text("This key is read-only, so it cannot record results.")
    expect(button(page, "Upload results")).to_have_count(0)
    button(page, "Export").click()
    assert '"private"' in download(page, button(page, "Download"))


@makes_keys
def test_with_a_key_a_huge_export_is_left_to_curl(page, lab):
    key = create_key(lab)
    page.goto("/")
    enter_key(page, key)
    expect(page.get_by_text("No sessions yet")).to_be_visible()
    page.evaluate("""async () => {
        (await import("./static/js/session/export.js")).openExport({ id: "a1", evaluations: 1e6, dimension: 1e4 });
    }""")
    page.get_by_label("about 200 GB").check()
    button(page, "Download").click()
    expect(page.get_by_role("dialog")).to_contain_text("/a1/evaluations.csv?include_x=true' --fail -o points.csv")


def test_an_outage_keeps_the_last_figures_and_ends_by_itself(page, lab):
    session = lab.create()
    lab.tell(session, {"x": [0, 0], "value": 7})
    visit(page, session)
    expect(panel(page, "Progress").locator("canvas")).to_be_visible()

    page.route("**/v1/**", lambda route: route.abort())
    next_refresh(page)
    expect(page.get_by_text("Not up to date.", exact=True)).to_be_visible()
    expect(figure(page, "Best value")).to_have_text("7")
    button(page, "Pause").click()
    expect(page.get_by_role("alert")).to_have_text("The server does not answer.")
    expect(upload(page, "done.csv", b"id,value\n1,4")).to_contain_text("done.csv may not have been stored.")

    page.unroute("**/v1/**")
    next_refresh(page)
    expect(page.get_by_text("Not up to date.", exact=True)).to_be_hidden()

    lab.call("DELETE", f"/{session}")
    next_refresh(page)
    expect(page.get_by_role("heading", name="No such session")).to_be_visible()


def test_users_text_stays_text_and_fits_a_phone(page, lab):
    text = MARKUP + "W" * 120
    constraints = [{"type": "box", "lower": -1e-9}, {"type": "linear", "terms": {text: 1, "y": 1}, "upper": 2}]
    outputs = [{"name": f"{text}!", "upper": 1}]
    session = lab.create(name=text, variable_names=[text, "y"], constraints=constraints, outputs=outputs)
    [point] = lab.ask(session, worker=text)
    own = {"x": [1, 1], "value": -1.234567e-300, "outputs": [1], "metadata": {text: text}}
    lab.tell(session, {"id": point["id"], "value": None, "error": text}, own, own | {"x": [1, 0], "value": 1})
    lab.ask(session, worker=text)
    page.set_viewport_size({"width": 340, "height": 640})

    def check_page():
        assert page.locator("main img, main script").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 340

    page.goto("/")
    expect(page.get_by_role("link", name=text)).to_be_visible()
    check_page()
    visit(page, session)
    expect(page.get_by_role("heading", level=1)).to_have_text(text)
    for name in ["Best point", "Limits that bind", "Outputs", "Value against a variable", "Evaluations", "Workers"]:
        expect(panel(page, name)).to_contain_text(text)
    expect(read_chart(panel(page, "Value against a variable"), "End")).to_contain_text("value")
    unfold(page, "Batches by hand")
    expect(upload(page, text, f"id,value,{text}\n1,{text}".encode())).to_contain_text(f"{text} was refused.")
    check_page()
    page.goto(f"/#/compare?session={session}")
    expect(page.get_by_role("link", name=text)).to_be_visible()
    check_page()


def test_the_theme_follows_the_system_until_the_user_chooses(page):
    light, dark = "rgb(246, 247, 249)", "rgb(16, 19, 23)"
    page.goto("/")
    expect(page.locator("body")).to_have_css("background-color", light)
    page.emulate_media(color_scheme="dark")
    expect(page.locator("body")).to_have_css("background-color", dark)
    button(page, "Switch to the light theme").click()
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", light)


def test_the_reference_makes_a_real_call_with_nothing_from_outside(page, lab):
    lab.create(name="seen from the reference")
    page.goto("/docs")
    operation = page.locator(".opblock-get:has([data-path='/v1/sessions'])")
    operation.locator(".opblock-summary-control").click()
    button(operation, "Try it out").click()
    button(operation, "Execute").click()
    expect(operation.locator(".live-responses-table")).to_contain_text("seen from the reference")


@makes_keys
def test_both_pages_work_behind_nginx_under_a_prefix(browser, lab, start_nginx):
    lab.solve(lab.create(name="under a prefix", parameters={"max_evaluations": 12}))
    key, astray = create_key(lab), []
    with running_server(lab.database, root_path="/lab/clarsta") as url, browser.new_context() as context:
        front = start_nginx([url], {"location / ": "location /lab/clarsta/ "}) + "/lab/clarsta"
        page = context.new_page()
        page.on("response", lambda answer: answer.status == 404 and astray.append(answer.url))
        page.goto(front)
        enter_key(page, key)
        page.get_by_role("link", name="under a prefix").click()
        expect(panel(page, "Progress").locator("canvas")).to_be_visible()
        assert page.evaluate("Object.keys(sessionStorage)") == ["clarsta.key/lab/clarsta"]

        page.get_by_role("link", name="API").click()
        operation = page.locator(".opblock-get:has([data-path='/readyz'])")
        operation.locator(".opblock-summary-control").click()
        button(operation, "Try it out").click()
        button(operation, "Execute").click()
        expect(operation.locator(".request-url")).to_contain_text(f"{front}/readyz")
        expect(operation.locator(".live-responses-table")).to_contain_text('"ok"')
    assert astray == []


def test_pages_and_files_come_under_a_policy_with_no_exception_for_inline_code(lab):
    for path in ["/", "/docs", "/static/js/main.js", "/static/icon.svg"]:
        policy = lab.http.get(path).raise_for_status().headers["Content-Security-Policy"]
        assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy.split("; "))
        assert "unsafe" not in policy


SCALE = """async ([name, values]) => {
    const { position, ticks } = (await import("./static/js/charts/scales.js"))[name](values, 7);
    return { positions: values.map(position), ticks };
}"""

AWKWARD_RANGES = [
    [1e-12, 1e-3, 250],
    [-1e6, -3, -1e-9],
    [-500, -1e-3, 0, 2, 1e4],
    [0, 1e-30, 1],
    [97.31, 97.32, 97.9],
    [1, 1 + 2**-52],
    [5e-324, 1, 1.7e308],
    [-1.7e308, 1.7e308],
    [0, 5e-324],
]


def test_scales_keep_order_and_have_distinct_ticks_for_any_floats(page):
    page.goto("/")
    for name in ["linearScale", "logScale"]:
        for values in AWKWARD_RANGES:
            scale = page.evaluate(SCALE, [name, values])
            positions, labels = scale["positions"], [tick["label"] for tick in scale["ticks"]]
            assert (positions[0], positions[-1], sorted(positions)) == (0, 1, positions), (name, values)
            assert 1 <= len(set(labels)) == len(labels) <= 10, (name, values)
            assert all(0 <= tick["position"] <= 1 for tick in scale["ticks"]), (name, values)

    negative = page.evaluate(SCALE, ["logScale", [-1000, -100, -10, -1, -0.1]])
    assert negative["positions"] == pytest.approx([0, 0.25, 0.5, 0.75, 1])
    assert [tick["label"] for tick in negative["ticks"]] == ["−1000", "−100", "−10", "−1", "−0.1"]
