"""Criteria whose strength grows with the pressure P = −tr σ/3.

Flow is Δp = Δλ ∂(√J₂ − P sin ψ)/∂σ, so in simple shear λ is the engineering shear. Unless the
dilation angle ψ is the friction angle, no energy has that flow as its minimum.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.laws.basis import Basis
from dissipfem.laws.criteria import Criterion
from dissipfem.laws.variable import Variable
from dissipfem.runtime.arrays import Floats

NO_APEX = -1e300


class Sliding(NamedTuple):
    """What a point remembers, beside the deviator of p."""

    swelling: Expr
    """tr p."""
    dilatation: Expr
    """The part of the change of volume that is not plastic."""
    breakdown: Expr
    """W = Σ (τₚ − τᵣ) Δλ, which v multiplies."""
    friction: Expr
    """What the residual strength has dissipated."""


@dataclass(frozen=True)
class Frictional(Criterion):
    """√J₂ ≤ τ(P), where τ falls from its peak to its residual value with the soundness g(v)."""

    dilatancy: Expr
    """sin ψ."""

    has_energy = False
    is_isochoric = True
    """The basis is, at least. The change of volume is in `Sliding`."""
    accumulation = (2 / 3) ** 0.5

    @cached_property
    def basis(self) -> Basis:
        return Basis.of_deviators(self.dimension, self.normals)

    @property
    def variables(self) -> dict[str, Variable]:
        least = Sliding(swelling=-np.inf, dilatation=-np.inf, breakdown=0, friction=-np.inf)
        sliding = Variable((len(least),), lower=least, is_solved=True, is_shown=False)
        return super().variables | {"sliding": sliding}

    def swelling(self, state: Mapping[str, Floats]) -> Floats:
        return Sliding(*state["sliding"].T).swelling

    def dilatation(self, state: Mapping[str, Floats]) -> Floats:
        return self.swelling(state) + Sliding(*state["sliding"].T).dilatation

    @abstractmethod
    def strengths(self, pressure: Expr) -> tuple[Expr, Expr]:
        """τₚ and τᵣ."""

    @abstractmethod
    def plane_strength(self, normal_force: Expr, area: Expr) -> Expr:
        """The shear force that a piece of an old fault carries."""

    @abstractmethod
    def apex(self, soundness: Expr) -> Expr:
        """The pressure at which no strength is left."""


@dataclass(frozen=True)
class DruckerPrager(Frictional):
    """τ = c cos φ + P sin φ: with ψ = 0 in plane strain, that is Mohr and Coulomb's limit."""

    peak: tuple[Expr, Expr]
    residual: tuple[Expr, Expr]
    """Each is c cos φ and sin φ."""

    name = "drucker_prager"
    keys = ("cohesion", "friction_angle")
    defaults: ClassVar[dict[str, float]] = {"dilation_angle": 0.0}
    residual_keys = ("residual_cohesion", "residual_friction_angle")
    includes = ("von_mises",)

    @classmethod
    def build(
        cls,
        dimension: int,
        normals: int,
        number: Callable[[str], Floats],
        coefficient: Callable[[Floats], Expr],
    ) -> Self:
        is_von_mises = number("cohesion") + number("friction_angle") == 0

        def line(prefix: str) -> tuple[Expr, Expr]:
            angle = np.radians(number(f"{prefix}friction_angle"))
            cylinder = is_von_mises * number(f"{prefix}yield_stress") / 3**0.5
            start = number(f"{prefix}cohesion") * np.cos(angle) + cylinder
            return coefficient(start), coefficient(np.sin(angle))

        dilatancy = coefficient(np.sin(np.radians(number("dilation_angle"))))
        return cls(dimension, normals, dilatancy, line(""), line("residual_"))

    def strengths(self, pressure: Expr) -> tuple[Expr, Expr]:
        peak, residual = (start + pressure * slope for start, slope in (self.peak, self.residual))
        # In tension the lower friction would give the higher strength.
        return peak, ufl.min_value(peak, residual)

    def plane_strength(self, normal_force: Expr, area: Expr) -> Expr:
        """That of a band in steady shear, whose pressure is the normal stress."""
        start, slope = self.residual
        return start * area + slope * normal_force

    def apex(self, soundness: Expr) -> Expr:
        weakened = [
            soundness * peak + (1 - soundness) * residual
            for peak, residual in zip(self.peak, self.residual, strict=True)
        ]
        return ufl.max_value(
            *(
                ufl.conditional(ufl.gt(slope, 0), -start / slope, NO_APEX)
                for start, slope in (self.peak, weakened)
            )
        )
