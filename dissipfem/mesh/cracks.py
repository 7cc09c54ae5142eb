"""The nodes that initial cracks break.

v = 0 on a line of nodes leaves the cells on both sides stiff. So a crack breaks one whole layer of
cells: those that it cuts or, where it runs along facets, those on one side of it.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from dissipfem.config.schema.conditions import Crack
from dissipfem.config.schema.where import Coordinates
from dissipfem.mesh.domain import Domain, facet_normals, facet_sizes, marked_anywhere
from dissipfem.mesh.lookup import resolve
from dissipfem.mesh.selection import extent, select, select_anew
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask
from dissipfem.runtime.errors import InputError, Mistakes

# Picks the same side for neighbouring facets. No usual facet is parallel to it.
SIDE = np.array([0.5698, 0.7549, 1.0])


class Cut:
    """A point in 1D, a segment in 2D or a convex polygon in 3D, against this rank's nodes."""

    def __init__(self, domain: Domain, corners: Floats) -> None:
        self._domain, self._corners = domain, corners
        normal = facet_normals(corners[None])[0]
        self.normal = normal * np.sign(normal @ SIDE)
        inwards = corners.mean(axis=0) - corners
        if len(corners) > 2:
            across = np.cross(normal, np.roll(corners, -1, axis=0) - corners)
            inwards = across * np.sign(np.sum(across * inwards, axis=1, keepdims=True))
        self._inwards = inwards / np.linalg.norm(inwards, axis=1, keepdims=True).clip(1e-300)

    def heights(self, nodes: Indices) -> Floats:
        """Signed distances from the plane, exactly 0 on it."""
        heights = (self._domain.points[nodes] - self._corners[0]) @ self.normal
        return np.where(np.abs(heights) <= self._domain.tolerance, 0.0, heights)

    def depths(self, nodes: Indices) -> Floats:
        """How far inside each end or side the nodes are; negative beyond it."""
        offsets = np.sum(self._corners * self._inwards, axis=1) - self._domain.tolerance
        return np.asarray(self._domain.points[nodes] @ self._inwards.T - offsets)

    def crosses(self, cell_nodes: Indices, side: float) -> Mask:
        """Which cells it would cross, if it were moved a little to `side` (±1)."""
        heights, depths = side * self.heights(cell_nodes), self.depths(cell_nodes)
        deepest = np.full(depths[:, 0].shape, -np.inf)
        for below, above in itertools.permutations(range(cell_nodes.shape[1]), 2):
            cut = (heights[:, below] <= 0) & (heights[:, above] > 0)
            share = (heights[cut, below] / (heights[cut, below] - heights[cut, above]))[:, None]
            meeting = (1 - share) * depths[cut, below] + share * depths[cut, above]
            deepest[cut] = np.maximum(deepest[cut], meeting)
        return np.asarray(np.all(deepest >= 0, axis=1))

    def nearby_cells(self, cells: Indices) -> Indices:
        domain = self._domain
        reach = 2 * domain.cell_sizes[cells, None]
        centres, low, high = domain.centres[cells], self._corners.min(0), self._corners.max(0)
        return cells[np.all((centres >= low - reach) & (centres <= high + reach), axis=1)]


def broken_nodes(
    domain: Domain, cracks: Sequence[Crack], mistakes: Mistakes
) -> tuple[Mask, Mask, list[tuple[Cut, Indices]]]:
    """All of them, those on a crack itself, and the cuts with the cells that they cross."""
    broken = np.zeros(len(domain.points), dtype=bool)
    cuts: list[tuple[Cut, Indices]] = []
    for index, crack in enumerate(cracks):
        with mistakes.under("cracks", index):
            corners = _geometry(domain, crack)
            nodes, crossing = _along(domain, crack) if corners is None else _across(domain, corners)
            if not parallel.anywhere(domain.comm, nodes.any() or any(len(c) for _, c in crossing)):
                raise InputError("lies outside the mesh")
            broken |= nodes
            cuts += crossing
    on_cracks = marked_anywhere(domain.node_space, broken)
    if cuts:
        broken[_layer(domain, cuts)] = True
    return marked_anywhere(domain.node_space, broken), on_cracks, cuts


def crack_corners(domain: Domain, crack: Crack) -> list[Floats]:
    """Of convex parts that make up the crack, the same on every rank."""
    if (corners := _geometry(domain, crack)) is not None:
        return [corners]
    assert crack.where is not None
    if isinstance(crack.where, Coordinates):
        box = resolve(domain, crack.where)
        assert isinstance(box, dict)
        ranges = [box.get(axis, (domain.lower[axis], domain.upper[axis])) for axis in range(3)]
        return [np.array(list(itertools.product(*ranges)))]
    selection = select(domain, crack.where)
    rows = [domain.entity_nodes(*each) for each in extent(selection, crack.where)]
    covered = np.concatenate([[], *(each.ravel() for each in rows)])
    rows.append(np.setdiff1d(np.flatnonzero(selection.nodes), covered)[:, None])
    own = [domain.points[row] for each in rows for row in each]
    return [corners for part in domain.comm.allgather(own) for corners in part]


