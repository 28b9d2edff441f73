"""The parameters that a user may give, their valid ranges, and the settings that follow from them."""

import math
import secrets
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from numbers import Integral, Real
from typing import Any, Literal

from clarsta_core import tuning
from clarsta_core.errors import InvalidInput, Issue
from clarsta_core.state import stored

Search = Literal["local", "global"]

DEFAULT_METHOD = "adaptive"
LARGEST_WHOLE = 2**53 - 1  # every JSON reader holds whole numbers up to this exactly
SMALLEST_RADIUS = 1e-100
LARGEST_SUBSPACE = 1000
LARGEST_REUSED_SUBSPACE = 100  # reuse and removal cost p⁴ an iteration
LARGEST_SUBSPACE_ENTRIES = 10**7  # `classic` holds n · p numbers, and hands them out in every round


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """How to optimize. None means the default. Those from `subspace_dimension` on belong to `classic` alone."""

    method: Literal["adaptive", "classic"] | None = None
    max_evaluations: int | None = None
    target_value: float | None = None
    seed: int | None = None
    parallelism: int | None = None
    asynchronous: bool | None = None
    search: Search | None = None
    feasible_samples: bool | None = None
    initial_radius: float | None = None
    min_radius: float | None = None
    max_radius: float | None = None
    subspace_dimension: int | None = None
    random_directions: int | None = None
    refresh_period: int | None = None
    subproblem: Literal["slice", "shadow"] | None = None
    shrink_factor: float | None = None
    growth_factor: float | None = None
    growth_until: int | None = None
    shrink_below: float | None = None
    grow_above: float | None = None
    criticality_factor: float | None = None
    reuse_radius: float | None = None
    reuse_conditioning: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """The parameters that are set."""
        return {name: value for name, value in vars(self).items() if value is not None}


@stored(
    "classic_settings",
    "subspace_dimension random_directions refresh_period subproblem shrink_factor growth_factor growth_until",
    "shrink_below grow_above criticality_factor reuse_radius reuse_conditioning",
)
@dataclass(kw_only=True)
class ClassicSettings:
    """The constants of the published iteration, with the paper's symbols and values."""

    subspace_dimension: int  # p
    random_directions: int  # p_rand
    refresh_period: int  # T
    subproblem: str = "slice"
    shrink_factor: float = 0.5  # γ_dec
    growth_factor: float = 2.0  # γ_inc
    growth_until: int | None = None  # k̄
    shrink_below: float = 0.1  # η₁
    grow_above: float = 0.7  # η₂
    criticality_factor: float = 1e12  # μ
    reuse_radius: float = 10.0  # ε_rad
    reuse_conditioning: float = 1e-6  # ε_geo


@stored(
    "settings",
    "method max_evaluations target_value seed parallelism feasible_samples",
    "initial_radius min_radius max_radius classic asynchronous is_global",
)
@dataclass(kw_only=True)
class Settings:
    """Checked parameters, with every default filled in. `classic` is None for the other method."""

    method: str
    max_evaluations: int
    target_value: float | None
    seed: int
    parallelism: int
    feasible_samples: bool
    initial_radius: float
    min_radius: float
    max_radius: float
    classic: ClassicSettings | None
    asynchronous: bool | None = None  # None for False, so that it is not stored
    is_global: bool | None = None  # likewise

    @property
    def has_spare_points(self) -> bool:
        """Whether workers that the method leaves idle get other points."""
        return self.classic is None and (self.parallelism > 1 or bool(self.asynchronous))

    @property
    def limits_steps(self) -> bool:
        """Whether the user has lowered `max_radius`."""
        return self.max_radius < tuning.MAX_RADIUS

    def stops_at(self, length: float) -> bool:
        """Whether the user has raised `min_radius` above a move of this length."""
        return self.min_radius > max(length, tuning.MIN_RADIUS)

    def set_budget(self, max_evaluations: int) -> None:
        self.max_evaluations = checked(Parameters(max_evaluations=max_evaluations))["max_evaluations"]

    def set_search(self, search: Search) -> None:
        if search is None:
            raise InvalidInput.at(("parameters", "search"), f"must be {_RULES['search'][2]}")
        checked(Parameters(search=search))
        if search == "global" and self.classic:
            raise InvalidInput.at(
                ("parameters", "search"), 'is "global", but the method "classic" has no global search'
            )
        self.is_global = search == "global" or None

    def as_parameters(self) -> Parameters:
        flat = asdict(self)
        constants = flat.pop("classic") or {}
        flat["search"], flat["asynchronous"] = "global" if flat.pop("is_global") else "local", bool(self.asynchronous)
        return Parameters(**flat, **constants)


_Rule = tuple[type, Callable[[Any], bool], str]
_COUNT: _Rule = (int, lambda v: 1 <= v <= LARGEST_WHOLE, "a whole number from 1 to 2^53 - 1")
_WHOLE: _Rule = (int, lambda v: 0 <= v <= LARGEST_WHOLE, "a whole number from 0 to 2^53 - 1")
_POSITIVE: _Rule = (float, lambda v: SMALLEST_RADIUS <= v <= 1e100, "a positive number (from 1e-100 to 1e100)")
_FRACTION: _Rule = (float, lambda v: 0 < v < 1, "a number above 0 and under 1")
_FACTOR: _Rule = (float, lambda v: 1 <= v <= 1e100, "a number from 1 to 1e100")
_FLAG: _Rule = (bool, lambda _: True, "true or false")
_RULES: dict[str, _Rule] = {
    "method": (str, lambda v: v in ("adaptive", "classic"), '"adaptive" or "classic"'),
    "max_evaluations": _COUNT,
    "target_value": (float, math.isfinite, "a finite number"),
    "seed": _WHOLE,
    "parallelism": _COUNT,
    "asynchronous": _FLAG,
    "search": (str, lambda v: v in ("local", "global"), '"local" or "global"'),
    "feasible_samples": _FLAG,
    "initial_radius": _POSITIVE,
    "min_radius": _POSITIVE,
    "max_radius": _POSITIVE,
    "subspace_dimension": _COUNT,
    "random_directions": _COUNT,
    "refresh_period": _COUNT,
    "subproblem": (str, lambda v: v in ("slice", "shadow"), '"slice" or "shadow"'),
    "shrink_factor": _FRACTION,
    "growth_factor": _FACTOR,
    "growth_until": _WHOLE,
    "shrink_below": _FRACTION,
    "grow_above": _FRACTION,
    "criticality_factor": _POSITIVE,
    "reuse_radius": _FACTOR,
    "reuse_conditioning": _POSITIVE,
}
_ACCEPTED: dict[type, type] = {int: Integral, float: Real, str: str, bool: bool}
_CLASSIC_ONLY = tuple(field.name for field in fields(ClassicSettings))


