"""What holds a diffusing field from outside, and what enters the body."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import ufl

from dissipfem.config.schema.diffusion import Transport
from dissipfem.discretisation.compiler import LinearForm
from dissipfem.loads.conditions import Condition
from dissipfem.loads.followers import Surface
from dissipfem.loads.placed import Instant, PlacedLoad
from dissipfem.mesh.inheritance import shares_by_size
from dissipfem.mesh.selection import extent
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask
from dissipfem.runtime.errors import Mistake

COEFFICIENT, SURROUNDINGS = ("convection", "coefficient"), ("convection", "temperature")
INJECTION = ("injection",)


class Port:
    """One condition. Arrays are over the owned nodes, at which a flux is lumped."""

    def __init__(self, kind: Transport, condition: Condition, surface: Surface) -> None:
        self.name, self.key = condition.name, condition.key[:2]
        self._kind, self._condition, self._surface = kind, condition, surface
        self._spaces, self._domain = surface.spaces, surface.spaces.domain
        self.nodes: Mask = condition.selection.nodes[: self._domain.owned_nodes].copy()
        """If it fixes the value, only those that no later condition fixes."""
        self.parts = {
            key: PlacedLoad((*self.key, *key), value, self._points[self.nodes])
            for key, value in condition.section.values_of(kind).items()
        }
        self._where = self.nodes.copy()
        self.fixes = (kind.unknown,) in self.parts
        self.is_per_area = not (self.fixes or set(self.parts) == {INJECTION})
        self._values: dict[tuple[str, ...], Floats] = {}

    @property
    def _points(self) -> Floats:
        return self._domain.initial_points[: self._domain.owned_nodes]

    def move_to(self, instant: Instant, duration: float) -> None:
        """A rate is its mean over the step, so that none of it is lost. It does not communicate."""
        for key, part in self.parts.items():
            is_rate = key[0] not in self._kind.anchors
            self._values[key] = np.zeros(len(self.nodes))
            self._values[key][self._where] = part.mean(instant, duration * is_rate)

    @property
    def fixed_values(self) -> Floats:
        return self._values[self._kind.unknown,]

    def inflow(self, values: Floats) -> tuple[Floats, Floats]:
        """The rate at which it enters, and the slope of that in −`values`."""
        given, zero = self._values, np.zeros(len(values))
        areas = self._areas if self.is_per_area else zero
        conductance = areas * given.get(COEFFICIENT, 0)
        rate = areas * given.get((self._kind.inflows[0],), 0)
        rate += conductance * (given.get(SURROUNDINGS, 0) - values)
        return rate + (self._shares * given[INJECTION] if INJECTION in given else 0), conductance

    @property
    def _areas(self) -> Floats:
        """Of the current surface."""
        return self._area_form() if self._surface.is_large else self._first_areas

    @cached_property
    def _first_areas(self) -> Floats:
        return self._area_form()

    @cached_property
    def _area_form(self) -> LinearForm:
        surface, test = self._surface, ufl.TestFunction(self._domain.node_space)
        area = surface.normal + surface.area_change()
        measure = surface.measure(self._condition.selection.boundary_facets)
        return LinearForm(ufl.sqrt(ufl.dot(area, area)) * test * measure, self._domain)

    @cached_property
    def _shares(self) -> Floats:
        """Of a total: by the initial volume, area or length of what is selected, or by node."""
        domain, spaces, selection = self._domain, self._spaces, self._condition.selection
        test, parts = ufl.TestFunction(domain.node_space), self._extent()
        is_inside = np.zeros((domain.cell_count, 1))
        for cells in (each for dimension, each in parts if dimension == domain.dimension):
            is_inside[cells] = 1
        if parallel.anywhere(domain.comm, is_inside > 0):
            sizes = LinearForm(spaces.cell_function(is_inside) * test * spaces.rule.dx, domain)()
        elif self._condition.area:
            sizes = LinearForm(test * spaces.ds(selection.boundary_facets), domain)()
        else:
            sizes = shares_by_size(domain, parts, selection.nodes)[: domain.owned_nodes]
        return sizes / parallel.total(domain.comm, sizes.sum())

    def _extent(self) -> list[tuple[int, Indices]]:
        """The edges, facets and cells that it selects, by their dimensions."""
        domain, selection = self._domain, self._condition.selection
        if selection.is_inherited:
            return selection.entities
        if domain.is_simplex:
            return extent(selection, self._condition.section.where)
        corners = {1: domain.entity_nodes(1), domain.dimension: domain.cell_nodes}
        return [(d, np.flatnonzero(selection.nodes[at].all(axis=1))) for d, at in corners.items()]

    def mistakes(self, times: Floats) -> Iterator[Mistake]:
        comm, key = self._domain.comm, self.key
        if not parallel.anywhere(comm, self._where):
            problem = f"selects no corner of a cell, where the {self._kind.unknown} lives"
            yield Mistake(problem, (*key, "where"))
        elif not parallel.anywhere(comm, self.nodes):
            problem = "has no effect, as later conditions fix all of its nodes"
            yield Mistake(problem, (*key, self._kind.unknown))
        elif self.is_per_area and self._condition.area == 0:
            problem = "selects no whole facet of the boundary with an area, which a flux needs"
            yield Mistake(problem, (*key, "where"))
        if part := self.parts.get(COEFFICIENT):
            is_negative = part.any_over(times, lambda _, values: bool((values < 0).any()))
            if parallel.anywhere(comm, is_negative):
                yield Mistake("must be at least 0", part.key)

    def anchors(self) -> Mask:
        """The nodes at which it fixes a steady state."""
        return self.nodes & (self.fixes or self._values.get(COEFFICIENT, 0) > 0)


class Exchange:
    """All conditions of one field."""

    def __init__(self, kind: Transport, conditions: list[Condition], surface: Surface) -> None:
        self._comm = surface.spaces.domain.comm
        self.ports = [
            Port(kind, each, surface) for each in conditions if each.section.keys_of(kind)
        ]
        self.parts = [part for port in self.ports for part in port.parts.values()]
        self.fixed: Mask = np.zeros(surface.spaces.domain.owned_nodes, dtype=bool)
        for port in (each for each in reversed(self.ports) if each.fixes):
            port.nodes &= ~self.fixed
            self.fixed |= port.nodes

    def move_to(self, instant: Instant, duration: float) -> None:
        with parallel.together(self._comm):
            for port in self.ports:
                port.move_to(instant, duration)

    def with_fixed(self, values: Floats) -> Floats:
        for port in (each for each in self.ports if each.fixes):
            values = np.where(port.nodes, port.fixed_values, values)
        return values
