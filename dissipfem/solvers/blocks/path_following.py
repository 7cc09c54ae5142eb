"""Path following: the variable `load` is one more unknown, and a column's target one more equation.

With v held there is no snap-back, and the states in equilibrium form a line. An opening or a volume
is linear in u, so Newton's method meets it on that line.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.equilibrium import ELASTIC, Equilibrium

DIFFERENCE, LINEAR_TOLERANCE = 1e-6, 1e-3


class PathFollowing(ABC):
    """It stands between Newton's method and the equilibrium. Its values are u and then `load`."""

    def __init__(self, equilibrium: Equilibrium, tolerance: float) -> None:
        self.equilibrium, self.model, self.tolerance = equilibrium, equilibrium.model, tolerance
        self.target: float | None = None
        """None leaves the load as it is."""
        self.moves_supports, self.push = True, np.zeros(0)
        """Whether the load does, and the force with which a unit of it pushes on the free dofs."""
        self.line = np.zeros(0)
        """The change of the unknowns with the load, by the last tangent."""

    @abstractmethod
    def direction(self, step: Floats) -> Floats:
        """Of the unknowns, for this step of u."""

    @abstractmethod
    def error(self) -> float:
        """The relative distance from the target."""

    def steer(self, fields: list[Field], tolerance: float) -> None:  # noqa: B027
        """Move towards the target, after the fields have been solved for to `tolerance`."""

    def values(self) -> Floats:
        return np.append(self.equilibrium.values(), self.model.loads.instant.load)

    def loaded(self, unknowns: Floats) -> Floats:
        """Applies their load, and returns their u."""
        time, load = self.model.loads.instant
        if unknowns[-1] != load:
            self.model.apply(self.model.loading.at(time, float(unknowns[-1])))
        return self.equilibrium.with_supports(unknowns[:-1])

    def evaluate(self, unknowns: Floats, flows: bool = True) -> None:
        self.equilibrium.evaluate(self.loaded(unknowns), flows)

    def renew_tangent(self, shift: float) -> None:
        self.equilibrium.renew_tangent(shift)
        if self.target is None:
            return
        equilibrium, here, is_plastic = self.equilibrium, self.values(), shift < ELASTIC
        # At no load there is no scale for a small change, but the answer is elastic.
        change, flows = (
            (DIFFERENCE * abs(here[-1]), is_plastic) if here[-1] else (self._unit(), False)
        )
        self.evaluate(np.append(here[:-1], here[-1] + change), flows)
        moved, gradient = self.values() - here, equilibrium.smooth_gradient()
        self.evaluate(here, flows)
        self.push = (equilibrium.smooth_gradient() - gradient) / change
        response = equilibrium.solve_linear(self.push, LINEAR_TOLERANCE)
        self.line = moved / change + np.append(response, 0)
        self.moves_supports = parallel.anywhere(self.model.comm, moved[:-1] != 0)
        if flows != is_plastic:
            self.evaluate(here)

    def _unit(self) -> float:
        """A first load to which the answer is linear. If need be, it moves nothing far."""
        model = self.model
        if not (model.energy.kinematics.is_large or model.loading.contacts):
            return 1.0
        unit, now = model.loading.at(model.loads.instant.time, 1.0), model.loads
        moves = np.append(unit.prescribed - now.prescribed, unit.travels - now.travels)
        reach = parallel.largest(model.comm, np.abs(moves))
        return DIFFERENCE**1.5 * model.domain.size / reach if reach > 0 else 1.0

    def approach(self, shift: float) -> None:
        """Move towards the target, before Newton's method begins."""
        if self.target is not None and not len(self.line):
            self.renew_tangent(shift)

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
        self, equilibrium: Equilibrium, weights: Callable[[], Floats], tolerance: float
    ) -> None:
        super().__init__(equilibrium, tolerance)
        self._weights = weights

    def approach(self, shift: float) -> None:
        super().approach(shift)
        defect, error = self._defect()
        if error > self.tolerance / 10:
            self.evaluate(self.values() + self.along(self._weights(), defect))

    def direction(self, step: Floats) -> Floats:
        return np.append(step, 0) if self.target is None else self.keeping(self._weights(), step)

    def error(self) -> float:
        return self._defect()[1]

    def _defect(self) -> tuple[float, float]:
        """What the column lacks, and the relative size of that."""
        if self.target is None:
            return 0.0, 0.0
        weights, comm = self._weights(), self.model.comm
        defect = self.target - parallel.dot(comm, weights, self.equilibrium.values())
        before = parallel.dot(comm, weights, self.model.start.displacement)
        return defect, abs(defect) / (max(abs(self.target), abs(before), abs(defect)) or 1)
