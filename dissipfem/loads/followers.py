"""Loads that depend on the displacement.

`Loads.force` is what acts on the body at rest. A follower gives what the displacement adds to that,
so a large pressure does not hide a small change in its round-off.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.spaces import Discretisation, Measure
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.laws.tensors import block
from dissipfem.laws.variable import Variable
from dissipfem.loads.placed import Instant, PlacedLoad
from dissipfem.loads.rigid import Restraints
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import Key


class Surface:
    """The boundary, as the body moves it."""

    def __init__(self, spaces: Discretisation, kinematics: Kinematics) -> None:
        self.spaces, self.displacement = spaces, kinematics.displacement
        self.is_large, self._kinematics = kinematics.is_large, kinematics
        self.normal = ufl.FacetNormal(spaces.domain.mesh)
        """The mesh's."""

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
        """J F⁻ᵀ N − N: Nanson's vector area for a unit of the mesh's, less the mesh's own."""
        if not self.is_large:
            return ufl.zero(len(self.normal))
        spaces, unit = self.spaces, ufl.Identity(3)
        gradient = self._kinematics.gradient(spaces.from_mesh(self.displacement))
        change = ufl.tr(gradient) * unit - gradient.T + ufl.cofac(gradient)
        if self.swelling is not None:
            thinning = ufl.exp(self.swelling) * spaces.initial_volume / ufl.det(unit + gradient)
            change = thinning * (unit + change) - unit
        return block(change, len(self.normal)) * self.normal

    def measure(self, facets: Indices) -> Measure:
        """Of the mesh's surface. It is exact for a pressure of the displacement's degree."""
        spaces, domain = self.spaces, self.spaces.domain
        if spaces.is_axisymmetric:  # The axis has no area, and its hoop strain is 0/0.
            radii = domain.points[domain.entity_nodes(1, facets), 0]
            facets = facets[radii.max(axis=1) > domain.tolerance]
        metadata = {"quadrature_degree": 4 * spaces.degree - 1}
        return Measure(spaces.ds(facets).plain.reconstruct(metadata=metadata), spaces.breadth)


class Follower(ABC):
    """Its methods are for the current displacement."""

    stiffness: ufl.Form
    """Minus the derivative of `nodal`."""
    is_symmetric: bool
    parts: list[PlacedLoad]
    """Its values that no force at rest has."""
    is_passed_on = True
    """Whether sound nodes take its force on those that only broken cells hold."""
    variables: Mapping[str, Variable] = {}
    """Its history, which the states keep."""

    @abstractmethod
    def nodal(self) -> Floats:
        """Its force on the dofs that this rank owns."""

    def move_to(self, instant: Instant, has_forces: bool) -> None:  # noqa: B027
        """Without `has_forces`, the given forces are left out."""

    def energy(self) -> float:
        """What it stores. If a step descends, its force must be minus the derivative of this."""
        return 0.0

    def restraints(self) -> Restraints:
        """How it holds the body."""
        return Restraints.none()

    def at_rest(self) -> dict[str, Floats]:
        """The values of its variables at the start."""
        return {}

    def current(self) -> dict[str, Floats]:
        return {}

    def begin_step(self, start: Mapping[str, Floats]) -> None:  # noqa: B027
        """Make `start` the history."""

    def round_off(self) -> Floats | float:
        """The size of the terms that cancel in `nodal`, beyond those in u."""
        return 0.0

    def linearise(self, shift: float) -> bool:
        """One that is not smooth follows one smooth branch in a linear solve.

        Returns whether the last tangent is of another. `shift` is the tangent's elastic share.
        """
        return False

    def revise(self, step: Floats) -> bool:
        """Returns whether this `step` of u leads to another branch, which it then takes."""
        return False

    def renew_tangent(self, residual: Floats, force: Floats) -> None:  # noqa: B027
        """Make `stiffness` that of the branch. `force` is that of the loads at rest."""

    def unforeseen(self) -> Floats | float:
        """`nodal`, less the force on that branch."""
        return 0.0


class SmoothFollower(Follower):
    """A subclass gives its force in UFL, and the nodal force and the tangent follow from that."""

    def __init__(self, surface: Surface, density: Expr, facets: Indices) -> None:
        """`density` is a force for a unit of the mesh's area. The tangent is on the firm facets."""
        self.surface, space = surface, surface.spaces.displacement_space
        self.density, self.measure = density, surface.measure(facets)
        self._work = ufl.dot(density, ufl.TestFunction(space))
        form = -surface.is_firm * self._work * self.measure
        self.stiffness = ufl.derivative(form, surface.displacement, ufl.TrialFunction(space))
        self.is_symmetric, self.parts = not surface.is_large, []

    def nodal(self) -> Floats:
        return self._nodal()

    @cached_property
    def _nodal(self) -> LinearForm:
        return LinearForm(self._work * self.measure, self.surface.spaces.domain)


class FollowerPressure(SmoothFollower):
    def __init__(self, surface: Surface, part: PlacedLoad, facets: Indices) -> None:
        self._part, self._pressure = part, fem.Function(surface.spaces.displacement_space)
        super().__init__(surface, -self._pressure[0] * surface.area_change(), facets)

    def move_to(self, instant: Instant, has_forces: bool) -> None:
        with parallel.together(self.surface.spaces.domain.comm):
            self._pressure.x.array[self._part.dofs] = has_forces * self._part.at(instant)


class Followers(list[tuple[Key, Follower]]):
    """Each with the key of the condition or the rigid body whose force it adds to."""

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

    @property
    def variables(self) -> dict[str, Variable]:
        return {name: kind for _, each in self for name, kind in each.variables.items()}

    def at_rest(self) -> dict[str, Floats]:
        return {name: values for _, each in self for name, values in each.at_rest().items()}

    def current(self) -> dict[str, Floats]:
        return {name: values for _, each in self for name, values in each.current().items()}
