"""A result folder, for reading."""

import csv
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from dissipfem.results.derived import OF_STRESS
from dissipfem.results.history import read_history
from dissipfem.results.summary import read_summary
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError
from dissipfem.runtime.wording import counted

if TYPE_CHECKING:
    import pyvista
    from matplotlib.figure import Figure


class Result:
    """A finished, failed or running simulation, as its folder is now.

    Raises `InputError` if `folder` holds none.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder: Path = Path(folder).absolute()
        self.summary: dict[str, Any] = read_summary(Path(folder))
        """The content of `summary.json`."""
        try:
            self.history: dict[str, Floats] = read_history(self.folder)
            """The columns of `history.csv`."""
            entries = list(ElementTree.parse(self.folder / "fields.pvd").iter("DataSet"))
        except (OSError, ValueError, csv.Error, ElementTree.ParseError) as error:
            raise InputError(
                f"{folder} is damaged or incomplete: {error}. `dissipfem resume` may mend it"
            ) from None
        self.field_times: Floats = np.array([float(entry.attrib["timestep"]) for entry in entries])
        """The times that have fields."""
        self._files = [self.folder / entry.attrib["file"] for entry in entries]

    def __repr__(self) -> str:
        status, time, steps = (self.summary[key] for key in ("status", "time", "steps"))
        reached = "before the first step" if time is None else f"at t = {time:g}, step {steps}"
        warnings = (
            f", {counted(count, 'warning')}" if (count := len(self.summary["warnings"])) else ""
        )
        return f"<Result {str(self.folder)!r}: {status} {reached}{warnings}>"

    def fields(self, index: int = -1) -> "pyvista.UnstructuredGrid":
        """The mesh and its fields at `field_times[index]`."""
        import pyvista

        if not -len(self._files) <= index < len(self._files):
            raise IndexError(f"there are no fields with index {index}. {self._indices()}")
        grid = pyvista.read(self._files[index])
        assert isinstance(grid, pyvista.UnstructuredGrid)
        grid = _joined(grid) if "global_node" in grid.point_data else grid
        for name, derive in OF_STRESS.items():
            grid.cell_data.set_array(derive(np.asarray(grid["stress"])), name)
        return grid

    def figure(self, name: str) -> "Figure":
        """A plot of the report, by its name in `figures/`: `force`, `energies`, `stress`, …"""
        from dissipfem.report.figures import draw_figure

        return draw_figure(self, name)

    def _indices(self) -> str:
        if not len(times := self.field_times):
            return "None have been written"
        return f"The indices are 0 to {len(times) - 1}, for t = {times[0]:g} to {times[-1]:g}"


def _joined(grid: "pyvista.UnstructuredGrid") -> "pyvista.UnstructuredGrid":
    """Merge the nodes that ranks share. Merging by position would close the mesh's slits."""
    import pyvista

    _, first, numbers = np.unique(grid.point_data.pop("global_node"), True, True)
    cells = grid.cells.reshape(grid.n_cells, -1).copy()
    cells[:, 1:] = numbers[cells[:, 1:]]
    joined = pyvista.UnstructuredGrid(cells.ravel(), grid.celltypes, grid.points[first])
    for name, values in grid.point_data.items():
        joined.point_data[name] = values[first]
    for name, values in grid.cell_data.items():
        joined.cell_data[name] = values
    return joined
