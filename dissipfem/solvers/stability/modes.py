"""The least of β·Sβ/β·Nβ, over all falls β of v, or over the cone β ≥ 0. N is the norm."""

import logging
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from petsc4py import PETSc

from dissipfem.mesh.domain import Domain
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.linear.options import Options, reason_of
from dissipfem.solvers.stability.reduced_hessian import ReducedHessian

log = logging.getLogger(__name__)

# Of residuals. The error of an eigenvalue goes with their square.
TOLERANCE, CONE_TOLERANCE = 1e-4, 1e-6
# SLEPc tests convergence only when its basis is full, so a short one is tried first.
BASES = ((6, 8), (40, 500))
CONE_EVALUATIONS = 3_000
# Two modes are as good as each other if they differ by this share. So round-off picks neither.
TIE = 1e-2


class Mode(NamedTuple):
    value: float
    fall: Floats
    """Of v at the owned nodes. Its largest size is 1."""


class _Shell:
    """A function of arrays, as a matrix or a preconditioner of PETSc."""

    def __init__(self, function: Callable[[Floats], Floats]) -> None:
        self._function = function

    def mult(self, _: Any, given: PETSc.Vec, result: PETSc.Vec) -> None:
        result.array_w[:] = self._function(given.array_r)

    apply = mult


class Modes:
    def __init__(self, hessian: ReducedHessian, domain: Domain) -> None:
        self._hessian, self._comm = hessian, domain.comm
        self._options = Options("v", {})
        # It has no symmetry, and is the same in any units and on any number of ranks.
        places = (domain.points[: len(hessian.moving)] - domain.lower) / domain.size
        self._noise = np.sin(1e4 * np.sin(1 + places @ [129.898, 782.33, 377.19]))

    def least(self, *apart_from: Mode) -> Mode:
        """No start is taken from the step before: a mode of another symmetry may have passed it."""
        hessian = self._hessian
        start = hessian.divided_by_norm(hessian.norm.diagonal() * self._noise * hessian.moving)
        vector, known = self._vector(start), [self._vector(each.fall) for each in apart_from]
        for size, restarts in BASES:
            if (value := self._lanczos(vector, known, size, restarts)) is not None:
                fall = vector.array_r * hessian.moving
                sign = np.copysign(1, parallel.dot(self._comm, fall, start))
                return self._mode(value, sign * fall)
        raise ConvergenceError("SLEPc did not find the least eigenvalue of the second variation")

    def least_on_cone(self, least: Mode) -> Mode:
        """The problem is not convex. It is searched from each sign of the `least` mode."""
        parts = [np.maximum(sign * least.fall, 0) for sign in (1, -1)]
        starts = [part for part in parts if parallel.largest(self._comm, part) > TOLERANCE]
        if len(starts) == 1:
            return Mode(least.value, starts[0])
        first, second = map(self._descend, starts)
        return second if second.value < first.value - TIE * abs(first.value) else first

    def _lanczos(
        self, vector: PETSc.Vec, known: list[PETSc.Vec], size: int, restarts: int
    ) -> float | None:
        """From `vector`, which gets the mode. 2N − S has no eigenvalue near 0, nor under 1."""
        from slepc4py import SLEPc

        hessian, norm = self._hessian, self._hessian.norm
        shell = _Shell(lambda fall: 2 * (norm @ fall) * hessian.moving - hessian @ fall)
        operator = PETSc.Mat().createPython(norm.petsc.getSizes(), shell, self._comm)
        solver = SLEPc.EPS().create(self._comm)
        solver.setOperators(operator, norm.petsc)
        solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
        solver.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
        solver.setDimensions(1, min(size, vector.getSize() - len(known)))
        solver.setTolerances(TOLERANCE, restarts)
        solver.setPurify(False)
        solver.setInitialSpace([vector])
        solver.setDeflationSpace(known)
        inverse = solver.getST().getKSP()
        inverse.setType("preonly")
        inverse.getPC().setType("python")
        inverse.getPC().setPythonContext(_Shell(hessian.divided_by_norm))
        with self._options.blamed():
            solver.solve()
        value = 2 - solver.getEigenpair(0, vector).real if solver.getConverged() else None
        solver.destroy()
        operator.destroy()
        return value

    def _descend(self, start: Floats) -> Mode:
        """By TAO's L-BFGS with bounds, in variables that make the diagonal of N one."""
        hessian, comm = self._hessian, self._comm
        scale = hessian.moving / np.sqrt(hessian.norm.diagonal())

        def quotient(_: PETSc.TAO, unknown: PETSc.Vec, gradient: PETSc.Vec) -> float:
            fall = scale * unknown.array_r
            image, weighed = hessian @ fall, hessian.norm @ fall
            energy, size = parallel.summed(comm, np.array([fall @ image, fall @ weighed]))
            gradient.array_w[:] = 2 * scale * (image - energy / size * weighed) / size
            return float(energy / size)

        start = start / np.sqrt(parallel.dot(comm, start, hessian.norm @ start))
        unknown = self._vector(start * np.sqrt(hessian.norm.diagonal()))
        solver = PETSc.TAO().create(comm)
        solver.setType("blmvm")
        solver.setObjectiveGradient(quotient, unknown.duplicate())
        solver.setVariableBounds(self._vector(0.0), self._vector(PETSc.INFINITY))
        solver.setTolerances(gatol=CONE_TOLERANCE, grtol=CONE_TOLERANCE)
        solver.setMaximumIterations(CONE_EVALUATIONS)
        solver.setMaximumFunctionEvaluations(CONE_EVALUATIONS)
        with self._options.blamed():
            solver.solve(unknown)
        value = quotient(solver, unknown, gradient := unknown.duplicate())
        has_converged, reason = solver.getConvergedReason() > 0, reason_of(solver)
        solver.destroy()
        if not math.isfinite(value):
            raise ConvergenceError(f"PETSc's TAO for the test of stability stopped with {reason}")
        # Close to the minimum, the noise of the linear solves can end its line search.
        slope = np.minimum(gradient.array_r, unknown.array_r)
        if not has_converged and parallel.norm(comm, slope) > TOLERANCE:
            log.warning(
                f"In the test of stability, PETSc's TAO stopped with {reason}. Where it did, the "
                "value is only an upper bound: a state that is called stable may not be."
            )
        return self._mode(value, scale * unknown.array_r)

    def _vector(self, values: Floats | float) -> PETSc.Vec:
        vector = self._hessian.norm.petsc.createVecRight()
        vector.array_w[:] = values
        return vector

    def _mode(self, value: float, fall: Floats) -> Mode:
        return Mode(value, fall / parallel.largest(self._comm, np.abs(fall)))
