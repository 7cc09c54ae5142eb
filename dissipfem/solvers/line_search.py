"""The line search of every loop over the whole body."""

from collections.abc import Callable

import numpy as np

from dissipfem.runtime.errors import InadmissibleState

ARMIJO, CURVATURE = 1e-4, 0.6

type Sample = tuple[float | None, float]
"""The rise of the energy since the start, or None if there is no energy, and the slope."""


def line_search(
    move: Callable[[float], Sample], slope: float, trials: int, noise: float = 0.0
) -> float:
    """The share of a step at which `move` was last called, or 0 if none lowers the energy.

    `slope` is that at the start, or 0 if it is not known. `noise` is the energy's round-off.
    Without an energy, it seeks where the residual does about no work on the step.
    A point that is not admissible is too far. If the last one is, its error is raised.
    """
    low, high, length = (0.0, slope), (1.0, 0.0), 1.0
    for remaining in reversed(range(trials)):
        try:
            rise, there = move(length)
        except InadmissibleState:
            if not remaining:
                raise
            length = (low[0] + length) / 2
            high = length, 0.0
            continue
        if rise is None:
            falls_to_the_end = there < 0 and length == high[0]
            if abs(there) <= -CURVATURE * slope or falls_to_the_end or not remaining:
                return length
            low, high = ((length, there), high) if there < 0 else (low, (length, there))
            share = np.clip(low[1] / (low[1] - high[1]), 0.1 * (low[0] > 0), 0.7)
            length = low[0] + share * (high[0] - low[0])
            continue
        expected = length * slope
        # Where round-off hides the change of energy, the slope decides.
        is_hidden = rise < (1000 if -expected <= 100 * noise else 1) * noise
        if rise < ARMIJO * expected or (is_hidden and there <= -slope):
            return length
        # To the lowest point of a parabola.
        length *= min(max(-expected / (2 * (rise - expected)), 0.02), 0.5) if slope else 0.5
    return 0.0
