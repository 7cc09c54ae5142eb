"""Marks on the body at rest: layers or a grid that move with it, and an outline that stays."""

from typing import Any

import numpy as np

from dissipfem.runtime.arrays import Floats

SQUARES = 20
"""Along the side of a square or a cube that is as large as the body."""
MOST_SQUARES = 60
COLOUR, OUTLINE_COLOUR = "#222222", "#909090"
LAYERS, FEWEST_LAYERS = 24, 6
"""In a square body, and in a flat one."""
TINTS = np.array([[255, 246, 222], [150, 176, 200]])


def layer_tints(heights: Floats, whole: Any) -> Floats:
    """The colours of the material that began at these y, in the `whole` body."""
    width, height = np.ptp(whole.points[:, :2], axis=0)
    count = np.clip(round(LAYERS * (height / width) ** 0.5), FEWEST_LAYERS, MOST_SQUARES)
    waves = np.sin(
        np.pi * count * ((heights - whole.bounds[2]) / height).clip(0.2 / count, 1 - 0.2 / count)
    )
    return np.asarray(TINTS[0] + np.outer((0.5 + 3 * waves).clip(0, 1), TINTS[1] - TINTS[0]))


def oriented_surface(grid: Any) -> Any:
    """Neighbouring simplices may turn opposite ways, which would pass for a sharp edge."""
    surface = grid.extract_surface(algorithm="dataset_surface")
    return surface.compute_normals(consistent_normals=True)


def outline(grid: Any) -> Any:
    """As pyvista's lines: the rim of a plane body, or the sharp edges of a solid."""
    return oriented_surface(grid).extract_feature_edges(
        non_manifold_edges=False, manifold_edges=False
    )


def marker_lines(grid: Any, motion: Floats, dimension: int, whole: Any = None) -> Any:
    """As pyvista's lines. In 3D they lie on the body's surface, and are twice as far apart.

    If `grid` has lost cells, they stay where they were on the `whole` one.
    """
    body = grid.copy()
    body.point_data["motion"] = motion
    surface = body.extract_surface(algorithm="dataset_surface").triangulate()
    low, high = np.reshape((grid if whole is None else whole).bounds, (3, 2)).T[:, :dimension]
    side = np.prod(high - low) ** (1 / dimension)
    spacing = max((dimension - 1) * side / SQUARES, np.max(high - low) / MOST_SQUARES)
    families = []
    for axis in range(dimension):
        count = max(round((high[axis] - low[axis]) / spacing), 1)
        # No line falls on a side of the bounding box, where a whole face would have its value.
        levels = (low[axis] + high[axis]) / 2 + spacing * (np.arange(count) - (count - 1) / 2)
        families.append(surface.contour(levels, scalars=np.array(surface.points[:, axis])))
    for family in filter(lambda each: each.n_points, families):
        family.points = family.points + family["motion"]
    return families[0].append_polydata(*families[1:])
