"""A real Chromium, and a real server for it to look at."""

import shutil
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from clarsta.server import running_server
from clarsta.sessions import stepping
from tests.dashboard.support import Lab
from tests.servers import NO_TLS

# The headless shell is the same engine, but builds no toolbar for each tab, which takes longer than most tests.
BROWSERS = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
QUIET_CHROMIUM = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


# Not for the whole run: while it is open, Playwright keeps an event loop running that other tests would trip over.
@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        pytest.skip("needs Chromium on the PATH: `sudo apt-get install chromium-headless-shell` on Debian")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=QUIET_CHROMIUM)
        yield browser
        browser.close()


@contextmanager
def new_lab(folder):
    database = f"sqlite:///{folder / 'clarsta.db'}"
    with running_server(database) as url, httpx.Client(base_url=url, timeout=60, verify=NO_TLS) as http:
        yield Lab(url, database, http)


@pytest.fixture(scope="module")
def shared_lab(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch, new_lab(tmp_path_factory.mktemp("lab")) as lab:
        patch.setattr(stepping, "HEAVY_SECONDS", 1e9)  # a process for the steps takes seconds to start
        yield lab


@pytest.fixture
def lab(request, tmp_path):
    """A server with no sessions and no keys. Tests take turns on one, unless they are marked `makes_keys`."""
    if hasattr(request, "param"):
        with new_lab(tmp_path) as lab:
            yield lab
    else:
        yield (lab := request.getfixturevalue("shared_lab"))
        for session in lab.call("GET", "")["items"]:
            lab.call("DELETE", f"/{session['id']}")


@contextmanager
def watched_tab(browser, url):
    """A tab, and a list of its script errors, breaches of the security policy and requests to other sites."""
    with browser.new_context(base_url=url, permissions=["clipboard-read", "clipboard-write"]) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on(
            "request", lambda request: request.url.startswith((url, "data:", "blob:")) or faults.append(request.url)
        )
        # Time runs as usual, but a test can skip the pause before the next refresh.
        page.clock.install()
        yield page, faults


@pytest.fixture(scope="module")
def shared_tab(browser, shared_lab):
    with watched_tab(browser, shared_lab.url) as tab:
        yield tab


@pytest.fixture
def page(shared_tab, lab):
    """A tab that fails its test on a fault. Tests take turns in it: loading the scripts takes longer than most do."""
    page, faults = shared_tab
    faults.clear()
    yield page
    page.unroute_all(behavior="ignoreErrors")
    page.goto("/#/sessions/")  # a page that fetches nothing
    assert faults == []


@pytest.fixture
def new_page(browser, lab):
    """As `page`, for a test that leaves a mark on its tab."""
    with watched_tab(browser, lab.url) as (page, faults):
        yield page
    assert faults == []
