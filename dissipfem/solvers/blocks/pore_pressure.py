"""The block of the pore pressure.

Solved at a fixed u, it would diverge where the fluid is stiffer than the skeleton. So u answers
each correction by its last tangent. GMRES solves that Schur complement, with the matrix of the
fixed-stress split as its preconditioner, and both p and u take the result.
"""

import numpy as np
import ufl

from dissipfem.discretisation.functions import owned
from dissipfem.model.diffusion import Budget
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.solvers.blocks.diffusion import LINEAR_TOLERANCE, DiffusionBlock
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.linear.matrices import Matrix

# Where the tangent of u is only that of an iterate.
ROUGH_TOLERANCE = 1e-3


class PorePressure(DiffusionBlock):
    def __init__(self, equilibrium: Equilibrium, tolerance: float) -> None:
        model = equilibrium.model
        assert model.pores is not None
        super().__init__(model, model.pores, tolerance, equilibrium.stopwatch)
        self._equilibrium, self._pores, energy = equilibrium, model.pores, model.energy
        form = self._pores.coupling_form(ufl.TrialFunction(model.domain.node_space))
        self._coupling = Matrix(form, model.domain, is_symmetric=False)
        self._coupling.assemble()
        self._compliances = self._pores.compliances()
        self._linear.solve_with(self._schur_complement)
        is_elastic = not (equilibrium.flow or energy.fracture or model.loading.contacts)
        is_exact = is_elastic and not energy.kinematics.is_large
        self._accuracy = LINEAR_TOLERANCE if is_exact else ROUGH_TOLERANCE
        self._modulus = model.materials.extremes("elasticity.young")[1]
        self._finest = parallel.smallest(model.comm, model.domain.cell_sizes)

    def after_guess(self) -> None:
        if self._pores.is_solved and not self._pores.is_steady:
            self.solve(0.1 * self._tolerance)

    def joined(self, step: Floats) -> Floats:
        self._origin, self._answer = self.values(), np.zeros_like(self._compliances)
        if self._pores.is_solved and not self._pores.is_steady:
            with self._stopwatch(self._pores.kind.quantity):
                self._linear.ksp.setTolerances(atol=0)
                swelling = self._coupling.transposed_times(step) * ~self._pores.held
                self._answer = self._correction(-swelling)
                return step + self._motion(self._answer)
        return step

    def follow(self, share: float) -> None:
        self.place(self._origin + share * self._answer)

    def _schur_complement(self, change: Floats) -> Floats:
        product, is_free = self._matrix @ change, ~self._pores.held
        if not self._pores.is_steady:
            product += is_free * self._stored(change * is_free)
        return product

    def _stored(self, change: Floats) -> Floats:
        """By the skeleton, beyond what the preconditioner has for that."""
        return self._coupling.transposed_times(self._motion(change)) - self._compliances * change

    def _motion(self, change: Floats) -> Floats:
        return self._equilibrium.inverse_times(self._coupling @ change, self._accuracy / 10)

    def _diagonal(self, budget: Budget) -> Floats:
        if self._pores.changes or self.model.energy.kinematics.is_large:
            self._coupling.assemble()
            self._compliances = self._pores.compliances()
        return budget.diagonal + (not self._pores.is_steady) * self._compliances

    def _magnitude(self) -> float:
        energy = self.model.energy
        reach = parallel.largest(self.model.comm, np.abs(owned(energy.displacement)))
        return super()._magnitude() + self._modulus * reach / self._finest / 10

    def _correction(self, right_side: Floats) -> Floats:
        if self._pores.is_steady:
            return super()._correction(right_side)
        if not self._equilibrium.renewals:
            self._equilibrium.renew_tangent()
        return self._linear.solve(right_side, self._accuracy) * ~self._pores.held

    def _take(self, step: Floats, budget: Budget) -> None:
        super()._take(step, budget)
        if not self._pores.is_steady:
            self.model.move(self._equilibrium.values() + self._motion(step))
