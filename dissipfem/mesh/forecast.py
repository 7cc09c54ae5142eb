"""Refusing an adaptive mesh that cannot fit, before any cell is halved."""

import numpy as np

from dissipfem.mesh.capacity import most_cells
from dissipfem.mesh.domain import Domain
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError

CELLS_PER_CUBE = {2: 3.0, 3: 15.0}
"""In a square or a cube with the side that is asked for. Bisection makes more than these."""
WIDTH = 4.0
"""In lengths ℓ: of the band of fine cells that a crack lies in."""
GRADING = 100.0
"""In a graded mesh, a new crack may stay within this many of the smallest cells."""


def cells_around(domain: Domain, outlines: list[Floats], lengths: Floats, sizes: Floats) -> float:
    """The convex parts of the initial cracks, with ℓ and the fine size at each."""
    dimension, measures = domain.dimension, np.zeros(len(outlines))
    for index, outline in enumerate(outlines):
        corners = outline.clip(domain.lower, domain.upper)[:, :dimension]
        spans = np.ptp(corners @ np.linalg.svd(corners - corners.mean(axis=0))[2].T, axis=0)
        is_triangle = dimension == len(outline) == 3
        measures[index] = spans[:-1].prod() / (1 + is_triangle)
    return _cells(domain, measures, lengths, sizes)


def cells_across(domain: Domain, extents: Floats, length: float, size: float) -> float:
    """For a crack that takes the shortest way across a box."""
    measure = np.sort(extents)[:-1].prod(keepdims=True)
    return _cells(domain, measure, np.array([length]), np.array([size]))


def _cells(domain: Domain, measures: Floats, lengths: Floats, sizes: Floats) -> float:
    extents = (domain.upper - domain.lower)[: domain.dimension]
    widths = np.minimum(np.maximum(WIDTH * lengths, sizes), extents.max())
    volumes = np.minimum(measures * widths, extents.prod())
    cubes = volumes / sizes.clip(1e-60) ** domain.dimension
    return float(CELLS_PER_CUBE[domain.dimension] * cubes.sum())


def refuse_too_many(domain: Domain, degree: int, cells: float, size: float, purpose: str) -> None:
    if cells > (most := most_cells(domain.shape, degree, domain.comm)):
        raise InputError(
            f"a cell size of {size:.3g} needs about {cells:.1g} cells {purpose}, and the memory "
            f"holds {most:.1g} at most. The body measures {domain.size:.3g} across: are the size, "
            "ℓ and the mesh in the same units?"
        )
