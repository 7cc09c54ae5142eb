"""Mohr and Coulomb's criterion, with the constants of a triaxial test."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.laws.friction import UNLIMITED, Frictional
from dissipfem.runtime.arrays import Floats


@dataclass(frozen=True)
class MohrCoulomb(Frictional):
    """The radius of Mohr's circle is at most c cos φ + sin φ times the pressure at its centre."""

    peak: tuple[Expr, Expr]
    residual: tuple[Expr, Expr]
    """Each is c cos φ and sin φ."""

    name = "mohr_coulomb"
    keys = ("cohesion", "friction_angle")
    residual_keys = ("residual_cohesion", "residual_friction_angle")
    defaults: ClassVar = Frictional.defaults | {"residual_friction_angle": "friction_angle"}
    at_most: ClassVar = {"residual_cohesion": "cohesion", "dilation_angle": "friction_angle"}
    has_plane_strength = True

    @classmethod
    def build(
        cls,
        dimension: int,
        normals: int,
        number: Callable[[str], Floats],
        coefficient: Callable[[Floats], Expr],
    ) -> Self:
        def line(prefix: str) -> tuple[Expr, Expr]:
            angle = np.radians(number(f"{prefix}friction_angle"))
            start = number(f"{prefix}cohesion") * np.cos(angle)
            return coefficient(start), coefficient(np.sin(angle))

        rule = cls.flow_rule(number, coefficient)
        return cls(dimension, normals, *rule, line(""), line("residual_"))

    @classmethod
    def nominal_strength(cls, numbers: Mapping[str, Any]) -> Any:
        return 3**0.5 * numbers["cohesion"] * np.cos(np.radians(numbers["friction_angle"]))

    def measures(self, deviators: Sequence[Expr], pressure: Expr) -> tuple[Expr, Expr]:
        greatest, _, least = deviators
        return (greatest - least) / 2, pressure - (greatest + least) / 2

    def envelopes(self, confinement: Expr) -> tuple[Expr, Expr]:
        peak, residual = (
            start + slope * confinement for start, slope in (self.peak, self.residual)
        )
        return peak, residual

    def apex(self, soundness: Expr) -> Expr:
        weakened = [
            soundness * peak + (1 - soundness) * residual
            for peak, residual in zip(self.peak, self.residual, strict=True)
        ]
        return ufl.max_value(
            *(
                ufl.conditional(ufl.gt(slope, 0), -start / slope, -UNLIMITED)
                for start, slope in (self.peak, weakened)
            )
        )

    def plane_strength(self, normal_force: Expr, area: Expr) -> Expr:
        """Coulomb's c + σₙ tan φ."""
        start, slope = self.residual
        return (start * area + slope * normal_force) / ufl.sqrt(1 - slope**2)
