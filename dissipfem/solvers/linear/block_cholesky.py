"""PETSc's Cholesky by nodal blocks, which is three times faster than that by entries.

It takes no ordering, so it gets a copy of the matrix that is already ordered.
"""

import numpy as np
from petsc4py import PETSc

from dissipfem.runtime.arrays import Floats
from dissipfem.solvers.linear.krylov import LinearSolver
from dissipfem.solvers.linear.options import Options


class BlockedCholesky(LinearSolver):
    """For a matrix on one rank. Its pattern is read at the first solve."""

    def __init__(self, matrix: PETSc.Mat, options: Options, ordering: str) -> None:
        self._source, self._state = matrix, -1
        self._options, self._ordering = options, ordering

    @property
    def is_direct(self) -> bool:
        return True

    def _prepare(self) -> None:
        matrix = self._source
        size, blocks = matrix.getBlockSize(), matrix.convert("baij", PETSc.Mat())
        nodes = blocks.getOrdering(self._ordering)[0].getIndices()
        self._order = (nodes[:, None] * size + np.arange(size)).ravel().astype(np.intp)
        self._places = np.argsort(self._order)
        starts, columns, _ = matrix.getValuesCSR()
        rows, columns = self._places.repeat(np.diff(starts)), self._places[columns]
        (down, row), (across, column) = np.divmod(rows, size), np.divmod(columns, size)
        keys = ((down * len(nodes) + across) * size + row) * size + column
        upper = np.flatnonzero(down <= across)
        self._entries = upper[np.argsort(keys[upper])]
        corners = self._entries[:: size**2]
        starts = np.searchsorted(down[corners], np.arange(len(nodes) + 1))
        self._pattern = [each.astype(PETSc.IntType) for each in (starts, across[corners])]
        counts = np.diff(self._pattern[0])
        self._ordered = PETSc.Mat().createSBAIJ(matrix.getSize(), size, counts, comm=matrix.comm)
        defaults = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_zeropivot": 1e-300}
        super().__init__(self._ordered, self._options, defaults)

    def solve(self, right_side: Floats, tolerance: float) -> Floats:
        if self._state < 0:
            self._prepare()
        if self._state != self._source.stateGet():
            values = self._source.getValuesCSR()[2].take(self._entries)
            self._ordered.setValuesBlockedCSR(*self._pattern, values)
            self._ordered.assemble()
            self._state = self._source.stateGet()
        return super().solve(right_side.take(self._order), tolerance).take(self._places)
