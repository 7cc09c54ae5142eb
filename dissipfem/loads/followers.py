"""Loads that depend on the displacement.

`Loads.force` is what acts on the body at rest. A follower gives what the displacement adds to that,
so a large pressure does not hide a small change in its round-off.
"""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.spaces import Discretisation, Measure
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.laws.tensors import block
from dissipfem.loads.placed import Instant, PlacedLoad
from dissipfem.loads.rigid import Restraints
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Indices
from dissipfem.runtime.errors import Key


class Surface:
    """The boundary, as the body moves it."""

    def __init__(self, spaces: Discretisation, kinematics: Kinematics) -> None:
        self.spaces, self.displacement = spaces, kinematics.displacement
        self.is_large, self._kinematics = kinematics.is_large, kinematics
        self.normal = ufl.FacetNormal(spaces.domain.mesh)
        """The initial one."""

    @cached_property
    def is_firm(self) -> fem.Function:
        """0 in a cell that passes its loads on, else 1."""
        return self.spaces.cell_function(np.ones((self.spaces.domain.cell_count, 1)))

    @cached_property
    def swelling(self) -> fem.Function | None:
        """ln J of a sheet or a bar, which only its laws know. The model fills it in.

        The tangent holds it still, which is off by about the pressure over the bulk modulus.
        """
        if not self.is_large or self._kinematics.size == 3:
            return None
        spaces = self.spaces
        return spaces.cell_function(np.zeros((spaces.domain.cell_count, len(spaces.points))))

    def area_change(self) -> Expr:
        """J F⁻ᵀ N − N: Nanson's vector area for a unit of the initial one, less that at rest."""
        if not self.is_large:
            return ufl.zero(len(self.normal))
        gradient, unit = self._kinematics.gradient(self.displacement), ufl.Identity(3)
        change = ufl.tr(gradient) * unit - gradient.T + ufl.cofac(gradient)
        if self.swelling is not None:
            change = ufl.exp(self.swelling) / ufl.det(unit + gradient) * (unit + change) - unit
        return block(change, len(self.normal)) * self.normal

    def measure(self, facets: Indices) -> Measure:
        """It is exact for a pressure of the displacement's degree."""
        spaces, domain = self.spaces, self.spaces.domain
        if spaces.is_axisymmetric:  # The axis has no area, and its hoop strain is 0/0.
            radii = domain.points[domain.entity_nodes(1, facets), 0]
            facets = facets[radii.max(axis=1) > domain.tolerance]
        metadata = {"quadrature_degree": 4 * spaces.degree - 1}
        return Measure(spaces.ds(facets).plain.reconstruct(metadata=metadata), spaces.weight)


class Follower:
    """A subclass gives its force in UFL, and the nodal force and the tangent follow from that."""

    def __init__(self, surface: Surface, density: Expr, facets: Indices) -> None:
        """`density` is a force for a unit of initial area. The tangent is on the firm facets."""
        self.surface, space = surface, surface.spaces.displacement_space
        self.density, self.measure = density, surface.measure(facets)
        self._work = ufl.dot(density, ufl.TestFunction(space))
        form = -surface.is_firm * self._work * self.measure
        self.stiffness = ufl.derivative(form, surface.displacement, ufl.TrialFunction(space))
        self.is_symmetric = not surface.is_large
        self.parts: list[PlacedLoad] = []
        """Its values that no force at rest has."""

    @cached_property
    def nodal(self) -> LinearForm:
        return LinearForm(self._work * self.measure, self.surface.spaces.domain)

    def move_to(self, instant: Instant, has_forces: bool) -> None:
        """Without `has_forces`, the given forces are left out."""

    def energy(self) -> float:
        """What it stores. At small strain, its force must be minus the derivative of this."""
        return 0.0

    def restraints(self) -> Restraints:
        """How it holds the body."""
        return Restraints.none()


class FollowerPressure(Follower):
    def __init__(self, surface: Surface, part: PlacedLoad, facets: Indices) -> None:
        self._part, self._pressure = part, fem.Function(surface.spaces.displacement_space)
        super().__init__(surface, -self._pressure[0] * surface.area_change(), facets)

    def move_to(self, instant: Instant, has_forces: bool) -> None:
        with parallel.together(self.surface.spaces.domain.comm):
            self._pressure.x.array[self._part.dofs] = has_forces * self._part.at(instant)


class Followers(list[tuple[Key, Follower]]):
    """Each with the key of the condition whose force it adds to."""

    @property
    def parts(self) -> list[PlacedLoad]:
        return [part for _, each in self for part in each.parts]

    @property
    def stiffness(self) -> ufl.Form:
        """Minus the derivative of their nodal forces."""
        return sum((each.stiffness for _, each in self), ufl.Form([]))

    @property
    def is_symmetric(self) -> bool:
        return all(each.is_symmetric for _, each in self)

    def energy(self) -> float:
        return sum(each.energy() for _, each in self)
