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
        is_left = np.ones(count, dtype=bool)
        sizes = new.at_nodes(edge_lengths(straight[new.cells]).mean(axis=1, keepdims=True))
        for dimension in range(new.dimension):
            nodes = np.unique(new.nodes_of(new.skeleton[dimension].corners))
            distances = self._locate(nodes := nodes[is_left[nodes]], straight, dimension)
            # Where a fold was filled, an interface may end at a new place.
            is_left[nodes] = (distances > REACH * sizes[nodes]) & (dimension < new.dimension - 1)
        on_surface = self.interpolated(old.points)
        self.pushes = np.zeros_like(straight)
        for obstacle in obstacles:
            self.pushes[~is_left] += obstacle((on_surface + self.pushes)[~is_left])
        new.points = self._bent(corners, on_surface + self.pushes, ~is_left)
        self._locate(np.flatnonzero(is_left), new.points, new.dimension)

    def interpolated(self, values: Floats) -> Floats:
        """At the new nodes, from a row for each old one."""
        rows = values[self._sources]
        # Differences keep a uniform value free of round-off.
        return rows[:, 0] + np.einsum("ns,nsv->nv", self._weights, rows - rows[:, :1])

    def _locate(self, nodes: Indices, points: Floats, dimension: int) -> Floats:
        """Among the old entities of this dimension. Returns the distances."""
        simplices = self._old.nodes_of(self._old.skeleton[dimension].corners)
        if not (len(nodes) and len(simplices)):
            return np.full(len(nodes), np.inf)
        found = nearest(self._old.points[simplices], dimension, points[nodes])
        self._sources[nodes], self._weights[nodes] = simplices[found.simplices, :1], 0
        self._sources[nodes, : simplices.shape[1]] = simplices[found.simplices]
        self._weights[nodes, : simplices.shape[1]] = shapes(found.weights, simplices.shape[1])
        gaps = self.interpolated(self._old.points)[nodes] - points[nodes]
        return np.asarray(np.linalg.norm(gaps, axis=1))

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
