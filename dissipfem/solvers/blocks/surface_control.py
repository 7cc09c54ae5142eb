"""Path following by the surface energy. The solve for v meets it, by moving the load."""

import numpy as np

from dissipfem.discretisation.compiler import Integral
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.blocks.path_following import PathFollowing

SEARCHES = 80
FIRST_CHANGE, ROUND_OFF = 0.1, 1e-15
# Far from convergence, the search for the surface energy leaves this share of its defect.
SEARCHED = 0.1
# In sizes of the body: no target is worth a larger displacement.
FARTHEST = 100


class SurfaceControl(PathFollowing):
    def __init__(self, equilibrium: Equilibrium, tolerance: float) -> None:
        super().__init__(equilibrium, tolerance)
        self._surface = Integral(self.model.energy.form("surface"), self.model.domain)
        self._slope = 0.0
        """Of the surface energy along the line, in the last search."""

    def direction(self, step: Floats) -> Floats:
        """A force is steered by the displacement that it works on, as it may have a limit."""
        if self.target is None or self.moves_supports:
            return np.append(step, 0)
        return self.keeping(self.push, step)

    def error(self) -> float:
        return abs(self._surface() / self.target - 1) if self.target else 0.0

    def steer(self, fields: list[Field], tolerance: float) -> None:
        if not (target := self.target):
            return
        start = self.values()
        # The flow depends on the fields, and no trial may depend on the one before it.
        held = [(field, field.values()) for field in fields if self.equilibrium.flow]

        def defect_at(unknowns: Floats) -> float:
            for field, values in held:
                field.place(values)
            self.equilibrium.move(self.loaded(unknowns))
            for field in fields:
                field.solve(tolerance / 10)
            return self._surface() - target

        line, amplitude = self._heading(start)
        trials = [(0.0, defect_at(start) if held else self._surface() - target)]
        enough = max(self.tolerance / 4 * target, SEARCHED * abs(trials[0][1]))
        while abs(trials[-1][1]) > enough:
            if start[-1] == 0 and len(trials) == 1:  # Only the energy asked for gives a scale.
                change = amplitude = float(np.sqrt(2 * abs(trials[0][1]) / self._stiffness(line)))
            else:
                change = self._next_change(trials, amplitude)
            if abs(change - trials[-1][0]) <= ROUND_OFF * amplitude:
                break  # The solve for v is not exact enough to go on.
            unknowns = start + change * line
            reach = parallel.largest(self.model.comm, np.abs(unknowns[:-1]))
            if len(trials) > SEARCHES or reach > FARTHEST * self.model.domain.size:
                raise ConvergenceError("no load gives that surface energy")
            trials.append((change, defect_at(unknowns)))
            self._slope = (trials[-1][1] - trials[-2][1]) / (trials[-1][0] - trials[-2][0])

    def _heading(self, unknowns: Floats) -> tuple[Floats, float]:
        """The line for a unit of what steers, and the size of that now."""
        if self.moves_supports:
            return self.line, abs(float(unknowns[-1]))
        amplitude = parallel.dot(self.model.comm, self.push, unknowns[:-1])
        return self.along(self.push, 1.0), abs(amplitude)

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
        here, force = self.values(), self.equilibrium.force
        self.evaluate(here + line, flows=False)
        change = self.equilibrium.force - force if self.moves_supports else line[-1] * self.push
        self.evaluate(here)
        if not (work := abs(parallel.dot(self.model.comm, change, line[:-1]))) > 0:
            raise ConvergenceError("the load does no work")
        return work
