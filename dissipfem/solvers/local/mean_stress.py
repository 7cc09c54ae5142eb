"""The slope of a frictional material's volume defect, and the tangent that follows from it."""

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from dissipfem.discretisation.compiler import CellTensors, LinearForm
from dissipfem.model.friction_forms import FrictionalForms
from dissipfem.model.model import Model
from dissipfem.runtime.arrays import Floats
from dissipfem.solvers.linear.matrices import Matrix, Operator


class VolumeSlope:
    """D, in blocks: one for each cell, or for each dof where it is diagonal or is taken to be."""

    def __init__(self, model: Model, forms: FrictionalForms) -> None:
        problem, domain = forms.problem, model.domain
        self._dofs = dofs = problem.mean_stress.function_space.dofmap.list
        self._form = (LinearForm if problem.is_continuous else CellTensors)(
            forms.volume_slope(), domain
        )
        self.size = 1 if problem.is_diagonal else dofs.shape[1]
        """Of a block. The dofs of one follow each other."""
        assert self.size == 1 or np.all(np.diff(dofs) == 1)
        self.is_exact = not (problem.is_continuous and model.spaces.is_axisymmetric)
        """Unless the material dilates."""
        self.renew()

    def renew(self) -> None:
        values, dofs = self._form(), self._dofs
        if values.ndim == 1:
            blocks = values[:, None, None]
        else:
            blocks = values.reshape(*dofs.shape, -1)[np.argsort(dofs[:, 0])]
            blocks = blocks if self.size > 1 else blocks.sum(axis=2).reshape(-1, 1, 1)
        self.inverses: Floats = np.linalg.inv(blocks) if self.size > 1 else 1 / blocks

    def solve(self, defect: Floats) -> Floats:
        """With a row for each block."""
        return np.asarray(np.einsum("bij,bj->bi", self.inverses, defect.reshape(-1, self.size)))


class CondensedTangent(Operator):
    """A − B D⁻¹ C, where the mean stress is eliminated. It is not symmetric."""

    def __init__(
        self, model: Model, forms: FrictionalForms, slope: VolumeSlope, softening: fem.Constant
    ) -> None:
        self._slope = slope
        tangents = forms.tangents(softening)
        tangents[0] += model.loading.followers.stiffness
        self._parts = [Matrix(each, model.domain, False) for each in tangents]
        for part in self._parts:
            part.assemble()
        direct, by_stress, of_volume = (part.petsc for part in self._parts)
        self._product = by_stress.matMult(of_volume)
        matrix = self._product.duplicate()
        matrix.setBlockSize(direct.getBlockSize())
        super().__init__(matrix, is_symmetric=False)
        is_wider = forms.problem.is_continuous  # Or else it too couples only the dofs of a cell.
        structures = PETSc.Mat.Structure
        self._pattern = structures.SUBSET if is_wider else structures.SAME

    def assemble(self) -> None:
        """At the state of the last return."""
        for part in self._parts:
            part.assemble()
        direct, by_stress, of_volume = (part.petsc for part in self._parts)
        self._divide(of_volume)
        by_stress.matMult(of_volume, self._product)
        self._product.copy(self.petsc, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self.petsc.axpy(1, direct, self._pattern)

    def _divide(self, matrix: PETSc.Mat) -> None:
        """By −D. The rows of a block have the same columns."""
        inverses = self._slope.inverses
        if self._slope.size == 1:
            (scaling := matrix.createVecLeft()).array_w[:] = -inverses.ravel()
            matrix.diagonalScale(scaling)
            return
        starts, columns, values = matrix.getValuesCSR()
        divided = -inverses @ values.reshape(*inverses.shape[:2], -1)
        matrix.setValuesCSR(starts, columns, divided.ravel())
        matrix.assemble()
