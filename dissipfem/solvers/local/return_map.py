"""The p subproblem for any law: with a hardening curve, or an energy that is quadratic in pieces.

With a curve, τ rises with r = |q|, and r is the root of a function that rises too. The slope of a
table jumps, so Newton's method is kept inside a bracket. A split that depends on the sign of the
trace has two convex pieces: if the minimum of one lies in the other, the other's is the true one.
"""

from dataclasses import replace

import numpy as np
import ufl

from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.functions import owned
from dissipfem.model.derivatives import curve_weight, flow_problem, without_curve
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.local.closed_return import FlowingPoints

MAX_ITERATIONS = 200
TOLERANCE = 1e-13


class ReturnMap:
    def __init__(self, model: Model, stopwatch: Stopwatch) -> None:
        self._model, self._stopwatch, energy = model, stopwatch, model.energy
        assert energy.plasticity is not None
        self._curves = energy.plasticity.curves
        self._accumulation = energy.plasticity.criterion.accumulation
        self._previous = owned(energy.internal.previous["accumulated"])
        self._passes = 1 if energy.is_quadratic_in_flow else 2
        problem = flow_problem(energy, without_curve(energy) if self._curves else None)
        entries = ufl.as_vector([*problem.as_vector(), curve_weight(energy) if self._curves else 0])
        self._values = PointValues(entries, model.spaces.points, model.domain)
        self._flow = owned(energy.flow).reshape(-1, len(energy.flow))

    def solve(self) -> None:
        with self._stopwatch("p"), np.errstate(all="ignore"):
            self._flow[:] = 0
            for _ in range(self._passes):
                self._solve_pieces()
            self._model.energy.follow_flow()

    def hold(self) -> None:
        self._flow[:] = 0

    def _solve_pieces(self) -> None:
        evaluated = self._values()
        values, weights = evaluated[:, :-1], evaluated[:, -1]
        bare = values[:, -1].copy()
        values[:, -1] += weights * self._yield_stress(slice(None), 0.0)[0]
        points = FlowingPoints.among(values)
        radius, threshold = self._root(points, bare[points.indices], weights[points.indices])
        self._flow[:] = 0
        self._flow[points.indices] = replace(points, threshold=threshold).flow(radius)

    def _root(self, points: FlowingPoints, bare: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """r, and τ at it. τ is `bare`, and `weights` times the curve."""
        spread = points.stiffness.max(axis=0) / points.stiffness.min(axis=0)
        radius = points.least_radius
        low, high = 0 * radius, 2 * spread * radius
        for iteration in range(MAX_ITERATIONS):
            stress, rise = self._yield_stress(points.indices, radius)
            here = replace(points, threshold=bare + weights * stress)
            defect, slope = here.optimality(radius, weights * rise)
            unsolved = ~(np.abs(defect) <= TOLERANCE) & ~(high - low <= 1e-15 * high)
            if not unsolved.any():
                break
            low, high = np.where(defect < 0, radius, low), np.where(defect > 0, radius, high)
            newton = radius - defect / slope
            is_safe = (low < newton) & (newton < high) & (iteration % 4 < 3)
            radius = np.where(unsolved, np.where(is_safe, newton, (low + high) / 2), radius)
        if parallel.anywhere(self._model.comm, unsolved):
            raise ConvergenceError("the plastic update did not converge")
        return radius, here.threshold

    def _yield_stress(
        self, points: np.ndarray | slice, radius: Floats | float
    ) -> tuple[Floats, Floats]:
        """The curve at r, and its derivative in r."""
        accumulated = self._previous[points] + self._accumulation * radius
        if not self._curves:
            return 0 * accumulated, 0 * accumulated
        stress, slope, start, _ = self._curves.pieces(points, accumulated).T
        return stress + slope * (accumulated - start), self._accumulation * slope
