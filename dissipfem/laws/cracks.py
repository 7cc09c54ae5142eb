"""Crack models. The phase field v is 1 in sound material, and 0 in a crack."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from ufl.core.expr import Expr

from dissipfem.laws.law import Law, by_region
from dissipfem.laws.mechanism import Mechanism

TAKEN = (
    *("toughness", "epsilon", "length", "strength", "toughness_ratio", "residual_stiffness"),
    *("model", "softening", "split", "weakens", "threshold", "law", "split_law"),
)
"""What `fracture` has already."""


@dataclass(frozen=True)
class CrackModel(Law, ABC):
    """The surface energy is (Gc/c) (w(v)/ℓ + ℓ|∇v|²), and g(v) multiplies what drives it.

    Each `Parameter` that it declares is a key of `fracture`. A field called `threshold` gets
    ψ⁺ under a uniaxial stress of `fracture.strength`.
    """

    toughness: Expr
    length: Expr

    normalisation: ClassVar[float]
    """c = 4 ∫₀¹ √w, so that a crack costs Gc. It may be a property."""
    has_strength: ClassVar[bool] = False
    """Whether it takes a strength beside ℓ. If not, each follows from the other."""
    jumps: ClassVar[bool] = True
    """Whether a crack forms at once, with less energy than before. Backtracking looks for that."""
    defaults: ClassVar[dict[str, Any]] = {}
    """For keys of `fracture`."""

    def __init_subclass__(cls) -> None:
        cls.refuse_taken_name(CrackModel)
        if taken := {*cls.parameters()} & {*TAKEN, *Mechanism.members(), *dir(CrackModel)}:
            raise TypeError(f"a parameter cannot be called {min(taken)}: that name is taken")

    @classmethod
    def build(cls, value: Callable[[str], Any]) -> Self:
        """`value` gives that of each field and parameter, by its name."""
        model = cls(**{each.name: value(each.name) for each in fields(cls)})
        vars(model).update({name: value(name) for name in cls.parameters()})
        return model

    @abstractmethod
    def wear(self, v: Expr) -> Expr:
        """w, which falls from 1 at v = 0 to 0 at v = 1."""

    def degradation(self, v: Expr) -> Expr:
        return v**2

    @cached_property
    def is_quadratic(self) -> bool:
        """Whether w is of degree 2 at most, and g is v²: the problem for v is then linear."""
        samples = (0.1, 0.3, 0.5, 0.7, 0.9)
        wears, degradations = ([*map(each, samples)] for each in (self.wear, self.degradation))
        if not all(isinstance(each, float) for each in (*wears, *degradations)):
            return False
        errors = (*np.diff(wears, 3), *(np.square(samples) - degradations))
        return bool(np.abs(errors).max() < 1e-14)

    @property
    def steepness(self) -> float:
        """A bar of the strength f snaps back if it is longer than E Gc/f² over this."""
        return 1 / 2

    def surface_energy(self, wear: Expr, squared_slope: Expr) -> Expr:
        scale = 1 / self.normalisation * self.toughness
        return scale * (wear / self.length + self.length * squared_slope)


class AT2(CrackModel):
    """Quadratic damage, which starts with the load (Bourdin, Francfort and Marigo, 2000)."""

    name = "AT2"
    normalisation = 2

    def wear(self, v: Expr) -> Expr:
        return (1 - v) ** 2


class AT1(CrackModel):
    """Linear damage, with an elastic phase (Pham, Marigo and Maurini, 2011)."""

    name = "AT1"
    normalisation = 8 / 3

    def wear(self, v: Expr) -> Expr:
        return 1 - v


@dataclass(frozen=True)
class RegionalCracks(CrackModel):
    """Each region's own model, on the one phase field."""

    models: tuple[tuple[CrackModel, Expr], ...]
    """Each with 1 where it holds, else 0."""

    def wear(self, v: Expr) -> Expr:
        return self._chosen(lambda model: model.wear(v))

    def degradation(self, v: Expr) -> Expr:
        return self._chosen(lambda model: model.degradation(v))

    def surface_energy(self, wear: Expr, squared_slope: Expr) -> Expr:
        return self._chosen(lambda model: model.surface_energy(wear, squared_slope))

    def _chosen(self, value: Callable[[CrackModel], Expr]) -> Expr:
        return by_region(self.models, lambda model: [value(model)])[0]
