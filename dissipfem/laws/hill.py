"""Hill's criterion (1948), with the yield ratios R that Abaqus uses.

It is von Mises's for a stress that is mapped by T = √(2P/3), where σ·Pσ is Hill's quadratic form.
So p − p₀ = T z, and a step solves for z, whose norm is what dissipates. T may change in time,
so p is a variable of its own.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from ufl.core.expr import Expr

from dissipfem.laws.basis import Basis
from dissipfem.laws.criteria import VonMises
from dissipfem.laws.orthotropy import MANDEL, PAIRS, as_coefficients, matrices, turned
from dissipfem.laws.variable import Variable
from dissipfem.runtime.arrays import Floats

STRAIN = "hill_strain"


def hill_form(ratios: Sequence[Floats]) -> Floats:
    """P, in the material's axes. On the deviators it is positive, if the ratios are possible."""
    entries = {(i, i): (1 if i < 3 else 3 / 2) / ratios[i] ** 2 for i in range(6)}
    for i, j in PAIRS[3:]:
        entries[i, j] = (entries[3 - i - j, 3 - i - j] - entries[i, i] - entries[j, j]) / 2
    return matrices(entries, 6)


@dataclass(frozen=True)
class Hill(VonMises):
    mapping: Expr
    """T, on the basis of the deviators."""

    name = "hill"
    keys = ("yield_stress", "ratios")
    includes = ("von_mises",)
    least_dimension = 2

    @classmethod
    def build(
        cls,
        dimension: int,
        normals: int,
        number: Callable[[str], Floats],
        coefficient: Callable[[Floats], Expr],
    ) -> Self:
        form = turned(hill_form([number(f"ratios.{index}") for index in range(6)]), number("axes"))
        basis = np.einsum("aij,bij->ab", Basis.of_deviators(dimension, normals).tensors, MANDEL)
        values, vectors = np.linalg.eigh(2 / 3 * basis @ form @ basis.T)
        root = (vectors * np.sqrt(values)[..., None, :]) @ np.swapaxes(vectors, -1, -2)
        return cls(dimension, normals, as_coefficients(root, coefficient))

    @property
    def variables(self) -> dict[str, Variable]:
        return super().variables | {STRAIN: Variable(self.tensor, is_shown=False)}

    def updates(self, previous: Mapping[str, Expr], flow: Expr, flow_norm: Expr) -> dict[str, Expr]:
        return super().updates(previous, flow, flow_norm) | {STRAIN: self.strain(previous, flow)}

    def increment(self, flow: Expr) -> Expr:
        return self.mapping * flow

    def strain(self, previous: Mapping[str, Expr], flow: Expr) -> Expr:
        return previous[STRAIN] + self.increment(flow)

    def strains(self, state: Mapping[str, Floats]) -> Floats:
        return state[STRAIN]
