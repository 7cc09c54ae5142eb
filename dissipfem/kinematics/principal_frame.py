"""The derivatives of Hencky's strain, in the principal axes that `trial_strain.c` finds.

With d the rate of deformation in those axes, the strain changes by θᵢⱼ dᵢⱼ, where θᵢⱼ = z/sinh z
for the difference z of two principal strains (Miehe, Apel and Lambrecht, 2002).
"""

import itertools

import ufl
from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Discretisation


class Frame:
    """Its matrices have literal zeros where a plane body or a bar has no shear."""

    def __init__(self, spaces: Discretisation) -> None:
        self._dimension = spaces.domain.dimension
        self.function = spaces.point_function(4 * 9 + 27)
        self._material, self._spatial, self._pulled_back, self._first = (
            self._matrix(9 * index) for index in range(4)
        )
        """The axes in the unloaded material and in space, F⁻¹ times the latter, and θ."""
        self.rotation = self._spatial * self._material.T

    def strain_change(self, gradient: Expr) -> Expr:
        """For this change of the deformation gradient."""
        change = ufl.elem_mult(self._first, ufl.sym(self._velocity(gradient)))
        return self._material * change * self._material.T

    def kirchhoff(self, stress: Expr) -> Expr:
        """From the stress that works on the strain."""
        return self._spatial * self._in_axes(stress) * self._spatial.T

    def piola(self, stress: Expr) -> Expr:
        """The first one, which works on the deformation gradient."""
        return self._spatial * self._in_axes(stress) * self._pulled_back.T

    def curvature(self, stress: Expr, test: Expr, trial: Expr) -> Expr:
        """The stress times the second derivative of the strain, for two gradients."""
        test, trial = self._velocity(test), self._velocity(trial)
        turned, rate = self._material.T * stress * self._material, ufl.sym(trial)
        rows = [[0] * 3 for _ in range(3)]
        for a, b, c in itertools.product(range(3), repeat=3):
            if self._is_coupled(a, b) and self._is_coupled(a, c):
                rows[a][c] += turned[a, b] * self.function[36 + 9 * a + 3 * b + c] * rate[c, b]
        return ufl.inner(test, trial * self._in_axes(stress) + ufl.sym(ufl.as_matrix(rows)))

    def _in_axes(self, stress: Expr) -> Expr:
        return ufl.elem_mult(self._first, self._material.T * stress * self._material)

    def _velocity(self, gradient: Expr) -> Expr:
        return self._spatial.T * gradient * self._pulled_back

    def _is_coupled(self, i: int, j: int) -> bool:
        return i == j or max(i, j) < self._dimension

    def _matrix(self, start: int) -> Expr:
        def entry(i: int, j: int) -> Expr:
            return self.function[start + 3 * i + j] if self._is_coupled(i, j) else 0

        return ufl.as_matrix([[entry(i, j) for j in range(3)] for i in range(3)])
