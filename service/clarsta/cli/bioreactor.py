"""The demo's problem: how to feed a fed-batch bioreactor.

Cells grow on sugar and make a product. Too little sugar starves them, too much inhibits them, and the
feed that brings it also dilutes them. The inputs are the feed rates in each of 48 hours.
"""

from typing import Any

from scipy.integrate import odeint

from clarsta.client.records import Vector

HOURS = 48
PUMP_LIMIT = 0.5  # litres an hour
TOTAL_FEED = 6.0  # litres that the tank has room for
FEED_SUGAR = 120.0  # grams a litre
START = (1.0, 2.0, 0.0, 4.0)  # grams of cells, of sugar and of product, and litres of broth


def spec(max_evaluations: int) -> dict[str, Any]:
    return {
        "name": "fed-batch bioreactor",
        "dimension": HOURS,
        "direction": "maximize",
        "x0": [TOTAL_FEED / HOURS] * HOURS,
        "constraints": [
            {"type": "box", "lower": 0, "upper": PUMP_LIMIT},
            {"type": "halfspace", "normal": 1, "offset": TOTAL_FEED},
        ],
        "parameters": {"max_evaluations": max_evaluations, "seed": 1},
    }


def grams_of_product(feed_rates: Vector) -> float:
    state = START
    for feed_rate in feed_rates.tolist():
        # An hour at a time, so that the solver never steps across a jump in the feed.
        state = odeint(_rates_of_change, state, (0.0, 1.0), args=(feed_rate,), rtol=1e-9, atol=1e-9)[-1]
    return float(state[2])


def _rates_of_change(state: Vector, _hour: float, feed_rate: float) -> tuple[float, float, float, float]:
    cells, sugar, _, volume = state.tolist()
    concentration = max(sugar, 0.0) / volume
    growth = 0.2 * _haldane(concentration, saturation=1.0, inhibition=60.0) * cells
    production = 0.06 * _haldane(concentration, saturation=0.5, inhibition=10.0) * cells
    return growth, FEED_SUGAR * feed_rate - growth / 0.5 - production / 0.8, production, feed_rate


def _haldane(concentration: float, *, saturation: float, inhibition: float) -> float:
    return concentration / (saturation + concentration + concentration**2 / inhibition)
