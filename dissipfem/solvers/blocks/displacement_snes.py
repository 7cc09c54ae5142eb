"""The inner loop of the paper's Algorithm 1: PETSc's SNES for u, in turn with the solve for p."""

import math

from dissipfem.discretisation.functions import owned
from dissipfem.model.derivatives import stiffness
from dissipfem.model.model import Model
from dissipfem.model.structure import is_linear
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.block import DisplacementBlock
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.linear.defaults import linear_defaults
from dissipfem.solvers.linear.options import Options
from dissipfem.solvers.linear.sobolev_norm import SobolevNorm
from dissipfem.solvers.local.response import held_response
from dissipfem.solvers.local.return_snes import paper_return
from dissipfem.solvers.snes import Snes

INNER_ITERATIONS = 200_000
# Under a force, the u/p loop has stalled if this many iterations take less than a thousandth off
# the residual. Under displacements alone a minimum exists, and the loop is only slow.
PATIENCE = 500
# Without hardening, p can drift between cells by tiny steps. After this many, they gain momentum.
PLAIN_ITERATIONS = 200
NONLINEAR = {"snes_type": "newtonls", "snes_linesearch_type": "bisection", "snes_max_it": 500}


class DisplacementSnes(DisplacementBlock):
    """It always solves to `tolerance`, and the paper's test is on v alone: it reports no error."""

    def __init__(
        self, model: Model, options: dict[str, Options], tolerance: float, stopwatch: Stopwatch
    ) -> None:
        self._model, self._tolerance, energy, domain = model, tolerance, model.energy, model.domain
        response = held_response(model, stiffness(energy))
        self.equilibrium, matrix = (
            Equilibrium(model, response, None, stopwatch),
            response.tangent.petsc,
        )
        self._flow = paper_return(model, options["p"], stopwatch) if energy.plasticity else None
        if self._flow:
            self._norm = SobolevNorm(model.spaces.displacement_space, domain.size, domain)
        self._is_linear, self._has_tangent = is_linear(energy), False
        defaults = linear_defaults(domain, matrix.getSize()[0], options["u"])
        defaults |= {"ksp_rtol": min(1e-8, tolerance), "snes_type": "ksponly"}
        self._is_exact = defaults["ksp_type"] == "preonly" and not options["u"].given
        self._snes = Snes(
            matrix,
            options["u"],
            defaults if self._is_linear else defaults | NONLINEAR,
            self._residual,
            self._linearise,
            lambda _: self.equilibrium.error <= 0.1 * tolerance,
        )

    def values(self) -> Floats:
        return self.equilibrium.values()

    def place(self, values: Floats) -> None:
        self._model.move(values)

    def end(self) -> None:
        self.equilibrium.residual()

    def solve(self, tolerance: float) -> float:
        self._has_tangent = False
        if self._flow:
            self._alternate()
        else:
            self._solve_displacement(is_final=not self._is_exact)
        return 0.0

    def _alternate(self) -> None:
        model, equilibrium, flow = self._model, self.equilibrium, self._flow
        assert flow is not None
        displacement, has_forces = owned(model.energy.displacement), model.loading.has_forces
        floor, earlier_error = self._norm(model.start.displacement), math.inf
        previous, run = self.values(), 0
        for iteration in range(1, INNER_ITERATIONS):
            before = self.values()
            self._solve_displacement()
            flow.solve()
            size = max(self._norm(displacement), floor)
            # Small increments alone may only mean that the iteration is slow.
            is_still = self._norm(displacement - before) <= self._tolerance * size
            if is_still and self._imbalance(self.values()) <= 10 * self._tolerance:
                return
            if iteration % PATIENCE == 0 and has_forces:
                if self._imbalance(self.values()) > 0.999 * earlier_error:
                    break
                earlier_error = equilibrium.error
            advance, previous = displacement - previous, self.values()
            if iteration > PLAIN_ITERATIONS and not has_forces:
                # Nesterov's, which starts again when the solve pulls against it.
                pull = equilibrium.tangent @ (displacement - before)
                run = run + 1 if parallel.dot(model.comm, pull, advance) > 0 else 0
                model.move(displacement + run / (run + 3) * advance)
                flow.solve()
        raise ConvergenceError("the alternation of u and p has stalled")

    def _solve_displacement(self, is_final: bool = False) -> None:
        """What PETSc calls solved may be one cycle of multigrid: if `is_final`, that is checked."""
        equilibrium = self.equilibrium

        def accept(values: Floats) -> bool:
            values[:] = equilibrium.with_supports(values)
            equilibrium.move(values)
            equilibrium.refuse_runaway()
            return not is_final or self._imbalance(values) <= self._tolerance

        with equilibrium.stopwatch("u solve"):
            self._snes.solve(self.values(), accept)

    def _imbalance(self, values: Floats) -> float:
        self._residual(values)
        return self.equilibrium.error

    def _residual(self, values: Floats) -> Floats:
        self._model.move(values)
        return self.equilibrium.residual()

    def _linearise(self, _: Floats) -> None:
        # PETSc keeps its factorisation for as long as the matrix is left alone.
        if not (self._is_linear and self._has_tangent):
            self.equilibrium.renew_tangent()
            self._has_tangent = True
