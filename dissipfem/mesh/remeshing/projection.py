"""Fields of one mesh, projected on another of the same body. Their integrals are kept."""

from typing import Any

import basix
import numpy as np

from dissipfem.mesh.remeshing import simplices
from dissipfem.mesh.remeshing.body import Body
from dissipfem.runtime.arrays import Floats

type Bound = float | tuple[float, ...]

TINY = np.finfo(float).tiny
SAMPLED_DEGREE = {2: 6, 3: 5}
"""Of the rule that samples the old mesh in each new cell."""


class Projection:
    """The least squares, with weights of the current volume. Interpolation would smear a fault."""

    def __init__(self, old: Body, new: Body, points: Floats) -> None:
        """`points` are the reference quadrature points, at which variables are kept."""
        self._old, self._new, self._points = old, new, simplices.barycentric(points)
        size, nodes = new.dimension, new.points[new.cells]
        cell = basix.CellType.triangle if size == 2 else basix.CellType.tetrahedron
        samples, weights = map(np.asarray, basix.make_quadrature(cell, SAMPLED_DEGREE[size]))
        self._samples = simplices.barycentric(samples)
        jacobians = simplices.jacobians(nodes, self._samples)
        self._volumes = weights * np.abs(simplices.determinants(jacobians))
        places = simplices.shapes(self._samples, nodes.shape[1]) @ nodes
        self._cells = np.zeros(places.shape[:2], dtype=int)
        self._weights = np.zeros((*places.shape[:2], size + 1))
        for label in np.unique(new.labels):  # No material gets the state of another.
            sources, is_inside = np.flatnonzero(old.labels == label), new.labels == label
            sought = places[is_inside].reshape(-1, size)
            found = simplices.nearest(old.points[old.cells[sources]], size, sought)
            self._cells[is_inside] = sources[found.simplices].reshape(-1, len(samples))
            self._weights[is_inside] = found.weights.reshape(-1, *self._samples.shape)

    def at_points(self, by_cell: Floats, lower: Bound, upper: Bound) -> Floats:
        """From and to (cells, points, components). They stand for a constant, or a linear field."""
        own, theirs = (self._lagrange(each) for each in (self._samples, self._weights))
        sampled = theirs[..., None, :] @ by_cell[self._cells]
        first, weighted = sampled[:, 0], own.T * self._volumes[:, None]
        masses = weighted @ own
        # Differences keep a uniform value free of round-off.
        values = first + np.linalg.inv(masses) @ weighted @ (sampled[:, :, 0] - first)
        means = masses.sum(axis=1, keepdims=True) @ values / masses.sum(axis=(1, 2), keepdims=True)
        return _within(values, means, self._volumes.sum(axis=1), lower, upper)

    def at_corners(self, by_cell: Floats, keeps_valleys: bool) -> Floats:
        """Of a linear field, from (cells, corners). It gains no new extremes."""
        from scipy import sparse  # Slow to import.
        from scipy.sparse.linalg import cg

        corners, count = self._new.skeleton[-1].corners, self._new.corner_count
        sampled = np.sum(self._weights * by_cell[self._cells], axis=2)
        weighted = self._samples.T * self._volumes[:, None]
        rows = np.broadcast_to(corners[:, :, None], (*corners.shape, corners.shape[1]))
        masses = sparse.csr_array(
            ((weighted @ self._samples).ravel(), (rows.ravel(), rows.mT.ravel()))
        )
        loads = np.bincount(corners.ravel(), (weighted @ sampled[..., None]).ravel())
        jacobi = sparse.diags_array(1 / masses.diagonal())
        values, _ = cg(masses, loads, rtol=1e-13, M=jacobi)
        least, most = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(least, corners, by_cell.min(axis=1)[self._cells].min(axis=1)[:, None])
        np.maximum.at(most, corners, by_cell.max(axis=1)[self._cells].max(axis=1)[:, None])
        values = values.clip(least, most)
        if keeps_valleys:
            values = np.minimum(self._deepened(values, by_cell, masses), most)
        return np.asarray(values[corners])

    def _deepened(self, values: Floats, by_cell: Floats, masses: Any) -> Floats:
        """Each cell gets a corner as low as the old nodes in it, at the cost of its flanks."""
        old, new, count = self._old, self._new, len(values)
        nodes, first = np.unique(old.skeleton[-1].corners, return_index=True)
        cells = simplices.nearest(new.points[new.cells], new.dimension, old.points[nodes]).simplices
        corners = new.skeleton[-1].corners[cells]
        floors = np.full(count, np.inf)
        lowest = corners[np.arange(len(cells)), values[corners].argmin(axis=1)]
        np.minimum.at(floors, lowest, by_cell.ravel()[first])
        lowered, volumes = np.minimum(values, floors), masses.sum(axis=1)
        node, neighbour = masses.nonzero()
        rises = (lowered[neighbour] - lowered[node]).clip(0)
        shares = rises / (np.bincount(node, rises, count)[node] + TINY)
        taken = np.bincount(neighbour, ((values - lowered) * volumes)[node] * shares, count)
        return np.asarray(np.minimum(lowered + taken / volumes, floors))

    def _lagrange(self, weights: Floats) -> Floats:
        """The shape functions of the quadrature points, at barycentric coordinates."""
        if len(self._points) == 1:
            return np.ones((*weights.shape[:-1], 1))
        return np.asarray(weights @ np.linalg.inv(self._points))


def _within(values: Floats, means: Floats, volumes: Floats, lower: Bound, upper: Bound) -> Floats:
    """Where they pass a bound, the values of a cell are drawn towards their mean.

    If the mean does too, what it gains is taken from the steep cells, whose overshoot that was.
    """
    if np.array_equal(values, values.clip(lower, upper)):
        return values
    slopes, bounded = values - means, means.clip(lower, upper)
    gain, room = (
        np.tensordot(volumes, bounded - means, 1),
        np.minimum(bounded - lower, upper - bounded),
    )
    steepness = np.minimum(np.abs(slopes).max(axis=1, keepdims=True), room)
    means = bounded - steepness * gain / np.maximum(
        np.tensordot(volumes, steepness, 1), np.abs(gain) + TINY
    )
    allowed = (means + slopes).clip(lower, upper) - means
    shares = np.divide(
        allowed, slopes, np.ones_like(slopes), where=np.abs(allowed) < np.abs(slopes) * (1 - 1e-6)
    )
    return np.asarray((means + shares.min(axis=1, keepdims=True) * slopes).clip(lower, upper))
