"""The second variation as an operator on the nodes of v that can move, with u and p following."""

import numpy as np

from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.functions import owned
from dissipfem.model.crack_derivatives import broken_energy
from dissipfem.model.model import Model
from dissipfem.model.second_variation import SecondVariation
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.linear.defaults import linear_solver
from dissipfem.solvers.linear.matrices import Matrix
from dissipfem.solvers.linear.options import Options
from dissipfem.solvers.local.response import held_response

LINEAR_TOLERANCE = 1e-8
# A multiplier below this share of a node's surface energy, if it were broken, counts as none.
SLACK = 1e-5
BROKEN = 1e-8


class ReducedHessian:
    """S = Hvv − Hvu Huu⁻¹ Huv. As the energy is convex in u and p, S has the signs of all of H."""

    def __init__(self, model: Model, tolerance: float) -> None:
        self._model, self._tolerance, domain = model, tolerance, model.domain
        forms = SecondVariation(model.energy)
        self._gradient = LinearForm(forms.gradient, domain)
        self._slack = SLACK * LinearForm(broken_energy(model.energy), domain)()
        self._can_break = ~model.intact_nodes()
        self._direct = Matrix(forms.in_phase_field, domain, is_symmetric=False)
        self._across = Matrix(forms.across, domain, is_symmetric=False)
        self._fall, self._motion = self._across.petsc.createVecs()
        self.norm = Matrix(forms.norm, domain)
        # The user's options may suit an inexact solve only.
        response = held_response(model, forms.in_displacement)
        self._equilibrium = Equilibrium(model, response, Options("u", {}), Stopwatch())
        self._norm_solver = linear_solver(self.norm, domain, Options("v", {}))
        self.moving: Mask = self._can_break

    def assemble(self) -> bool:
        """At the model's state. Returns whether v can move anywhere."""
        model, values = self._model, owned(self._model.energy.phase_field)
        has_fallen = model.start.phase_field - values > 0.1 * self._tolerance
        is_free = has_fallen | (self._gradient() >= -self._slack)
        self.moving = self._can_break & is_free & (values > BROKEN)
        if not parallel.anywhere(model.comm, self.moving):
            return False
        self._equilibrium.renew_tangent()
        for matrix in (self._direct, self._across, self.norm):
            matrix.assemble()
        diagonal = parallel.largest(model.comm, self.norm.diagonal()[self.moving])
        self.norm.hold(np.flatnonzero(~self.moving), diagonal)
        return True

    def __matmul__(self, fall: Floats) -> Floats:
        fall = fall * self.moving
        self._motion.array_w[:] = self._equilibrium.solve_linear(
            self._across @ fall, LINEAR_TOLERANCE
        )
        self._across.petsc.multTranspose(self._motion, self._fall)
        return (self._direct @ fall - self._fall.array_r) * self.moving

    def divided_by_norm(self, values: Floats) -> Floats:
        return self._norm_solver.solve(values, LINEAR_TOLERANCE)
