"""Cross-sections of a plane body with heat at large strain, as a geologist draws them."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from dissipfem.report import markers
from dissipfem.report.frames import without_torn_cells
from dissipfem.report.raster import triangulate
from dissipfem.report.style import COLOURS
from dissipfem.report.words import axis_labels
from dissipfem.results.result import Result
from dissipfem.results.summary import has_large_strain
from dissipfem.runtime.arrays import Floats

STAGES, LAYERS, ISOTHERMS = 3, 10, 6
TINTS, ISOTHERM = ("#f6ecd4", "#d9c9a3"), "#1b5fa8"
WIDTH, TALLEST, SURFACE_HEIGHT, GAP = 6.4, 2.6, 0.9, 0.35
"""In inches."""
STRAIN, STRAIN_TITLE = "accumulated_plastic_strain", "Accumulated plastic strain"
# Of the largest. Less strain lets the layers show through.
OPAQUE = 0.3


def has_sections(result: Result) -> bool:
    summary = result.summary
    is_heated = "heat" in summary.get("balances", ()) and summary["dimension"] == 2
    return is_heated and has_large_strain(summary) and len(result.field_times) > 1


class Stage:
    """The deformed body at one time."""

    def __init__(self, result: Result, index: int) -> None:
        self.time = result.field_times[index]
        self.grid: Any = without_torn_cells(result.fields(index))
        self.first = np.asarray(self.grid.points)[:, :2]
        self.places = self.first + np.asarray(self.grid["displacement"])[:, :2]
        triangles, _ = triangulate(self.grid.cells.reshape(self.grid.n_cells, -1)[:, 1:])
        self.mesh = Triangulation(self.places[:, 0], self.places[:, 1], triangles)
        self.strain = np.asarray(self.grid.cell_data_to_point_data()[STRAIN])
        self.rim = np.argwhere(self.mesh.neighbors < 0)

    def rim_edges(self) -> Floats:
        """(edges, ends, coordinates), as they are now and as they were."""
        triangle, side = self.rim.T
        nodes = self.mesh.triangles[triangle[:, None], (side[:, None] + np.arange(2)) % 3]
        return np.array([self.places[nodes], self.first[nodes]])


def sections(result: Result) -> Figure:
    times = result.field_times
    wanted = times[-1] * np.arange(1, STAGES + 1) / STAGES
    stages = [Stage(result, at) for at in np.unique(np.abs(times - wanted[:, None]).argmin(axis=1))]
    whole = np.reshape(result.fields(0).bounds, (3, 2))[:2]
    every = np.concatenate([each.places for each in stages])
    margin = 0.02 * np.ptp(every, axis=0).max()
    low, high = every.min(axis=0) - margin, every.max(axis=0) + margin
    spare = max((high - low)[1] * WIDTH / TALLEST - (high - low)[0], 0) * np.array([0.5, 0])
    low, high = low - spare, high + spare  # A tall body leaves room for the titles.
    figure, bar, (top, *panels) = _layout(high - low, len(stages))
    _draw_surface(top, stages, whole[1, 1])
    strains = _strain_colours(max(float(np.percentile(each.strain, 99.5)) for each in stages))
    temperatures = np.concatenate([each.grid["temperature"] for each in stages])
    levels = MaxNLocator(ISOTHERMS).tick_values(temperatures.min(), temperatures.max())
    for letter, axes, stage in zip("bcd", panels, stages, strict=False):
        _draw_section(axes, stage, whole[1], strains, np.asarray(levels))
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.set_ylabel(axis_labels(result.summary)[1])
        stretch = np.ptp(stage.places[:, 0]) / np.ptp(whole[0]) - 1
        change = f", {abs(stretch):.0%} {'wider' if stretch > 0 else 'narrower'}".replace("%", " %")
        title = f"({letter}) t = {stage.time:.3g}{change * bool(abs(stretch) > 0.005)}"
        axes.set_title(title, loc="left", fontsize=10)
    panels[0].set_title("Marker layers, and isotherms", loc="right", fontsize=8)
    panels[-1].set_xlabel(axis_labels(result.summary)[0])
    figure.colorbar(strains, bar, orientation="horizontal", extend="max", label=STRAIN_TITLE)
    bar.set_visible(result.summary["first_yield_time"] is not None)
    return figure


def _layout(extent: Floats, count: int) -> tuple[Figure, Axes, list[Axes]]:
    """The axes of the colour bar, and from the top those of the surface and of the sections."""
    heights = [SURFACE_HEIGHT, *[WIDTH * extent[1] / extent[0]] * count]
    tops = 1.1 + np.cumsum(np.add(heights[::-1], GAP))[::-1] - GAP
    size = np.array([WIDTH + 1.0, tops[0] + GAP])
    figure = Figure(figsize=tuple(size))

    def add(*inches: float) -> Axes:
        return figure.add_axes(tuple(inches / np.tile(size, 2)))

    axes = [add(0.7, top - each, WIDTH, each) for top, each in zip(tops, heights, strict=True)]
    for each in axes[:-1]:
        each.sharex(axes[-1])
        each.tick_params(labelbottom=False)
    return figure, add(size[0] / 2 - 1.3, 0.48, 3, 0.1), axes


def _draw_surface(axes: Axes, stages: list[Stage], height: float) -> None:
    for stage, colour in zip(
        stages, (COLOURS[5], COLOURS[0], "black")[-len(stages) :], strict=True
    ):
        now, first = stage.rim_edges()
        on_top = np.isclose(first[..., 1], height, rtol=0, atol=1e-3 * np.ptp(first[..., 1]))
        edges = now[on_top.all(axis=1)] - [0, height]
        broken = np.concatenate([edges, np.full_like(edges[:, :1], np.nan)], axis=1).reshape(-1, 2)
        axes.plot(*broken.T, color=colour, linewidth=1.2, label=f"t = {stage.time:.3g}")
    axes.axhline(0, color=markers.OUTLINE_COLOUR, linewidth=0.6)
    axes.set_ylabel("Uplift")
    axes.set_title("(a) The top surface", loc="left", fontsize=10)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=STAGES, borderaxespad=0)


def _strain_colours(largest: float) -> ScalarMappable:
    shares = np.linspace(0, 1, 64)
    colours = matplotlib.colormaps["inferno_r"](0.3 + 0.7 * shares)
    colours[:, 3] = (shares / OPAQUE).clip(0, 1)
    return ScalarMappable(Normalize(0, largest or 1), ListedColormap(colours))


def _draw_section(
    axes: Axes, stage: Stage, heights: Floats, strains: ScalarMappable, levels: Floats
) -> None:
    bounds = np.linspace(heights[0], heights[1], LAYERS + 1)
    axes.tricontourf(stage.mesh, stage.first[:, 1].clip(*heights), bounds, colors=TINTS * LAYERS)
    shades = np.linspace(0, strains.norm.vmax or 1, 25)
    axes.tricontourf(
        stage.mesh, stage.strain, shades, cmap=strains.cmap, norm=strains.norm, extend="max"
    )
    temperature = np.asarray(stage.grid["temperature"])
    if len(inside := levels[(levels > temperature.min()) & (levels < temperature.max())]):
        lines = axes.tricontour(stage.mesh, temperature, inside, colors=ISOTHERM, linewidths=0.8)
        for level, path in zip(inside, lines.get_paths(), strict=True):
            x, y = max(np.asarray(path.vertices).tolist())
            axes.text(x, y, f" {level:g}", color=ISOTHERM, fontsize=7, va="center")
    axes.add_collection(LineCollection(list(stage.rim_edges()[0]), colors="black", linewidths=0.8))
