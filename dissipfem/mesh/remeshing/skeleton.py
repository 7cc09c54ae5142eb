"""A mesh's cells, and the facets, edges and nodes that a new mesh must keep."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from dissipfem.mesh.description import as_keys
from dissipfem.runtime.arrays import Floats, Indices, Mask

PLAIN = 1
"""The label of what has no mark. Mmg takes 0 for none."""


class Part(NamedTuple):
    """Simplices of one dimension. Those with one label have the same marks."""

    corners: Indices
    labels: Indices

    def only(self, chosen: Mask | Indices) -> "Part":
        return Part(self.corners[chosen], self.labels[chosen])

    def joined(self, corners: Indices, labels: Indices | int) -> "Part":
        labels = np.broadcast_to(labels, len(corners))
        return Part(np.concatenate([self.corners, corners]), np.append(self.labels, labels))


type Skeleton = list[Part]
"""By dimension, so the cells come last."""


class Sides(NamedTuple):
    """The distinct sides of some simplices."""

    corners: Indices
    counts: Indices
    first: Indices
    last: Indices
    """Two of the simplices that have each."""


def sides_of(corners: Indices) -> Sides:
    count = corners.shape[1]
    rows = corners[:, list(combinations(range(count), count - 1))].reshape(-1, count - 1)
    _, numbers, counts = np.unique(as_keys(rows), return_inverse=True, return_counts=True)
    order, ends = np.argsort(numbers, kind="stable"), np.cumsum(counts)
    first, last = order[ends - counts], order[ends - 1]
    return Sides(rows[first], counts, first // count, last // count)


def with_borders(skeleton: Skeleton) -> Skeleton:
    """With the boundary and the interfaces, and the lines and points where they end or meet."""
    parts = list(skeleton)
    for dimension in range(len(parts) - 1, 0, -1):
        (corners, labels), lower = parts[dimension], parts[dimension - 1]
        sides = sides_of(corners)
        borders = sides.corners[(sides.counts != 2) | (labels[sides.first] != labels[sides.last])]
        is_new = ~np.isin(as_keys(borders), as_keys(lower.corners))
        parts[dimension - 1] = lower.joined(borders[is_new], PLAIN)
    return parts


def kinks(points: Floats, corners: Indices, angle: float) -> Indices:
    """The sides at which two of these edges or facets meet, and turn by more than `angle`."""
    sides = sides_of(corners)
    pairs = sides.counts == 2
    hinges = points[sides.corners[pairs]]
    arms = [
        points[corners[each[pairs]]].mean(axis=1) - hinges[:, 0]
        for each in (sides.first, sides.last)
    ]
    if hinges.shape[1] > 1:
        along = _unit(hinges[:, 1] - hinges[:, 0])
        arms = [arm - np.sum(arm * along, axis=1, keepdims=True) * along for arm in arms]
    return sides.corners[pairs][np.sum(_unit(arms[0]) * _unit(arms[1]), axis=1) > -np.cos(angle)]


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
