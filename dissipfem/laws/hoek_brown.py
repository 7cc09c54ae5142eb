"""The generalised criterion of Hoek and Brown (Hoek, Carranza-Torres and Corkum, 2002)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import ufl
from ufl.core.expr import Expr

from dissipfem.laws.friction import UNLIMITED, Frictional
from dissipfem.laws.law import Parameter
from dissipfem.runtime.arrays import Floats

# Of m σ₃/σc + s. Nearer to 0, the power becomes a straight line, so that its slope is finite.
ROUNDING = 1e-10


@dataclass(frozen=True)
class HoekBrown(Frictional):
    """σ₁ − σ₃ ≤ σc (m σ₃/σc + s)ᵃ, where compression is positive."""

    name = "hoek_brown"

    compressive_strength = Parameter("σc, of the intact rock.", above=0)
    m = Parameter("mᵢ of the intact rock, or mb of a rock mass.", above=0)
    s = Parameter("By default 1, as for intact rock.", at_least=0, at_most=1)
    a = Parameter("The exponent. By default 0.5.", above=0, at_most=1)
    residual_m = Parameter("What is left of m in a fault. By default all.", at_least=0)
    residual_s = Parameter("What is left of s in a fault. By default 0.", at_least=0)

    keys = ("compressive_strength", "m")
    residual_keys = ("residual_m", "residual_s")
    defaults: ClassVar = Frictional.defaults | {"s": 1.0, "a": 0.5, "residual_m": "m"}
    at_most: ClassVar = {"residual_s": "s"}

    @classmethod
    def build(
        cls,
        dimension: int,
        normals: int,
        number: Callable[[str], Floats],
        coefficient: Callable[[Floats], Expr],
    ) -> Self:
        law = cls(dimension, normals, *cls.flow_rule(number, coefficient))
        vars(law).update({key: coefficient(number(key)) for key in cls.parameters()})
        return law

    @classmethod
    def nominal_strength(cls, numbers: Mapping[str, Any]) -> Any:
        return numbers["compressive_strength"] * numbers["s"] ** numbers["a"]

    def measures(self, deviators: Sequence[Expr], pressure: Expr) -> tuple[Expr, Expr]:
        greatest, _, least = deviators
        return (greatest - least) / 2, pressure - greatest

    def envelopes(self, confinement: Expr) -> tuple[Expr, Expr]:
        def radius(m: Expr, s: Expr) -> Expr:
            base = m * confinement / self.compressive_strength + s
            power = base * (base**2 + ROUNDING**2) ** ((self.a - 1) / 2)
            return self.compressive_strength / 2 * power

        return radius(self.m, self.s), radius(self.residual_m, self.residual_s)

    def apex(self, soundness: Expr) -> Expr:
        """The weakened envelope is 0 where this mean of the two bases is."""
        sound, broken = (
            ufl.max_value(each, 0) ** (1 / self.a) for each in (soundness, 1 - soundness)
        )
        m, s = sound * self.m + broken * self.residual_m, sound * self.s + broken * self.residual_s
        weakened = ufl.conditional(ufl.gt(m, 0), s / m, UNLIMITED)
        return -self.compressive_strength * ufl.min_value(self.s / self.m, weakened)
