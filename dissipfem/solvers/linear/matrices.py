"""PETSc matrices that act on arrays."""

import numpy as np
import ufl
from petsc4py import PETSc

from dissipfem.discretisation.compiler import CellTensors, cells_and_facets
from dissipfem.mesh.domain import Domain
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.solvers.linear.sparsity import listed_matrix

# Up to so many on a rank, a matrix keeps a list of its cells' entries, which fills it much faster.
LISTED_ENTRIES = 8_000_000


class Operator:
    """A PETSc matrix, which acts on arrays. One that is symmetric is positive definite too."""

    def __init__(self, matrix: PETSc.Mat, is_symmetric: bool = True) -> None:
        self.petsc, self.is_symmetric = matrix, is_symmetric
        symmetry = ("SPD", "SYMMETRY_ETERNAL") * is_symmetric
        for option in (*symmetry, "KEEP_NONZERO_PATTERN", "NO_OFF_PROC_ZERO_ROWS"):
            matrix.setOption(getattr(PETSc.Mat.Option, option), True)
        self._input, self._output = matrix.createVecs()

    def __matmul__(self, values: Floats) -> Floats:
        self._input.array_w[:] = values
        self.petsc.mult(self._input, self._output)
        return np.array(self._output.array_r)

    def diagonal(self) -> Floats:
        self.petsc.getDiagonal(self._output)
        return np.array(self._output.array_r)

    def transposed_times(self, values: Floats) -> Floats:
        self._output.array_w[:] = values
        self.petsc.multTranspose(self._output, self._input)
        return np.array(self._input.array_r)

    def add_to_diagonal(self, values: Floats) -> None:
        self._output.array_w[:] = values
        self.petsc.setDiagonal(self._output, PETSc.InsertMode.ADD_VALUES)

    def hold(self, dofs: Indices, diagonal: float) -> None:
        """Take this rank's `dofs` out of the system."""
        rows = (dofs + self.petsc.getOwnershipRange()[0]).astype(PETSc.IntType)
        self.petsc.zeroRowsColumns(rows, diagonal)


class Matrix(Operator):
    """The matrix of a bilinear form over the cells, and over facets of the boundary."""

    def __init__(self, form: ufl.Form, domain: Domain, is_symmetric: bool = True) -> None:
        form, self._on_facets = cells_and_facets(form, domain)
        self._cells, self._domain = CellTensors(form, domain), domain
        self._dofmaps = [each.ufl_function_space().dofmap for each in form.arguments()]
        self._places: Indices | None = None
        self._facet_parts: dict[object, PETSc.Mat] = {}
        if self._cells.width * domain.total_cells <= LISTED_ENTRIES * domain.comm.size:
            matrix, self._places = listed_matrix(self._dofmaps, domain)
        else:
            from dolfinx.fem.petsc import create_matrix  # Slow to import.

            matrix = create_matrix(self._cells.forms[0])
        super().__init__(matrix, is_symmetric)

    def assemble(self) -> None:
        self._assemble_cells()
        for form in self._on_facets:
            from dolfinx.fem.petsc import assemble_matrix, create_matrix  # Slow to import.

            if form not in self._facet_parts:
                self._facet_parts[form] = create_matrix(form)
            (part := self._facet_parts[form]).zeroEntries()
            assemble_matrix(part, form).assemble()
            self.petsc.axpy(1, part, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)

    def _assemble_cells(self) -> None:
        if self._places is not None:
            self.petsc.setValuesCOO(self._cells.summed(self._places))
            return
        self.petsc.zeroEntries()
        for cells in self._domain.batches():
            rows, columns = (each.list[cells] for each in self._dofmaps)
            self.petsc.setValuesBlockedLocalRCV(rows, columns, self._cells(cells), addv=True)
        self.petsc.assemble()
