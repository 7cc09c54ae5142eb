"""The equation of u with the local variables eliminated, and its consistent tangent."""

import numpy as np

from dissipfem.discretisation.functions import owned
from dissipfem.model.model import Model
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.linear.defaults import linear_solver
from dissipfem.solvers.linear.options import Options
from dissipfem.solvers.local.response import response_of

ELASTIC = 1.0
"""Without hardening the consistent tangent is singular, so it keeps a share of the elastic one.
That is its shift, and this is the largest."""
SHORT_STEP, RAISED_SHIFT = 0.3, 1e-4


class Displacement(Equilibrium):
    def __init__(self, model: Model, options: Options, stopwatch: Stopwatch) -> None:
        self.flow, force, tangent, self._softening = response_of(model, stopwatch)
        super().__init__(model, force, tangent, stopwatch)
        self._linear = linear_solver(tangent, model.domain, options)
        self.gradient: Floats = model.start.force
        """The residual at the last `evaluate`."""

    def values(self) -> Floats:
        return owned(self.model.energy.displacement).copy()

    def move(self, displacement: Floats, flows: bool = True) -> None:
        """The local variables follow, or else keep the values that the step began with."""
        self.count_evaluation()
        self.model.move(displacement)
        if self.flow:
            (self.flow.solve if flows else self.flow.hold)()

    def evaluate(self, displacement: Floats, flows: bool = True) -> None:
        self.move(displacement, flows)
        self.gradient = self.residual()

    def renew_tangent(self, shift: float) -> None:
        self._softening.value = 1 - shift
        self.assemble_tangent()

    def solve_linear(self, right_side: Floats, tolerance: float) -> Floats:
        return self.solved(self._linear, right_side, tolerance)

    def elastic_response(self, tolerance: float) -> Floats:
        """u under the step's loads, by the elastic tangent at the state that it starts from."""
        start = self.model.start.displacement
        supported = self.with_supports(start)
        self.evaluate(start, flows=False)
        self._softening.value = 1 - ELASTIC
        push = self.assemble_tangent(supported - start)
        return supported - self.solve_linear(self.gradient + push, tolerance)


def next_shift(shift: float, length: float, least: float, most: float) -> float:
    """It rises after a step that the line search had to cut short, and falls after a whole one."""
    if length < SHORT_STEP:
        return float(np.clip(10 * shift, RAISED_SHIFT, most))
    return max(shift / 4, least) if length == 1 else shift
