"""Isotropic elasticity."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from ufl import Identity, inner, tr
from ufl.core.expr import Expr

from dissipfem.laws.tensors import deviator, diagonal
from dissipfem.runtime.arrays import Floats

CONSTANTS = ("young", "poisson", "shear", "bulk", "lame")


def young_and_poisson(constants: Mapping[str, Any]) -> tuple[Any, Any]:
    """From any two of `CONSTANTS`, as numbers or arrays. With E alone, ν is 0."""
    with np.errstate(all="ignore"):
        match {name: np.asarray(value)[()] for name, value in constants.items()}:
            case {"young": young, "shear": shear}:
                return young, young / (2 * shear) - 1
            case {"young": young, "bulk": bulk}:
                return young, 1 / 2 - young / (6 * bulk)
            case {"young": young, "lame": lame}:
                return young, 2 * lame / (young + lame + np.sqrt((young + lame) ** 2 + 8 * lame**2))
            case {"young": young, **others}:
                return young, others.get("poisson", 0.0)
            case {"poisson": poisson, "shear": shear}:
                return 2 * shear * (1 + poisson), poisson
            case {"poisson": poisson, "bulk": bulk}:
                return 3 * bulk * (1 - 2 * poisson), poisson
            case {"poisson": poisson, "lame": lame}:
                return lame * (1 + poisson) * (1 - 2 * poisson) / poisson, poisson
            case given:
                shear = (
                    given["shear"] if "shear" in given else 1.5 * (given["bulk"] - given["lame"])
                )
                lame = given["lame"] if "lame" in given else given["bulk"] - 2 * shear / 3
                return shear * (3 * lame + 2 * shear) / (lame + shear), lame / (2 * (lame + shear))


def is_stable(young: Any, poisson: Any) -> Any:
    return np.isfinite(young) & (young > 0) & (poisson > -1) & (poisson < 0.5)


def moduli(young: Floats, poisson: Floats, size: int) -> tuple[Floats, Floats]:
    """The bulk and shear moduli for stresses of `size` × `size`: uniaxial, plane or full."""
    return young / (size * (1 - (size - 1) * poisson)), young / (2 * (1 + poisson))


@dataclass(frozen=True)
class Elasticity:
    """½ Ae:e, for strains of `size` × `size`."""

    bulk: Expr
    shear: Expr
    size: int

    is_isotropic: ClassVar[bool] = True

    @property
    def lame(self) -> Expr:
        return self.bulk - 2 * self.shear / self.size

    def volumetric_energy(self, strain: Expr) -> Expr:
        return self.bulk / 2 * tr(strain) ** 2

    def deviatoric_energy(self, strain: Expr) -> Expr:
        return self.shear * inner(deviator(strain), deviator(strain))

    def strain(self, stress: Expr) -> Expr:
        swelling = tr(stress) / (self.size**2 * self.bulk)
        return deviator(stress) / (2 * self.shear) + swelling * Identity(self.size)

    def uniaxial_strain(self, stress: Expr, dimension: int) -> Expr:
        """Beyond `dimension`, the strain is held at 0."""
        lateral = -self.lame / (2 * self.shear + (dimension - 1) * self.lame)
        axial = stress / (2 * self.shear + self.lame * (1 + (dimension - 1) * lateral))
        return diagonal(
            [axial, *[lateral * axial] * (dimension - 1), *[0] * (self.size - dimension)]
        )
