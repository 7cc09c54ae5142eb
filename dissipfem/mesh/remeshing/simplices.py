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


def mean_edges(nodes: Floats) -> Floats:
    first, second = edges_of(nodes.shape[2]).T
    return np.asarray(np.linalg.norm(nodes[:, first] - nodes[:, second], axis=2).mean(axis=1))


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
    for count in sorted({min(each, len(nodes)) for each in CANDIDATES}):
        candidates = tree.query(points[sought], range(tried + 1, count + 1))[1]
        weights, gaps = _pull_back(nodes[candidates] - points[sought, None, None], dimension)
        best, tried = (np.arange(len(sought)), gaps.argmin(axis=1)), count
        is_nearer = gaps[best] < distances[sought]
        for kept, new in zip((*found, distances), (candidates, weights, gaps), strict=True):
            kept[sought[is_nearer]] = new[best][is_nearer]
        sought = sought[distances[sought] > FOUND * sizes[found.simplices[sought]]]
        if not len(sought):
            break
    return found


def _pull_back(nodes: Floats, dimension: int) -> tuple[Floats, Floats]:
    """Gauss and Newton's method for the origin, kept inside each simplex. Also its distance."""
    count = nodes.shape[-2]
    weights = np.full((*nodes.shape[:-2], dimension + 1), 1 / (dimension + 1))
    for _ in range(0 if not dimension else NEWTON_STEPS if count > dimension + 1 else 1):
        tangents = slopes(weights, count) @ nodes
        gram, gap = tangents @ tangents.mT, shapes(weights, count)[..., None, :] @ nodes
        gram += 1e-14 * gram.max(axis=(-2, -1), keepdims=True) * np.eye(dimension)
        step = np.linalg.solve(gram, tangents @ gap.mT)[..., 0]
        weights += np.concatenate([step.sum(axis=-1, keepdims=True), -step], axis=-1)
        weights = weights.clip(0)
        weights /= weights.sum(axis=-1, keepdims=True)
    gap = shapes(weights, count)[..., None, :] @ nodes
    return weights, np.linalg.norm(gap[..., 0, :], axis=-1)
