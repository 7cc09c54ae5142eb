"""The initial cracks of a mesh: their faces, their planes, and what lies near them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dissipfem.config.schema.conditions import Crack
from dissipfem.mesh.cracks import broken_nodes
from dissipfem.mesh.domain import Domain, marked_anywhere
from dissipfem.mesh.remeshing.layout import CRACKS, RemeshedDomain
from dissipfem.mesh.selection import marked
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask
from dissipfem.runtime.errors import Mistakes

# The cosine of the angle up to which two pieces of a crack are one plane.
BEND = 0.95


class Planes(NamedTuple):
    """By cell. Where cracks cross, or one has a sharp bend, there is no plane."""

    normals: Floats
    are_above: Mask
    """The corners of a crossed cell that its normal points to."""
    is_wall: Mask
    """The cells at and beside a plane, but for the broken ones at joints and in thick cracks."""


class InitialCracks:
    def __init__(self, domain: Domain, cracks: Sequence[Crack], mistakes: Mistakes) -> None:
        self._domain = domain
        is_remeshed = isinstance(domain, RemeshedDomain)  # The state then has them.
        self.broken, self._on_cracks, self._cuts = broken_nodes(
            domain, () if is_remeshed else cracks, mistakes
        )
        if isinstance(domain, RemeshedDomain):
            self.broken = marked(domain, CRACKS).nodes

    @property
    def meet_boundary(self) -> bool:
        domain = self._domain
        nodes = domain.entity_nodes(domain.dimension - 1, domain.boundary_facets)
        return parallel.anywhere(domain.comm, self.broken[nodes])

    def boundary_faces(self) -> Indices:
        """The facets of the boundary that are a crack's face, as on a slit. A mouth is none."""
        domain, facets = self._domain, self._domain.boundary_facets
        facets = facets[self._on_cracks[domain.entity_nodes(domain.dimension - 1, facets)].all(1)]
        cells = domain.mesh.topology.connectivity(domain.dimension - 1, domain.dimension)
        behind = domain.cell_nodes[cells.array[cells.offsets[facets]]]
        return facets[~self._on_cracks[behind].all(axis=1)]

    def distances(self, points: Floats, nodes: Mask, reach: float) -> Floats:
        """To the nearest of these nodes on any rank. Beyond `reach` they are infinite."""
        from scipy.spatial import KDTree  # Slow to import.

        targets = np.concatenate(self._domain.comm.allgather(self._domain.points[nodes]))
        return np.asarray(KDTree(targets).query(points, distance_upper_bound=reach)[0])

    def planes(self, reach: float) -> Planes:
        """The walls go as far as `reach`."""
        domain, nodes = self._domain, self._domain.cell_nodes
        normals, are_above = np.zeros((len(nodes), 3)), np.zeros(nodes.shape, dtype=bool)
        is_joint, is_broken = np.zeros(len(nodes), dtype=bool), self.broken[nodes].all(axis=1)
        for cut, crossed in self._cuts:
            cells = crossed[is_broken[crossed]]
            is_joint[cells] |= normals[cells].any(axis=1) & (normals[cells] @ cut.normal < BEND)
            normals[cells] += cut.normal
            normals[cells] /= np.linalg.norm(normals[cells], axis=1, keepdims=True).clip(1e-300)
            are_above[cells] = (cut.heights(nodes[cells]) > 0) & ~self._on_cracks[nodes[cells]]
        is_plane = are_above.any(axis=1) & ~is_joint
        of_planes = marked_anywhere(domain.node_space, nodes[is_plane].ravel())
        is_near = np.isfinite(self.distances(domain.points, of_planes, reach))[nodes].any(axis=1)
        is_wall = np.where(is_broken, of_planes[nodes].all(axis=1) & ~is_joint, is_near)
        return Planes(normals * is_plane[:, None], are_above & is_plane[:, None], is_wall)
