"""A real Chromium, and a real server for it to look at."""

import shutil
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from clarsta.server import running_server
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
    with new_lab(tmp_path_factory.mktemp("lab")) as lab:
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


@pytest.fixture
def page(browser, lab):
    """A tab that fails its test on a script error, a breach of the security policy or a request to another site."""
    context = browser.new_context(base_url=lab.url, permissions=["clipboard-read", "clipboard-write"])
    page = context.new_page()
    faults = []
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith((lab.url, "data:", "blob:")) or faults.append(request.url)
    )
    # Time runs as usual, but a test can skip the pause before the next refresh.
    page.clock.install()
    yield page
    context.close()
    assert faults == []
