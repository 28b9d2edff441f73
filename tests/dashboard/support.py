"""Sets up sessions for the browser to look at, and reads the pages as a user would."""

from dataclasses import dataclass

import httpx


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
        while points := self.ask(session):
            self.tell(session, *({"id": point["id"], "value": function(point["x"])} for point in points))


def visit(page, session):
    page.goto(f"/#/sessions/{session}")


def next_refresh(page):
    page.clock.fast_forward(15_000)


def panel(page, name):
    return page.get_by_role("region", name=name, exact=True)


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def figure(page, label):
    return page.locator(f".figures div:has(> dt:text-is('{label}')) .figure")
