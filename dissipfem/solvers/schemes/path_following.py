"""Path following: the variable `load` is one more unknown, and a column's target one more equation.

With v held there is no snap-back, and the states in equilibrium form a line. An opening or a volume
is linear in u, so Newton's method meets it on that line. The surface energy is met in the solve for
v, by a search along the line.
"""

from collections.abc import Callable

import numpy as np

from dissipfem.config.schema.solver import Solver
from dissipfem.discretisation.compiler import Integral
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.active_set import ActiveSetPhaseField
from dissipfem.solvers.schemes.staggered import Staggered

DIFFERENCE = 1e-6
SEARCHES = 80
FIRST_CHANGE = 0.1
# Far from convergence, the search for the surface energy leaves this share of its defect.
SEARCHED = 0.1
# In sizes of the body: no target is worth a larger displacement.
FARTHEST = 100


class Controlled(Staggered):
    """Its unknowns are u and then `load`, which every rank has."""

    def __init__(self, model: Model, settings: Solver, stopwatch: Stopwatch) -> None:
        super().__init__(model, settings, stopwatch)
        self.target: float | None = None
        """None leaves the load as it is."""
        self._moves_supports, self._push = True, np.zeros(0)
        """Whether the load does, and the force with which a unit of it pushes on the free dofs."""
        self._line: Floats | None = None
        """The change of the unknowns with the load, by the last tangent."""

    def _unknowns(self) -> Floats:
        return np.append(super()._unknowns(), self.model.loads.instant.load)

    def _move(self, unknowns: Floats) -> None:
        model, (time, load) = self.model, self.model.loads.instant
        if unknowns[-1] != load:
            model.apply(model.loading.at(time, float(unknowns[-1])))
        model.move(self.equilibrium.with_supports(unknowns[:-1]))

    def _renew_tangent(self, shift: float) -> None:
        super()._renew_tangent(shift)
        if self.target is None:
            return
        here, flows = self._unknowns(), shift < 1
        # At no load there is no scale for a small change, but the answer is elastic.
        change, flows = (DIFFERENCE * abs(here[-1]), flows) if here[-1] else (1.0, False)
        self._evaluate(np.append(here[:-1], here[-1] + change), flows)
        moved, gradient = self._unknowns() - here, self._gradient
        self._evaluate(here, flows)
        self._push = (self._gradient - gradient) / change
        self._line = moved / change + np.append(self._solve_linear(self._push), 0)
        self._moves_supports = parallel.anywhere(self.model.comm, moved[:-1] != 0)
        if flows != (shift < 1):
            self._evaluate(here)

    def _balance(self, tolerance: float) -> None:
        if self.target is not None:
            self._known_line()
        super()._balance(tolerance)

    def _known_line(self) -> Floats:
        if self._line is None:
            self._renew_tangent(self._shift)
        assert self._line is not None
        return self._line

    def _along(self, weights: Floats, change: float) -> Floats:
        """The move along the line that changes weights · u by so much."""
        line = self._known_line()
        rate, scale = parallel.summed(
            self.model.comm, np.array([weights @ line[:-1], np.abs(weights) @ np.abs(line[:-1])])
        )
        if not abs(rate) > 1e-10 * scale:
            raise ConvergenceError("the load does not change the column that is controlled")
        return change / rate * line

    def _keeping(self, weights: Floats, step: Floats) -> Floats:
        change = parallel.dot(self.model.comm, weights, step)
        return np.append(step, 0) + self._along(weights, -change)


class LinearControl(Controlled):
    """Of a column that is weights · u. The weights may depend on v."""

    def __init__(
        self, model: Model, settings: Solver, stopwatch: Stopwatch, weights: Callable[[], Floats]
    ) -> None:
        super().__init__(model, settings, stopwatch)
        self._weights = weights

    def _balance(self, tolerance: float) -> None:
        if self._defect()[1] > self.settings.tolerance / 10:
            self._evaluate(self._unknowns() + self._along(self._weights(), self._defect()[0]))
        super()._balance(tolerance)

    def _direction(self, step: Floats) -> Floats:
        return np.append(step, 0) if self.target is None else self._keeping(self._weights(), step)

    def _error(self) -> float:
        return max(super()._error(), self._defect()[1])

    def _defect(self) -> tuple[float, float]:
        """What the column lacks, and the relative size of that."""
        if self.target is None:
            return 0.0, 0.0
        weights, comm = self._weights(), self.model.comm
        defect = self.target - parallel.dot(comm, weights, self._unknowns()[:-1])
        before = parallel.dot(comm, weights, self.model.start.displacement)
        return defect, abs(defect) / (max(abs(self.target), abs(before), abs(defect)) or 1)


