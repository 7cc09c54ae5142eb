"""Cohesive cracks, whose strength and softening curve are data (Wu, 2017)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from ufl.core.expr import Expr

from dissipfem.laws.cracks import CrackModel


class Softening(NamedTuple):
    exponent: float
    second: float
    third: float
    """With `second`, Wu's a₂ and a₃."""
    steepness: float
    """−dσ/dw at the peak, in units of f²/Gc."""


SOFTENINGS = {
    "linear": Softening(2, -1 / 2, 0, 1 / 2),
    "exponential": Softening(2.5, 2 ** (5 / 3) - 3, 0, 1),
    "cornelissen": Softening(2, 1.3868, 0.6567, 1.3546),
}


@dataclass(frozen=True)
class Cohesive(CrackModel):
    """ℓ is only numerical: the band is πℓ wide, and carries the stress of the softening curve."""

    threshold: Expr
    softening: str | Callable[[Expr], Expr]
    """A name, or of a table σ/f against the least v of the band."""

    name = "cohesive"
    normalisation = math.pi
    has_strength = True
    jumps = False
    defaults: ClassVar[dict[str, Any]] = {"split": "no_tension", "softening": "linear"}

    def wear(self, v: Expr) -> Expr:
        return 1 - v**2

    def degradation(self, v: Expr) -> Expr:
        first = 2 * self.toughness / (math.pi * self.length * self.threshold)
        if callable(self.softening):
            kept = self.softening(v) ** 2
            return kept / (kept + first * self.wear(v) / 2)
        curve, damage = SOFTENINGS[self.softening], 1 - v
        loss = first * damage * (1 + curve.second * damage * (1 + curve.third * damage))
        return v**curve.exponent / (v**curve.exponent + loss)

    @property
    def steepness(self) -> float:
        assert isinstance(self.softening, str), "a table's is that of its `SofteningCurve`"
        return SOFTENINGS[self.softening].steepness
