"""The paper's Algorithm 1, with a PETSc solve for each of u, p and v."""

import math
from typing import Any

import ufl
from dolfinx import fem
from petsc4py import PETSc

from dissipfem.config.schema.solver import Solver
from dissipfem.discretisation.functions import owned
from dissipfem.model.derivatives import flow_problem, internal_force, stiffness
from dissipfem.model.model import Model
from dissipfem.model.structure import is_linear
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.phase_field_snes import BoundedPhaseField
from dissipfem.solvers.linear.defaults import linear_defaults
from dissipfem.solvers.linear.matrices import Matrix
from dissipfem.solvers.linear.options import REFINEMENTS, verdict
from dissipfem.solvers.local.closed_return import BoundedFlow
from dissipfem.solvers.local.return_map import ReturnMap
from dissipfem.solvers.schemes.scheme import Outcome, Scheme

INNER_ITERATIONS = 200_000
# Under a force, the u/p loop has stalled if this many iterations take less than a thousandth off
# the residual. Under displacements alone a minimum exists, and the loop is only slow.
PATIENCE = 500
# Without hardening, p can drift between cells by tiny steps. After this many, they gain momentum.
PLAIN_ITERATIONS = 200


class SobolevNorm:
    """The H¹ norm, with a length that weighs the gradient so that units do not matter."""

    def __init__(self, function: fem.Function, length: float, model: Model) -> None:
        trial, test = (
            ufl.TrialFunction(function.function_space),
            ufl.TestFunction(function.function_space),
        )
        weight = fem.Constant(model.domain.mesh, length**2)
        density = ufl.inner(trial, test) + weight * ufl.inner(ufl.grad(trial), ufl.grad(test))
        self._gram = Matrix(density * ufl.dx, model.domain)
        self._gram.assemble()
        self._comm = model.comm

    def __call__(self, values: Floats) -> float:
        return math.sqrt(max(parallel.dot(self._comm, values, self._gram @ values), 0))


