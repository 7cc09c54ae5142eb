"""The local solver's fast case: at each point, q = p − p₀ minimises −f·q + ½ Σ dᵢ qᵢ² + φ(|q|).

With r = |q| and τ = φ′(r), that is qᵢ = r fᵢ/(dᵢ r + τ), where (Σ fᵢ²/(dᵢ r + τ)²)^(−1/2) = 1.
τ is constant, or linear on each piece of a hardening curve. There the left side is concave and
nearly linear in r, so Newton's method converges from a lower bound.
"""

from ctypes import c_double, c_int64
from pathlib import Path

import numpy as np

from dissipfem.discretisation import native
from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.functions import owned
from dissipfem.model.model import Model
from dissipfem.model.return_problem import ReturnProblem
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import InadmissibleState
from dissipfem.runtime.stopwatch import Stopwatch

# Round-off must not make a point flow that sits on the yield surface.
MARGIN = 1 + 1e-13


class ClosedReturn:
    """In `closed_return.c`: NumPy takes five times as long."""

    def __init__(self, model: Model, stopwatch: Stopwatch) -> None:
        self._domain, self._energy, self._stopwatch = model.domain, model.energy, stopwatch
        self._problem = problem = ReturnProblem(model)
        self._values = PointValues(problem.row, model.spaces.points, model.domain)
        size, shape = len(model.energy.flow), (model.domain.cell_count, -1)
        self._flow = owned(model.energy.flow).reshape(shape)
        self._pieces = owned(problem.pieces).reshape(shape) if problem.pieces else self._flow
        self._indices = np.zeros(
            (model.domain.cell_count, len(model.spaces.points) if problem.pieces else 0), np.int64
        )
        """Of those pieces in the table. The next search starts there."""
        sizes = f"enum {{ SIZE = {size}, HAS_CURVES = {int(problem.pieces is not None)} }};"
        self._run = native.function_of(sizes, Path(__file__).with_suffix(".c"))

    def solve(self) -> None:
        with self._stopwatch("p"):
            failed = 0
            if self._problem.passes > 1:
                self._flow[:] = 0
            for cells in [*self._domain.batches()] * self._problem.passes:
                values, first = self._values(cells), cells[0]
                results = (each[first:] for each in (self._flow, self._pieces, self._indices))
                addresses = map(native.address, (values, self._problem.table, *results))
                failed += self._run(*addresses, c_int64(len(values)), c_double(MARGIN))
            if parallel.anywhere(self._domain.comm, failed > 0):
                raise InadmissibleState("the plastic update did not converge")

    def hold(self) -> None:
        self._flow[:] = 0
        self._energy.follow_flow()
