"""What the model asks of a measure of strain."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Discretisation, Rule
from dissipfem.laws.tensors import block, diagonal
from dissipfem.laws.variable import Variable
from dissipfem.runtime.arrays import Floats, Mask


class Kinematics(ABC):
    """Strains are 3 × 3 on every mesh. That of a ring has the hoop strain in the place of zz."""

    is_large: ClassVar[bool]
    strain: Expr
    previous_strain: Expr
    """The one that rates are measured from."""

    def __init__(self, spaces: Discretisation, plane: str) -> None:
        self._spaces, self.dimension = spaces, spaces.domain.dimension
        self.normals = 3 if spaces.is_axisymmetric else self.dimension
        """How many normal strains a displacement has."""
        self.size = 1 if self.dimension == 1 else 2 if plane == "stress" else 3
        """Stresses are `size` × `size`: uniaxial, plane or full."""
        self.displacement = fem.Function(spaces.displacement_space, name="displacement")
        self.idle: Mask | None = None
        """The points of cells that are out of the body. They may turn inside out."""
        self.variables: dict[str, Variable] = {}
        self.updates: dict[str, Expr] = {}
        """What it keeps in the state, and the current values of that."""

    def gradient(self, displacement: Expr) -> Expr:
        return self._with_hoop(ufl.grad(displacement), displacement)

    @abstractmethod
    def derivative[Kind](self, function: Kind, direction: Expr) -> Kind:
        """Of a form or an expression in the displacement, with the strain's own slope held."""

    @abstractmethod
    def force(self, stress: Expr) -> ufl.Form:
        """On the nodes."""

    @abstractmethod
    def geometric_stiffness(self, stress: Expr) -> ufl.Form:
        """What `derivative` leaves out of the derivative of `force`."""

    @abstractmethod
    def in_space(self, tensor: Expr) -> Expr:
        """A stress of the laws, as one on the deformed body for a unit of its initial volume."""

    @abstractmethod
    def slope_in_space(self, slope: Expr, is_now: bool) -> Expr:
        """A gradient, as one on the current shape or on that which the step began with."""

    @abstractmethod
    def mean_dilatation(self) -> tuple[Rule, Expr, Expr]:
        """For B-bar: a rule, the dilatation at its points, and a factor on their weights."""

    @abstractmethod
    def begin_step(self, start: Mapping[str, Floats], flowed: Expr) -> None:
        """`flowed` is the sum of the strains in series, which must be those of `start`."""

    @abstractmethod
    def follow_displacement(self) -> None:
        """After it has changed. Raises `InadmissibleState` if a cell is inside out."""

    @abstractmethod
    def count_from(self, state: Mapping[str, Floats], is_before: bool = False) -> None:
        """Measure the rates from `state`, or from the state before it."""

    def _with_hoop(self, in_plane: Expr, displacement: Expr) -> Expr:
        if not self._spaces.is_axisymmetric:
            return block(in_plane, 3)
        radius = ufl.SpatialCoordinate(self._spaces.domain.mesh)[0]
        return block(in_plane, 3) + diagonal([0, 0, displacement[0] / radius])
