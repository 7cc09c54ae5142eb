"""Yield criteria.

p is stored as its components on an orthonormal basis of the tensors that the criterion allows.
The basis tensors are eigenvectors of the elasticity too, so the problem for p is diagonal.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.laws.law import Law
from dissipfem.runtime.arrays import Floats


@dataclass(frozen=True)
class Criterion(Law, ABC):
    dimension: int
    normals: int
    """How many normal strains the body has: 3 if it is axisymmetric, else its dimension."""

    keys: ClassVar[tuple[str, ...]] = ("yield_stress",)
    """Those of `plasticity` that it needs."""
    defaults: ClassVar[dict[str, float]] = {}
    residual_keys: ClassVar[tuple[str, ...]] = ()
    """What is left in a fault. With none, it cannot form one."""
    has_energy: ClassVar[bool] = True
    """Whether a step minimises an energy, and so has a symmetric tangent."""
    is_isochoric: ClassVar[bool] = False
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

    @abstractmethod
    def diagonals(self) -> list[list[int]]:
        """Of the basis tensors that are no shears."""

    @cached_property
    def basis(self) -> Floats:
        tensors = [np.diag(diagonal) for diagonal in self.diagonals()]
        for first, second in itertools.combinations(np.eye(3)[: self.dimension], 2):
            tensors.append(np.outer(first, second) + np.outer(second, first))
        return np.array([tensor / np.linalg.norm(tensor) for tensor in tensors])

    def tensor(self, components: Expr) -> Expr:
        def entry(weights: Floats) -> Expr:
            return sum(
                weight * components[k] for k, weight in enumerate(weights.tolist()) if weight
            )

        return ufl.as_matrix([[*map(entry, row)] for row in self.basis.transpose(1, 2, 0)])

    def components(self, tensor: Expr) -> Expr:
        """Of the part of `tensor` that the basis spans."""
        return ufl.as_vector(
            [ufl.inner(ufl.as_matrix(each), tensor) for each in self.basis.tolist()]
        )


class Frobenius(Criterion):
    """The paper's: the norm of the whole stress. p is any tensor of the mesh's dimension."""

    name = "frobenius"

    def diagonals(self) -> list[list[int]]:
        trace = [1] * self.normals + [0] * (3 - self.normals)
        return [trace, [1, -1, 0], [1, 1, -2]][: self.normals]


class VonMises(Criterion):
    """p is a 3 × 3 deviator."""

    name = "von_mises"
    residual_keys = ("residual_yield_stress",)
    is_isochoric = True
    accumulation = (2 / 3) ** 0.5

    def diagonals(self) -> list[list[int]]:
        return deviatoric_diagonals(self.normals)


def deviatoric_diagonals(normals: int) -> list[list[int]]:
    return [[2, -1, -1]] if normals == 1 else [[1, 1, -2], [1, -1, 0]]
