"""The shapes of rigid bodies, as signed distances. All are convex."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from dissipfem.config.schema.rigid_bodies import RigidBody, RigidBox
from dissipfem.runtime.arrays import Floats, Indices

BISECTIONS = 30


class Nearest(NamedTuple):
    """The surface of a rigid body, as each of some points sees it."""

    gap: Floats
    """Negative inside."""
    normal: Floats
    """Out of the rigid body."""
    curvature: Floats
    """The gradient of the normal."""


def dots(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("pi,pi->p", first, second))


def outers(first: Floats, second: Floats) -> Floats:
    return first[:, :, None] * second[:, None, :]


@dataclass(frozen=True)
class Shape(ABC):
    """Its methods take points relative to `origin`."""

    origin: Floats

    @abstractmethod
    def nearest(self, points: Floats) -> Nearest: ...

    @property
    def depth(self) -> float:
        """The most that a point can be inside."""
        return np.inf

    def facing(self, points: Floats, inwards: Floats) -> Self:
        """As points of a surface see it, which lies this little way `inwards` from them."""
        return self

    def for_points(self, chosen: Indices) -> Self:
        """For some of the points of `facing`."""
        return self

    def deepest(self, starts: Floats, ends: Floats) -> Floats:
        """The point of each straight path that is deepest inside, or else nearest."""
        low, path = starts, ends - starts
        for halvings in range(1, BISECTIONS):
            middle = low + path / 2**halvings
            low = np.where((dots(self.nearest(middle).normal, path) < 0)[:, None], middle, low)
        return low

    def entry(self, starts: Floats, insides: Floats) -> Floats:
        """Where each straight path enters, or its start if that is inside."""
        low, path = starts, insides - starts
        for halvings in range(1, BISECTIONS):
            middle = low + path / 2**halvings
            low = np.where((self.nearest(middle).gap > 0)[:, None], middle, low)
        return low


@dataclass(frozen=True)
class HalfSpace(Shape):
    normal: Floats

    def nearest(self, points: Floats) -> Nearest:
        flat = np.zeros((*points.shape, len(self.normal)))
        return Nearest(points @ self.normal, np.tile(self.normal, (len(points), 1)), flat)


@dataclass(frozen=True)
class RoundedBox(Shape):
    """All within `radius` of a box. That of a sphere is a point."""

    core: Floats
    """Half of that box's sides: for all points, or a row for each."""
    radius: float

    @property
    def depth(self) -> float:
        return float(self.core.min(initial=np.inf)) + self.radius

    def nearest(self, points: Floats) -> Nearest:
        beyond, unit = np.abs(points) - self.core, np.eye(points.shape[1])
        outside = np.maximum(beyond, 0)
        distance = np.linalg.norm(outside, axis=1)
        divisor = np.where(distance > 0, distance, 1)[:, None]
        normal = np.where(distance[:, None] > 0, outside / divisor, unit[beyond.argmax(axis=1)])
        normal = np.copysign(normal, points)
        across = unit * (beyond > 0)[:, None] - outers(normal, normal)
        curvature = across * (distance > 0)[:, None, None] / divisor[:, None]
        gap = distance + np.minimum(beyond.max(axis=1), 0) - self.radius
        return Nearest(gap, normal, curvature * (self.radius > 0))

    def facing(self, points: Floats, inwards: Floats) -> Self:
        """A node in line with a sharp edge belongs to the face before it, which is widened."""
        if self.radius:
            return self
        margin = np.linalg.norm(inwards, axis=1, keepdims=True)
        face = (np.abs(points + inwards) - self.core).argmax(axis=1, keepdims=True)
        is_before = np.take_along_axis(np.abs(points) - self.core, face, axis=1) > -margin / 10
        along = np.arange(points.shape[1]) != face
        return replace(self, core=self.core + 2 * margin * along * is_before)

    def for_points(self, chosen: Indices) -> Self:
        return replace(self, core=self.core[chosen]) if self.core.ndim > 1 else self


def box_corners(box: RigidBox, is_axisymmetric: bool) -> tuple[list[float], list[float]]:
    """The lowest and the highest. A cylinder has no side on its axis."""
    pairs = list(zip(box.start, box.end, strict=True))
    low, high = [min(pair) for pair in pairs], [max(pair) for pair in pairs]
    if is_axisymmetric and low[0] <= 0 < high[0]:
        low[0] = -high[0]
    return low, high


def shape_of(body: RigidBody, is_axisymmetric: bool) -> Shape:
    if body.plane:
        normal = np.array(body.plane.normal) / np.abs(body.plane.normal).max()
        return HalfSpace(np.array(body.plane.point), normal / np.linalg.norm(normal))
    if body.sphere:
        centre = np.array(body.sphere.centre)
        return RoundedBox(centre, 0 * centre, body.sphere.radius)
    assert body.box is not None
    low, high = np.array(box_corners(body.box, is_axisymmetric))
    core = np.maximum((high - low) / 2 - body.box.radius, 0)
    return RoundedBox((low + high) / 2, core, body.box.radius)
