"""Times the dashboard on a large session, in Chromium: `python -m benchmarks.dashboard`. Needs the `test` extra."""

import argparse
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable

import httpx
import numpy as np
from playwright.sync_api import Page, sync_playwright

from clarsta.server import running_server

REPEATS = 5
QUIET_CHROMIUM = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
NEXT_FRAME = "new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))"
BYTES_OF_JSON = """performance.getEntriesByType("resource")
    .filter((entry) => entry.initiatorType === "fetch").reduce((sum, entry) => sum + entry.encodedBodySize, 0)"""


def run_session(http: httpx.Client, dimension: int, evaluations: int) -> str:
    """Minimizes an ill-conditioned ellipsoid on a box. Returns the session's id."""
    weights, center = np.logspace(0, 6, dimension), np.linspace(-1.2, 1.2, dimension)
    spec = {
        "dimension": dimension,
        "constraints": [{"type": "box", "lower": -1, "upper": 1}],
        "parameters": {"max_evaluations": evaluations, "seed": 1},
    }
    session = http.post("/v1/sessions", json=spec).raise_for_status().json()["id"]

    def terms(x: list[float], indices: list[int] | slice = slice(None)) -> np.ndarray:
        return weights[indices] * (x - center[indices]) ** 2

    path = f"/v1/sessions/{session}"
    while (batch := http.get(f"{path}/next-points?encoding=delta").raise_for_status().json())["points"]:
        at_base = terms(batch["base"])
        total = at_base.sum()
        values = [
            terms(point["x"]).sum()
            if "x" in point
            else total + (terms(point["values"], point["indices"]) - at_base[point["indices"]]).sum()
            for point in batch["points"]
        ]
        told = [{"id": point["id"], "value": value} for point, value in zip(batch["points"], values, strict=True)]
        http.post(f"{path}/evaluations", json={"evaluations": told}).raise_for_status()
    return session


def median_milliseconds(page: Page, act: Callable[[int], object]) -> float:
    times = []
    for repeat in range(REPEATS):
        started = time.perf_counter()
        act(repeat)
        page.evaluate(NEXT_FRAME)
        times.append(time.perf_counter() - started)
    return 1000 * statistics.median(times)


def measure(page: Page, address: str) -> None:
    def open_session(_: int) -> None:
        page.goto("about:blank")
        page.goto(address)
        page.wait_for_function("() => document.querySelector('canvas')")

    def switch_scale(repeat: int) -> None:
        page.evaluate("(name) => document.querySelector(`[value=${name}]`).click()", ["gap", "linear"][repeat % 2])

    print(f"  open, until the charts are drawn  {median_milliseconds(page, open_session):6.0f} ms")
    print(f"  JSON fetched to open              {page.evaluate(BYTES_OF_JSON) / 1000:6.0f} kB")
    print(f"  switch the scale                  {median_milliseconds(page, switch_scale):6.0f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimension", type=int, default=10_000)
    parser.add_argument("--evaluations", type=int, default=1_000_000)
    parser.add_argument("--screenshot", help="save the large session's page to this PNG file")
    options = parser.parse_args()

    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(f"sqlite:///{folder}/dashboard.db") as url,
        httpx.Client(base_url=url, timeout=600) as http,
    ):
        sessions = [run_session(http, 10, 100), run_session(http, options.dimension, options.evaluations)]
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET_CHROMIUM).new_page()
            for session in sessions:
                summary = http.get(f"/v1/sessions/{session}").json()
                print(f"n = {summary['dimension']:,}, {summary['evaluations']:,} evaluations")
                measure(page, f"{url}/#/sessions/{session}")
            if options.screenshot:
                page.screenshot(path=options.screenshot, full_page=True)


if __name__ == "__main__":
    main()
