"""The nodes of a new mesh, put on the old body, and their places in its cells."""

import numpy as np

from dissipfem.mesh.remeshing.body import Body
from dissipfem.mesh.remeshing.simplices import determinants, jacobians, nearest, shapes
from dissipfem.runtime.arrays import Floats, Indices

# Of a straight cell's volume: what must be left at each corner once it follows a curve.
LEAST_VOLUME = 0.4
RETREATS = 20


class Fitting:
    """The mesher knows straight cells alone. This gives `new` the curves of `old`."""

    def __init__(self, old: Body, new: Body, corners: Floats) -> None:
        self._old, self._new = old, new
        count = len(straight := new.straight(corners))
        self._sources: Indices = np.zeros((count, old.cells.shape[1]), dtype=int)
        self._weights = np.zeros(self._sources.shape)
        is_left = np.ones(count, dtype=bool)
        for dimension in range(new.dimension):
            nodes = np.unique(new.nodes_of(new.skeleton[dimension].corners))
            self._locate(nodes[is_left[nodes]], straight, dimension)
            is_left[nodes] = False
        new.points = self._bent(corners, ~is_left)
        self._locate(np.flatnonzero(is_left), new.points, new.dimension)

    def interpolated(self, values: Floats) -> Floats:
        """At the new nodes, from a row for each old one."""
        rows = values[self._sources]
        # Differences keep a uniform value free of round-off.
        return rows[:, 0] + np.einsum("ns,nsv->nv", self._weights, rows - rows[:, :1])

    def _locate(self, nodes: Indices, points: Floats, dimension: int) -> None:
        simplices = self._old.nodes_of(self._old.skeleton[dimension].corners)
        if not (len(nodes) and len(simplices)):
            return
        found = nearest(self._old.points[simplices], dimension, points[nodes])
        self._sources[nodes, : simplices.shape[1]] = simplices[found.simplices]
        self._weights[nodes, : simplices.shape[1]] = shapes(found.weights, simplices.shape[1])

    def _bent(self, corners: Floats, is_bound: np.ndarray) -> Floats:
        """As near to the old surfaces as leaves every cell sound. A filled fold stays filled."""
        new, unit = self._new, np.eye(self._new.dimension + 1)
        straight = new.straight(corners)
        volumes = determinants(jacobians(straight[new.cells], unit[:1]))
        offsets = (self.interpolated(self._old.points) - straight) * is_bound[:, None]
        for _ in range(RETREATS):
            points = new.straight(corners + offsets[: len(corners)])
            points[is_bound] = (straight + offsets)[is_bound]
            shares = determinants(jacobians(points[new.cells], unit)) / volumes
            if not (is_poor := shares.min(axis=1) < LEAST_VOLUME).any():
                return points
            offsets[np.unique(new.cells[is_poor])] *= 0.7
        return straight
