"""Sets up sessions for the browser to look at, and reads the pages as a user would."""

from dataclasses import dataclass

import httpx
import pytest
from playwright.sync_api import expect

# A server that has had a key asks for one ever after.
makes_keys = pytest.mark.parametrize("lab", ["own server"], indirect=True)


def bowl(x):
    return sum((value - 0.3) ** 2 for value in x)


@dataclass
class Lab:
    url: str
    database: str
    http: httpx.Client

    def call(self, method, path, body=None, **query):
        response = self.http.request(method, f"/v1/sessions{path}", json=body, params=query)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def create(self, dimension=2, **spec):
        spec["parameters"] = {"seed": 1, **spec.get("parameters", {})}
        return self.call("POST", "", {"dimension": dimension, **spec})["id"]

    def read(self, session):
        return self.call("GET", f"/{session}")

    def ask(self, session, **query):
        return self.call("GET", f"/{session}/next-points", **query)["points"]

    def tell(self, session, *evaluations):
        return self.call("POST", f"/{session}/evaluations", {"evaluations": evaluations})

    def solve(self, session, function=bowl):
        """The function gives a value, or the fields of an entry."""
        while points := self.ask(session):
            results = [(point["id"], function(point["x"])) for point in points]
            self.tell(session, *({"id": id_} | (r if isinstance(r, dict) else {"value": r}) for id_, r in results))


def visit(page, session):
    page.goto(f"/#/sessions/{session}")


def next_refresh(page):
    expect(page.locator("[aria-busy]")).to_have_count(0)  # a load that seemed so slow would earn a long rest
    page.clock.fast_forward(15_000)


def panel(page, name):
    return page.locator(f'.card[aria-label="{name}"]')


def rows(page, name):
    return panel(page, name).locator("tbody tr")


def unfold(page, name):
    panel(page, name).locator("summary").first.press("Enter")


def read_chart(part, *keys):
    """The text under a part's chart, after these keys."""
    expect(part.locator("canvas")).to_be_visible()
    for key in keys:
        part.locator(".plot").press(key)
    return part.locator("figcaption")


def download(page, control):
    with page.expect_download() as started:
        control.click()
    return started.value.path().read_bytes().decode()


def upload(page, name, content):
    with page.expect_file_chooser() as chooser:
        button(page, "Upload results").press("Enter")
    chooser.value.set_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})
    return panel(page, "Batches by hand").get_by_role("status")


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def figure(page, label):
    return page.locator(f".figures div:has(> dt:text-is('{label}')) .figure")
