"""Lattices of points in cells or facets, to sample what lies between their nodes."""

import basix
import numpy as np

from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices

MOST_POINTS = 500_000
"""On all ranks together. Past it the lattices get wider, down to the corners alone."""
INSET = 1e-6
"""Keeps the points off a cell's sides, along which a value may jump."""
SIMPLICES = {2: "interval", 3: "triangle", 4: "tetrahedron"}


class Lattices:
    """In simplices, given by their `corners`: (simplices, corners, 3). Values come by `points`."""

    def __init__(self, corners: Floats, divisions: Floats, comm: parallel.Communicator) -> None:
        self._corners, self._cell = corners, basix.CellType[SIMPLICES[corners.shape[1]]]
        orders = _affordable(divisions, corners.shape[1] - 1, comm)
        self._groups: list[tuple[Indices, Floats, slice]] = []
        parts: list[Floats] = [np.zeros((0, 3))]
        start = 0
        for order in np.unique(orders).tolist():
            rows = np.flatnonzero(orders == order)
            lattice = basix.create_lattice(self._cell, order, basix.LatticeType.equispaced, True)
            parts.append(self._placed(np.asarray(lattice), rows).reshape(-1, 3))
            self._groups.append((rows, np.asarray(lattice), slice(start, start + len(parts[-1]))))
            start += len(parts[-1])
        self.points = np.concatenate(parts)

    def spread(self, by_simplex: Indices) -> Indices:
        """To each of its points."""
        parts = (by_simplex[rows].repeat(len(lattice)) for rows, lattice, _ in self._groups)
        return np.concatenate([by_simplex[:0], *parts])

    def interpolated(self, at_corners: Floats) -> Floats:
        """A linear function in each simplex."""
        parts = (at_corners[rows] @ _weights(lattice).T for rows, lattice, _ in self._groups)
        return np.concatenate([np.zeros(0), *(each.ravel() for each in parts)])

    def largest(self, values: Floats) -> Floats:
        """In each simplex. NaN is passed over: a straight lattice may leave a curved body."""
        values, found = np.broadcast_to(values, len(self.points)), np.zeros(len(self._corners))
        for rows, _, part in self._groups:
            found[rows] = np.fmax.reduce(values[part].reshape(len(rows), -1), axis=1)
        return found

    def smallest(self, values: Floats) -> Floats:
        return -self.largest(-values)

    def nodes(self, degree: int) -> Floats:
        """Of a Lagrange element in each simplex: (simplices, nodes, 3)."""
        element = basix.create_element(basix.ElementFamily.P, self._cell, degree)
        return self._placed(np.asarray(element.points), np.arange(len(self._corners)))

    def interpolation_errors(self, values: Floats, at_nodes: Floats, degree: int) -> Floats:
        """The largest in each simplex."""
        element = basix.create_element(basix.ElementFamily.P, self._cell, degree)
        errors = np.array(np.broadcast_to(values, len(self.points)), dtype=float)
        for rows, lattice, part in self._groups:
            shapes = np.asarray(element.tabulate(0, lattice))[0, :, :, 0]
            errors[part] -= (at_nodes[rows] @ shapes.T).ravel()
        return self.largest(np.abs(errors))

    def curvatures(self, values: Floats) -> Floats:
        """How far they are from being linear in each simplex."""
        values, at_corners = np.broadcast_to(values, len(self.points)), self._corners[..., 0].copy()
        for rows, lattice, part in self._groups:
            corners = [0, *lattice.argmax(axis=0)]
            at_corners[rows] = values[part].reshape(len(rows), -1)[:, corners]
        return self.interpolation_errors(values, at_corners, 1)

    def _placed(self, reference: Floats, rows: Indices) -> Floats:
        return np.asarray(_weights(reference) @ self._corners[rows])


def _weights(reference: Floats) -> Floats:
    weights = np.column_stack([1 - reference.sum(axis=1), reference])
    return np.asarray((1 - INSET) * weights + INSET / weights.shape[1])


def _affordable(divisions: Floats, dimension: int, comm: parallel.Communicator) -> Indices:
    orders = np.ceil(divisions.clip(1, MOST_POINTS) - 1e-6)
    while (highest := parallel.largest(comm, orders)) > 1:
        counts = np.prod([1 + orders / (axis + 1) for axis in range(dimension)], axis=0)
        if parallel.total(comm, counts.round().sum()) <= MOST_POINTS:
            break
        orders = np.minimum(orders, np.floor(0.8 * highest))
    return orders.astype(int)
