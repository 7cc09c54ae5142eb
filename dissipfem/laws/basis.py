"""Orthonormal bases of the symmetric tensors that a body can have."""

import itertools
from typing import Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.runtime.arrays import Floats


class Basis:
    """`normals` is the number of normal strains: 3 in an axisymmetric body, else its dimension."""

    def __init__(self, diagonals: list[list[int]], dimension: int) -> None:
        tensors = [np.diag(diagonal) for diagonal in diagonals]
        for first, second in itertools.combinations(np.eye(3)[:dimension], 2):
            tensors.append(np.outer(first, second) + np.outer(second, first))
        self.tensors: Floats = np.array([tensor / np.linalg.norm(tensor) for tensor in tensors])

    @classmethod
    def of_strains(cls, dimension: int, normals: int) -> Self:
        """Those that a displacement can have."""
        trace = [1] * normals + [0] * (3 - normals)
        return cls([trace, [1, -1, 0], [1, 1, -2]][:normals], dimension)

    @classmethod
    def of_deviators(cls, dimension: int, normals: int) -> Self:
        return cls([[2, -1, -1]] if normals == 1 else [[1, 1, -2], [1, -1, 0]], dimension)

    def __len__(self) -> int:
        return len(self.tensors)

    def tensor(self, components: Expr) -> Expr:
        def entry(weights: Floats) -> Expr:
            return sum(
                weight * components[k] for k, weight in enumerate(weights.tolist()) if weight
            )

        return ufl.as_matrix([[*map(entry, row)] for row in self.tensors.transpose(1, 2, 0)])

    def components(self, tensor: Expr) -> Expr:
        """Of the part of `tensor` that the basis spans."""
        return ufl.as_vector(
            [ufl.inner(ufl.as_matrix(each), tensor) for each in self.tensors.tolist()]
        )

    def rows(self, components: Floats) -> Floats:
        """The nine entries of each tensor."""
        return components @ self.tensors.reshape(-1, 9)
