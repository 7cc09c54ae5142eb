"""For a step that friction makes unstable.

Under a high pressure and with little dilation, a step may have many solutions, or none, and the
iterations wander among them. The flow of the iterate that was nearest to equilibrium is then kept.
From there the body slips at its constant load, as it would with a little viscosity: in short
stages, each of which is kept, until no overstress is left.
"""

import logging
import math
from typing import NamedTuple

from dissipfem.config.schema.solver import Solver
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.blocks.newton import NEAR, Newton
from dissipfem.solvers.local.friction import FrictionalFlow
from dissipfem.solvers.schemes.convergence import Outcome, converge
from dissipfem.solvers.schemes.staggered import FORCING, field_tolerance

log = logging.getLogger(__name__)

# The share of its overstress that a stage leaves: at first, at least and at most.
FIRST_SHARE, LEAST_SHARE, MOST_SHARE = 0.03, 1e-3, 0.6
# It falls after a stage with so few solves, and rises after one with so many.
EASY, HARD = 1, 4
# Stages can add to a flow, but take none back. So a share of that iterate's is left to them, which
# grows with its error up to a limit.
OPEN_PER_ERROR, MOST_OPEN = 30, 0.6


class Patience(NamedTuple):
    """The iterations of each kind in which the error must halve."""

    steps: int
    """Of Newton's method, in a body that is unstable."""
    sweeps: int
    unstable_sweeps: int
    stages: int


class Relaxation:
    def __init__(
        self,
        equilibrium: Equilibrium,
        displacement: Newton,
        fields: list[Field],
        settings: Solver,
        patience: Patience,
    ) -> None:
        self._patience = patience
        assert isinstance(equilibrium.flow, FrictionalFlow)
        self._equilibrium, self._flow = equilibrium, equilibrium.flow
        self._displacement, self._fields, self._settings = displacement, fields, settings
        self._counts, self._share = equilibrium.stopwatch.counts, FIRST_SHARE
        self._blocks = [*fields, displacement]
        self._nearest: list[Floats] = []
        self._least_error = NEAR
        displacement.after_step = self._note

    def begin(self) -> int:
        """Before the sweeps that may fail. Returns the patience with them."""
        self._nearest, self._least_error = [], NEAR
        patience = self._patience
        return patience.unstable_sweeps if self._displacement.is_unstable else patience.sweeps

    def solve(self, failure: ConvergenceError) -> Outcome:
        """Without an iterate that was near equilibrium, the step is to be cut."""
        if not self._nearest:
            raise failure
        time = self._equilibrium.model.loads.instant.time
        log.info(f"t = {time:g}: {failure}. The body slips in stages.")
        self._counts["relaxations"] += 1
        with self._flow.leaving(min(OPEN_PER_ERROR * self._least_error, MOST_OPEN)):
            for block, values in zip(self._blocks, self._nearest, strict=True):
                block.place(values)
        self._flow.keep()
        self._displacement.forget_tangent()
        self._share = FIRST_SHARE
        stall = "the body does not come to rest: it stays"
        outcome = converge(self._stage, math.inf, self._settings, self._patience.stages, stall)
        return outcome._replace(is_staged=True)

    def _note(self) -> None:
        if self._equilibrium.error < self._least_error:
            self._least_error = self._equilibrium.error
            self._nearest = [each.values() for each in self._blocks]

    def _stage(self) -> float:
        """Returns the error before it. Near the end, it is that after it, without viscosity."""
        displacement, equilibrium = self._displacement, self._equilibrium
        tolerance, error = self._settings.tolerance, self._slip()
        before = [field.values() for field in self._fields]
        for field in self._fields:
            field.solve(field_tolerance(tolerance, error))
        change = max(map(Field.distance, self._fields, before), default=0.0)
        self._flow.keep()
        if error > 10 * tolerance:
            return max(error, change)
        displacement.place(displacement.values())
        return max(equilibrium.error, change)

    def _slip(self) -> float:
        """Solves for u, with more viscosity if need be. Returns the error that it began with."""
        displacement, equilibrium = self._displacement, self._equilibrium
        start, solves = displacement.values(), self._counts["linear_solves"]
        fields = [(field, field.values()) for field in self._fields if not field.minimises]
        try:
            with self._flow.leaving(self._share):
                displacement.place(start)
                error = equilibrium.error
                displacement.solve(max(FORCING * error, self._settings.tolerance / 3))
        except ConvergenceError:
            if self._share == MOST_SHARE:
                raise
            self._share = min(3 * self._share, MOST_SHARE)
            for field, values in fields:
                field.place(values)
            equilibrium.model.move(start)
            displacement.forget_tangent()
            return self._slip()
        solves = self._counts["linear_solves"] - solves
        self._share *= 2 if solves >= HARD else 1 / 1.5 if solves <= EASY else 1
        self._share = min(max(self._share, LEAST_SHARE), MOST_SHARE)
        return error
