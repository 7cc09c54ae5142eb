"""First guesses from the last steps, while they are smooth and of one length."""

import math

import numpy as np

from dissipfem.model.state import State
from dissipfem.runtime.arrays import Floats

# For the values of the last three steps, the latest last: the next one on their parabola.
WEIGHTS = (1, -3, 3)


class Predictor:
    def __init__(self) -> None:
        self._steps: list[tuple[Floats, Floats]] = []

    @property
    def is_known(self) -> bool:
        return len(self._steps) > len(WEIGHTS)

    def guess(self, start: State, extrapolation: float | None) -> tuple[Floats, Floats]:
        """Of u and v. `extrapolation` is the ratio of the loads' increment to the one before."""
        is_even = math.isclose(extrapolation or 0, 1, rel_tol=1e-6)
        self._steps = [*self._steps[-3:], (start.increment, start.phase_field)] if is_even else []
        if not self.is_known:
            return start.displacement + (extrapolation or 0) * start.increment, start.phase_field
        increment, phase_field = (
            np.dot(WEIGHTS, each) for each in zip(*self._steps[1:], strict=True)
        )
        return start.displacement + increment, np.clip(phase_field, 0, start.phase_field)
