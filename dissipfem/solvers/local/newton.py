"""The local solver: all internal variables of a point together, with their consistent tangent.

`newton.c` minimises −f·z + ½ z·Hz + Σ φₖ(|zₖ|). If the smooth part is not quadratic, or a φ is one
piece of a hardening curve, that is done again around the result, until it stays.
"""

import ctypes
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import ufl

from dissipfem.discretisation import kernel, native
from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.scalar_kernel import ScalarKernel
from dissipfem.model.local_problem import LocalProblem
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InadmissibleState
from dissipfem.runtime.stopwatch import Stopwatch

HERE = Path(__file__).parent
MINIMISATION = (
    HERE / "newton.c",
    "static bool solve_point(Point *point, double *const *results, int64_t index) {"
    "  return prepare(point), solve(point, (void *)(results[0] + index * SIZE * SIZE)); }",
)
# So many stay in the processor's cache.
VALUES_AT_ONCE = 100_000
MAX_PASSES = 100
# After this many, a pass may be jumping between two pieces, and goes only half the way.
PLAIN_PASSES = 15
TOLERANCE, ROUND_OFF = 1e-11, 1e-12


class LocalNewton:
    def __init__(
        self,
        model: Model,
        problem: LocalProblem,
        stopwatch: Stopwatch,
        program: Sequence[str | Path] = MINIMISATION,
    ) -> None:
        """`program` is the C code of `solve_point`."""
        self._model, self._problem, self._stopwatch = model, problem, stopwatch
        domain, points = model.domain, model.spaces.points
        self._kernels = [ScalarKernel(*each, domain) for each in problem.functions]
        entries, firsts = problem.row(), []
        for each in self._kernels:
            firsts.append(len(entries))
            entries += each.constants
        self._values = PointValues(ufl.as_vector(entries), points, domain)
        self._addresses = _pointers([each.address for each in self._kernels])
        self._results = _pointers([native.address(each.x.array) for each in problem.results])
        sizes = (
            f"enum {{ SIZE = {problem.starts[-1]}, BLOCKS = {len(problem.unknowns)} }};"
            f"enum {{ ROW = {len(entries)}, POINTS = {len(points)} }};"
            f"static const int STARTS[] = {{{str(problem.starts)[1:-1]}}};"
            f"static const int INPUTS[] = {{{str(firsts)[1:-1]}}};"
        )
        self._run = native.function_of(
            sizes, kernel.HERE / "field.h", *program, HERE / "point_loop.c"
        )
        self._batch = VALUES_AT_ONCE // (len(entries) * len(points)) + 1
        self._current = np.zeros((domain.cell_count, len(points), problem.starts[-1]))

    def solve(self, cells: Indices | None = None) -> None:
        """In these cells, if the others are solved already."""
        with self._stopwatch("p"):
            cells = np.arange(len(self._current)) if cells is None else cells
            if self._problem.is_exact:
                self._solve(cells)
                self._assign()
            else:
                self._solve_in_passes(cells)

    def hold(self) -> None:
        self._current[:] = self._problem.compliance.x.array[:] = 0
        self._assign()

    def _solve_in_passes(self, cells: Indices) -> None:
        """A pass is judged by the force that it changes: a crack leaves some z next to free."""
        current, comm, size = self._current, self._model.comm, self._current.shape[2]
        current[cells] = 0
        self._assign(cells)
        for passes in range(MAX_PASSES):
            before, rows = current[cells], self._solve(cells)
            hessians = rows[:, size : size * (size + 1)].reshape(*before.shape, size)
            solved = current[cells]
            change, flow = (
                np.abs(np.einsum("cpij,cpj->cpi", hessians, each)).max(axis=2)
                for each in (solved - before, solved)
            )
            if passes == 0:
                round_off = ROUND_OFF * np.abs(rows[:, :size]).max(initial=0)
            has_moved = (change > TOLERANCE * flow + round_off).any(axis=1)
            if passes >= PLAIN_PASSES:
                current[cells[has_moved]] = (solved + before)[has_moved] / 2
            if parallel.anywhere(comm, change > 0):
                self._assign(cells[change.any(axis=1)])
            if not parallel.anywhere(comm, has_moved):
                return
            cells = cells[has_moved]
        raise InadmissibleState("the internal variables did not converge")

    def _solve(self, chosen: Indices) -> Floats:
        """Unless one pass is exact, it returns f and H at each point."""
        failed, size = 0, self._current.shape[2]
        kept: list[Floats] = [np.zeros((0, size * (size + 1)))]
        for first in range(0, len(chosen), self._batch):
            values = self._values(cells := chosen[first : first + self._batch].astype(np.int64))
            if not self._problem.is_exact:
                kept.append(values[:, : size * (size + 1)].copy())
            rows, unknowns, listed = map(native.address, (values, self._current, cells))
            count = ctypes.c_int64(len(cells))
            failed += self._run(self._addresses, rows, unknowns, self._results, listed, count)
        if parallel.anywhere(self._model.comm, failed > 0):
            raise InadmissibleState("the internal variables did not converge")
        return np.concatenate(kept)

    def _assign(self, cells: Indices | None = None) -> None:
        entries = iter(self._current.reshape(-1, self._current.shape[2]).T)
        for function in self._problem.unknowns:  # NumPy copies long columns faster than short rows.
            for column in function.x.array.reshape(-1, function.function_space.dofmap.bs).T:
                column[:] = next(entries)
        self._model.energy.follow_flow(cells)


def _pointers(addresses: list[ctypes.c_void_p]) -> ctypes.Array[ctypes.c_void_p]:
    return (ctypes.c_void_p * len(addresses))(*addresses)
