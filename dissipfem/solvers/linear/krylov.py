"""A PETSc KSP on arrays."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from dissipfem.runtime.arrays import Floats
from dissipfem.solvers.linear.options import Options


class LinearSolver:
    """It keeps its preconditioner until the matrix changes."""

    def __init__(self, matrix: PETSc.Mat, options: Options, defaults: dict[str, Any]) -> None:
        self.ksp = PETSc.KSP().create(matrix.comm)
        self.ksp.setOperators(matrix)
        options.apply(self.ksp, defaults)
        self._options = options
        self._solution, self._right_side = matrix.createVecs()

    @property
    def is_direct(self) -> bool:
        return bool(self.ksp.getType() == "preonly")

    def solve(self, right_side: Floats, tolerance: float) -> Floats:
        if "ksp_rtol" not in self._options.given:
            self.ksp.setTolerances(rtol=tolerance)
        self._right_side.array_w[:] = right_side
        self._options.solve(self.ksp, self._right_side, self._solution)
        return np.array(self._solution.array_r)
