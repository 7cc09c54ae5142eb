"""`left`, `top` and the other sides of a body whose outline was measured, or rounded."""

import logging
from itertools import product
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from dissipfem.config.schema.where import Coordinates
from dissipfem.mesh import inheritance
from dissipfem.mesh.domain import Domain, facet_normals, facet_sizes, marked_anywhere
from dissipfem.mesh.flatness import DOUBTFUL, FACING, Relief
from dissipfem.mesh.lookup import SIDES, Box, inside, side_named
from dissipfem.mesh.quality import format_point
from dissipfem.mesh.refined import RefinedDomain
from dissipfem.mesh.remeshing.layout import RemeshedDomain
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask

log = logging.getLogger(__name__)

OF_LENGTH, OF_THICKNESS = 0.0025, 0.01
"""A side may be uneven by the lesser of these shares of the body's greatest and least extents."""


class Strays(NamedTuple):
    """Nodes off a plane, on a part of the boundary that runs along it."""

    sure: Mask
    unclear: Mask


_KNOWN: WeakKeyDictionary[Domain, dict[int, Strays]] = WeakKeyDictionary()


def nodes_in(domain: Domain, where: str | Coordinates, box: Box) -> Mask:
    """Of the box that `where` stands for. A side also has the nodes that are a hair off it."""
    nodes = inside(domain, box, domain.points)
    return nodes | _of_side(domain, side_named(where)).sure if isinstance(where, str) else nodes


