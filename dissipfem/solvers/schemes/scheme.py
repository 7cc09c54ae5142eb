"""What the schemes share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import ufl

from dissipfem.config.schema.solver import Solver
from dissipfem.discretisation.compiler import Integral
from dissipfem.discretisation.functions import owned
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.equilibrium import Equilibrium, Tangent
from dissipfem.solvers.linear.options import Options


class Outcome(NamedTuple):
    iterations: int
    converged: bool
    residual: float
    is_staged: bool = False
    """Whether the body slipped to rest from the first guess, which then is part of its path."""


class Scheme(ABC):
    """Solves the step that the model is in."""

    def __init__(
        self,
        model: Model,
        settings: Solver,
        force: ufl.Form,
        tangent: Tangent,
        stopwatch: Stopwatch,
    ) -> None:
        self.model = model
        self.settings = settings
        self.stopwatch = stopwatch
        self.options = {name: Options(name, given) for name, given in self.settings.petsc}
        self.equilibrium = Equilibrium(model, force, tangent, stopwatch)
        self.watch: Callable[[], None] = lambda: None
        """Called in every iteration. It may raise, on all ranks together, to stop the solve."""

    @abstractmethod
    def predict(self, extrapolation: float | None) -> None:
        """Make a first guess. If the loads go on as they did, their increment has this ratio."""

    @abstractmethod
    def solve(self, hold_phase_field: bool = False) -> Outcome:
        """Descend from the current state. Afterwards `equilibrium.force` belongs to the result."""

    def rehearse(self) -> None:
        """Try the user's options for u, once the solver has them."""
        if self.options["u"].given:
            self.model.begin_step(self.model.start, self.model.loads, 0.0)
            self.equilibrium.assemble_tangent()
            self.options["u"].rehearse(self.equilibrium.tangent.petsc)

    @cached_property
    def _stored(self) -> Integral:
        return Integral(self.model.energy.form(), self.model.domain)

    def potential(self) -> float:
        """The energy that the step minimises."""
        model = self.model
        with self.stopwatch("energy"):
            work = parallel.dot(model.comm, model.loads.force, owned(model.energy.displacement))
            return self._stored() - work
