"""How the loads move during a solve: not at all, or by path following.

Then the variable `load` is one more unknown, and a column's target one more equation. With v held
there is no snap-back, and the states in equilibrium form a line. An opening or a volume is linear
in u, so Newton's method meets it on that line.
"""

from collections.abc import Callable

import numpy as np

from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.displacement import ELASTIC, Displacement

LEAST_SHIFT, LINEAR_TOLERANCE = 1e-7, 1e-3
DIFFERENCE = 1e-6


class LoadPath:
    """What Newton's method moves along. Here the loads are given, and the unknowns are u."""

    target: float | None = None
    """Of a control. None leaves the load as it is."""

    def __init__(self, equation: Displacement) -> None:
        self.equation, self.model = equation, equation.model

    def unknowns(self) -> Floats:
        return self.equation.values()

    def evaluate(self, unknowns: Floats, flows: bool = True) -> None:
        self.equation.evaluate(unknowns, flows)

    def renew_tangent(self, shift: float) -> None:
        self.equation.renew_tangent(shift)

    def approach(self) -> None:
        """Move towards the target, before Newton's method begins."""

    def direction(self, step: Floats) -> Floats:
        """Of the unknowns, for this step of u."""
        return step

    def error(self) -> float:
        """The relative distance from the target."""
        return 0.0

    def steering(self, phase_field: Field) -> Field:
        """The block for v."""
        return phase_field


class PathFollowing(LoadPath):
    """Its unknowns are u and then `load`, which every rank has."""

    def __init__(self, equation: Displacement) -> None:
        super().__init__(equation)
        self.moves_supports, self.push = True, np.zeros(0)
        """Whether the load does, and the force with which a unit of it pushes on the free dofs."""
        self.line = np.zeros(0)
        """The change of the unknowns with the load, by the last tangent."""

    def unknowns(self) -> Floats:
        return np.append(self.equation.values(), self.model.loads.instant.load)

    def loaded(self, unknowns: Floats) -> Floats:
        """Applies their load, and returns their u."""
        time, load = self.model.loads.instant
        if unknowns[-1] != load:
            self.model.apply(self.model.loading.at(time, float(unknowns[-1])))
        return self.equation.with_supports(unknowns[:-1])

    def evaluate(self, unknowns: Floats, flows: bool = True) -> None:
        self.equation.evaluate(self.loaded(unknowns), flows)

    def renew_tangent(self, shift: float) -> None:
        self.equation.renew_tangent(shift)
        if self.target is None:
            return
        equation, here, is_plastic = self.equation, self.unknowns(), shift < ELASTIC
        # At no load there is no scale for a small change, but the answer is elastic.
        change, flows = (DIFFERENCE * abs(here[-1]), is_plastic) if here[-1] else (1.0, False)
        self.evaluate(np.append(here[:-1], here[-1] + change), flows)
        moved, gradient = self.unknowns() - here, equation.gradient
        self.evaluate(here, flows)
        self.push = (equation.gradient - gradient) / change
        response = equation.solve_linear(self.push, LINEAR_TOLERANCE)
        self.line = moved / change + np.append(response, 0)
        self.moves_supports = parallel.anywhere(self.model.comm, moved[:-1] != 0)
        if flows != is_plastic:
            self.evaluate(here)

    def approach(self) -> None:
        if self.target is not None and not len(self.line):
            self.renew_tangent(LEAST_SHIFT)

    def along(self, weights: Floats, change: float) -> Floats:
        """The move along the line that changes weights · u by so much."""
        line = self.line[:-1]
        sums = np.array([weights @ line, np.abs(weights) @ np.abs(line)])
        rate, scale = parallel.summed(self.model.comm, sums)
        if not abs(rate) > 1e-10 * scale:
            raise ConvergenceError("the load does not change the column that is controlled")
        return np.asarray(change / rate * self.line)

    def keeping(self, weights: Floats, step: Floats) -> Floats:
        """The direction for this step of u that leaves weights · u as it is."""
        change = parallel.dot(self.model.comm, weights, step)
        return np.append(step, 0) + self.along(weights, -change)


class LinearControl(PathFollowing):
    """Of a column that is weights · u. The weights may depend on v."""

    def __init__(
        self, equation: Displacement, weights: Callable[[], Floats], tolerance: float
    ) -> None:
        super().__init__(equation)
        self._weights, self._tolerance = weights, tolerance

    def approach(self) -> None:
        super().approach()
        defect, error = self._defect()
        if error > self._tolerance / 10:
            self.evaluate(self.unknowns() + self.along(self._weights(), defect))

    def direction(self, step: Floats) -> Floats:
        return np.append(step, 0) if self.target is None else self.keeping(self._weights(), step)

    def error(self) -> float:
        return self._defect()[1]

    def _defect(self) -> tuple[float, float]:
        """What the column lacks, and the relative size of that."""
        if self.target is None:
            return 0.0, 0.0
        weights, comm = self._weights(), self.model.comm
        defect = self.target - parallel.dot(comm, weights, self.equation.values())
        before = parallel.dot(comm, weights, self.model.start.displacement)
        return defect, abs(defect) / (max(abs(self.target), abs(before), abs(defect)) or 1)
