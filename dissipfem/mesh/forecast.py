"""Refusing an adaptive mesh that cannot fit, before any cell is halved."""

import numpy as np

from dissipfem.mesh.capacity import most_cells
from dissipfem.mesh.refined import GivenMesh
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InputError

CELLS_PER_CUBE = {2: 3.0, 3: 15.0}
"""In a square or a cube with the side that is asked for. Bisection makes more than these."""
WIDTH = 4.0
"""In lengths ℓ: of the band of fine cells that a crack lies in."""
GRADING = 100.0
"""In a graded mesh, a new crack may stay within this many of the smallest cells."""


class Forecast:
    """From ℓ and the fine size in each given cell. Its checks raise `InputError`."""

    def __init__(self, given: GivenMesh, lengths: Floats, sizes: Floats, degree: int) -> None:
        self._given, self._domain = given, given.domain
        self._lengths, self._sizes = lengths, sizes
        self._corners = given.unrefined.points[given.cells]
        self._most = most_cells(given.domain.shape, degree, given.domain.comm)

    def check_initial_cracks(self, outlines: list[Floats]) -> None:
        if not outlines:
            return
        from scipy.spatial import KDTree  # Slow to import.

        domain, measures, middles = self._domain, [], []
        for outline in outlines:
            corners = outline.clip(domain.lower, domain.upper)[:, : domain.dimension]
            middles.append(corners.mean(axis=0))
            spans = np.ptp(corners @ np.linalg.svd(corners - middles[-1])[2].T, axis=0)
            is_triangle = domain.dimension == len(outline) == 3
            measures.append(spans[:-1].prod() / (1 + is_triangle))
        _, cells = KDTree(self._corners.mean(axis=1)).query(middles)
        self._check(np.array(measures), cells, "around the initial cracks")

    def check_new_cracks(self, regions: Indices, has_cracks: bool) -> None:
        """One takes the shortest way across its region.

        But an initial crack need not grow far, as in a body that stands for an infinite one.
        """
        _, edges = self._given.unrefined.longest_edges(self._given.cells)
        for region in np.unique(regions[self._lengths > 0]):
            cells = np.flatnonzero((regions == region) & (self._lengths > 0))
            typical = cells[np.argsort(self._lengths[cells])[[len(cells) // 2]]]
            reach = WIDTH * self._lengths[typical] if has_cracks else GRADING * edges[cells].min()
            extents = np.minimum(np.ptp(self._corners[cells], axis=(0, 1)), reach)
            self._check(np.sort(extents)[:-1].prod(keepdims=True), typical, "for one crack")

    def _check(self, measures: Floats, cells: Indices, purpose: str) -> None:
        """`measures` are the lengths or areas of cracks, at these given cells."""
        domain, sizes = self._domain, self._sizes[cells]
        extents = (domain.upper - domain.lower)[: domain.dimension]
        widths = np.minimum(np.maximum(WIDTH * self._lengths[cells], sizes), extents.max())
        cubes = np.minimum(measures * widths, extents.prod()) / sizes.clip(1e-60) ** len(extents)
        if (count := CELLS_PER_CUBE[domain.dimension] * cubes.sum()) > self._most:
            raise InputError(
                f"a cell size of {sizes.min():.3g} needs about {count:.1g} cells {purpose}, and "
                f"the memory holds {self._most:.1g} at most. The body measures {domain.size:.3g} "
                "across: are the size, ℓ and the mesh in the same units?"
            )
