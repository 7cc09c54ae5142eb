"""The p subproblem: at each point, q = p − p₀ minimises −f·q + ½ Σ dᵢ qᵢ² + τ|q|.

Then qᵢ = r fᵢ/(dᵢ r + τ), where r = |q| ≥ 0 minimises the smooth, convex function
φ(r) = τr/2 − ½ Σ fᵢ² r/(dᵢ r + τ). Its slope has the sign of (Σ fᵢ²/(dᵢ r + τ)²)^(−1/2) − 1,
which is concave and nearly linear in r, and so is what Newton's method is applied to.
"""

from ctypes import c_double, c_int64
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from petsc4py import PETSc

from dissipfem.discretisation import native
from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.functions import owned
from dissipfem.model.derivatives import FlowProblem
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.linear.options import REFINEMENTS, Options

# Round-off must not make a point flow that sits on the yield surface.
MARGIN = 1 + 1e-13


@dataclass(frozen=True)
class FlowingPoints:
    """The problem at the points where |f| > τ, one column each."""

    indices: Indices
    force: Floats
    stiffness: Floats
    threshold: Floats
    least_radius: Floats
    """A lower bound on r, which is exact if the dᵢ are equal."""

    @classmethod
    def among(cls, values: Floats) -> "FlowingPoints":
        """From a row (f, d, τ) for every point."""
        size = values.shape[1] // 2
        strength = np.sqrt(np.einsum("pi,pi->p", values[:, :size], values[:, :size]))
        indices = np.flatnonzero(strength > values[:, -1] * MARGIN)
        columns = np.ascontiguousarray(values.take(indices, axis=0).T)
        force, stiffness, threshold = columns[:size], columns[size:-1], columns[-1]
        least_radius = (strength[indices] - threshold) / stiffness.max(axis=0)
        return cls(indices, force, stiffness, threshold, least_radius)

    def optimality(self, radius: Floats, rise: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """The function that vanishes at the optimal r, and its derivative. `rise` is dτ/dr."""
        inverse = 1 / (self.stiffness * radius + self.threshold)
        squares = (self.force * inverse) ** 2
        total = squares.sum(axis=0)
        root = 1 / np.sqrt(total)
        return root - 1, root / total * (squares * (self.stiffness + rise) * inverse).sum(axis=0)

    def flow(self, radius: Floats) -> Floats:
        return np.asarray((radius * self.force / (self.stiffness * radius + self.threshold)).T)


class ExactFlow:
    """Newton's method at each point, in `closed_return.c`: NumPy takes five times as long."""

    def __init__(self, model: Model, problem: FlowProblem, stopwatch: Stopwatch) -> None:
        self._values = PointValues(problem.as_vector(), model.spaces.points, model.domain)
        self._domain, size = model.domain, len(model.energy.flow)
        self._flow = owned(model.energy.flow).reshape(model.domain.cell_count, -1, size)
        self._stopwatch = stopwatch
        source = Path(__file__).with_suffix(".c")
        self._newton = native.function_of(f"enum {{ SIZE = {size} }};", source)

    def solve(self) -> None:
        with self._stopwatch("p"):
            failed = 0
            for cells in self._domain.batches():
                values, flow = self._values(cells), self._flow[cells[0] :]
                arrays = map(native.address, (values, flow))
                failed += self._newton(*arrays, c_int64(len(values)), c_double(MARGIN))
            if parallel.anywhere(self._domain.comm, failed > 0):
                raise ConvergenceError("the plastic update did not converge")

    def hold(self) -> None:
        """Answer as if nothing flowed in this step."""
        self._flow[:] = 0


class BoundedFlow:
    """The same problem for all points at once, by SNES VI with the bound r ≥ 0.

    The unknown is r over its lower bound, which has no units. Points that do not flow get the
    equation x + 1 = 0, so that the bound holds them.
    """

    def __init__(
        self, model: Model, problem: FlowProblem, options: Options, stopwatch: Stopwatch
    ) -> None:
        self._values = PointValues(problem.as_vector(), model.spaces.points, model.domain)
        self._flow = owned(model.energy.flow).reshape(-1, len(model.energy.flow))
        self._comm, self._stopwatch = model.comm, stopwatch
        size = (len(self._flow), None)
        self._options = options
        self._jacobian = PETSc.Mat().createAIJ((size, size), nnz=(1, 0), comm=self._comm)
        self._unknown, residual = self._jacobian.createVecs()
        self._slopes, lower, upper = (residual.duplicate() for _ in range(3))
        lower.set(0)
        upper.set(PETSc.INFINITY)
        self._slopes.set(1)
        self._jacobian.setDiagonal(self._slopes)
        self.snes = PETSc.SNES().create(self._comm)
        self.snes.setType("vinewtonrsls")
        self.snes.setFunction(self._function, residual)
        self.snes.setJacobian(self._derivative, self._jacobian)
        self.snes.setVariableBounds(lower, upper)
        defaults = {"snes_linesearch_type": "basic", "ksp_type": "preonly", "pc_type": "jacobi"}
        options.apply(self.snes, defaults | {"snes_atol": 1e-11, "snes_rtol": 0, "snes_stol": 0})
        options.rehearse(self._jacobian)

    def solve(self) -> None:
        with self._stopwatch("p"), np.errstate(all="ignore"):
            points = FlowingPoints.among(self._values())
            radius = self._radius(points)
            self._flow[:] = 0
            self._flow[points.indices] = points.flow(radius)

    def _radius(self, points: FlowingPoints) -> Floats:
        self._points = points
        self._unknown.set(0)
        self._unknown.array[points.indices] = 1
        for _ in range(REFINEMENTS):  # The user's options may stop it early.
            self._options.solve(self.snes, None, self._unknown)
            radius = self._unknown.array_r[points.indices] * points.least_radius
            if not self._options.given or self._is_solved(radius):
                return np.asarray(radius)
        raise ConvergenceError(self._options.too_inexact)

    def _is_solved(self, radius: Floats) -> bool:
        return parallel.largest(self._comm, np.abs(self._points.optimality(radius)[0])) <= 1e-8

    def _function(self, _: PETSc.SNES, unknown: PETSc.Vec, residual: PETSc.Vec) -> None:
        points = self._points
        defect, slope = points.optimality(unknown.array_r[points.indices] * points.least_radius)
        values = unknown.array_r + 1
        values[points.indices] = defect
        residual.array_w[:] = values
        self._slopes.set(1)
        self._slopes.array[points.indices] = slope * points.least_radius

    def _derivative(
        self, _: PETSc.SNES, unknown: PETSc.Vec, matrix: PETSc.Mat, __: PETSc.Mat
    ) -> None:
        matrix.setDiagonal(self._slopes)
