"""GMRES for a symmetric matrix that changes often, but mostly by little."""

import weakref
from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from dissipfem.mesh.domain import Domain
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.solvers.linear.defaults import linear_defaults
from dissipfem.solvers.linear.krylov import LinearSolver
from dissipfem.solvers.linear.matrices import Matrix
from dissipfem.solvers.linear.options import Options

STALE_FACTOR = 1.5
# The preconditioned residual measures the error, in the units of the unknown.
GMRES = {
    "ksp_type": "gmres",
    "ksp_norm_type": "preconditioned",
    "ksp_max_it": 500,
    "ksp_gmres_restart": 100,
}


class _Product:
    """The context of a matrix of PETSc, which would keep the owner of `method` and its mesh."""

    def __init__(self, method: Callable[[Floats], Floats]) -> None:
        self._method = weakref.WeakMethod(method)

    def mult(self, _: PETSc.Mat, given: PETSc.Vec, result: PETSc.Vec) -> None:
        method = self._method()
        assert method is not None
        result.array_w[:] = method(np.array(given.array_r))


class KeptPreconditioner(LinearSolver):
    """It is kept until an entry of the diagonal has changed by `STALE_FACTOR`."""

    def __init__(self, matrix: Matrix, domain: Domain, subject: str) -> None:
        options, self._matrix, self._comm = Options(subject, {}), matrix, domain.comm
        defaults = linear_defaults(domain, matrix.petsc.getSize()[0], options)
        super().__init__(matrix.petsc, options, defaults | GMRES)
        self._diagonal: Floats = np.zeros(matrix.petsc.getLocalSize()[0])

    def solve_with(self, product: Callable[[Floats], Floats]) -> None:
        """Let the matrix only precondition the operator that this bound method applies."""
        matrix = self._matrix.petsc
        operator = PETSc.Mat().createPython(matrix.getSizes(), _Product(product), matrix.comm)
        self.ksp.setOperators(operator, matrix)

    def renew(self, added: Floats, held: Mask) -> None:
        """Assemble the matrix, with `added` on its diagonal, and without the `held` unknowns."""
        matrix, preconditioner = self._matrix, self.ksp.getPC()
        matrix.assemble()
        matrix.add_to_diagonal(added)
        matrix.hold(np.flatnonzero(held), 1.0)
        now, kept = matrix.diagonal(), self._diagonal
        if parallel.anywhere(
            self._comm, np.maximum(now, kept) > STALE_FACTOR * np.minimum(now, kept)
        ):
            self._diagonal = now
            preconditioner.setReusePreconditioner(False)
            preconditioner.setUp()  # Now, as the matrix may change again before a solve.
            preconditioner.setReusePreconditioner(True)
