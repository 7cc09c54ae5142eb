"""Simplices of degree 1 or 2, on plain arrays: their shapes, and the points in them."""

import functools
from typing import NamedTuple

import basix
import numpy as np

from dissipfem.runtime.arrays import Floats, Indices

CANDIDATES = (1, 4, 16, 64)
"""How many of the nearest simplices are tried, until one holds the point."""
NEWTON_STEPS = 4
FOUND = 1e-6
"""A distance, in the sizes of a simplex."""


@functools.cache
def edges_of(dimension: int) -> Indices:
    """The ends of each edge, in the order of the nodes on them."""
    name = ("point", "interval", "triangle", "tetrahedron")[dimension]
    return np.array(basix.topology(basix.CellType[name])[1] if dimension else np.zeros((0, 2), int))


def barycentric(points: Floats) -> Floats:
    return np.column_stack([1 - points.sum(axis=1), points])


def shapes(weights: Floats, count: int) -> Floats:
    """The `count` shape functions at barycentric coordinates, both along the last axis."""
    if count == weights.shape[-1]:
        return weights
    first, second = edges_of(weights.shape[-1] - 1).T
    return np.concatenate(
        [weights * (2 * weights - 1), 4 * weights[..., first] * weights[..., second]], axis=-1
    )


def slopes(weights: Floats, count: int) -> Floats:
    """Their derivatives along the edges from the first corner: (..., edges, count)."""
    unit = np.eye(weights.shape[-1])
    half, weights = (unit[1:] - unit[0]) / 2, weights[..., None, :]
    return shapes(weights + half, count) - shapes(weights - half, count)  # Exact up to degree 2.


def jacobians(nodes: Floats, weights: Floats) -> Floats:
    """Of each simplex at each of the same places, with a row for each of those edges."""
    return np.asarray(slopes(weights, nodes.shape[1]) @ nodes[:, None])


def determinants(matrices: Floats) -> Floats:
    rows = np.moveaxis(matrices, -2, 0)
    if len(rows) == 2:
        return np.asarray(rows[0, ..., 0] * rows[1, ..., 1] - rows[0, ..., 1] * rows[1, ..., 0])
    return np.asarray(np.sum(rows[0] * np.cross(rows[1], rows[2]), axis=-1))


def qualities(matrices: Floats) -> Floats:
    """The mean ratio of these Jacobians: 1 for a regular simplex, and 0 for a flat one."""
    size = matrices.shape[-1]
    squares = (size + 1) * np.sum(matrices**2, axis=(-2, -1))
    squares -= np.sum(matrices.sum(axis=-2) ** 2, axis=-1)  # Now of all edges.
    scale = size * (size + 1) ** (1 - 1 / size)
    return np.asarray(scale * np.abs(determinants(matrices)) ** (2 / size) / squares)


def edge_lengths(nodes: Floats) -> Floats:
    first, second = edges_of(nodes.shape[2]).T
    return np.asarray(np.linalg.norm(nodes[:, first] - nodes[:, second], axis=2))


class Found(NamedTuple):
    simplices: Indices
    weights: Floats
    """Barycentric coordinates."""


def nearest(nodes: Floats, dimension: int, points: Floats) -> Found:
    """Where each point is among the simplices of this dimension, or about the nearest place."""
    from scipy.spatial import KDTree  # Slow to import.

    tree, sizes = KDTree(nodes.mean(axis=1)), np.ptp(nodes, axis=1).max(axis=1)
    found = Found(np.zeros(len(points), int), np.ones((len(points), dimension + 1)))
    distances, sought, tried = np.full(len(points), np.inf), np.arange(len(points)), 0
    for count in sorted({min(each, len(nodes)) for each in CANDIDATES[: 1 + 3 * dimension]}):
        candidates = tree.query(points[sought], range(tried + 1, count + 1))[1]
        if tried:  # Only those whose boxes are nearer than the best so far.
            beyond = np.abs(points[sought, None] - tree.data[candidates]).max(axis=2)
            rows, columns = np.nonzero(beyond - sizes[candidates] < distances[sought, None])
        else:
            rows, columns = np.arange(len(sought)), 0
        which, simplices, tried = sought[rows], candidates[rows, columns], count
        weights, gaps = _pull_back(nodes[simplices] - points[which, None], dimension)
        np.minimum.at(distances, which, gaps)
        is_best = gaps == distances[which]
        found.simplices[which[is_best]] = simplices[is_best]
        found.weights[which[is_best]] = weights[is_best]
        sought = sought[distances[sought] > FOUND * sizes[found.simplices[sought]]]
        if not len(sought):
            break
    return found


def _pull_back(nodes: Floats, dimension: int) -> tuple[Floats, Floats]:
    """Gauss and Newton's method for the origin, kept inside each simplex. Also its distance."""
    nodes = np.ascontiguousarray(nodes.transpose(1, 2, 0))  # NumPy is fast along the last axis.
    weights = np.full((dimension + 1, nodes.shape[2]), 1 / (dimension + 1))
    # The map is Σ λᵢ λⱼ cᵢⱼ, with Bézier's control points.
    control = (nodes[: dimension + 1, None] + nodes[None, : dimension + 1]) / 2
    is_curved = len(nodes) > dimension + 1
    for (first, second), middle in zip(edges_of(dimension), nodes[dimension + 1 :], strict=False):
        control[first, second] = control[second, first] = 2 * middle - control[first, second]
    for _ in range(0 if not dimension else NEWTON_STEPS if is_curved else 1):
        partial = np.einsum("ijan,jn->ian", control, weights)
        gap = np.einsum("ian,in->an", partial, weights)
        change = _least_squares(2 * (partial[1:] - partial[0]), gap)
        weights = (weights + np.vstack([change.sum(axis=0), -change])).clip(0)
        weights /= weights.sum(axis=0)
    gap = np.einsum("ijan,in,jn->an", control, weights, weights)
    return weights.T, np.linalg.norm(gap, axis=0)


def _least_squares(tangents: Floats, gap: Floats) -> Floats:
    """By elimination, for many small systems along the last axis."""
    system = np.einsum("ian,jan->ijn", tangents, np.concatenate([tangents, gap[None]]))
    for index in range(len(system)):
        pivot = system[index] / np.where(system[index, index] > 0, system[index, index], np.inf)
        system -= system[:, index, None] * pivot
        system[index] = pivot
    return system[:, -1]
