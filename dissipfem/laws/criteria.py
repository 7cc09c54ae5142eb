"""Yield criteria.

p is stored as its components on an orthonormal basis of the tensors that the criterion allows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from ufl.core.expr import Expr

from dissipfem.laws.basis import Basis
from dissipfem.laws.law import Law
from dissipfem.laws.variable import DEVIATOR, SYMMETRIC, Tensor, Variable
from dissipfem.runtime.arrays import Floats


@dataclass(frozen=True)
class Criterion(Law, ABC):
    """Each `Parameter` that it declares is a key of `plasticity`."""

    dimension: int
    normals: int
    """How many normal strains the body has: 3 if it is axisymmetric, else its dimension."""

    keys: ClassVar[tuple[str, ...]] = ("yield_stress",)
    """Those of `plasticity` that it needs."""
    defaults: ClassVar[dict[str, float | str]] = {}
    """Each is a number, or the key whose value it takes."""
    residual_keys: ClassVar[tuple[str, ...]] = ()
    """What is left in a fault: by default 0. With none, it cannot form one."""
    at_most: ClassVar[dict[str, str]] = {}
    """Keys whose values may not exceed another's."""
    advice: ClassVar[str] = ""
    """What `check` says of it."""
    includes: ClassVar[tuple[str, ...]] = ()
    """The criteria that it can be built from the keys of, and so other regions may have."""
    has_energy: ClassVar[bool] = True
    """Whether a step minimises an energy, and so has a symmetric tangent."""
    is_isochoric: ClassVar[bool] = False
    least_dimension: ClassVar[int] = 1
    accumulation: ClassVar[float] = 1.0
    """The growth of p̄ for a unit of |p − p₀|."""

    @classmethod
    def build(
        cls,
        dimension: int,
        normals: int,
        number: Callable[[str], Floats],
        coefficient: Callable[[Floats], Expr],
    ) -> Self:
        """`number` gives the values of a key, and `coefficient` puts values on the mesh."""
        return cls(dimension, normals)

    @classmethod
    def nominal_strength(cls, numbers: Mapping[str, Any]) -> Any:
        """A scale for tolerances and warnings: about its yield stress at no pressure."""
        return numbers["yield_stress"]

    @classmethod
    def taken_keys(cls) -> set[str]:
        return {*cls.keys, *cls.defaults, *cls.residual_keys}

    @classmethod
    def serves(cls, other: "type[Criterion]") -> bool:
        return other is cls or other.name in cls.includes

    @property
    @abstractmethod
    def basis(self) -> Basis: ...

    @property
    def tensor(self) -> Tensor:
        """The kind that `basis` spans."""
        return DEVIATOR if self.is_isochoric else SYMMETRIC

    @property
    def variables(self) -> dict[str, Variable]:
        return {
            "plastic_strain": Variable(self.tensor, is_solved=True, is_shown=False),
            "accumulated": Variable(lower=0, is_shown=False),
        }

    def updates(self, previous: Mapping[str, Expr], flow: Expr, flow_norm: Expr) -> dict[str, Expr]:
        """Of its variables that are not solved for."""
        return {"accumulated": self.accumulated(previous, flow_norm)}

    def accumulated(self, previous: Mapping[str, Expr], flow_norm: Expr) -> Expr:
        """p̄, after a flow of this size."""
        return previous["accumulated"] + self.accumulation * flow_norm

    def increment(self, flow: Expr) -> Expr:
        """The components of p − p₀ on the basis, from those that a step solves for."""
        return flow

    def strain(self, previous: Mapping[str, Expr], flow: Expr) -> Expr:
        """Those of p."""
        return previous["plastic_strain"] + flow

    def strains(self, state: Mapping[str, Floats]) -> Floats:
        """The same at each point of a state."""
        return state["plastic_strain"]

    def swelling(self, state: Mapping[str, Floats]) -> Floats:
        """The part of tr p that the basis does not hold."""
        return np.zeros_like(state["accumulated"])

    def dilatation(self, state: Mapping[str, Floats]) -> Floats | None:
        """The whole change of volume, if the law has its own beside the strain's."""
        return None

    def norms(self, state: Mapping[str, Floats]) -> Floats:
        """|p| at each point."""
        squares = np.einsum("pi,pi->p", *[self.strains(state)] * 2)
        return np.sqrt(squares + self.swelling(state) ** 2 / 3)


class Frobenius(Criterion):
    """The paper's: the norm of the whole stress. p is any tensor of the mesh's dimension."""

    name = "frobenius"

    @cached_property
    def basis(self) -> Basis:
        return Basis.of_strains(self.dimension, self.normals)


class VonMises(Criterion):
    """p is a 3 × 3 deviator."""

    name = "von_mises"
    residual_keys = ("residual_yield_stress",)
    at_most: ClassVar = {"residual_yield_stress": "yield_stress"}
    is_isochoric = True
    accumulation = (2 / 3) ** 0.5

    @cached_property
    def basis(self) -> Basis:
        return Basis.of_deviators(self.dimension, self.normals)
