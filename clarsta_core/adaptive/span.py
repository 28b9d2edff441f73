"""Measures the gradient within the span of past gradients, which holds it whole where few directions matter."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.adaptive.centering import center_for
from clarsta_core.adaptive.curvature import Curvature
from clarsta_core.adaptive.frame import Frame
from clarsta_core.adaptive.gradient import Accuracy, Gradient
from clarsta_core.adaptive.spacing import Spacing
from clarsta_core.adaptive.stencil import Stencil, readings_for
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Vector

LARGEST = 24  # gradients kept; a span that outgrows this is not the problem's own, and is begun anew
MOST_ENTRIES = 10**6  # its samples are dense
PROMISING = 0.6  # the span is tried once a whole gradient has less than this share outside it
LEFT_OUT = 0.2  # a measurement stands if the slope outside is under this share of that inside
CHECKS = 2  # random directions that estimate the slope outside
CHECK_BEND = 0.01  # of the typical curvature: outside a span that holds, f is nearly flat
NEW = 0.02  # a gradient with less than this share outside would add only its truncation errors
SIGNIFICANT = 1.5  # and one with less than this many times its error, only noise


@dataclass
class Span:
    """An orthonormal basis of whole gradients. Partial ones would bring in directions that do not matter."""

    basis: list[Vector] = field(default_factory=list)
    promising: bool = False
    misses: int = 0
    wait: int = 0  # whole gradients until it is tried again

    def add(self, gradient: Gradient) -> None:
        slopes = outside = gradient.slopes
        if self.basis:
            basis = np.array(self.basis)
            for _ in range(2):  # once more, for what rounding left
                outside = outside - (basis @ outside) @ basis
        whole, rest = np.linalg.norm(slopes), np.linalg.norm(outside)
        self.promising = bool(rest < PROMISING * whole)
        self.wait -= 1
        if max(NEW * whole, SIGNIFICANT * np.linalg.norm(gradient.errors)) < rest < np.inf:
            if len(self.basis) >= min(LARGEST, MOST_ENTRIES // len(slopes)):
                self.basis, self.promising, outside, rest = [], False, slopes, whole
            self.basis.append(outside / rest)

    def is_worth_trying(self, instead_of: int) -> bool:
        return self.promising and self.wait <= 0 and 2 * (len(self.basis) + CHECKS) < instead_of

    def note(self, held: bool) -> None:
        """Waits twice as long after each further miss."""
        self.misses = 0 if held else self.misses + 1
        self.wait = 0 if held else 2 ** (self.misses - 1)


@dataclass
class SpanSurvey:
    frame: Frame
    accuracy: Accuracy
    stencil: Stencil
    samples: int = 0

    @classmethod
    def begin(
        cls,
        context: Context,
        start: Point,
        frame: Frame,
        spacing: Spacing,
        accuracy: Accuracy,
        span: Span,
        curvature: Curvature,
    ) -> "SpanSurvey":
        bends = np.maximum(curvature.hessian().along(np.array(span.basis)), curvature.size)
        basis, free = np.array(span.basis)[:, frame.independent], len(frame.independent)
        checks = np.sign(context.rng.standard_normal((CHECKS, free))) / np.sqrt(free)
        moves = np.vstack((basis, checks - (checks @ basis.T) @ basis))
        variables, indptr = np.tile(frame.independent, len(moves)), np.arange(len(moves) + 1) * free
        directions = frame.directions(context.scale, variables, moves.ravel(), indptr)
        central = spacing.needs_two_sides(bends, accuracy)
        sizes = np.concatenate((bends, np.full(CHECKS, CHECK_BEND * spacing.typical)))
        lengths = spacing.lengths(sizes, accuracy, float(np.linalg.norm(start.x / context.scale)))[central]
        center, room = center_for(context, start, directions, lengths, frame.independent, central)
        readings = readings_for(len(moves), central) if accuracy.random else 0
        stencil = Stencil.around(center, directions, room, lengths, np.full(len(moves), central), readings)
        return cls(frame, accuracy, stencil)

    @property
    def done(self) -> bool:
        return self.stencil.done

    def absorb(self, values: Vector) -> None:
        self.samples += len(values)
        self.stencil.absorb(values, self.accuracy.cliff)

    def gradient(self, span: Span) -> tuple[Gradient, float]:
        """The part within the span, and how long that part must be for the rest not to matter."""
        basis = np.array(span.basis)
        slopes, errors = self.stencil.slopes(self.accuracy.noise, 0.0)
        beyond_noise = np.mean(slopes[-CHECKS:] ** 2 - 2 * errors[-CHECKS:] ** 2)
        outside = np.sqrt(np.maximum(beyond_noise, 0) * len(self.frame.independent))
        slopes, errors = slopes[:-CHECKS] @ basis, errors[:-CHECKS] ** 2 @ basis**2
        errors = np.sqrt(errors + outside**2 / len(slopes))  # the model must not take what is missing for curvature
        varying = np.zeros(len(slopes), bool)
        varying[self.frame.independent] = True
        center, readings = self.stencil.estimate(), self.stencil.fresh_readings()
        gradient = Gradient(center, slopes, errors, varying, varying, self.samples, len(basis), readings)
        return gradient, float(outside / LEFT_OUT)
