"""The strengths that a frictional law has in a laboratory's tests. Compression is positive."""

from collections.abc import Callable, Mapping

import numpy as np

from dissipfem.laws.friction import Frictional

DOUBLINGS, HALVINGS = 200, 60


class Specimen:
    """Of one set of numbers, by their keys. `soundness` is 1 at the peak, and 0 in a fault."""

    def __init__(
        self, law: type[Frictional], numbers: Mapping[str, float], soundness: float = 1.0
    ) -> None:
        self._law = law.build(3, 3, lambda key: np.asarray(numbers.get(key, 0.0)), float)
        self._soundness = soundness

    def compression(self, confinement: float = 0.0) -> float:
        """σ₁ in a triaxial test, or infinity if it never fails."""
        return confinement + _limit(lambda excess: self._holds(confinement, excess))

    def tension(self) -> float:
        limit = _limit(lambda pull: self._holds(0.0, -pull))
        return min(limit, float(self._law.tensile_strength))

    def unconfined_shears(self) -> tuple[float, float]:
        """τₚ and τᵣ."""
        peak, residual = map(float, self._law.envelopes(0.0))
        return peak, min(peak, residual)

    def _holds(self, confinement: float, excess: float) -> bool:
        deviators = sorted([excess / 3, excess / 3, -2 * excess / 3], reverse=True)
        overstress, _ = self._law.overstress(deviators, confinement + excess / 3, self._soundness)
        return float(overstress) <= -1e-14 * abs(excess)


def _limit(holds: Callable[[float], bool]) -> float:
    """By bisection, first of the exponent: the units are not known."""
    low, high = -DOUBLINGS / 2, DOUBLINGS / 2
    if not holds(2**low) or holds(2**high):
        return np.inf if holds(2**high) else 0.0
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(2**middle) else (low, middle)
    return float(2**low)
