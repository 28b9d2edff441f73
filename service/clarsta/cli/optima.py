"""The global search: the option that asks for it, the advice to try it, and the optima that it has found."""

import math
from collections.abc import Sequence
from typing import Annotated

import typer

from clarsta.cli.placeholders import Placeholders
from clarsta.cli.terminal import one_line, out, print_table
from clarsta.client import Optimum, SessionInfo
from clarsta.client.records import Json, Search

OPTIMA_SHOWN = 5  # at the end of a run
COLUMNS_SHOWN = 8  # of variables, and of outputs

SearchOption = Annotated[
    Search | None,
    typer.Option(help="`global` spends the whole budget on looking for better optima; `local` stops at the first."),
]


def is_global(info: SessionInfo) -> bool:
    return info.parameters.get("search") == "global"


def advice_to_search_further(info: SessionInfo) -> str | None:
    """For a local run that has converged with most of its budget left. The command that does it should follow."""
    left = info.max_evaluations + info.own_evaluations - info.evaluations
    can_switch = info.parameters.get("search") == "local" and info.parameters["method"] != "classic"
    if not (can_switch and info.stop_reason == "converged" and 2 * left > info.max_evaluations):
        return None
    return (
        f"This optimum may be one of several, and {left:,} of the {info.max_evaluations:,} evaluations are left.\n"
        "To spend them on a global search for a better one:"
    )


def optimum_as_json(optimum: Optimum, names: Sequence[str]) -> Json:
    by_name = {"variables": dict(zip(names, optimum.x.tolist(), strict=True))} if names else {}
    return {**optimum.json, **by_name}


def print_optima(optima: Sequence[Optimum], info: SessionInfo, names: Sequence[str], most: int | None = None) -> None:
    shown, count = optima[:most], min(info.dimension, COLUMNS_SHOWN)
    which = f", of which these are the best {len(shown)}" * (len(shown) < len(optima))
    out.print(f"Distinct optima found: {len(optima):,}{which}. A better one may exist.")
    labels = list(names[:count]) or [f"x[{index}]" for index in range(count)]
    outputs = [each["name"] for each in info.outputs[:COLUMNS_SHOWN]]
    placeholders = Placeholders((), info.variables[:count])
    rows = [("VALUE", "CONVERGED", "VISITS", *map(one_line, labels + outputs))]
    for optimum in shown:
        numbers = [*placeholders.numbers(optimum.x[:count]), *map((optimum.outputs or {}).get, outputs)]
        verdict = "yes" if optimum.converged else "no"
        rows.append((f"{optimum.value:.8g}", verdict, str(optimum.visits), *map(_cell, numbers)))
    print_table(rows)
    if more := info.dimension - count + len(info.outputs) - len(outputs):
        out.print(f"and {more:,} more, which --json prints")


def _cell(number: float | None) -> str:
    if number is None or math.isnan(number):
        return "none"
    return str(number) if isinstance(number, int) else f"{number:.6g}"
