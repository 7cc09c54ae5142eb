"""Criteria whose strength grows with the pressure P = −tr σ/3.

Such a law is an envelope, which limits a measure of shear at a measure of confinement. Its flow λ
is the engineering shear in simple shear, and it swells by λ sin ψ. Unless that flow is normal to
the envelope, no energy has it as its minimum. A cut-off of the largest principal stress flows
along that stress.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.laws.basis import Basis
from dissipfem.laws.criteria import Criterion, VonMises
from dissipfem.laws.law import by_region
from dissipfem.laws.variable import Variable
from dissipfem.runtime.arrays import Floats

UNLIMITED = 1e150
"""A tension that is never reached."""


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
    """The strength falls from its peak τₚ to its residual τᵣ with the soundness g(v)."""

    dilatancy: Expr
    """sin ψ."""
    tensile_strength: Expr

    defaults: ClassVar[dict[str, float | str]] = {
        "dilation_angle": 0.0,
        "tensile_strength": UNLIMITED,
    }
    has_energy = False
    is_isochoric = True
    """The basis is, at least. The change of volume is in `Sliding`."""
    accumulation = (2 / 3) ** 0.5
    is_round: ClassVar[bool] = False
    """Whether it flows along the deviator. If not, it shears between the extreme stresses."""
    has_plane_strength: ClassVar[bool] = False
    """Whether it can carry an old fault."""

    @classmethod
    def serves(cls, other: type[Criterion]) -> bool:
        return issubclass(other, Frictional) or other is VonMises

    @staticmethod
    def flow_rule(
        number: Callable[[str], Floats], coefficient: Callable[[Floats], Expr]
    ) -> tuple[Expr, Expr]:
        """The two fields above."""
        dilatancy = np.sin(np.radians(number("dilation_angle")))
        return coefficient(dilatancy), coefficient(number("tensile_strength"))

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

    @property
    def roundness(self) -> Expr:
        return int(self.is_round)

    @abstractmethod
    def measures(self, deviators: Sequence[Expr], pressure: Expr) -> tuple[Expr, Expr]:
        """The shear and the confinement, from the principal deviators with the greatest first."""

    @abstractmethod
    def envelopes(self, confinement: Expr) -> tuple[Expr, Expr]:
        """The shear that sound and that broken material carry. They go on below 0 in tension."""

    @abstractmethod
    def apex(self, soundness: Expr) -> Expr:
        """The pressure at which no shear strength is left."""

    def plane_strength(self, normal_force: Expr, area: Expr) -> Expr:
        """The shear force that a piece of an old fault carries."""
        return ufl.as_ufl(0.0)

    def overstress(
        self, deviators: Sequence[Expr], pressure: Expr, soundness: Expr
    ) -> tuple[Expr, Expr]:
        """The shear beyond the strength, and τₚ − τᵣ. Breaking never makes it stronger."""
        shear, confinement = self.measures(deviators, pressure)
        peak, residual = self.envelopes(confinement)
        drop = ufl.max_value(peak - residual, 0)
        return shear - peak + (1 - soundness) * drop, drop


@dataclass(frozen=True)
class RegionalFriction(Frictional):
    """Each region's own criterion."""

    laws: tuple[tuple[Frictional, Expr], ...]
    """Each with 1 where it holds, else 0."""

    @classmethod
    def of(cls, laws: Sequence[tuple[Frictional, Expr]]) -> Self:
        first = laws[0][0]
        rule = by_region(laws, lambda law: (law.dilatancy, law.tensile_strength))
        return cls(first.dimension, first.normals, rule[0], rule[1], tuple(laws))

    @property
    def roundness(self) -> Expr:
        return by_region(self.laws, lambda law: [law.roundness])[0]

    def measures(self, deviators: Sequence[Expr], pressure: Expr) -> Any:
        return by_region(self.laws, lambda law: law.measures(deviators, pressure))

    def envelopes(self, confinement: Expr) -> Any:
        return by_region(self.laws, lambda law: law.envelopes(confinement))

    def apex(self, soundness: Expr) -> Expr:
        return by_region(self.laws, lambda law: [law.apex(soundness)])[0]

    def plane_strength(self, normal_force: Expr, area: Expr) -> Expr:
        return by_region(self.laws, lambda law: [law.plane_strength(normal_force, area)])[0]