class SurfaceControl(Controlled):
    def __init__(self, model: Model, settings: Solver, stopwatch: Stopwatch) -> None:
        super().__init__(model, settings, stopwatch)
        self._surface = Integral(model.energy.form("surface"), model.domain)
        self._slope = 0.0
        """Of the surface energy along the line, in the last search."""

    def _direction(self, step: Floats) -> Floats:
        """A force is steered by the displacement that it works on, as it may have a limit."""
        if self.target is None or self._moves_supports:
            return np.append(step, 0)
        return self._keeping(self._push, step)

    def _error(self) -> float:
        defect = abs(self._surface() / self.target - 1) if self.target else 0.0
        return max(super()._error(), defect)

    def _solve_phase_field(self, solver: ActiveSetPhaseField, tolerance: float) -> Floats:
        start, target = self._unknowns(), self.target
        solver.solve(tolerance)
        if not target:
            return start
        trials = [(0.0, self._surface() - target)]
        enough = max(self.settings.tolerance / 4 * target, SEARCHED * abs(trials[0][1]))
        line, amplitude = self._heading(start)
        while abs(trials[-1][1]) > enough:
            if start[-1] == 0 and len(trials) == 1:  # Only the energy asked for gives a scale.
                change = amplitude = float(np.sqrt(2 * abs(trials[0][1]) / self._stiffness(line)))
            elif (change := self._next_change(trials, amplitude)) == trials[-1][0]:
                break  # The solve for v is not exact enough to go on.
            unknowns = start + change * line
            reach = parallel.largest(self.model.comm, np.abs(unknowns[:-1]))
            if len(trials) > SEARCHES or reach > FARTHEST * self.model.domain.size:
                raise ConvergenceError("no load gives that surface energy")
            self._move(unknowns)
            if self._response.flow:
                self._response.flow.solve()
            solver.solve(tolerance / 10)
            trials.append((change, self._surface() - target))
            self._slope = (trials[-1][1] - trials[-2][1]) / (trials[-1][0] - trials[-2][0])
        return self._unknowns()

    def _heading(self, unknowns: Floats) -> tuple[Floats, float]:
        """The line for a unit of what steers, and the size of that now."""
        if self._moves_supports:
            return self._known_line(), abs(float(unknowns[-1]))
        amplitude = parallel.dot(self.model.comm, self._push, unknowns[:-1])
        return self._along(self._push, 1.0), abs(amplitude)

    def _next_change(self, trials: list[tuple[float, float]], amplitude: float) -> float:
        """By the secant, inside a bracket once there is one."""
        last, defect = trials[-1]
        secant = last - defect / self._slope if self._slope > 0 else np.inf * -defect
        low = max((change for change, each in trials if each < 0), default=-np.inf)
        high = min((change for change, each in trials if each > 0), default=np.inf)
        if np.isfinite(high - low):
            return secant if low < secant < high and len(trials) % 4 else (low + high) / 2
        farthest = max(FIRST_CHANGE * amplitude, 2 * abs(last))
        return float(np.clip(secant, max(last - farthest, (last - amplitude) / 2), last + farthest))

    def _stiffness(self, line: Floats) -> float:
        """Twice the energy of a unit along the line."""
        here, force = self._unknowns(), self.equilibrium.force
        self._evaluate(here + line, flows=False)
        change = self.equilibrium.force - force if self._moves_supports else line[-1] * self._push
        self._evaluate(here)
        if not (work := abs(parallel.dot(self.model.comm, change, line[:-1]))) > 0:
            raise ConvergenceError("the load does no work")
        return work
