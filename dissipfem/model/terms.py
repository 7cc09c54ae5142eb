"""The terms of an energy, and what they depend on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

from ufl.core.expr import Expr

from dissipfem.discretisation.spaces import Rule
from dissipfem.laws.hardening import YieldStress

FLOW = "plastic_strain"
SURFACE = "surface_energy"
"""Kept at the points if the toughness changes: only what a step adds to it gets the new one."""


class Term(NamedTuple):
    name: str
    """Its column. Several terms may share one."""
    density: Expr
    rule: Rule
    kind: Literal["energy", "dissipation", "load"] = "energy"
    """A function of the state, the step times a potential of the rates, or minus a load's work."""
    resists: bool = False
    """Whether it is a part of the surface energy, and so resists a crack."""


@dataclass(frozen=True)
class Arguments:
    """A derivative of the energy is taken by replacing one of these. Tensors are components."""

    strain: Expr
    dilatation: Expr
    """Used in place of the strain's trace, where that would lock."""
    mean: Callable[[Callable[[Expr], Expr], Rule], Expr]
    """Of a function of v, over the part of the cell that a point of the rule stands for."""
    slope: Expr
    """∇v."""
    previous_strain: Expr
    previous: Mapping[str, Expr]
    """The internal variables, when the step began."""
    increments: Mapping[str, Expr]
    """Of those that the step solves for."""
    norms: Mapping[str, Expr]
    """Of the increments, and apart from them so that the terms are smooth in both."""
    yield_stress: YieldStress
    inverse_step: Expr

    def with_increment(self, name: str, increment: Expr, norm: Expr | None = None) -> Self:
        norms = self.norms if norm is None else {**self.norms, name: norm}
        return replace(self, increments={**self.increments, name: increment}, norms=norms)

    def current(self, name: str) -> Expr:
        return self.previous[name] + self.increments[name]
