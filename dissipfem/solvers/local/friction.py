"""The return of a frictional material, and its tangent in u alone, which is not symmetric."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from dissipfem.discretisation.compiler import LinearForm, PointValues
from dissipfem.discretisation.functions import assign, owned
from dissipfem.kinematics import large_strain
from dissipfem.laws.friction import Frictional, Sliding
from dissipfem.model.friction import FrictionalForms
from dissipfem.model.internal import rows
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import InadmissibleState
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.linear.matrices import Matrix, Operator
from dissipfem.solvers.local.newton import HERE, LocalNewton

TOLERANCE = 1e-10
MAX_ITERATIONS = 500
# The defect is linear in pieces. After this many iterations it may be jumping between two.
PLAIN_ITERATIONS = 6


def _program(law: Frictional) -> list[str | Path]:
    basis = str(law.basis.tensors.tolist()).translate(str.maketrans("[]", "{}"))
    sizes = (
        f"enum {{ DIMENSION = {law.dimension}, COMPONENTS = {len(law.basis)} }};"
        f"static const double BASIS[COMPONENTS][3][3] = {basis};"
    )
    files = (HERE / name for name in ("principal_return.c", "newton.c", "friction.c"))
    return [sizes, large_strain.HERE / "tensors.h", *files]


class FrictionalFlow:
    """Newton's method on the mean stress at the current u and v, then the state at each point."""

    def __init__(self, model: Model, forms: FrictionalForms, stopwatch: Stopwatch) -> None:
        self._model, self._stopwatch, domain = model, stopwatch, model.domain
        self._problem = problem = forms.problem
        self._mean_stress, self._completion = problem.mean_stress, problem.completion
        self._old_faults, self._dilates = problem.old_faults, problem.dilates
        self._local = LocalNewton(model, problem, Stopwatch(), _program(problem.law))
        if self._old_faults:
            self._at_points = PointValues(problem.mean_stress, model.spaces.points, domain)
        self._defect = LinearForm(forms.volume_defect(), domain)
        self._slope_form = LinearForm(forms.volume_slope(), domain)
        self._slope_changes = self._dilates or bool(model.materials.changing)
        is_diagonal = (
            not model.spaces.is_axisymmetric
            if problem.is_continuous
            else (domain.is_simplex or model.spaces.degree == 1)
        )
        self._is_solved_at_once = is_diagonal and not self._dilates
        self.slope = self._slope_form()
        smallest = parallel.smallest(domain.comm, domain.cell_sizes)
        self._round_off = 1e-14 * model.materials.extremes("elasticity.young")[1] / smallest

    def solve(self) -> None:
        with self._stopwatch("p"):
            self._solve_mean_stress()
            self._solve_points()

    def hold(self) -> None:
        with self.leaving(1.0):
            self.solve()

    @contextmanager
    def leaving(self, share: float) -> Iterator[None]:
        """Meanwhile the return leaves this share of the overstress, as viscosity does."""
        self._completion.value = 1 - share
        try:
            yield
        finally:
            self._completion.value = 1

    def _solve_points(self) -> None:
        is_held, problem = not self._completion.value, self._problem
        if is_held or self._model.energy.elastic.follows_flow:  # Its principal axes come first.
            problem.sliding.x.array[:] = problem.dilation.x.array[:] = 0
            Sliding(*rows(problem.sliding).T).dilatation[:] = self._elastic_increment()
        (self._local.hold if is_held else self._local.solve)()

    @cached_property
    def _elastic_increment(self) -> PointValues:
        model = self._model
        return PointValues(self._problem.elastic_increment, model.spaces.points, model.domain)

    def _solve_mean_stress(self) -> None:
        comm, values = self._model.comm, owned(self._mean_stress)
        if parallel.anywhere(comm, ~np.isfinite(values)):  # A failed step has left it so.
            assign(self._mean_stress, np.zeros_like(values))
        # Where u returns to 0, the round-off of what flowed before is left.
        moves = np.append(owned(self._model.energy.displacement), self._model.start.displacement)
        reach = parallel.largest(comm, np.abs(moves))
        for iteration in range(MAX_ITERATIONS):
            if self._old_faults:
                self._old_faults.follow_pressure(self._at_points(self._old_faults.wall_cells))
            if self._dilates:
                self._solve_points()
            if self._slope_changes:
                slope = self._slope_form()
                self.slope = (
                    slope if iteration < PLAIN_ITERATIONS else np.minimum(slope, self.slope)
                )
            step = self._defect() / self.slope
            assign(self._mean_stress, values - step)
            if self._is_solved_at_once:
                return
            if iteration == 0:
                size = parallel.largest(comm, np.maximum(np.abs(values), np.abs(step)))
                size += 1e-4 * self._model.energy.imposed.largest_stress  # For its round-off.
            if parallel.largest(comm, np.abs(step)) <= TOLERANCE * size + self._round_off * reach:
                return
        raise InadmissibleState("the pressure did not converge")


class CondensedTangent(Operator):
    """A − B D⁻¹ C, where the mean stress is eliminated with the diagonal D."""

    def __init__(
        self, model: Model, forms: FrictionalForms, flow: FrictionalFlow, softening: fem.Constant
    ) -> None:
        self._flow = flow
        tangents = forms.tangents(softening)
        tangents[0] += model.loading.followers.stiffness
        self._parts = [Matrix(each, model.domain, False) for each in tangents]
        for part in self._parts:
            part.assemble()
        direct, by_stress, of_volume = (part.petsc for part in self._parts)
        self._product = by_stress.matMult(of_volume)
        self._scaling = of_volume.createVecLeft()
        matrix = self._product.duplicate()
        matrix.setBlockSize(direct.getBlockSize())
        super().__init__(matrix, is_symmetric=False)

    def assemble(self) -> None:
        """At the state of the last return."""
        for part in self._parts:
            part.assemble()
        direct, by_stress, of_volume = (part.petsc for part in self._parts)
        self._scaling.array_w[:] = -1 / self._flow.slope
        of_volume.diagonalScale(self._scaling)
        by_stress.matMult(of_volume, self._product)
        self._product.copy(self.petsc, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self.petsc.axpy(1, direct, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
