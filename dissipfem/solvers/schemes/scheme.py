"""A scheme: a first guess, and an iteration over the blocks until they all have converged."""

from dataclasses import dataclass
from typing import Protocol

from dissipfem.config.schema.solver import Solver
from dissipfem.runtime.errors import ConvergenceError, InadmissibleState
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.blocks.path_following import PathFollowing
from dissipfem.solvers.schemes.convergence import Outcome, converge
from dissipfem.solvers.schemes.predictor import Predictor
from dissipfem.solvers.schemes.relaxation import Relaxation

# A step with fewer iterations is smooth: its trend will go on.
SMOOTH_ITERATIONS = 8


class Iteration(Protocol):
    def begin(self, fields: list[Field], is_smooth: bool) -> float:
        """At a first guess, to solve for u and `fields`. Returns the error."""

    def iterate(self) -> float:
        """Returns the error."""

    def end(self, is_smooth: bool) -> None:
        """At the result."""


@dataclass
class Scheme:
    """Solves the step that the model is in."""

    settings: Solver
    equilibrium: Equilibrium
    fields: list[Field]
    """The blocks after u, in their order."""
    iteration: Iteration
    predictor: Predictor
    patience: float = float("inf")
    """How many iterations may pass without halving the error."""
    control: PathFollowing | None = None
    relaxation: Relaxation | None = None

    def predict(self, extrapolation: float | None) -> None:
        """Make a first guess. If the loads go on as they did, their increment has this ratio."""
        for field in self.fields:
            field.before_guess()
        self.predictor.predict(extrapolation)

    def solve(self, hold_phase_field: bool = False) -> Outcome:
        """Descend from the current state. Afterwards `equilibrium.force` belongs to the result."""
        if not self.relaxation:
            return self._solve(hold_phase_field)
        self.patience = self.relaxation.begin()
        try:
            return self._solve(hold_phase_field)
        except ConvergenceError as error:
            return self.relaxation.solve(error)

    def potential(self) -> float:
        return self.equilibrium.potential()

    def _solve(self, hold_phase_field: bool) -> Outcome:
        predictor, settings = self.predictor, self.settings
        is_smooth = predictor.knows_trend and not hold_phase_field
        trend, predictor.trend = predictor.trend, []  # A solve that fails leaves none.
        fields = [field for field in self.fields if not (hold_phase_field and field.minimises)]
        error = self._begin(fields, is_smooth)
        patience = float("inf") if settings.accept_unconverged else self.patience
        outcome = converge(self.iteration.iterate, error, settings, patience)
        if is_smooth := outcome.iterations < SMOOTH_ITERATIONS and not hold_phase_field:
            predictor.trend = trend
        self.iteration.end(is_smooth)
        return outcome

    def _begin(self, fields: list[Field], is_smooth: bool) -> float:
        try:
            for field in fields:
                field.after_guess()
            self.equilibrium.begin_step()
            return self.iteration.begin(fields, is_smooth)
        except InadmissibleState as error:
            self.predictor.retreat(error)
            return self._begin(fields, is_smooth=False)
        finally:
            self.predictor.guesses.clear()
