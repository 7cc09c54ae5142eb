"""Frames of a 1D run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from dissipfem.report.frames import Film, Frame
from dissipfem.report.style import COLOURS
from dissipfem.runtime.arrays import Floats


def profile(film: Film, frame: Frame, name: str) -> tuple[Floats, Floats]:
    """Places and values along the bar. At large strain it is deformed, and has gaps where torn."""
    cells = frame.grid.cells.reshape(frame.grid.n_cells, -1)[:, 1:]
    places = np.asarray(frame.grid.points)[:, 0]
    cells = np.take_along_axis(cells, places[cells].argsort(axis=1), axis=1)
    order = places[cells[:, 0]].argsort()
    nodes = (cells := cells[order]).ravel()
    if name == "displacement":
        values = frame.displacement[nodes, 0]
    elif film.field(name).on_nodes:
        values = frame.values[name][nodes]
    else:
        values = frame.values[name][order].repeat(cells.shape[1])
    if not film.is_large:
        return places[nodes], values
    gaps = cells.shape[1] * (1 + np.flatnonzero(cells[1:, 0] != cells[:-1, -1]))
    moved = places[nodes] + frame.displacement[nodes, 0]
    return np.insert(moved, gaps, np.nan), np.insert(values, gaps, np.nan)


def draw_profile(axes: Axes, film: Film, name: str, frames: list[Frame]) -> Line2D:
    """At the last of `frames`, within limits that hold them all."""
    (line,) = axes.plot(*profile(film, frames[-1], name), color=COLOURS[0])
    zero = [] if name != "displacement" and film.field(name).spans_range else [0]
    every = np.concatenate([zero, *(profile(film, frame, name)[1] for frame in frames)])
    low, high = float(np.nanmin(every)), float(np.nanmax(every))
    margin = 0.05 * (high - low) or 1
    title = "Displacement u" if name == "displacement" else film.field(name).title
    axes.set(ylabel=title, xlabel="x", ylim=(low - margin, high + margin))
    if film.is_large:
        left, right = (corner[0] for corner in film.bounds(deformed=True))
        margin = 0.05 * (right - left)
        axes.axvspan(*film.whole.bounds[:2], color="#eeeeee", zorder=0)
        axes.set(xlabel="Current position x + u", xlim=(left - margin, right + margin))
    return line


def draw_frames(film: Film) -> Iterator[Image.Image]:
    """All profiles in one picture. The axes are drawn once."""
    names = [*film.fields, "displacement"]
    rows = (len(names) + 1) // 2
    figure = Figure(figsize=(10, 0.3 + 2.55 * rows), dpi=96)
    figure.subplots_adjust(0.08, 0.18 / rows, 0.98, 1 - 0.1 / rows, wspace=0.22, hspace=0.3)
    lines = [
        draw_profile(figure.add_subplot(rows, min(len(names), 2), number), film, name, film.frames)
        for number, name in enumerate(names, 1)
    ]
    canvas: Any = FigureCanvasAgg(figure)
    for line in lines:
        line.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    for frame in film.frames:
        canvas.restore_region(background)
        for line, name in zip(lines, names, strict=True):
            line.set_data(*profile(film, frame, name))
            figure.draw_artist(line)
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
