"""The return of a frictional material, and its tangent in u alone, which is not symmetric."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from dissipfem.discretisation.compiler import LinearForm, PointValues
from dissipfem.discretisation.functions import assign, owned
from dissipfem.model.friction import FrictionalReturn
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import InadmissibleState
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.linear.matrices import Matrix, Operator
from dissipfem.solvers.local.newton import LocalNewton

TOLERANCE = 1e-10
MAX_ITERATIONS = 500
# The defect is linear in pieces. After this many iterations it may be jumping between two.
PLAIN_ITERATIONS = 6


class FrictionalFlow:
    """Newton's method on the mean stress at the current u and v, then the state at each point."""

    def __init__(self, model: Model, forms: FrictionalReturn, stopwatch: Stopwatch) -> None:
        self._model, self._stopwatch, domain = model, stopwatch, model.domain
        self._mean_stress, self._completion = forms.mean_stress, forms.completion
        self._unknowns, self._old_faults = forms.unknowns, forms.old_faults
        self._local = forms.local_problem and LocalNewton(model, forms.local_problem, Stopwatch())
        if self._old_faults:
            self._at_points = PointValues(forms.mean_stress, model.spaces.points, domain)
        self._defect = LinearForm(forms.volume_defect(), domain)
        self._state = PointValues(forms.increments(), model.spaces.points, domain)
        self._slope_form = LinearForm(forms.volume_slope(), domain)
        self._dilates = forms.dilates
        self._slope_changes = self._dilates or bool(model.materials.changing)
        is_diagonal = (
            not model.spaces.is_axisymmetric
            if forms.is_continuous
            else (domain.is_simplex or model.spaces.degree == 1)
        )
        self._is_solved_at_once = is_diagonal and not self._dilates
        self.slope = self._slope_form()
        smallest = parallel.smallest(domain.comm, domain.cell_sizes)
        self._round_off = 1e-14 * forms.largest_modulus / smallest

    def solve(self) -> None:
        with self._stopwatch("p"):
            self._solve_mean_stress()
            self._solve_deviators()
            parts = np.hsplit(self._state(), [len(self._unknowns[0])])
            for function, values in zip(self._unknowns, parts, strict=True):
                assign(function, values)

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

    def _solve_deviators(self) -> None:
        """Unless the forms have them in closed form."""
        if self._local:
            (self._local.solve if self._completion.value else self._local.hold)()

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
                self._solve_deviators()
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
        self, model: Model, forms: FrictionalReturn, flow: FrictionalFlow, softening: fem.Constant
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
