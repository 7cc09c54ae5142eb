"""The length or the area of the cracks, for the growth curve in fatigue."""

from functools import cached_property

import ufl

from dissipfem.discretisation.compiler import Integral
from dissipfem.discretisation.spaces import Rule
from dissipfem.model.model import Model
from dissipfem.model.state import State

LEVELS = 0.1, 0.7
"""Of v: above the core of a crack, and below the damage that spreads around it."""
DEGREE = 4
"""The levels span only a cell or two."""


class CrackSize:
    """A gauge: half the size of a contour of v, as a mean over `LEVELS`, by the coarea formula.

    The surface energy over Gc would also count the damage beside the crack, which fatigue widens.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._is_plane = model.domain.dimension == 2 and not model.spaces.is_axisymmetric
        self.columns = ["crack_length" if self._is_plane else "crack_area"]

    def __call__(self, state: State) -> dict[str, float]:
        """The model's functions must be at `state`."""
        return {self.columns[0]: self._contour() / 2}

    @cached_property
    def _contour(self) -> Integral:
        model, (low, high) = self._model, LEVELS
        v, slope = model.energy.phase_field, ufl.grad(model.energy.phase_field)
        share = 6 / (high - low) ** 3 * ufl.max_value((v - low) * (high - v), 0)
        rule = Rule(model.domain, DEGREE, 1 if self._is_plane else model.spaces.weight)
        return Integral(share * ufl.sqrt(ufl.inner(slope, slope)) * rule.dx, model.domain)
