"""`clarsta demo`: a real problem, solved over HTTP, with nothing left behind."""

import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from clarsta.cli.progress import duration, showing_progress
from clarsta.cli.standing import status_in_words
from clarsta.cli.target import serving
from clarsta.cli.terminal import fail, out
from clarsta.client import Client

BLOCKS = "▁▂▃▄▅▆▇█"
PLAIN_BLOCKS = "_.-~=+*#"


def demo(
    evaluations: Annotated[int, typer.Option(min=1, metavar="N", help="The budget of simulations.")] = 800,
) -> None:
    """Watch a real problem being solved.

    Starts a server on a temporary database, and finds the best way to feed a simulated bioreactor.
    """
    from clarsta.cli import bioreactor  # SciPy is slow to import

    spec = bioreactor.spec(evaluations)
    out.print("How should a bioreactor be fed, to make the most product?", style="bold")
    out.print(f"The inputs are {bioreactor.HOURS} hourly feed rates, and each evaluation solves an ODE.")
    out.print(f"Limits: 0 to {bioreactor.PUMP_LIMIT:g} litres an hour, and {bioreactor.TOTAL_FEED:g} litres in all.\n")
    _show("Start ", bioreactor.grams_of_product(np.array(spec["x0"])), spec["x0"], bioreactor.PUMP_LIMIT)

    with (
        tempfile.TemporaryDirectory(prefix="clarsta-demo-") as folder,
        serving(f"sqlite:///{Path(folder, 'demo.db')}") as (url, key),
        Client(url, key=key) as client,
    ):
        started = time.monotonic()
        session = client.create(spec)
        with showing_progress(session) as progress:
            info = session.run(bioreactor.grams_of_product, callback=progress)
        seconds = time.monotonic() - started

    if info.best is None:
        fail("No simulation gave a value.")
    _show("Result", info.best.value, info.best.x.tolist(), bioreactor.PUMP_LIMIT)
    out.print(f"\n{status_in_words(info)}. {info.evaluations:,} evaluations over HTTP, in {duration(seconds)}.")
    out.print("To optimize a program of your own, see: clarsta run --help")


def _show(label: str, grams: float, feed_rates: Sequence[float], full_scale: float) -> None:
    blocks = BLOCKS if out.encoding.startswith("utf") else PLAIN_BLOCKS
    chart = "".join(blocks[round(rate / full_scale * (len(blocks) - 1))] for rate in feed_rates)
    out.print(f"{label} {grams:6.1f} g  feed {chart}  {sum(feed_rates):.2f} l")