def checked(parameters: Parameters) -> dict[str, Any]:
    """The parameters that are set, and the method, as plain Python values within their own ranges."""
    given, issues = {"method": DEFAULT_METHOD} | parameters.as_dict(), []
    for name, value in given.items():
        kind, within, wanted = _RULES[name]
        if name in _CLASSIC_ONLY and given["method"] == "adaptive":
            issues.append(Issue(("parameters", name), 'is used only by the method "classic"; remove it or choose that'))
        elif isinstance(value, _ACCEPTED[kind]) and isinstance(value, bool) == (kind is bool) and within(value):
            given[name] = kind(value)
        else:
            issues.append(Issue(("parameters", name), f"must be {wanted}"))
    if issues:
        raise InvalidInput(issues)
    return given


def resolve(given: dict[str, Any], dimension: int, free_dimension: int, default_radius: float) -> Settings:
    """Fills in the defaults around checked parameters, and checks those that limit one another."""
    classic = given["method"] == "classic"
    # A default yields to what the user gave, so that a conflict is always between two of the user's own numbers.
    _require_order(given, "min_radius", "initial_radius", "max_radius")
    initial = min(max(default_radius, given.get("min_radius", 0.0)), given.get("max_radius", 1e100))
    initial = given.get("initial_radius", initial)
    return Settings(
        method=given["method"],
        max_evaluations=given.get("max_evaluations", _default_budget(given, dimension)),
        target_value=given.get("target_value"),
        seed=given.get("seed", secrets.randbelow(2**31)),
        parallelism=given.get("parallelism", 1),
        feasible_samples=given.get("feasible_samples", not classic),
        initial_radius=initial,
        min_radius=given.get("min_radius", min(tuning.CLASSIC_MIN_RADIUS if classic else tuning.MIN_RADIUS, initial)),
        max_radius=given.get("max_radius", max(tuning.MAX_RADIUS, initial)),
        classic=_resolve_classic(given, dimension, max(free_dimension, 1)) if classic else None,
        asynchronous=given.get("asynchronous") or None,
    )


def _default_budget(given: dict[str, Any], dimension: int) -> int:
    gradients = tuning.BUDGET_IN_GRADIENTS * (dimension + 1)
    workers = min(given.get("parallelism", 1), tuning.ROUND_POINTS)
    if given.get("asynchronous"):
        return gradients + tuning.BUDGET_FOR_A_WORKER * (workers - 1)
    return gradients if given["method"] == "classic" else max(gradients, tuning.BUDGET_IN_BATCHES * workers)


def _resolve_classic(given: dict[str, Any], dimension: int, free_dimension: int) -> ClassicSettings:
    _require_order(given, "random_directions", "subspace_dimension")
    _require_order(given, "shrink_below", "grow_above")
    largest = min(free_dimension, LARGEST_SUBSPACE, max(LARGEST_SUBSPACE_ENTRIES // dimension, tuning.CLASSIC_SUBSPACE))
    for name in ("subspace_dimension", "random_directions"):
        if given.get(name, 1) > largest:
            cause = "the dimension of the feasible set" if largest == free_dimension else "the limit at this dimension"
            raise InvalidInput.at(("parameters", name), f"is {given[name]}, but {cause} is {largest}")
    # A round holds up to p samples, so p is how this method uses the room that `parallelism` gives.
    wanted = max(tuning.CLASSIC_SUBSPACE, given.get("parallelism", 1), given.get("random_directions", 1))
    subspace = given.get("subspace_dimension", min(wanted, largest))
    fresh = given.get("random_directions", subspace)
    defaults = {
        "subspace_dimension": subspace,
        "random_directions": fresh,
        "refresh_period": 1 if fresh == subspace else tuning.CLASSIC_REFRESH_PERIOD,
        "shrink_below": min(ClassicSettings.shrink_below, given.get("grow_above", 1.0)),
        "grow_above": max(ClassicSettings.grow_above, given.get("shrink_below", 0.0)),
    }
    settings = ClassicSettings(**defaults | {name: given[name] for name in _CLASSIC_ONLY if name in given})
    if fresh < subspace > LARGEST_REUSED_SUBSPACE and settings.refresh_period > 1:
        detail = f"is {subspace}, but the limit is {LARGEST_REUSED_SUBSPACE} where directions are reused"
        raise InvalidInput.at(("parameters", "subspace_dimension"), detail)
    return settings


def _require_order(given: dict[str, Any], *names: str) -> None:
    present = [name for name in names if name in given]
    for low, high in pairwise(present):
        if given[low] > given[high]:
            raise InvalidInput.at(("parameters", low), f"is {given[low]:g}, which is above {high} ({given[high]:g})")