def _geometry(domain: Domain, crack: Crack) -> Floats | None:
    """The corners of a crack that is given by coordinates."""
    size = domain.dimension
    start, end = crack.start, crack.end
    if isinstance(crack.where, Coordinates) and isinstance(
        box := resolve(domain, crack.where), dict
    ):
        ranges = [box.get(axis, (domain.lower[axis], domain.upper[axis])) for axis in range(size)]
        if sum(low == high for low, high in ranges) == 1:
            start, end = (list(each) for each in zip(*ranges, strict=True))
    if start is None or end is None:
        return None
    if size == 3 and len(start) == len(end) == 2:
        start, end = [*start, domain.lower[2]], [*end, domain.upper[2]]
    if not len(start) == len(end) == size:
        raise InputError(f"from and to need {size} coordinate(s) each")
    first, last = np.pad([start, end], ((0, 0), (0, 3 - size)))
    if size == 1 and start != end:
        raise InputError("in 1D a crack is a point, from = to. For a stretch, use where")
    if np.count_nonzero(first != last) < size - 1:
        raise InputError("has no length" if size == 2 else "has no area: give opposite corners")
    if size < 3:
        return np.array([first, last][:size])
    side = (last - first) * ([0, 0, 1] if first[2] != last[2] else [0, 1, 0])
    return np.array([first, first + side, last, last - side])


def _across(domain: Domain, corners: Floats) -> tuple[Mask, list[tuple[Cut, Indices]]]:
    cut, nodes = Cut(domain, corners), np.arange(len(domain.points))
    on_it = (cut.heights(nodes) == 0) & np.all(cut.depths(nodes) >= 0, axis=1)
    cells = cut.nearby_cells(np.arange(domain.cell_count))
    # A crack on the boundary, as on a plane of symmetry, has no layer to break.
    if not parallel.anywhere(domain.comm, cut.crosses(domain.cell_nodes[cells], -1)):
        return on_it, []
    return on_it, [(cut, cells[cut.crosses(domain.cell_nodes[cells], 1)])]


def _along(domain: Domain, crack: Crack) -> tuple[Mask, list[tuple[Cut, Indices]]]:
    assert crack.where is not None
    selection = (select_anew if isinstance(crack.where, Coordinates) else select)(
        domain, crack.where
    )
    nodes, size = selection.nodes, domain.dimension
    facets = np.flatnonzero(nodes[domain.entity_nodes(size - 1)].all(axis=1))
    if parallel.anywhere(domain.comm, nodes[domain.cell_nodes].all(axis=1)):
        # Whole cells are broken already, so only facets that the user named need a layer.
        named = [each for dimension, each in selection.entities if dimension == size - 1]
        facets = np.intersect1d(facets, np.concatenate([facets[:0], *named]))
    facets = np.setdiff1d(facets, domain.boundary_facets)
    corners = domain.points[domain.entity_nodes(size - 1, facets)]
    corners = corners[facet_sizes(corners) > 0]
    if corners.shape[1] == 4:
        corners = corners[:, [0, 1, 3, 2]]
    # A facet between two ranks is on both.
    unique = {
        np.sort(each, axis=0).tobytes(): each
        for part in domain.comm.allgather(corners)
        for each in part
    }
    touching = np.flatnonzero(nodes[domain.cell_nodes].any(axis=1))
    crossing = []
    for cut in (Cut(domain, each) for each in unique.values()):
        cells = cut.nearby_cells(touching)
        crossing.append((cut, cells[cut.crosses(domain.cell_nodes[cells], 1)]))
    return nodes, crossing


def _layer(domain: Domain, cuts: list[tuple[Cut, Indices]]) -> Indices:
    """The nodes of the crossed cells, but for those beyond a tip: they would lengthen it."""
    outside = domain.entity_nodes(domain.dimension - 1, domain.boundary_facets)
    on_boundary = marked_anywhere(domain.node_space, outside.ravel())
    crossings = np.bincount(np.concatenate([each for _, each in cuts]), minlength=domain.cell_count)
    layer = []
    for cut, cells in cuts:
        nodes = domain.cell_nodes[cells]
        at_joint = (crossings[cells] > 1) | on_boundary[nodes].any(axis=1)
        layer.append(nodes[np.all(cut.depths(nodes) >= 0, axis=2) | at_joint[:, None]])
    return np.concatenate(layer)