def warn_of_strays(domain: Domain, where: str | Coordinates, box: Box) -> None:
    """If it selects only a part of what looks like one side."""
    if isinstance(where, str):
        side = side_named(where)
        advice = "That is too far, or too abrupt, to be sure. If they belong to it, give"
        _warn(domain, SIDES[side], _of_side(domain, side).unclear, side // 2, box, advice)
        return
    selected = inside(domain, box, domain.points)
    for axis, (low, high) in where.ranges.items():
        width = min(high, domain.upper[axis]) - max(low, domain.lower[axis])
        if width > DOUBTFUL * _allowance(domain):
            continue
        others = {other: each for other, each in box.items() if other != axis}
        missed = np.zeros_like(selected)
        for sign in (-1, 1):
            facing = domain.boundary_facets[sign * domain.boundary_normals[:, axis] > FACING]
            corners = domain.entity_nodes(domain.dimension - 1, facing)
            if parallel.anywhere(domain.comm, selected[corners].any()):
                missed |= np.any(_strays(domain, axis, sign, low, high), axis=0)
        value = f"{low:.9g}" if low == high else f"[{low:.9g}, {high:.9g}]"
        missed &= inside(domain, others, domain.points)
        name, advice = f"{{{'xyz'[axis]}: {value}}}", "If they belong to it, give the side's name,"
        _warn(domain, name, missed, axis, box, advice)


def wall_normals(domain: Domain, facets: Indices) -> Floats:
    """Outward normals of boundary facets. Those of an uneven side are along its axis."""
    normals, given = domain.outward_normals(facets), _given(domain)
    if isinstance(domain, RemeshedDomain):  # They were found to be walls, and may have tilted.
        rows = domain.entity_nodes(domain.dimension - 1, facets)
        now, first = (facet_normals(each[rows]) for each in (domain.points, domain.initial_points))
        first *= np.sum(now * normals, axis=1, keepdims=True)
        return np.asarray(np.sign(first) * np.eye(3)[np.abs(first).argmax(axis=1)])
    corners = given.entity_nodes(given.dimension - 1, given.boundary_facets)
    for side, (axis, sign) in enumerate(product(range(domain.dimension), (-1, 1))):
        if not parallel.anywhere(domain.comm, strays := _of_side(given, side).sure):
            continue
        nodes = strays | (_depths(given, side) <= given.tolerance)
        is_facing = sign * given.boundary_normals[:, axis] > FACING
        wall = given.boundary_facets[nodes[corners].all(axis=1) & is_facing]
        if isinstance(domain, RefinedDomain):
            wall, _ = inheritance.entities(domain, domain.dimension - 1, wall)
        normals[np.isin(facets, wall)] = sign * np.eye(3)[axis]
    return normals


def unevenness(domain: Domain) -> float:
    """How far the nodes of its sides lie inside the bounding box, at most."""
    given = _given(domain)
    depths = [
        _depths(given, each)[_of_side(given, each).sure] for each in range(2 * given.dimension)
    ]
    return parallel.largest(domain.comm, np.concatenate([[0.0], *depths]))


def _given(domain: Domain) -> Domain:
    if isinstance(domain, RemeshedDomain):
        return domain.given
    return domain.given.domain if isinstance(domain, RefinedDomain) else domain


def _allowance(domain: Domain) -> float:
    extents = (domain.upper - domain.lower)[: domain.dimension]
    return float(min(OF_LENGTH * extents.max(), OF_THICKNESS * extents.min()))


def _plane(domain: Domain, side: int) -> float:
    return float((domain.upper if side % 2 else domain.lower)[side // 2])


def _depths(domain: Domain, side: int) -> Floats:
    return np.asarray(np.abs(domain.points[:, side // 2] - _plane(domain, side)))


def _of_side(domain: Domain, side: int) -> Strays:
    if side not in (known := _KNOWN.setdefault(domain, {})):
        at = _plane(domain, side)
        known[side] = _strays(domain, side // 2, 1 if side % 2 else -1, at, at)
    return known[side]


def _strays(domain: Domain, axis: int, sign: int, low: float, high: float) -> Strays:
    """Off a range along `axis`, where the boundary faces the way of `sign`."""
    depths = np.abs(domain.points[:, axis] - domain.points[:, axis].clip(low, high))
    depths[depths <= domain.tolerance] = 0
    rows = domain.entity_nodes(domain.dimension - 1, domain.boundary_facets)
    cosines, allowance = sign * domain.boundary_normals[:, axis], _allowance(domain)
    is_off = (depths[rows].max(axis=1) > 0) & (depths[rows].min(axis=1) <= DOUBTFUL * allowance)
    if domain.dimension == 1 or not parallel.anywhere(domain.comm, is_off & (cosines > FACING)):
        return Strays(*np.zeros((2, len(depths)), dtype=bool))
    own = domain.original_nodes[rows], domain.points[rows], depths[rows], cosines
    names, corners, depths, cosines = map(
        np.concatenate, zip(*domain.comm.allgather(own), strict=True)
    )
    numbers, first, facets = np.unique(names.ravel(), return_index=True, return_inverse=True)
    relief = Relief(
        facets.reshape(names.shape),
        corners.reshape(-1, 3)[first],
        depths.ravel()[first],
        cosines,
        facet_sizes(corners),
        allowance,
        domain.tolerance,
    )
    return Strays(*(np.isin(domain.original_nodes, numbers[at]) for at in relief.sorted_nodes()))


def _warn(domain: Domain, name: str, missed: Mask, axis: int, box: Box, advice: str) -> None:
    if not parallel.anywhere(domain.comm, missed):
        return
    owned = domain.owned_nodes
    own = domain.points[:owned][marked_anywhere(domain.node_space, missed)[:owned]]
    points = np.concatenate(domain.comm.allgather(own))[:, : domain.dimension]
    gaps = np.abs(points[:, axis] - points[:, axis].clip(*box[axis]))
    gap, place = max(zip(gaps.tolist(), points.tolist(), strict=True))
    low, high = min(box[axis][0], points[:, axis].min()), max(box[axis][1], points[:, axis].max())
    log.warning(
        f"where: {name} may select only a part of a side. The boundary goes on almost in its "
        f"plane, with nodes up to {gap:.3g} off it, as at {format_point(np.array(place))}, and "
        f"these are left out. {advice} a group, or a range such as "
        f"{{{'xyz'[axis]}: [{low:.9g}, {high:.9g}]}}."
    )
