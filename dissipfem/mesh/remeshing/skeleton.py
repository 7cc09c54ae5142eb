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

    def distinct(self) -> "Part":
        return self.only(np.sort(np.unique(as_keys(self.corners), return_index=True)[1]))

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


def borders_of(part: Part) -> Indices:
    sides, labels = sides_of(part.corners), part.labels
    return np.asarray(
        sides.corners[(sides.counts != 2) | (labels[sides.first] != labels[sides.last])]
    )


def with_borders(skeleton: Skeleton) -> Skeleton:
    """With the boundary and the interfaces, and the lines and points where they end or meet."""
    parts = list(skeleton)
    for dimension in range(len(parts) - 1, 0, -1):
        borders, lower = borders_of(parts[dimension]), parts[dimension - 1]
        is_new = ~np.isin(as_keys(borders), as_keys(lower.corners))
        parts[dimension - 1] = lower.joined(borders[is_new], PLAIN)
    return parts


class Hinges(NamedTuple):
    """The sides at which two edges, or two facets, meet."""

    corners: Indices
    turns: Floats
    spans: Floats
    """From the middle of one to that of the other."""


def hinges_of(points: Floats, corners: Indices) -> Hinges:
    sides = sides_of(corners)
    pairs = sides.counts == 2
    ends = points[sides.corners[pairs]]
    arms = [points[corners[each[pairs]]].mean(axis=1) - ends[:, 0] for each in sides[2:]]
    if ends.shape[1] > 1:
        along = _unit(ends[:, 1] - ends[:, 0])
        arms = [arm - np.sum(arm * along, axis=1, keepdims=True) * along for arm in arms]
    turns = np.arccos(np.clip(-np.sum(_unit(arms[0]) * _unit(arms[1]), axis=1), -1, 1))
    return Hinges(sides.corners[pairs], turns, np.linalg.norm(arms, axis=2).sum(axis=0))


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
