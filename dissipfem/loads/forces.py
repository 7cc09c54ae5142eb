"""Body forces, tractions, pressures and total forces."""

from typing import Protocol

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.config.schema.load_values import Value
from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.spaces import Discretisation, Measure
from dissipfem.loads.conditions import Condition
from dissipfem.loads.placed import Instant, PlacedLoad
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import Key


class Force(Protocol):
    parts: list[PlacedLoad]
    density: Expr
    """The force for a unit of `measure`, at the last `nodal`."""
    measure: Measure

    def nodal(self, instant: Instant) -> Floats:
        """On the dofs that this rank owns."""


class SpreadForce:
    """A force per area or per volume, interpolated like the displacement."""

    def __init__(
        self,
        key: Key,
        values: dict[str, Value],
        spaces: Discretisation,
        facets: Indices | None = None,
        density: Expr = 1,
    ) -> None:
        """`values` are by axis, or a pressure under `normal`. Without facets it is a body force."""
        domain, space = spaces.domain, spaces.displacement_space
        self._comm = domain.comm
        self._function = fem.Function(space)
        if facets is None:
            measure, blocks = spaces.dx, np.arange(len(spaces.displacement_points))
        else:
            measure = spaces.ds(facets, is_initial="normal" not in values)
            blocks = fem.locate_dofs_topological(space, domain.dimension - 1, facets, remote=False)
        force = density * self._function
        if "normal" in values:
            force = -density * self._function[0] * ufl.FacetNormal(domain.mesh)
        self.density, self.measure = force, measure
        self._form = LinearForm(ufl.inner(force, ufl.TestFunction(space)) * measure, domain)
        self.parts = [
            PlacedLoad.at_dofs(key, value, blocks * domain.dimension + axis, spaces)
            for axis, value in enumerate(values.values())
        ]

    def nodal(self, instant: Instant) -> Floats:
        with parallel.together(self._comm):
            for part in self.parts:
                self._function.x.array[part.dofs] = part.at(instant)
        return self._form()


class TotalForce:
    """Shared out to nodes, by weights that sum to 1."""

    def __init__(self, condition: Condition, spaces: Discretisation) -> None:
        self._spaces, self._weights, self._area = spaces, condition.weights, condition.area
        size = spaces.domain.dimension
        self.parts = [
            PlacedLoad.at_dofs(
                condition.key, value, condition.blocks * size + "xyz".index(axis), spaces
            )
            for axis, value in condition.section.components.items()
        ]
        self.density = fem.Constant(spaces.domain.mesh, np.zeros(size))
        self.measure = spaces.ds(condition.selection.boundary_facets)

    def nodal(self, instant: Instant) -> Floats:
        force = np.zeros(self._spaces.owned_dofs)
        with parallel.together(self._spaces.domain.comm):
            for part in self.parts:
                force[part.dofs] = self._weights * part.at(instant)
        if self._area:
            resultant = force.reshape(-1, len(self.density.value)).sum(axis=0)
            self.density.value[:] = (
                parallel.summed(self._spaces.domain.comm, resultant) / self._area
            )
        return force
