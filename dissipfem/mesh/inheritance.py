"""The nodes, edges, facets and cells of a refined mesh that lie in those of the given one."""

from itertools import combinations

import numpy as np
from dolfinx import la

from dissipfem.mesh.bisection import edge_keys
from dissipfem.mesh.description import as_keys
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.refined import RefinedDomain
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask


def cells(domain: RefinedDomain, given: Mask) -> Mask:
    return np.asarray(domain.given.domain.gathered(given)[domain.roots[domain.original_cells]])


def nodes(domain: RefinedDomain, given: Mask) -> Mask:
    coarse = domain.given.domain
    numbers = np.concatenate(domain.comm.allgather(coarse.original_nodes[given]))
    return np.isin(domain.original_nodes, numbers)


def entities(domain: RefinedDomain, dimension: int, given: Indices) -> tuple[Indices, Indices]:
    """This rank's pieces of the given ones, and their nodes."""
    coarse = domain.given.domain
    if dimension == domain.dimension:
        inside = cells(domain, np.isin(np.arange(coarse.cell_count), given))
        return np.flatnonzero(inside).astype(np.int32), domain.cell_nodes[inside]
    pieces, _ = domain.bisection.divide(on_every_rank(coarse, dimension, given))
    return located(domain, pieces)


def midsides(domain: RefinedDomain, edges: Indices) -> tuple[Indices, Mask]:
    """The edges that are still whole, and the nodes at the middles of the others."""
    ends = on_every_rank(domain.given.domain, 1, edges)
    middles = domain.bisection.middles(edge_keys(ends)[:, 0])
    return located(domain, ends[middles < 0])[0], np.isin(domain.original_nodes, middles)


def spanned(domain: Domain, among: Mask) -> list[tuple[int, Indices]]:
    """The cells with all their nodes `among` these, then such facets and edges as bound none."""
    found: list[tuple[int, Indices]] = []
    higher: Indices = np.zeros((0, domain.dimension + 2), dtype=np.int32)
    for dimension in range(domain.dimension, 0, -1):
        rows = domain.entity_nodes(dimension)
        inside = np.flatnonzero(among[rows].all(axis=1))
        sides = higher[:, list(combinations(range(dimension + 2), dimension + 1))]
        is_a_side = np.isin(as_keys(rows[inside]), as_keys(sides.reshape(-1, dimension + 1)))
        found.append((dimension, inside[~is_a_side].astype(np.int32)))
        higher = rows[inside]
    return found


def shares_by_size(domain: Domain, parts: list[tuple[int, Indices]], selected: Mask) -> Floats:
    """Each node's share of the parts of the highest dimension. A lone node gets the mean."""
    sums = la.vector(domain.node_space.dofmap.index_map)
    dimension = max(
        (d for d, each in parts if parallel.anywhere(domain.comm, len(each) > 0)), default=0
    )
    if dimension == 0:
        return selected.astype(float)
    chosen = np.unique(np.concatenate([each for d, each in parts if d == dimension]))
    rows = domain.entity_nodes(dimension, chosen)
    rows = rows[chosen < domain.mesh.topology.index_map(dimension).size_local]
    spokes = domain.initial_points[rows[:, 1:]] - domain.initial_points[rows[:, :1]]
    np.add.at(sums.array, rows, np.sqrt(np.linalg.det(spokes @ spokes.transpose(0, 2, 1)))[:, None])
    sums.scatter_reverse(la.InsertMode.add)
    sums.scatter_forward()
    own = sums.array[: sums.index_map.size_local]
    total, count = parallel.summed(domain.comm, np.array([own.sum(), np.count_nonzero(own)]))
    return np.where(sums.array > 0, sums.array, selected * total / count)


def on_every_rank(domain: Domain, dimension: int, given: Indices) -> Indices:
    rows = domain.original_nodes[domain.entity_nodes(dimension, given)]
    return np.concatenate(domain.comm.allgather(rows))


def located(domain: Domain, rows: Indices) -> tuple[Indices, Indices]:
    if len(rows) == 0:
        return np.zeros(0, dtype=np.int32), rows
    corners = domain.entity_nodes(rows.shape[1] - 1)
    near = np.flatnonzero(np.isin(domain.original_nodes, rows)[corners].all(axis=1))
    found = near[np.isin(as_keys(domain.original_nodes[corners[near]]), as_keys(rows))]
    return found.astype(np.int32), corners[found]
