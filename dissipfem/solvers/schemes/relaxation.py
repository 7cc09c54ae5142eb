"""For a step that friction makes unstable.

Under a high pressure and with little dilation, a step may have many solutions, or none, and the
iterations wander among them. The body then slips at its constant load, as it would with a little
viscosity: in short stages, each of which is kept, until no overstress is left.
"""

import logging
import math

from dissipfem.config.schema.solver import Solver
from dissipfem.model.state import State
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.blocks.newton import Newton
from dissipfem.solvers.local.friction import FrictionalFlow
from dissipfem.solvers.schemes.convergence import Outcome, converge

log = logging.getLogger(__name__)

# The share of its overstress that a stage leaves: at first, at least and at most.
FIRST_SHARE, LEAST_SHARE, MOST_SHARE = 0.1, 1e-3, 0.3
# It falls after a stage with so few solves, and rises after one with so many.
EASY, HARD = 3, 7
FORCING = 0.03
STAGES_TO_HALVE = 100


class Relaxation:
    def __init__(
        self,
        equilibrium: Equilibrium,
        displacement: Newton,
        fields: list[Field],
        settings: Solver,
    ) -> None:
        assert isinstance(equilibrium.flow, FrictionalFlow)
        self._equilibrium, self._flow, self._model = (
            equilibrium,
            equilibrium.flow,
            equilibrium.model,
        )
        self.displacement, self._fields, self._settings = displacement, fields, settings
        self._counts, self._share = equilibrium.stopwatch.counts, FIRST_SHARE

    def solve(self, guess: Floats, failure: ConvergenceError) -> Outcome:
        """From the `guess` of u with which the iterations have failed."""
        model, start = self._model, self._model.start
        log.info(f"t = {model.loads.instant.time:g}: {failure}. The body slips in stages.")
        self._counts["relaxations"] += 1
        self._continue_from(start)
        model.move(guess)
        self._share = FIRST_SHARE
        self.displacement.forget_tangent()
        stall = "the body does not come to rest: it stays"
        outcome = converge(self._stage, math.inf, self._settings, STAGES_TO_HALVE, stall)
        self._continue_from(model.current_state(self._equilibrium.force))
        model.count_from(start)
        return outcome._replace(is_staged=True)

    def _stage(self) -> float:
        displacement, equilibrium, model = self.displacement, self._equilibrium, self._model
        tolerance, solves = self._settings.tolerance, self._counts["linear_solves"]
        with self._flow.leaving(self._share):
            displacement.place(displacement.values())
            displacement.solve(max(FORCING * equilibrium.error, tolerance / 3))
        for field in self._fields:
            field.solve(0.1 * tolerance)
        changes = [field.distance(model.start[field.name]) for field in self._fields]
        self._continue_from(model.current_state(equilibrium.force))
        displacement.place(displacement.values())
        solves = self._counts["linear_solves"] - solves
        self._share *= 2 if solves >= HARD else 1 / 1.5 if solves <= EASY else 1
        self._share = min(max(self._share, LEAST_SHARE), MOST_SHARE)
        return max([equilibrium.error, *changes])

    def _continue_from(self, state: State) -> None:
        model = self._model
        model.begin_step(state, model.loads, float(model.energy.inverse_step.value))
