"""Orthotropic elasticity. Tensors are Mandel's vectors: 11, 22, 33, and √2 times 12, 13, 23."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.laws.elasticity import Elasticity
from dissipfem.runtime.arrays import Floats

PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
MANDEL = np.array([np.outer(*np.eye(3)[[i, j]]) + np.outer(*np.eye(3)[[j, i]]) for i, j in PAIRS])
MANDEL /= np.linalg.norm(MANDEL, axis=(1, 2), keepdims=True)


def matrices(entries: dict[tuple[int, int], Floats], size: int) -> Floats:
    """Symmetric ones, along the last two axes, from arrays that broadcast."""
    found = np.zeros((*np.broadcast_shapes(*map(np.shape, entries.values())), size, size))
    for (row, column), values in entries.items():
        found[..., row, column] = found[..., column, row] = values
    return found


def compliance(
    young: Sequence[Floats], poisson: Sequence[Floats], shear: Sequence[Floats]
) -> Floats:
    """In the material's axes, from E₁, E₂, E₃, then ν and G for 12, 13 and 23."""
    entries: dict[tuple[int, int], Floats] = {(i, i): 1 / young[i] for i in range(3)}
    for index, (i, j) in enumerate(PAIRS[3:]):
        entries[i, j], entries[3 + index, 3 + index] = (
            -poisson[index] / young[i],
            0.5 / shear[index],
        )
    return matrices(entries, 6)


def turned(matrix: Floats, axes: Floats) -> Floats:
    """From the material's axes, which are the rows of `axes`, to x, y and z."""
    rotation = np.einsum("aij,...ki,...lj,bkl->...ab", MANDEL, axes, axes, MANDEL)
    return np.asarray(rotation @ matrix @ np.swapaxes(rotation, -1, -2))


def as_coefficients(matrix: Floats, coefficient: Callable[[Floats], Expr]) -> Expr:
    """Of a symmetric matrix."""
    size = range(matrix.shape[-1])
    upper = {(i, j): coefficient(matrix[..., i, j]) for i in size for j in size if i <= j}
    return ufl.as_matrix([[upper[min(i, j), max(i, j)] for j in size] for i in size])


@dataclass(frozen=True)
class Orthotropy(Elasticity):
    """`bulk` is the modulus under a pressure. The rest of the stiffness is semi-definite, so B-bar
    may treat the volume apart. `shear` is only a scale."""

    rest: Expr
    compliance: Expr

    is_isotropic = False

    @classmethod
    def of(cls, compliances: Floats, size: int, coefficient: Callable[[Floats], Expr]) -> Self:
        """From those in x, y and z. A stress beyond `size` × `size` is 0."""
        kept = [index for index, pair in enumerate(PAIRS) if max(pair) < size]
        compliances, unit = compliances[..., kept, :][..., kept], (np.array(kept) < 3).astype(float)
        bulk = 1 / (compliances @ unit @ unit)
        stiffness = np.linalg.inv(compliances)
        rest = stiffness - bulk[..., None, None] * np.outer(unit, unit)
        return cls(
            coefficient(bulk),
            coefficient(np.trace(stiffness, axis1=-2, axis2=-1) / (2 * len(kept))),
            size,
            as_coefficients(rest, coefficient),
            as_coefficients(compliances, coefficient),
        )

    def deviatoric_energy(self, strain: Expr) -> Expr:
        vector = self._vector(strain)
        return ufl.dot(vector, self.rest * vector) / 2

    def strain(self, stress: Expr) -> Expr:
        vector = self.compliance * self._vector(stress)
        return sum(vector[index] * each for index, each in enumerate(self._units()))

    def _vector(self, tensor: Expr) -> Expr:
        return ufl.as_vector([ufl.inner(each, tensor) for each in self._units()])

    def _units(self) -> list[Expr]:
        blocks = MANDEL[:, : self.size, : self.size]
        return [ufl.as_matrix(each.tolist()) for each in blocks if each.any()]
