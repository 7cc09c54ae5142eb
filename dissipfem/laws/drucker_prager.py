"""Drucker and Prager's cone, with the constants of plane strain."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.laws.friction import UNLIMITED
from dissipfem.laws.mohr_coulomb import MohrCoulomb
from dissipfem.runtime.arrays import Floats


class DruckerPrager(MohrCoulomb):
    """√J₂ ≤ c cos φ + P sin φ: with ψ = 0 in plane strain, that is Mohr and Coulomb's limit."""

    name = "drucker_prager"
    includes = ("von_mises",)
    is_round = True
    advice = (
        "Its cohesion and friction_angle are those of plane strain: constants from triaxial "
        "tests belong in criterion: mohr_coulomb."
    )

    @classmethod
    def build(
        cls,
        dimension: int,
        normals: int,
        number: Callable[[str], Floats],
        coefficient: Callable[[Floats], Expr],
    ) -> Self:
        is_von_mises = number("cohesion") + number("friction_angle") == 0

        def with_cylinders(key: str) -> Floats:
            if key.endswith("cohesion"):
                return number(key) + is_von_mises * number(f"{key[:-8]}yield_stress") / 3**0.5
            is_unlimited = is_von_mises & (key == "tensile_strength")
            return np.where(is_unlimited, UNLIMITED, number(key))

        return super().build(dimension, normals, with_cylinders, coefficient)

    def measures(self, deviators: Sequence[Expr], pressure: Expr) -> tuple[Expr, Expr]:
        # The root has a slope at the apex too.
        return ufl.sqrt(sum(each**2 for each in deviators) / 2 + 1e-300), pressure

    def plane_strength(self, normal_force: Expr, area: Expr) -> Expr:
        """That of a band in steady shear, whose pressure is the normal stress."""
        start, slope = self.residual
        return start * area + slope * normal_force
