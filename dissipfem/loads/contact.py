"""Contact with a rigid body: a penalty at each node of the boundary, and Coulomb's friction."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import ufl

from dissipfem.config.schema.rigid_bodies import RigidBody
from dissipfem.config.shapes import Nearest, Shape, dots, shape_of
from dissipfem.laws.variable import Variable
from dissipfem.loads.contact_status import Linearisation, Touch, first_status
from dissipfem.loads.followers import Follower
from dissipfem.loads.placed import Instant, PlacedLoad
from dissipfem.loads.rigid import Restraints
from dissipfem.loads.rim import Rim
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import Key

# In stiffnesses of a cell, so a pressure p gives an overlap of p/(100 E) cells.
PENALTY = 100
# In cells: an overlap that is small, which is also how far beyond its edge a sharp box still
# presses, and a distance that counts as touching in a first guess.
SMALL_OVERLAP, MARGIN = 0.1, 0.02
# Of the penalty. It keeps the tangent of a body that nothing holds yet regular.
LEAST_SPRINGS = 1e-12
# Under a control, the last nodes stay closed for so many iterations: no load acts through a gap.
LAST_HOLDS = 3


class Past(NamedTuple):
    """An accepted state, at each node. Positions are relative to the rigid body."""

    travel: Floats
    position: Floats
    shape: Shape
    touch: Touch
    friction: Floats


class Contact(Follower):
    """Its variables are the rigid body's displacement and the friction per area of the mesh."""

    is_passed_on = False
    is_controlled = _is_steered = False

    def __init__(self, key: Key, name: str, section: RigidBody, rim: Rim, holds_body: bool) -> None:
        self.key, self.name, self.section, self.rim = key, name, section, rim
        spaces, size = rim.surface.spaces, rim.dimension
        self.shape = shape_of(section, spaces.is_axisymmetric)
        self.parts = [
            PlacedLoad((*key, "displacement"), value, np.zeros((1, 3)))
            for value in section.displacement or [0.0] * size
        ]
        self._travel, self._friction = f"travel.{key[-1]}", f"friction.{key[-1]}"
        names = [self._travel, *[self._friction] * bool(section.friction)]
        self.variables = {name: Variable(place="displacement") for name in names}
        self.is_symmetric = not section.friction
        self.holds_body = holds_body
        """Whether the supports leave a rigid motion to contact."""
        self.penalty = PENALTY * rim.stiffnesses
        self.small_overlap = np.minimum(SMALL_OVERLAP * rim.sizes, self.shape.depth / 2)
        self._tangent, space = rim.function(size, size), spaces.displacement_space
        pushed = self._tangent * ufl.TrialFunction(space)
        self.stiffness = rim.form(ufl.dot(pushed, ufl.TestFunction(space)))
        self.travel = self.travel_at(Instant(0))
        self._points = rim.points - self.shape.origin
        gap = self._shape_from(self._points - self.travel).nearest(self._points - self.travel).gap
        self._misfit = np.where(gap > -spaces.domain.tolerance, np.minimum(gap, 0), 0)
        """An overlap that is the rounding of the mesh's coordinates."""
        self._linear: Linearisation | None = None
        self._assembled: Linearisation | None = None
        self.begin_step({"displacement": np.zeros(spaces.owned_dofs), **self.at_rest()})

    def travel_at(self, instant: Instant) -> Floats:
        return np.concatenate([part.at(instant) for part in self.parts])

    def at_rest(self) -> dict[str, Floats]:
        return self._as_variables(self.travel_at(Instant(0)), 0 * self._points)

    def current(self) -> dict[str, Floats]:
        return self._as_variables(self.travel, self._now().friction)

    def past(self, state: Mapping[str, Floats]) -> Past:
        rim, travel = self.rim, self.rim.rows(state[self._travel])
        position = self._points + (rim.rows(state["displacement"]) - travel)
        friction = rim.rows(state[self._friction]) if self.section.friction else 0 * position
        shape = self._shape_from(position)
        touch = self._touch(position, shape.nearest(position), friction)
        return Past(travel, position, shape, touch, friction)

    def begin_step(self, start: Mapping[str, Floats]) -> None:
        self._start, self._linear, self._releases = self.past(start), None, 0
        self._known: Touch | None = None

    def move_to(self, instant: Instant, has_forces: bool) -> None:
        self.travel, self._known = self.travel_at(instant), None
        self._is_steered = self.is_controlled and instant.time > 0  # Step 0 has no target.

    def nodal(self) -> Floats:
        return self._on_nodes(self._now().traction)

    def overlaps(self, points: Floats) -> Floats:
        """How to move those of these points that are in the rigid body now onto its surface."""
        gap, normal, _ = self.shape.nearest(points - self.shape.origin - self.travel)
        return np.asarray(np.maximum(-gap, 0)[:, None] * normal)

    def pressure(self) -> Floats:
        """Per current area, at the corners of the cells."""
        touch = self._now()
        return self.rim.pressure_of(touch.pressure[:, None] * touch.normal)

    def round_off(self) -> Floats:
        touch = self._now()
        reach = np.abs(touch.position).sum(axis=1) + np.abs(self._points).sum(axis=1)
        touches = touch.gap < 1e-14 * reach
        return self._on_nodes((self.penalty * reach * touches)[:, None] * touch.normal)

    def restraints(self) -> Restraints:
        """It may come to hold any motion, which is known only once a step is solved."""
        domain, size = self.rim.surface.spaces.domain, self.rim.dimension
        directions = np.tile(np.eye(3)[:size], (len(domain.points), 1))
        return Restraints(
            domain.points.repeat(size, axis=0), directions, domain.pieces.repeat(size)
        )

    def linearise(self, shift: float) -> bool:
        last, margin = self._linear, MARGIN * self.rim.sizes
        # A node that has just come in may be nearer to another side than to its own.
        touch = self._now(None if last else np.minimum(self.small_overlap, margin))
        reach = self.rim.surface.spaces.domain.tolerance
        if self._is_steered and last is None:  # A load must push on something to be found.
            reach += max(parallel.smallest(self.rim.comm, touch.gap), 0)
        near = np.minimum(reach, SMALL_OVERLAP * self.rim.sizes), margin
        status = last.status if last else first_status(touch, self._start.touch, near, shift < 1)
        self._linear = Linearisation(touch, status, shift, touch)
        is_kept = self._assembled is not None and self._linear.is_like(self._assembled)
        return parallel.anywhere(self.rim.comm, not is_kept)

    def revise(self, step: Floats) -> bool:
        if (last := self._linear) is None:
            return False
        self._linear = last.revised(self._position() - last.origin.position + self.rim.rows(step))
        if self._is_steered:
            is_free = not parallel.anywhere(self.rim.comm, self._linear.status.is_closed)
            self._releases = (self._releases + 1) * is_free
            if 0 < self._releases <= LAST_HOLDS:
                self._linear = last
        if parallel.anywhere(self.rim.comm, not self._linear.has_status_of(last)):
            return True
        last.status, self._linear = self._linear.status, last
        return False

    def renew_tangent(self, residual: Floats, force: Floats) -> None:
        if self._linear is None:
            self.linearise(1.0)
        assert self._linear is not None
        self._assembled, springs = self._linear, 0.0 * self.penalty
        if self.holds_body:
            springs = LEAST_SPRINGS * self.penalty + self._springs(self._linear, residual, force)
        unit = np.eye(self.rim.dimension)
        self.rim.fill(self._tangent, self._linear.tangent + springs[:, None, None] * unit)

    def unforeseen(self) -> Floats | float:
        if self._linear is None:
            return 0.0
        touch = self._now()
        return self._on_nodes(touch.traction - self._linear.traction_at(touch.position))

    def _springs(self, linear: Linearisation, residual: Floats, force: Floats) -> float:
        """Of the tangent alone: with them a loose body moves by about its gap in an iteration."""
        rim = self.rim
        sums = [np.abs(residual).sum(), np.abs(force).sum() + rim.areas @ linear.status.pressure]
        left, acting, size = parallel.summed(rim.comm, np.array([*sums, rim.areas @ rim.sizes]))
        gap = max(parallel.smallest(rim.comm, linear.origin.gap), 0)
        return float(min(left, acting) / (gap * rim.area + size / 2))

    def _position(self) -> Floats:
        return self._points + (self.rim.displacement() - self.travel)

    def _now(self, limit: Floats | None = None) -> Touch:
        """An iteration asks for it several times."""
        position, known = self._position(), self._known
        if limit is not None:
            return self._at(position, limit)
        if not (known and np.array_equal(position, known.position)):
            known = self._known = self._at(position, self.small_overlap)
        return known

    def _at(self, position: Floats, limit: Floats) -> Touch:
        start = self._start
        nearest = self._nearest(position, limit)
        slip = position - start.position
        if self.section.friction:  # What the rigid body travels before it arrives is no slip.
            travel, gap = self.travel - start.travel, np.maximum(start.touch.gap, 0)
            approach = dots(travel, start.touch.normal)
            before = np.divide(gap, approach, out=0 * gap, where=approach > gap)
            slip += before[:, None] * travel
        return self._touch(position, nearest, start.friction - self.penalty[:, None] * slip)

    def _nearest(self, position: Floats, limit: Floats) -> Nearest:
        """A node whose path in this step goes deeper than `limit` is pushed back where it came in.

        So none passes through the rigid body, or leaves it by another side.
        """
        start, nearest = self._start, self._start.shape.nearest(position)
        # The gap is convex along the path, so it stays above its tangents at both ends.
        path = position - start.position
        fall, rise = -dots(path, start.touch.normal), dots(path, nearest.normal)
        both = start.touch.gap * rise + (nearest.gap - rise) * fall
        least = np.divide(both, fall + rise, out=0 * both, where=(fall > 0) & (rise > 0))
        nodes = np.flatnonzero(np.minimum(least, nearest.gap) < -limit)
        if len(nodes) and np.isfinite(self.shape.depth):
            shape = start.shape.for_points(nodes)
            deepest = shape.deepest(start.position[nodes], position[nodes])
            is_deep = shape.nearest(deepest).gap < -limit[nodes]
            if is_deep.any():
                shape = start.shape.for_points(nodes := nodes[is_deep])
                entry = shape.entry(start.position[nodes], deepest[is_deep])
                gap, normal, _ = shape.nearest(entry)
                nearest.gap[nodes] = gap + dots(normal, position[nodes] - entry)
                nearest.normal[nodes], nearest.curvature[nodes] = normal, 0
        return nearest

    def _touch(self, position: Floats, nearest: Nearest, stuck: Floats) -> Touch:
        gap, normal, curvature = nearest
        trial = stuck - dots(stuck, normal)[:, None] * normal
        gap, coefficient = gap - self._misfit, self.section.friction
        return Touch(position, gap, normal, curvature, trial, self.penalty, coefficient)

    def _shape_from(self, position: Floats) -> Shape:
        return self.shape.facing(
            position, -SMALL_OVERLAP * self.rim.sizes[:, None] * self.rim.normals
        )

    def _on_nodes(self, traction: Floats) -> Floats:
        return self.rim.spread(self.rim.areas[:, None] * traction)

    def _as_variables(self, travel: Floats, friction: Floats) -> dict[str, Floats]:
        """The travel is a uniform field, so that it moves to another mesh as any other does."""
        count = self.rim.surface.spaces.owned_dofs // len(travel)
        values = {self._travel: np.tile(travel, count), self._friction: self.rim.spread(friction)}
        return {name: values[name] for name in self.variables}
