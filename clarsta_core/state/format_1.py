"""Converts format 1, which named each record after its class in release 1.0.0, to format 2."""

import math
from typing import Any

from clarsta_core.state.records import KIND

Node = dict[str, Any]

# The new name of each record, and of those of its fields that have one.
NAMES: dict[str, tuple[str, dict[str, str]]] = {
    "Accuracy": ("accuracy", {"noise": "deviation"}),
    "Adaptive": ("adaptive", {}),
    "Calibration": ("calibration", {"noise": "deviation", "frame": "basis", "bends": "curvatures"}),
    "Chart": ("chart", {}),
    "Classic": ("classic", {}),
    "ClassicSettings": ("classic_settings", {}),
    "Context": ("context", {}),
    "Curvature": ("curvature", {}),
    "Descent": ("descent", {"subspaces": "sampler", "walls": "hidden_bounds"}),
    "Diagonal": ("diagonal", {}),
    "Directions": ("directions", {}),
    "Failures": ("failures", {}),
    "Focus": ("variable_importance", {}),
    "Frame": ("sampling_basis", {"basis": "matrix", "slabs": "thin_rows"}),
    "Gradient": ("gradient", {}),
    "Groups": ("groups", {}),
    "Hull": ("hull", {}),
    "Interpolation": ("interpolation", {"noise": "noise_deviation"}),
    "Ladder": ("noise_probe", {}),
    "Line": ("classic_line", {}),
    "Noise": ("noise", {"looked_at": "probed_at"}),
    "Overlap": ("speculative_gradient", {"survey": "estimate"}),
    "Point": ("point", {}),
    "Progress": ("progress", {}),
    "Reading": ("noise_reading", {"noise": "deviation", "bend": "second_derivative"}),
    "Region": ("region", {}),
    "Round": ("round", {}),
    "Rounding": ("rounding", {}),
    "Run": ("run", {}),
    "Safeguard": ("safeguard", {}),
    "Sample": ("classic_sample", {}),
    "Samples": ("samples", {}),
    "Scatter": ("scatter", {}),
    "Search": ("line_search", {}),
    "Settings": ("settings", {}),
    "Skew": ("third_derivative_probe", {}),
    "Slabs": ("thin_rows", {}),
    "Spacing": ("spacing", {"bends": "second_derivatives", "bend_errors": "errors"}),
    "Span": ("gradient_subspace", {"basis": "vectors"}),
    "SpanSurvey": ("subspace_estimate", {"frame": "basis"}),
    "StartSearch": ("start_search", {}),
    "Stencil": ("stencil", {}),
    "Step": ("step", {}),
    "Subspaces": ("gradient_sampler", {"focus": "importance", "span": "subspace", "surveys": "gradients"}),
    "Survey": ("gradient_estimate", {"frame": "basis"}),
    "Texture": ("texture", {"noise": "noise_variance"}),
    "Trial": ("classic_trial", {}),
    "TrustRegion": ("trust_region", {}),
    "WallSearch": ("bound_search", {}),
    "Walls": ("hidden_bounds", {}),
}


def to_format_2(tree: Node) -> Node:
    run = _renamed(tree)
    _convert_run(run)
    if run["method"] and run["method"][KIND] == "adaptive":
        _convert_adaptive(run["method"], is_asking=bool(run["pending"]["points"]) and not run["failures"]["checking"])
    return run


def _renamed(node: Any) -> Any:
    if isinstance(node, list):
        return [_renamed(item) for item in node]
    if not isinstance(node, dict):
        return node
    kind, fields = NAMES[node[KIND]]
    return {fields.get(name, name): _renamed(item) for name, item in node.items()} | {KIND: kind}


def _taken(node: Node, *names: str) -> Node:
    return {name: node.pop(name) for name in names}


def _convert_run(run: Node) -> None:
    sign, x0 = run["context"].pop("sign"), run.pop("x0")
    run["context"]["ranking"] = {KIND: "ranking", "maximize": sign < 0}
    run["context"]["findings"] = []
    if run["best"]:
        run["best"]["value"] *= sign
    run["context"]["best"] = run.pop("best")
    run["offered"] = run["offered"] is not None
    run["pending"] = {KIND: "pending", "points": run.pop("planned"), **_taken(run, "told", "handed_out")}
    if run["method"][KIND] == "start_search":
        run["start"], run["method"] = run["method"], None
    else:
        run["start"] = {KIND: "start_search", "x0": x0, "tried": 0}


def _convert_adaptive(method: Node, is_asking: bool) -> None:
    del method["refreshed_at"]
    interlude, engine = method["interlude"], method["engine"]
    if interlude and interlude[KIND] == "safeguard" and interlude.pop("iterations") == 1:
        interlude["smallest_radius"] = math.inf  # format 2 has no periodic safeguard, so this ends with its round
    if engine[KIND] == "descent":
        _convert_descent(engine)
    else:
        _convert_interpolation(engine, is_asking)
    # The first survey of the scale is past (2); a wrong scale is still found by the check before any verdict.
    method |= {"awaited": 2, "runaway": None, "findings": [], "retried_at": math.inf}
    method["has_checked"] = method["has_missed"] = False


def _convert_interpolation(engine: Node, is_asking: bool) -> None:
    engine["learned"] = 0
    engine["reliability"] = {KIND: "reliability", **_taken(engine, "suspect", "setbacks", "mended", "inaudible")}
    trials, probe = _taken(engine, "promises", "lengths"), engine.pop("ladder")
    engine["phase"] = probe or ({KIND: "trials", **trials} if is_asking else None)
    engine["opening"], engine["pace"] = None, {KIND: "pace", "rounds": 0, "marks": [], "is_slow": False}
    engine["samples"]["jump"] = math.inf


def _convert_descent(descent: Node) -> None:
    descent["sampler"] |= {**_taken(descent, "spacing", "steepness"), "probe_at": descent.pop("skew_at")}
    descent["progress"] |= _taken(descent, "last_move")
    # The ring of pairs may now grow, which it can do only from its start.
    curvature, oldest = descent["curvature"], descent["curvature"]["oldest"]
    curvature |= {name: curvature[name][oldest:] + curvature[name][:oldest] for name in ("steps", "changes")}
    curvature["oldest"] = 0
    if descent["phase"]:
        _convert_phase(descent["phase"], descent)


def _convert_phase(phase: Node, descent: Node) -> None:
    """A phase now holds what it reads of the engine's."""
    match phase[KIND]:
        case "gradient_estimate":
            phase["spacing"] = descent["sampler"]["spacing"]
            del phase["done"]
        case "subspace_estimate":
            phase["subspace"] = descent["sampler"]["subspace"]
        case "third_derivative_probe":
            phase["reach"] = descent["sampler"]["spacing"]["reach"]
        case "line_search":
            phase["noise"], phase["hidden_bounds"] = descent["noise"], descent["hidden_bounds"]
            del phase["step"]["steepness"]
        case "speculative_gradient":
            _convert_phase(phase["search"], descent)
            _convert_phase(phase["estimate"], descent)
