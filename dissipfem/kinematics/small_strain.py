"""Small strain: of a bar, a plane body, a ring or a solid."""

import ufl
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Discretisation, Rule
from dissipfem.kinematics.dilatation import mean_dilatation
from dissipfem.laws.tensors import block, diagonal


class SmallStrain:
    """Strains are 3 × 3 on every mesh. That of a ring has the hoop strain in the place of zz."""

    def __init__(self, spaces: Discretisation, plane: str) -> None:
        self._spaces, self.dimension = spaces, spaces.domain.dimension
        self.normals = 3 if spaces.is_axisymmetric else self.dimension
        """How many normal strains a displacement has."""
        self.size = 1 if self.dimension == 1 else 2 if plane == "stress" else 3
        """Stresses are `size` × `size`: uniaxial, plane or full."""

    def gradient(self, displacement: Expr) -> Expr:
        return self._with_hoop(ufl.grad(displacement), displacement)

    def strain(self, displacement: Expr) -> Expr:
        return self._with_hoop(ufl.sym(ufl.grad(displacement)), displacement)

    def force(self, stress: Expr) -> ufl.Form:
        """On the nodes."""
        test = ufl.TestFunction(self._spaces.displacement_space)
        return ufl.inner(stress, self.strain(test)) * self._spaces.rule.dx

    def mean_dilatation(self, displacement: Expr) -> tuple[Rule, Expr, Expr]:
        """For B-bar: a rule, the dilatation at its points, and a factor on their weights."""
        return mean_dilatation(self._spaces, displacement, self.strain(displacement))

    def _with_hoop(self, in_plane: Expr, displacement: Expr) -> Expr:
        if not self._spaces.is_axisymmetric:
            return block(in_plane, 3)
        radius = ufl.SpatialCoordinate(self._spaces.domain.mesh)[0]
        return block(in_plane, 3) + diagonal([0, 0, displacement[0] / radius])
