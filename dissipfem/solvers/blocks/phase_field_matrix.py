"""The Hessian of the energy in v: a fixed part, plus a mass matrix with weights that change.

Only the weights are evaluated anew, which takes a fraction of the time of assembling the form.
"""

from collections.abc import Iterable
from ctypes import c_int64
from pathlib import Path

import numpy as np
import ufl
from petsc4py import PETSc

from dissipfem.discretisation import native
from dissipfem.discretisation.compiler import CellTensors
from dissipfem.mesh.domain import Domain
from dissipfem.runtime.arrays import Floats
from dissipfem.solvers.linear.matrices import Operator
from dissipfem.solvers.linear.sparsity import listed_matrix

SOURCE = Path(__file__).with_suffix(".c")


class PhaseFieldMatrix(Operator):
    def __init__(self, fixed: ufl.Form, domain: Domain) -> None:
        matrix, self._places = listed_matrix([domain.node_space.dofmap] * 2, domain)
        super().__init__(matrix)
        self._fixed_form = CellTensors(fixed, domain)
        self._fixed = self._fixed_form.summed(self._places)
        self.assemble([])
        self.fixed = Operator(matrix.copy())

    def renew_fixed(self) -> None:
        self._fixed = self._fixed_form.summed(self._places)
        self.assemble([])
        self.petsc.copy(self.fixed.petsc, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)

    def assemble(self, parts: Iterable[tuple[Floats, Floats]]) -> None:
        """Each part has weights, (cells, samples), and the flattened matrix of each sample."""
        values = self._fixed.copy()
        for weights, matrices in parts:
            sizes = "enum {{ SAMPLES = {}, WIDTH = {} }};".format(*matrices.shape)
            add = native.function_of(sizes, SOURCE)
            arrays = values, self._places, np.ascontiguousarray(weights), matrices
            add(*map(native.address, arrays), c_int64(len(weights)))
        self.petsc.setValuesCOO(values)
