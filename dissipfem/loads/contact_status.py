"""The law of contact at each node, and the active sets with which Newton's method solves it.

A linear solve holds each node open, stuck or sliding, and its traction is then linear in its
position. The next status follows from that solve, with the surface taken as flat: the true pressure
jumps by orders of magnitude as a node moves along a curved one, and would chatter.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from dissipfem.config.shapes import dots, outers
from dissipfem.runtime.arrays import Floats, Mask

# A factorised tangent serves until a normal or a direction of slip has turned by this angle.
KEPT_TURN = 3e-3


def lengths(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=1))


@dataclass(frozen=True)
class Touch:
    """The nodes before a rigid body. Tractions are per area of the mesh."""

    position: Floats
    gap: Floats
    normal: Floats
    curvature: Floats
    trial: Floats
    """The friction if nothing has slid in this step."""
    penalty: Floats
    coefficient: float

    @cached_property
    def pressure(self) -> Floats:
        return self.penalty * np.maximum(-self.gap, 0)

    @cached_property
    def direction(self) -> Floats:
        size = lengths(self.trial)
        return self.trial / np.where(size > 0, size, 1)[:, None]

    @property
    def friction(self) -> Floats:
        size = np.minimum(lengths(self.trial), self.coefficient * self.pressure)
        return np.asarray(size[:, None] * self.direction)

    @property
    def traction(self) -> Floats:
        return self.pressure[:, None] * self.normal + self.friction

    def after(self, motion: Floats) -> Self:
        """If the surface were flat."""
        away = dots(motion, self.normal)
        trial = self.trial - self.penalty[:, None] * (motion - away[:, None] * self.normal)
        return replace(self, position=self.position + motion, gap=self.gap + away, trial=trial)


class Status(NamedTuple):
    is_closed: Mask
    pressure: Floats
    sliding: Floats
    """The direction of the friction, or zero where a node sticks."""

    @property
    def slides(self) -> Mask:
        return np.asarray(self.sliding.any(axis=1))


def first_status(
    touch: Touch, start: Touch, near: tuple[Floats, Floats], may_slide: bool
) -> Status:
    """Of a step. Nodes are closed if they are `near`: by the first distance, or by the second if
    they were closed at the `start`."""
    is_closed = touch.gap < np.where(start.pressure > 0, near[1], near[0])
    pressure = start.pressure * is_closed
    slides = (lengths(start.trial) > 0.999 * start.coefficient * pressure) & (pressure > 0)
    return Status(is_closed, pressure, start.direction * (slides & may_slide)[:, None])


class Linearisation:
    """Of the traction, about `touch`. With a `shift` of 1, its tangent is positive."""

    def __init__(self, touch: Touch, status: Status, shift: float, origin: Touch) -> None:
        """The surface is as at the `origin`."""
        # A node whose slip turns back must stick first, or it would swing from side to side.
        slides = dots(touch.trial, status.sliding) > 0
        self.status = status._replace(sliding=touch.direction * slides[:, None])
        self.touch, self.origin, self._shift = touch, origin, shift
        traction, tangent = _of_closed(touch, status.pressure, slides, 1 - shift)
        bending = (1 - shift) * status.pressure[:, None, None] * touch.curvature
        traction += _times(bending, touch.position - origin.position)
        self._traction = traction * status.is_closed[:, None]
        self.tangent = (tangent - bending) * status.is_closed[:, None, None]

    def traction_at(self, position: Floats) -> Floats:
        return self._traction - _times(self.tangent, position - self.touch.position)

    def revised(self, motion: Floats) -> "Linearisation":
        """With the status that follows from this `motion` from the origin."""
        touch, (was_closed, _, sliding) = self.origin.after(motion), self.status
        is_closed = touch.gap < 0
        limit = touch.coefficient * touch.pressure
        slides = is_closed & (lengths(touch.trial) > limit) & (dots(touch.trial, sliding) >= 0)
        slides &= touch.coefficient > 0
        status = Status(is_closed, touch.pressure * was_closed, touch.direction * slides[:, None])
        return Linearisation(touch, status, self._shift, self.origin)

    def has_status_of(self, other: "Linearisation") -> bool:
        mine, theirs = self.status, other.status
        return np.array_equal([mine.is_closed, mine.slides], [theirs.is_closed, theirs.slides])

    def is_like(self, other: "Linearisation") -> bool:
        """Whether the tangent of `other` serves for it."""
        turns = lengths(self.touch.normal - other.touch.normal)
        turns += lengths(self.status.sliding - other.status.sliding)
        return self.has_status_of(other) and bool(np.all(turns[self.status.is_closed] < KEPT_TURN))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("pij,pj->pi", matrices, vectors))


def _of_closed(
    touch: Touch, pressure: Floats, slides: Mask, softening: float
) -> tuple[Floats, Floats]:
    """The traction, which may pull, and minus its derivative."""
    normal, penalty = touch.normal, touch.penalty[:, None, None]
    pushing = (-touch.penalty * touch.gap)[:, None]
    traction = pushing * normal
    tangent = penalty * outers(normal, normal)
    if not (coefficient := touch.coefficient):
        return traction, tangent
    along, direction = np.eye(normal.shape[1]) - outers(normal, normal), touch.direction
    share = np.divide(coefficient * pressure, lengths(touch.trial), out=0 * pressure, where=slides)
    turning = share[:, None, None] * (along - outers(direction, direction))
    coupling = softening * coefficient * outers(direction, normal)
    held = coefficient * (softening * pushing + (1 - softening) * pressure[:, None])
    traction += np.where(slides[:, None], held * direction, touch.trial)
    return traction, tangent + penalty * np.where(slides[:, None, None], turning + coupling, along)
