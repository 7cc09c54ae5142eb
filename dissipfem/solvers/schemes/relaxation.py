"""For a step that friction makes unstable.

Under a high pressure and with little dilation, a step may have many solutions, or none, and the
iterations wander among them. The body then slips at its constant load, as it would with a little
viscosity: in short stages, each of which is kept, until no overstress is left.
"""

import logging
import math

from dissipfem.config.schema.solver import Solver
from dissipfem.discretisation.functions import owned
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.local.friction import FrictionalFlow
from dissipfem.solvers.schemes.scheme import Outcome
from dissipfem.solvers.schemes.staggered import Staggered

log = logging.getLogger(__name__)

# The share of its overstress that a stage leaves: at first, at least and at most.
FIRST_SHARE, LEAST_SHARE, MOST_SHARE = 0.1, 1e-3, 0.3
# It falls after a stage with so few solves, and rises after one with so many.
EASY, HARD = 3, 7
FORCING = 0.03
PATIENCE = 25
STAGES_TO_HALVE = 100


class Relaxing(Staggered):
    def __init__(self, model: Model, settings: Solver, stopwatch: Stopwatch) -> None:
        super().__init__(model, settings, stopwatch)
        # Each stage would give a real viscosity the time of a whole step.
        keys = ("viscoelasticity.viscosity", "plasticity.viscosity")
        self._may_relax = not any(model.materials.extremes(key)[1] > 0 for key in keys)
        self._may_relax &= not model.energy.has_flowing_mechanism and model.energy.has_closed_return
        self.patience = PATIENCE if self._may_relax else self.patience

    def solve(self, hold_phase_field: bool = False) -> Outcome:
        model, guess = self.model, self._unknowns()
        start = model.start
        try:
            return super().solve(hold_phase_field)
        except ConvergenceError as error:
            if not self._may_relax:
                raise
            log.info(f"t = {model.loads.instant.time:g}: {error}. The body slips in stages.")
        self.stopwatch.counts["relaxations"] += 1
        self._continue_from(start)
        model.move(guess)
        outcome = self._relax()
        self._continue_from(model.current_state(self.equilibrium.force))
        model.count_from(start)
        return outcome

    def _relax(self) -> Outcome:
        flow, model, settings = self._response.flow, self.model, self.settings
        assert isinstance(flow, FrictionalFlow)
        share, stages, error, best = FIRST_SHARE, 0, math.inf, (math.inf, 0)
        self._is_stale = True
        while error > settings.tolerance and stages < settings.max_iterations:
            stages, solves = stages + 1, self.stopwatch.counts["linear_solves"]
            with flow.leaving(share):
                self._evaluate(self._unknowns())
                self._balance(max(FORCING * self.equilibrium.error, settings.tolerance / 3))
            if self._phase_field:
                self._phase_field.solve(0.1 * settings.tolerance)
            fall = parallel.largest(
                model.comm, model.start.phase_field - owned(model.energy.phase_field)
            )
            self._continue_from(model.current_state(self.equilibrium.force))
            self._evaluate(self._unknowns())
            error = max(self.equilibrium.error, fall / 10)
            solves = self.stopwatch.counts["linear_solves"] - solves
            share *= 2 if solves >= HARD else 1 / 1.5 if solves <= EASY else 1
            share = min(max(share, LEAST_SHARE), MOST_SHARE)
            best = (error, stages) if error < best[0] / 2 else best
            if stages > best[1] + STAGES_TO_HALVE:
                raise ConvergenceError("the body does not come to rest")
        return Outcome(stages, error <= settings.tolerance, error, is_staged=True)

    def _continue_from(self, state: State) -> None:
        self.model.begin_step(state, self.model.loads, float(self.model.energy.inverse_step.value))
