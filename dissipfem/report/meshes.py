"""The last mesh of a run whose mesh changes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from dissipfem.report import markers
from dissipfem.report.frames import without_torn_cells
from dissipfem.report.style import new_axes
from dissipfem.results.mapped import FIELDS
from dissipfem.results.result import Result
from dissipfem.results.summary import has_large_strain
from dissipfem.runtime.arrays import Floats


def has_adapted(result: Result) -> bool:
    return "cells" in result.history and len(result.field_times) > 0


def last_mesh(result: Result) -> Figure:
    figure, axes = new_axes("x", "y")
    draw_mesh(axes, result)
    return figure


def draw_mesh(axes: Axes, result: Result, index: int = -1) -> None:
    """Over the phase field. Of a solid, a cut across its middle, where it is thinnest."""
    grid, shown = result.fields(index), [0, 1]
    title = f"t = {result.field_times[index]:g}: {grid.n_cells:,} cells"
    if is_large := has_large_strain(result.summary):
        title += ", deformed"
        rim = markers.outline(result.fields(0))
        grid = without_torn_cells(grid).warp_by_vector("displacement")
    if result.summary["dimension"] == 3:
        across = 2 - int(np.ptp(grid.points, axis=0)[::-1].argmin())
        shown = [axis for axis in range(3) if axis != across]
        title += f", cut at {'xyz'[across]} = {grid.center[across]:.3g}"
        grid = _cut(grid, across)
        cells = grid.triangulate().regular_faces
        lines = _ends(grid.extract_all_edges())
    else:
        cells = grid.cells.reshape(grid.n_cells, -1)[:, 1:4]
        lines = grid.points[np.unique(np.sort(cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)]
    if len(cells):
        triangles = Triangulation(grid.points[:, shown[0]], grid.points[:, shown[1]], cells)
        field, colours = grid["phase_field"], FIELDS["phase_field"].colours
        # The upper end of the colours is too dark for lines.
        axes.tripcolor(triangles, field, cmap=colours, vmin=0, vmax=1.5, rasterized=True)
    axes.plot(*_path(lines)[shown], color="black", linewidth=0.15, rasterized=True)
    if is_large:
        axes.plot(*_path(_ends(rim))[shown], color=markers.OUTLINE_COLOUR, linewidth=0.8)
    axes.set(aspect="equal", xlabel="xyz"[shown[0]], ylabel="xyz"[shown[1]])
    axes.set_title(title, fontsize=10)
    axes.grid(visible=False)


def _ends(edges: Any) -> Floats:
    return np.asarray(edges.points[edges.lines.reshape(-1, 3)[:, 1:]])


def _path(lines: Floats) -> Floats:
    """A row for each axis, with gaps between the lines."""
    gaps = np.full((len(lines), 1, 3), np.nan)
    return np.concatenate([lines, gaps], axis=1).reshape(-1, 3).T


def _cut(grid: Any, axis: int) -> Any:
    """A little off the middle, where many facets may lie."""
    import pyvista  # Slow to import.

    origin = np.array(grid.center) + 1e-4 * np.ptp(grid.points, axis=0)
    # VTK crashes on a slice of its own linear copy of quadratic cells.
    corners = grid.cells.reshape(grid.n_cells, -1)[:, 1:5]
    straight = pyvista.UnstructuredGrid({pyvista.CellType.TETRA: corners}, grid.points)
    straight["phase_field"] = grid["phase_field"]
    return straight.slice("xyz"[axis], origin=origin)
