"""Times the dashboard on large sessions, in Chromium: `python -m benchmarks.dashboard`. Needs the `test` extra."""

import argparse
import shutil
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import httpx
import numpy as np
from playwright.sync_api import Page, sync_playwright

from benchmarks import figures
from clarsta.server import running_server

REPEATS = 5
GLOBAL_EVALUATIONS = 20  # at the end of a run, so that its page lists optima too
BROWSERS = ["chromium-headless-shell", "chromium"]
QUIET_CHROMIUM = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
NEXT_FRAME = "new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))"
BYTES_OF_JSON = """performance.getEntriesByType("resource")
    .filter((entry) => entry.initiatorType === "fetch").reduce((sum, entry) => sum + entry.encodedBodySize, 0)"""
# Timers stand still while the page is busy, so the longest gap between two is its longest freeze.
WATCH_FOR_FREEZES = """let last = performance.now();
    window.longestFreeze = 0;
    setInterval(() => {
        longestFreeze = Math.max(longestFreeze, performance.now() - last);
        last = performance.now();
    }, 10);"""


def run_chain(http: httpx.Client, dimension: int, evaluations: int) -> str:
    """Minimizes the energy of a chain between two walls. Returns the session's id."""
    spec = {
        "variables": [{"name": f"height {index}", "lower": -1, "upper": 1} for index in range(dimension)],
        "parameters": {"max_evaluations": evaluations - GLOBAL_EVALUATIONS, "seed": 1},
    }
    session = http.post("/v1/sessions", json=spec).raise_for_status().json()["id"]
    path = f"/v1/sessions/{session}"
    evaluate_chain(http, path, dimension)
    # This also spends the rest of the budget, should the local search have converged.
    http.patch(path, json={"max_evaluations": evaluations, "search": "global"}).raise_for_status()
    evaluate_chain(http, path, dimension)
    return session


def evaluate_chain(http: httpx.Client, path: str, dimension: int) -> None:
    """Stiff links between weakly held masses: far from converged after a hundred gradients."""
    weights, center = np.logspace(-4, 3, dimension), 1.5 * np.sin(np.linspace(0, 40, dimension))

    def energy(point: dict, base: np.ndarray) -> float:
        x = np.array(point.get("x", base))
        x[point.get("indices", [])] = point.get("values", [])
        stretch = np.diff(x)
        return 1000 * (stretch @ stretch) + weights @ (x - center) ** 2

    while (batch := http.get(f"{path}/next-points?encoding=delta").raise_for_status().json())["points"]:
        base = np.array(batch["base"])
        told = [{"id": point["id"], "value": energy(point, base)} for point in batch["points"]]
        http.post(f"{path}/evaluations", json={"evaluations": told}).raise_for_status()


def run_fit(http: httpx.Client, predictions: int) -> str:
    """Fits a decay to noisy measurements. Returns the session's id."""
    times = np.linspace(0, 5, predictions)
    observed = 3 * np.exp(-0.8 * times) + np.random.default_rng(1).normal(0, 0.05, predictions)
    spec = {
        "variables": [{"name": "amplitude", "start": 2}, {"name": "rate", "start": 1, "log": True}],
        "fit": {"observed": observed.tolist(), "sigma": 0.05},
        "parameters": {"max_evaluations": 20, "seed": 1},
    }
    session = http.post("/v1/sessions", json=spec).raise_for_status().json()["id"]
    path = f"/v1/sessions/{session}"
    while points := http.get(f"{path}/next-points?count=1").raise_for_status().json()["points"]:
        amplitude, rate = points[0]["x"]
        told = {"id": points[0]["id"], "predictions": (amplitude * np.exp(-rate * times)).tolist()}
        http.post(f"{path}/evaluations", json={"evaluations": [told]}).raise_for_status()
    return session


def measure(page: Page, url: str, session: str, other: str) -> dict[str, str]:
    """The median of each figure, over fresh visits."""
    samples = defaultdict(list)

    def timed(name: str, act: Callable[[], object], until: str = "true", since: float | None = None) -> float:
        """Until that is true in the page, and the next frame is drawn."""
        started = since or time.perf_counter()
        act()
        page.wait_for_function(f"() => {until}")
        page.evaluate(NEXT_FRAME)
        samples[name, "ms"].append(1000 * (time.perf_counter() - started))
        return started

    def click(selector: str) -> Callable[[], object]:
        return lambda: page.evaluate("(selector) => document.querySelector(selector).click()", selector)

    def drawn(part: str) -> str:
        return f"""document.querySelector('[aria-label="{part}"] canvas') && !document.querySelector('[aria-busy]')"""

    against = "Value against a variable"
    for _ in range(REPEATS):
        page.goto("about:blank")
        address = f"{url}/#/sessions/{session}"
        opened = timed("open, until the best point shows", partial(page.goto, address), "document.querySelector('td')")
        timed("open, until every part is drawn", lambda: None, drawn(against), since=opened)
        samples["JSON fetched to open", "kB"].append(page.evaluate(BYTES_OF_JSON) / 1000)
        samples["longest freeze while opening", "ms"].append(page.evaluate("longestFreeze"))
        timed("switch the scale", click("[value=gap]"))
        timed("plot another variable", click(".shares tr:nth-child(2) button"), drawn(against))
        timed("turn a page of evaluations", click('[aria-label="Pages of evaluations"] button + *'), drawn(against))
        timed("unfold the method", click('[aria-label="The method"] summary'), drawn("Radius"))
        page.goto("about:blank")
        address = f"{url}/#/compare?session={session}&session={other}"
        timed("open a comparison of two", partial(page.goto, address), drawn("Progress"))
    return {name: f"{figures.rounded(statistics.median(each))} {unit}" for (name, unit), each in samples.items()}


def title_of(session: dict) -> str:
    if session["fit_size"]:
        return f"a fit of {session['fit_size']:,} predictions"
    return f"n = {session['dimension']:,}, {session['evaluations']:,} evaluations"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimension", type=int, default=10_000)
    parser.add_argument("--evaluations", type=int, default=1_000_000)
    parser.add_argument("--predictions", type=int, default=2_000_000)
    parser.add_argument("--keep", type=Path, metavar="FILE", help="keep the sessions here, or use those kept before")
    parser.add_argument("--write", action="store_true", help="put the table in docs/performance.md")
    options = parser.parse_args()

    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(f"sqlite:///{options.keep or Path(folder, 'dashboard.db')}") as url,
        httpx.Client(base_url=url, timeout=600) as http,
    ):
        if not http.get("/v1/sessions").json()["items"]:
            run_chain(http, 10, 100)
            run_chain(http, options.dimension, options.evaluations)
            run_fit(http, options.predictions)
        sessions = http.get("/v1/sessions").json()["items"][::-1]
        ids = [session["id"] for session in sessions]
        with sync_playwright() as playwright:
            executable = next(filter(None, map(shutil.which, BROWSERS)))
            page = playwright.chromium.launch(executable_path=executable, args=QUIET_CHROMIUM).new_page()
            page.add_init_script(WATCH_FOR_FREEZES)
            columns = [measure(page, url, session, ids[0] if index else ids[-1]) for index, session in enumerate(ids)]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    figures.publish("dashboard", figures.table(["", *map(title_of, sessions)], rows), options.write)


if __name__ == "__main__":
    main()