class Alternate(Scheme):
    def __init__(self, model: Model, settings: Solver, stopwatch: Stopwatch) -> None:
        energy = model.energy
        tangent = Matrix(stiffness(energy), model.domain)
        super().__init__(model, settings, internal_force(energy), tangent, stopwatch)
        self._flow: BoundedFlow | ReturnMap | None = None
        self._phase_field = None
        if energy.plasticity:
            if energy.has_closed_return:
                self._flow = BoundedFlow(model, flow_problem(energy), self.options["p"], stopwatch)
            else:
                self.options["p"].refuse("PETSc does not solve for p with this law")
                self._flow = ReturnMap(model, stopwatch)
            self._displacement_norm = SobolevNorm(energy.displacement, model.domain.size, model)
        if energy.fracture:
            self._phase_field = BoundedPhaseField(model, self.options["v"], stopwatch)
            _, length = model.materials.extremes("fracture.length")
            self._phase_field_norm = SobolevNorm(energy.phase_field, length, model)
        self._is_linear = is_linear(energy)
        self._tangent_is_current = False
        matrix = self.equilibrium.tangent.petsc
        self._unknown, residual = matrix.createVecs()
        self._snes = PETSc.SNES().create(model.comm)
        self._snes.setFunction(self._function, residual)
        self._snes.setJacobian(self._jacobian, matrix)
        defaults = linear_defaults(model.domain, matrix.getSize()[0], self.options["u"])
        defaults |= {"ksp_rtol": min(1e-8, self.settings.tolerance), "snes_type": "ksponly"}
        self._is_exact = defaults["ksp_type"] == "preonly" and not self.options["u"].given
        self._snes.setConvergenceTest(self._converged)
        if not self._is_linear:
            defaults |= {
                "snes_type": "newtonls",
                "snes_linesearch_type": "bisection",
                "snes_max_it": 500,
            }
        self.options["u"].apply(self._snes, defaults)
        self.options["u"].warn_of_tolerances()

    def predict(self, extrapolation: float | None) -> None:
        """The first solve for u, with p held, carries the new loads into the body."""
        self.model.move(self.equilibrium.with_supports(self.model.start.displacement))

    def solve(self, hold_phase_field: bool = False) -> Outcome:
        self.equilibrium.begin_step()
        phase_field, tolerance = owned(self.model.energy.phase_field), self.settings.tolerance
        iterations, change = 0, math.inf
        while change > tolerance and iterations < self.settings.max_iterations:
            iterations += 1
            self._solve_displacement_and_flow()
            change = 0.0
            if self._phase_field and not hold_phase_field:
                before = phase_field.copy()
                self._phase_field.solve(0.01 * tolerance)
                scale = self._phase_field_norm(0 * before + 1)
                change = self._phase_field_norm(phase_field - before) / scale
        self.equilibrium.residual()
        return Outcome(iterations, change <= tolerance, change)

    def _solve_displacement_and_flow(self) -> None:
        self._tangent_is_current = False
        displacement, tolerance = owned(self.model.energy.displacement), self.settings.tolerance
        if not self._flow:
            self._solve_displacement()
            if not self._is_exact:
                self._refine_displacement()
            return
        floor, earlier_error = self._displacement_norm(self.model.start.displacement), math.inf
        previous, run = displacement.copy(), 0
        for iteration in range(1, INNER_ITERATIONS):
            before = displacement.copy()
            self._solve_displacement()
            self._flow.solve()
            size = max(self._displacement_norm(displacement), floor)
            if self._displacement_norm(displacement - before) <= tolerance * size:
                # Small increments alone may only mean that the iteration is slow.
                self.equilibrium.residual()
                if self.equilibrium.error <= 10 * tolerance:
                    return
            if iteration % PATIENCE == 0 and self.model.loading.has_forces:
                self.equilibrium.residual()
                if self.equilibrium.error > 0.999 * earlier_error:
                    break
                earlier_error = self.equilibrium.error
            advance, previous = displacement - previous, displacement.copy()
            if iteration > PLAIN_ITERATIONS and not self.model.loading.has_forces:
                # Nesterov's, which starts again when the solve pulls against it.
                pull = self.equilibrium.tangent @ (displacement - before)
                run = run + 1 if parallel.dot(self.model.comm, pull, advance) > 0 else 0
                self.model.move(displacement + run / (run + 3) * advance)
                self._flow.solve()
        raise ConvergenceError("the alternation of u and p has stalled")

    def _refine_displacement(self) -> None:
        """What PETSc calls solved may be one cycle of multigrid, so the residual decides."""
        for _ in range(REFINEMENTS):
            self.equilibrium.residual()
            if self.equilibrium.error <= self.settings.tolerance:
                return
            self._solve_displacement()
        raise ConvergenceError(self.options["u"].too_inexact)

    def _solve_displacement(self) -> None:
        self.watch()
        self.stopwatch.counts["evaluations"] += 1
        options = self.options["u"]
        self._unknown.array_w[:] = owned(self.model.energy.displacement)
        with self.stopwatch("u solve"):
            options.solve(self._snes, None, self._unknown)
        self.model.move(self.equilibrium.with_supports(self._unknown.array_r))
        self.equilibrium.refuse_runaway()

    def _function(self, _: PETSc.SNES, unknown: PETSc.Vec, residual: PETSc.Vec) -> None:
        self.model.move(unknown.array_r)
        residual.array_w[:] = self.equilibrium.residual()

    def _jacobian(self, *_: Any) -> None:
        # PETSc keeps its factorisation for as long as the matrix is left alone.
        if not (self._is_linear and self._tangent_is_current):
            self.equilibrium.assemble_tangent()
            self._tangent_is_current = True

    def _converged(self, snes: PETSc.SNES, iteration: int, _: Any) -> int:
        return verdict(snes, iteration, self.equilibrium.error <= 0.1 * self.settings.tolerance)
