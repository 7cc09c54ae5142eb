"""The local solver: all internal variables of a point together, with their consistent tangent.

`newton.c` minimises −f·z + ½ z·Hz + Σ φₖ(|zₖ|). If the smooth part is not quadratic, or a φ is one
piece of a hardening curve, that is done again around the result, until it stays.
"""

import ctypes
from pathlib import Path

import numpy as np
import ufl

from dissipfem.discretisation import kernel, native
from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.functions import owned
from dissipfem.discretisation.scalar_kernel import ScalarKernel
from dissipfem.model.local_problem import LocalProblem
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InadmissibleState
from dissipfem.runtime.stopwatch import Stopwatch

MAX_PASSES = 100
# After this many, a pass may be jumping between two pieces, and goes only half the way.
PLAIN_PASSES = 15
TOLERANCE = 1e-11


class LocalNewton:
    def __init__(self, model: Model, problem: LocalProblem, stopwatch: Stopwatch) -> None:
        self._model, self._problem, self._stopwatch = model, problem, stopwatch
        domain, plasticity = model.domain, model.energy.plasticity
        self._is_exact = problem.is_quadratic and not (plasticity and plasticity.curves)
        self._slopes = [
            ScalarKernel(radial, radius, domain)
            for radial, radius in zip(problem.radial, problem.radii, strict=True)
        ]
        entries, firsts = [*problem.linearised(), *problem.present], []
        for slope in self._slopes:
            firsts.append(len(entries))
            entries += [0, *slope.inputs]  # The solver puts the radius first.
        self._values = PointValues(ufl.as_vector(entries), model.spaces.points, domain)
        self._addresses = (ctypes.c_void_p * len(firsts))(*(each.address for each in self._slopes))
        sizes = (
            f"enum {{ SIZE = {problem.starts[-1]}, BLOCKS = {len(firsts)}, ROW = {len(entries)} }};"
            f"static const int STARTS[] = {{{str(problem.starts)[1:-1]}}};"
            f"static const int INPUTS[] = {{{str(firsts)[1:-1]}}};"
        )
        self._run = native.function_of(
            sizes, kernel.HERE / "field.h", Path(__file__).with_suffix(".c")
        )
        self._shape = domain.cell_count, len(model.spaces.points), problem.starts[-1]

    def solve(self) -> None:
        comm = self._model.comm
        with self._stopwatch("p"):
            current: Floats = np.zeros(self._shape)
            self._assign(current)
            for passes in range(MAX_PASSES):
                solved = self._minimum()
                change, size = (np.abs(each).max(axis=2) for each in (solved - current, solved))
                floor = 1e-3 * size.max(initial=0)
                if self._is_exact or not parallel.anywhere(
                    comm, change > TOLERANCE * (size + floor)
                ):
                    self._assign(solved)
                    return
                self._assign(current := solved if passes < PLAIN_PASSES else (solved + current) / 2)
            raise InadmissibleState("the internal variables did not converge")

    def hold(self) -> None:
        self._assign(np.zeros(self._shape))
        self._problem.compliance.x.array[:] = 0

    def _minimum(self) -> Floats:
        solved, failed = np.empty(self._shape), 0
        compliance = owned(self._problem.compliance).reshape(len(solved), -1)
        for cells in self._model.domain.batches():
            values = self._values(cells)
            arrays = map(native.address, (values, solved[cells[0] :], compliance[cells[0] :]))
            failed += self._run(self._addresses, *arrays, ctypes.c_int64(len(values)))
        if parallel.anywhere(self._model.comm, failed > 0):
            raise InadmissibleState("the internal variables did not converge")
        return solved

    def _assign(self, values: Floats) -> None:
        parts = np.split(values, self._problem.starts[1:-1], axis=2)
        for function, part in zip(self._problem.unknowns, parts, strict=True):
            function.x.array[:] = part.ravel()
        self._model.energy.follow_flow()
