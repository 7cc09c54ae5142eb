"""Folds, which the mesher cannot take: in a cell, and in the rim of a plane body.

Where a fault leaves the body, one side rolls over the other.
"""

from typing import NamedTuple

import numpy as np

from dissipfem.mesh.description import as_keys
from dissipfem.mesh.remeshing.simplices import determinants
from dissipfem.mesh.remeshing.skeleton import PLAIN, Skeleton, sides_of, with_borders
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import ConvergenceError

CLOSED, NARROW = np.radians(30), np.radians(60)
"""Openings: of a notch that calls for a new mesh, and of one that a new mesh fills."""
LEAST_OPENING = np.radians(5)
LEAST_VOLUME, RETREAT, SWEEPS = 0.1, 0.05, 200


class Notch(NamedTuple):
    opening: float
    """Negative if its sides have crossed."""
    nodes: Indices
    """The tip between its neighbours, with the body on their left."""
    label: int
    cell: int


def _narrowest_notch(points: Floats, skeleton: Skeleton) -> Notch | None:
    """Not at a corner that the body was given, nor where a condition ends."""
    if points.shape[1] != 2:
        return None
    lone, facets, cells = skeleton
    sides = sides_of(cells.corners)
    rim, behind = sides.corners[sides.counts == 1], sides.first[sides.counts == 1]
    inside = points[cells.corners[behind]].mean(axis=1, keepdims=True)
    rim = np.where((determinants(points[rim] - inside) > 0)[:, None], rim, rim[:, ::-1])
    keys = as_keys(facets.corners)
    labels = facets.labels[(order := np.argsort(keys))[np.searchsorted(keys[order], as_keys(rim))]]
    leaving = np.zeros(len(points), dtype=int)
    leaving[rim[:, 0]] = np.arange(len(rim))
    nodes = np.column_stack([rim, rim[following := leaving[rim[:, 1]], 1]])
    arms = points[nodes[:, [0, 2]]] - points[nodes[:, 1:2]]
    openings = np.arctan2(determinants(arms), np.sum(arms[:, 0] * arms[:, 1], axis=1))
    # A sharp point of the body has a negative angle too, but its cells lie between the arms.
    is_notch = (openings > 0) | (_angles_at_nodes(points, cells.corners)[rim[:, 1]] > np.pi)
    is_notch &= (labels == labels[following]) & (np.abs(openings) < NARROW)
    is_notch &= ~np.isin(rim[:, 1], lone.corners[lone.labels != PLAIN])
    if not is_notch.any():
        return None
    best = np.flatnonzero(is_notch)[openings[is_notch].argmin()]
    return Notch(float(openings[best]), nodes[best], labels[best], behind[best])


def untangled(points: Floats, cells: Indices, laid: Floats) -> Floats:
    """A curved cell may be sound while its corners have crossed. Those of such cells are drawn
    back towards the shape that they were `laid` in, which has a row for each cell."""
    shapes, points = laid - laid.mean(axis=1, keepdims=True), points.copy()
    volumes = determinants(laid[:, 1:] - laid[:, :1])
    for _ in range(SWEEPS):
        corners = points[cells]
        is_flat = determinants(corners[:, 1:] - corners[:, :1]) / volumes < LEAST_VOLUME
        if not is_flat.any():
            return points
        moves = corners.mean(axis=1, keepdims=True) + shapes - corners
        np.add.at(points, cells[is_flat], RETREAT * moves[is_flat])
    raise ConvergenceError("its cells are tangled")


def is_closing(points: Floats, skeleton: Skeleton) -> bool:
    return (notch := _narrowest_notch(points, skeleton)) is not None and notch.opening < CLOSED


def closed(points: Floats, skeleton: Skeleton) -> tuple[Floats, Skeleton]:
    """With a cell in each narrow notch, which welds its sides together."""
    points = points.copy()
    while notch := _narrowest_notch(points, skeleton):
        lone, facets, cells = skeleton
        first, tip, last = notch.nodes
        if notch.opening < LEAST_OPENING:
            for node, sign in ((first, -1), (last, 1)):
                turn = np.exp(0.5j * sign * (LEAST_OPENING - notch.opening))
                points[node] = points[tip] + (
                    (points[node] - points[tip]).view(complex) * turn
                ).view(float)
        sides = np.array([[first, last], [first, tip], [tip, last]])
        is_buried = np.isin(as_keys(facets.corners), as_keys(sides))
        ends_a_hole = is_buried.sum() == len(sides)
        facets = facets.only(~is_buried).joined(sides[: not ends_a_hole], notch.label)
        cells = cells.joined(notch.nodes[None], cells.labels[notch.cell])
        skeleton = with_borders([lone.only(lone.labels != PLAIN), facets, cells])
    return points, skeleton


def _angles_at_nodes(points: Floats, cells: Indices) -> Floats:
    corners = points[cells].view(complex)[..., 0]
    first, second = (np.roll(corners, shift, axis=1) - corners for shift in (1, -1))
    angles = np.angle(first * second.conj())
    return np.bincount(cells.ravel(), np.abs(angles).ravel())
