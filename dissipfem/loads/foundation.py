"""Winkler's foundation: a pressure in proportion to the displacement along the initial normal."""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from dissipfem.discretisation.compiler import Integral
from dissipfem.loads.followers import SmoothFollower, Surface
from dissipfem.loads.placed import Instant, PlacedLoad
from dissipfem.loads.rigid import Restraints
from dissipfem.mesh.quality import format_point
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Indices
from dissipfem.runtime.errors import InputError, Key, Mistake

# Of the largest value: a formula that ends at 0 may miss it by this.
ROUND_OFF = 1e-12


class Foundation(SmoothFollower):
    """Raises `InputError` where its value is negative or not finite."""

    def __init__(self, key: Key, value: float | str, surface: Surface, facets: Indices) -> None:
        spaces, domain = surface.spaces, surface.spaces.domain
        space, size = spaces.displacement_space, domain.dimension
        blocks = fem.locate_dofs_topological(space, size - 1, facets, remote=False)
        part = PlacedLoad.at_dofs(key, value, blocks * size, spaces)
        self._function, self._facets = fem.Function(space), facets
        with parallel.together(domain.comm):
            self._function.x.array[part.dofs] = values = part.at(Instant(0))
        self._zero = ROUND_OFF * parallel.largest(domain.comm, np.abs(self._function.x.array))
        with parallel.together(domain.comm):
            if np.any(values < -self._zero):
                place = format_point(part.points[values.argmin(), :size])
                problem = f"must not be negative, but is {values.min():g} at {place}"
                raise InputError(Mistake(problem, key))
        # A parabola through a jump overshoots.
        self.modulus = surface.is_firm * ufl.max_value(self._function[0], 0)
        initial = spaces.initial_area()
        self._outward = ufl.dot(surface.displacement, initial)
        if spaces.shift is not None:
            self._outward /= ufl.sqrt(ufl.dot(initial, initial))
        area = surface.normal + surface.area_change()
        super().__init__(surface, -self.modulus * self._outward * area, facets)
        self.parts.append(part)

    def energy(self) -> float:
        return self._energy()

    def restraints(self) -> Restraints:
        spaces, domain = self.surface.spaces, self.surface.spaces.domain
        nodes = domain.entity_nodes(domain.dimension - 1, self._facets)
        corners = spaces.displacement_space.dofmap.list[:, : domain.cell_nodes.shape[1]]
        values = np.zeros(len(domain.points))
        values[domain.cell_nodes] = self._function.x.array[corners * domain.dimension]
        is_stiff = (values[nodes] > self._zero).any(axis=1)
        normals = domain.outward_normals(self._facets[is_stiff]).repeat(nodes.shape[1], axis=0)
        nodes = nodes[is_stiff].ravel()
        return Restraints(domain.points[nodes], normals, domain.pieces[nodes])

    @cached_property
    def _energy(self) -> Integral:
        form = self.modulus * self._outward**2 / 2 * self.measure
        return Integral(form, self.surface.spaces.domain)
