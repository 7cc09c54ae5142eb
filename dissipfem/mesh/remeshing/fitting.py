"""The nodes of a new mesh, put on the old body, and their places in its cells."""

from collections.abc import Callable

import numpy as np

from dissipfem.mesh.remeshing.body import Body
from dissipfem.mesh.remeshing.simplices import (
    determinants,
    edge_lengths,
    jacobians,
    nearest,
    shapes,
)
from dissipfem.runtime.arrays import Floats, Indices, Mask

# Of a straight cell's volume: what must be left at each corner once it follows a curve.
LEAST_VOLUME = 0.25
RETREATS = 20
REACH = 0.3
"""In cells: how far a node may be from the corner or the ridge that it belongs to."""

type Obstacle = Callable[[Floats], Floats]
"""It gives the motions that take points out of it."""


class Fitting:
    """The mesher knows straight cells alone. This gives `new` the curves of `old`.

    A rigid body dents the old surface only at its nodes, so new ones are moved out of it.
    """

    def __init__(self, old: Body, new: Body, corners: Floats, obstacles: list[Obstacle]) -> None:
        self._old, self._new = old, new
        count = len(straight := new.straight(corners))
        self._sources: Indices = np.zeros((count, old.cells.shape[1]), dtype=int)
        self._weights = np.zeros(self._sources.shape)
        self._labels = new.at_nodes(new.labels[:, None])
        is_left = np.ones(count, dtype=bool)
        sizes = new.at_nodes(edge_lengths(straight[new.cells]).mean(axis=1, keepdims=True))
        for dimension in range(new.dimension):
            nodes = np.unique(new.nodes_of(new.skeleton[dimension].corners))
            distances = self._locate(nodes := nodes[is_left[nodes]], straight, dimension)
            # Where a fold was filled, an interface may end at a new place.
            is_left[nodes] = (distances > REACH * sizes[nodes]) & (dimension < new.dimension - 1)
        targets = self.interpolated(old.points)
        for obstacle in obstacles:
            targets[~is_left] += obstacle(targets[~is_left])
        new.points = self._bent(corners, targets, ~is_left)
        self._locate(np.flatnonzero(is_left), new.points, new.dimension)

    def interpolated(self, values: Floats, nodes: Indices | slice = slice(None)) -> Floats:
        """At the new nodes, from a row for each old one."""
        rows = values[self._sources[nodes]]
        # Differences keep a uniform value free of round-off.
        return rows[:, 0] + np.einsum("ns,nsv->nv", self._weights[nodes], rows - rows[:, :1])

    def _locate(self, nodes: Indices, points: Floats, dimension: int) -> Floats:
        """Among the old entities of this dimension in their region. Returns the distances."""
        old, distances = self._old, np.full(len(nodes), np.inf)
        every, labels = old.nodes_of(old.skeleton[dimension].corners), self._labels[nodes]
        for label in np.unique(labels):
            simplices = every[np.isin(every, old.cells[old.labels == label]).all(axis=1)]
            if not len(simplices):
                continue
            own, count = nodes[labels == label], simplices.shape[1]
            found = nearest(old.points[simplices], dimension, points[own])
            self._sources[own], self._weights[own] = simplices[found.simplices, :1], 0
            self._sources[own, :count] = simplices[found.simplices]
            self._weights[own, :count] = shapes(found.weights, count)
            gaps = self.interpolated(old.points, own) - points[own]
            distances[labels == label] = np.linalg.norm(gaps, axis=1)
        return distances

    def _bent(self, corners: Floats, targets: Floats, is_bound: Mask) -> Floats:
        """As near to the targets as leaves every cell sound. A filled fold stays filled."""
        new, unit = self._new, np.eye(self._new.dimension + 1)
        straight = new.straight(corners)
        volumes = determinants(jacobians(straight[new.cells], unit[:1]))
        shares = is_bound.astype(float)
        for _ in range(RETREATS):
            points = targets + (1 - shares[:, None]) * (straight - targets)
            points[~is_bound] = new.straight(points[: len(corners)])[~is_bound]
            left = determinants(jacobians(points[new.cells], unit)) / volumes
            if not (is_poor := left.min(axis=1) < LEAST_VOLUME).any():
                return points
            shares[np.unique(new.cells[is_poor])] *= 0.8
        return straight
