"""The whole deformed body, on plain arrays."""

import numpy as np

from dissipfem.mesh.bisection import edge_keys, ends_of
from dissipfem.mesh.remeshing.simplices import determinants, edges_of
from dissipfem.mesh.remeshing.skeleton import Skeleton, with_borders
from dissipfem.runtime.arrays import Floats, Indices


class Body:
    """Its nodes are those of u: the corners of the cells, and then the middles of their edges."""

    points: Floats
    """Where they are."""

    def __init__(self, skeleton: Skeleton, degree: int) -> None:
        self.skeleton, self.dimension = with_borders(skeleton), len(skeleton) - 1
        corners, self.labels = skeleton[-1]
        self.corner_count = int(corners.max()) + 1
        self._edges = np.unique(edge_keys(corners[: len(corners) * (degree - 1)]))
        self.cells = self.nodes_of(corners)

    def nodes_of(self, corners: Indices) -> Indices:
        """Of cells, facets or edges, in Basix's order."""
        if not len(self._edges) or corners.shape[1] == 1:
            return corners
        ends = corners[:, edges_of(corners.shape[1] - 1)]
        numbers = np.searchsorted(self._edges, edge_keys(ends.reshape(-1, 2)))
        return np.hstack([corners, self.corner_count + numbers.reshape(ends.shape[:2])])

    def at_nodes(self, by_cell: np.ndarray) -> Floats:
        """From a row for each node of each cell."""
        values = np.zeros((self.corner_count + len(self._edges), *by_cell.shape[2:]))
        values[self.cells] = by_cell
        return values

    def overlaps(self) -> Floats:
        """The centres of the cells that lie in others with their label."""
        from scipy.spatial import KDTree  # Slow to import.

        corners = self.points[self.skeleton[-1].corners]
        centres = corners.mean(axis=1)
        others = KDTree(centres).query(centres, range(2, min(len(centres), 4) + 1))[1]
        spokes = corners[others] - centres[:, None, None]
        signs = [
            (-1) ** corner * np.sign(determinants(np.delete(spokes, corner, axis=2)))
            for corner in range(self.dimension + 1)
        ]
        is_inside = (np.abs(sum(signs)) > self.dimension) & (
            self.labels[others] == self.labels[:, None]
        )
        return np.asarray(centres[is_inside.any(axis=1)])

    def straight(self, at_corners: Floats) -> Floats:
        """The values at all nodes of what is linear in each cell."""
        first, second = ends_of(self._edges)
        return np.concatenate([at_corners, (at_corners[first] + at_corners[second]) / 2])
