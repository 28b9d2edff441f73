"""How a search goes on where a point gives another result each time: by the model, and with repeats."""

import numpy as np

from clarsta_core.adaptive.limits.results import head
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.stepped import geometry, tuning
from clarsta_core.stepped.choice import Promise, best_trial
from clarsta_core.stepped.outlook import Outlook
from clarsta_core.stepped.samples import Sample, Samples, violations


def matters(context: Context, outlook: Outlook, deviations: Vector) -> bool:
    """Whether the model sees noise that is not slight beside the progress, or beside the range of a limited output."""
    sizes = abs(outlook.model.rises[:, : head(context)]).max(axis=0, initial=0.0)
    sizes[0] = abs(outlook.memory.first_value - outlook.center.cost)
    return bool((deviations > tuning.NOISE_MATTERS * sizes).any())


def probe(context: Context, outlook: Outlook) -> list[Vector]:
    """The points that tell if the roughness that the model sees is noise. A repeat is the last of them.

    Noise shows a hair away from the centre. Where no variable can move so little, it must dent a run of steps.
    """
    memory, frame, model = outlook.memory, outlook.frame, outlook.model
    has_ties = len(np.unique(np.append(model.rises[:, 0], 0.0))) <= len(model.rises)  # which random numbers never do
    if memory.has_repeated or memory.is_random or has_ties or not len(model.rises):
        return []
    nearby = map(frame.point, geometry.moves(frame, tuning.HAIR, frame.is_stepped))
    hair = next((x for x in nearby if x is not None and not np.array_equal(x, outlook.center.x)), None)
    if hair is None:
        lines = _lines(outlook)
        if new := {x.tobytes(): x for line in lines for x in line if not memory.has_seen(x)}:
            return list(new.values())
        is_rough = any(_is_dented([outlook.changes_at(x)[0] for x in line]) for line in lines)
    if not matters(context, outlook, outlook.with_noise()):
        return []
    if hair is not None:
        if not memory.has_seen(hair):
            return [hair]
        slopes = abs(model.rises[:, : head(context)].T) / np.linalg.norm(model.offsets, axis=1)
        is_rough = bool(
            (abs(outlook.changes_at(hair)) > tuning.HAIR * tuning.HAIR_SHOWS * np.median(slopes, axis=1)).any()
        )
    if is_rough:
        memory.note_repeat()
    return [outlook.center.x] if is_rough else []


def _lines(outlook: Outlook) -> list[list[Vector]]:
    """Runs of equal moves through the centre and its nearest samples, along which f is least curved."""
    frame, offsets = outlook.frame, outlook.model.offsets
    nearest = offsets[np.argsort(np.vecdot(offsets, offsets @ outlook.hessian), kind="stable")[: tuning.NOISE_LINES]]
    lines = []
    for steps in np.rint(frame.steps(nearest)):
        along = np.nan_to_num(frame.offsets(np.outer(tuning.LINE_STEPS, steps)), nan=-np.inf, neginf=-np.inf)
        points = (
            frame.point(each, exactly=True)
            for each in along
            if np.array_equal(each, each.clip(frame.lower - tuning.HAIR, frame.upper + tuning.HAIR))
        )
        lines.append([x for x in points if x is not None])
    return lines


def _is_dented(rises: list[float]) -> bool:
    return bool((np.diff(rises, 2) < -tuning.HAIR * np.abs(rises).max()).any())


def telling_radius(context: Context, outlook: Outlook) -> float:
    """At least that over which f rises visibly."""
    visible = np.sqrt(2 * tuning.VISIBLE_RISE * outlook.noise[0] / abs(outlook.hessian.diagonal()).mean())
    return max(outlook.radius, float(np.nanmin([visible, 2 * outlook.radius, context.settings.initial_radius])))


def likeliest_best(context: Context, outlook: Outlook, samples: Samples) -> Sample | None:
    """A sample that the model puts ahead of the centre even if it errs a little."""
    forecast = outlook.forecast(np.vstack((np.zeros(len(outlook.held)), outlook.model.offsets)))
    misses = violations(context, forecast.results[:, 1:] + outlook.noise[1:])
    for place in np.lexsort((forecast.results[:, 0] + tuning.WARY * forecast.errors[:, 0], misses)):
        if place == 0:
            break
        sample = samples[outlook.rows[place - 1]]
        if context.is_feasible(sample.x) and not outlook.model.offsets[place - 1][outlook.held].any():
            return sample
    return None


def may_miss(context: Context, outlook: Outlook) -> bool:
    return bool((outlook.smoothed_center.result[1 : head(context)] + outlook.noise[1:] > 0).any())


def next_points(context: Context, outlook: Outlook, offsets: Vector) -> tuple[Promise | None, list[Vector]]:
    """A step that would show; else a hopeful point and the most telling sample; none once no point could well gain."""
    deviation = float(outlook.noise[0])
    if trial := best_trial(context, outlook, offsets, 0.0, deviation):
        return trial.promise, [trial.x]
    moves = geometry.moves(outlook.frame, outlook.radius, outlook.held)
    near = geometry.moves(outlook.frame, outlook.radius / 4, outlook.held)
    if not best_trial(context, outlook, np.vstack((offsets, near)), tuning.SURE, tuning.LOST_IN_NOISE * deviation):
        return None, []
    hopeful = best_trial(context, outlook, np.vstack((offsets, near)), tuning.THOROUGH, 0.0)
    telling = geometry.mending(outlook, moves, tuning.SETTLED_SLOPE**2 * outlook.model.spread(moves), 1)
    return None, [hopeful.x, *telling] if hopeful else telling
