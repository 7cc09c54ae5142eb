"""The problem of `closed_return.py` for all points at once, by SNES VI with the bound r ≥ 0.

The unknown is r over its lower bound, which has no units. Points that do not flow get the equation
x + 1 = 0, so that the bound holds them.
"""

import numpy as np
from petsc4py import PETSc

from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.functions import owned
from dissipfem.model.derivatives import flow_problem
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.linear.options import Options
from dissipfem.solvers.local.closed_return import MARGIN, ClosedReturn
from dissipfem.solvers.snes import Snes

DEFAULTS = {
    "snes_type": "vinewtonrsls",
    "snes_linesearch_type": "basic",
    "snes_atol": 1e-11,
    "snes_rtol": 0,
    "snes_stol": 0,
    "ksp_type": "preonly",
    "pc_type": "jacobi",
}


class ReturnSnes:
    def __init__(self, model: Model, options: Options, stopwatch: Stopwatch) -> None:
        row = flow_problem(model.energy).as_vector()
        self._values = PointValues(row, model.spaces.points, model.domain)
        self._flow = owned(model.energy.flow).reshape(-1, len(model.energy.flow))
        self._comm, self._options, self._stopwatch = model.comm, options, stopwatch
        size = (len(self._flow), None)
        matrix = PETSc.Mat().createAIJ((size, size), nnz=(1, 0), comm=self._comm)
        self._slopes = slopes = matrix.createVecLeft()
        slopes.set(1)
        matrix.setDiagonal(slopes)
        self._snes = Snes(
            matrix, options, DEFAULTS, self._residual, lambda _: matrix.setDiagonal(slopes)
        )
        self._snes.bound(0, PETSc.INFINITY)
        options.rehearse(matrix)

    def solve(self) -> None:
        with self._stopwatch("p"), np.errstate(all="ignore"):
            values, size = self._values(), self._flow.shape[1]
            strength = np.sqrt(np.einsum("pi,pi->p", values[:, :size], values[:, :size]))
            flows = strength > values[:, -1] * MARGIN
            self._points = points = np.flatnonzero(flows)
            columns = np.ascontiguousarray(values.take(points, axis=0).T)
            self._force, self._stiffness, self._threshold = np.split(columns, [size, 2 * size])
            self._least = (strength[points] - columns[-1]) / self._stiffness.max(axis=0)
            unknowns = self._snes.solve(flows.astype(float), self._is_solved)
            radius = unknowns[points] * self._least
            self._flow[:] = 0
            self._flow[points] = (radius * self._force / self._resistance(radius)).T

    def _resistance(self, radius: Floats) -> Floats:
        return np.asarray(self._stiffness * radius + self._threshold)

    def _residual(self, unknowns: Floats) -> Floats:
        """It also sets the slopes."""
        inverse = 1 / self._resistance(unknowns[self._points] * self._least)
        squares = (self._force * inverse) ** 2
        total, residual = squares.sum(axis=0), unknowns + 1
        root = 1 / np.sqrt(total)
        residual[self._points] = root - 1
        slope = root / total * (squares * self._stiffness * inverse).sum(axis=0)
        self._slopes.set(1)
        self._slopes.array[self._points] = slope * self._least
        return residual

    def _is_solved(self, unknowns: Floats) -> bool:
        if not self._options.given:
            return True
        return parallel.largest(self._comm, np.abs(self._residual(unknowns)[self._points])) <= 1e-8


def paper_return(model: Model, options: Options, stopwatch: Stopwatch) -> ReturnSnes | ClosedReturn:
    """By PETSc, where one smooth equation at each point is the whole problem."""
    if model.energy.has_closed_return:
        return ReturnSnes(model, options, stopwatch)
    options.refuse("PETSc does not solve for p with this law")
    return ClosedReturn(model, stopwatch)
