"""The principal axes of the strain at each point, and the weights of a split in them."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.laws.principal_splits import PrincipalSplit
from dissipfem.runtime.arrays import Floats, Indices

# Principal strains that differ by less, relative to their size, have met.
EQUAL = 1e-9
# Of the largest principal strain. Along a crack the strain is that near 0, and changes its sign.
CLOSING = 1e-3


class PrincipalFrame:
    """`axes` and `weights` hold for the strain at the last `update`."""

    def __init__(self, spaces: Discretisation, split: type[PrincipalSplit], size: int) -> None:
        """The normal of a plane body is a principal axis already."""
        self._spaces, self._split, self._size = spaces, split, size
        self._turning = turning = spaces.domain.dimension
        self._pairs = [
            (first, second)
            for first, second in itertools.combinations_with_replacement(range(self._size), 2)
            if second < turning or first == second
        ]
        self._function = stored = spaces.point_function(turning**2 + len(self._pairs))

        def axis(i: int, j: int) -> Expr:
            return stored[i * turning + j] if max(i, j) < turning else float(i == j)

        def weight(i: int, j: int) -> Expr:
            pair = min(i, j), max(i, j)
            return stored[turning**2 + self._pairs.index(pair)] if pair in self._pairs else 0

        self.axes, self.weights = (
            ufl.as_matrix([[entry(i, j) for j in range(self._size)] for i in range(self._size)])
            for entry in (axis, weight)
        )

    def attach(self, strain: Expr, ratio: Expr) -> None:
        """`ratio` is λ/(2μ)."""
        entries = ufl.as_vector([*(strain[pair] for pair in self._pairs), ratio])
        self._strain = PointValues(entries, self._spaces.points, self._spaces.domain)

    @contextmanager
    def nearly_closed(self) -> Iterator[None]:
        """Meanwhile a direction that is about to close is closed: for a tangent that is kept."""
        exact = self._function.x.array.copy()
        self.update(margin=CLOSING)
        try:
            yield
        finally:
            self._function.x.array[:] = exact

    def update(self, cells: Indices | None = None, margin: float = 0.0) -> None:
        """In these cells, or in all."""
        if cells is not None and not len(cells):
            return
        *columns, ratio = np.ascontiguousarray(self._strain(cells).T)
        entries = dict(zip(self._pairs, columns, strict=True))
        strains, axes = _principal_axes(entries, self._turning)
        normal = [entries[index, index] for index in range(self._turning, self._size)]
        strains = np.array([*strains, *normal])
        if margin:
            strains -= margin * np.abs(strains).max(axis=0)
        opens, parts = self._split.tensile_parts(strains, ratio)
        stored = np.empty((len(self._function), len(ratio)))
        stored[: len(axes)] = axes
        for weight, (first, second) in zip(stored[len(axes) :], self._pairs, strict=True):
            weight[:] = opens[first]
            if first != second:
                gap = strains[first] - strains[second]
                apart = np.abs(gap) > EQUAL * (np.abs(strains[first]) + np.abs(strains[second]))
                np.divide(parts[first] - parts[second], gap, out=weight, where=apart)
        by_cell = self._function.x.array.reshape(-1, len(self._spaces.points), len(stored))
        by_cell[slice(None) if cells is None else cells] = stored.T.reshape(-1, *by_cell.shape[1:])


def _principal_axes(entries: dict[tuple[int, int], Floats], size: int) -> tuple[Floats, Floats]:
    """Rows of eigenvalues, and of the entries of the matrix whose columns are eigenvectors."""
    if size == 2:  # The closed form is ten times faster than LAPACK.
        mean, half = (entries[0, 0] + entries[1, 1]) / 2, (entries[0, 0] - entries[1, 1]) / 2
        shear, is_wide = entries[0, 1], half >= 0
        radius = np.sqrt(half**2 + shear**2)
        large = radius + np.abs(half) + (radius == 0)
        length = np.sqrt(large**2 + shear**2)
        cosine, sine = (
            np.where(is_wide, large, shear) / length,
            np.where(is_wide, shear, large) / length,
        )
        return np.array([mean + radius, mean - radius]), np.array([cosine, -sine, sine, cosine])
    rows = [[entries[min(i, j), max(i, j)] for j in range(size)] for i in range(size)]
    values, axes = np.linalg.eigh(np.nan_to_num(np.transpose(rows, (2, 0, 1))))
    return values.T, axes.reshape(len(axes), -1).T
