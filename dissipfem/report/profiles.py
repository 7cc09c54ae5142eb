"""Frames of a 1D run."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from dissipfem.arrays import Floats
from dissipfem.report.frames import Film, Frame
from dissipfem.report.style import COLOURS


def profile(film: Film, frame: Frame, name: str) -> tuple[Floats, Floats]:
    """Places and values along the bar."""
    cells = film.grid.cells.reshape(film.grid.n_cells, -1)[:, 1:]
    places = np.asarray(film.grid.points)[:, 0]
    cells = np.take_along_axis(cells, places[cells].argsort(axis=1), axis=1)
    order = places[cells[:, 0]].argsort()
    nodes = cells[order].ravel()
    if name == "displacement":
        return places[nodes], frame.displacement[nodes, 0]
    values = frame.values[name]
    return places[nodes], values[nodes] if name == "phase_field" else values[order].repeat(
        cells.shape[1]
    )


def draw_profile(axes: Axes, film: Film, name: str) -> Line2D:
    """At the last frame, within limits that hold all frames."""
    (line,) = axes.plot(*profile(film, film.frames[-1], name), color=COLOURS[0])
    if scale := film.scales.get(name):
        title, low, high = scale.title, scale.low, scale.high
    else:
        every = [frame.displacement[:, 0] for frame in film.frames]
        title, low, high = "Displacement u", float(np.min(every)), float(np.max(every))
    margin = 0.05 * (high - low) or 1
    axes.set(ylabel=title, xlabel="x", ylim=(low - margin, high + margin))
    return line


def draw_frames(film: Film) -> Iterator[Image.Image]:
    """All profiles in one picture. The axes are drawn once."""
    figure = Figure(figsize=(10, 5.4), dpi=96)
    figure.subplots_adjust(0.08, 0.09, 0.98, 0.95, wspace=0.22, hspace=0.3)
    names = [*film.scales, "displacement"]
    lines = [
        draw_profile(axes, film, name)
        for axes, name in zip(figure.subplots(2, 2).flat, names, strict=True)
    ]
    canvas: Any = FigureCanvasAgg(figure)
    for line in lines:
        line.set_animated(True)
    canvas.draw()
    background, palette = canvas.copy_from_bbox(figure.bbox), None
    for frame in film.frames:
        canvas.restore_region(background)
        for line, name in zip(lines, names, strict=True):
            line.set_data(*profile(film, frame, name))
            figure.draw_artist(line)
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        palette = palette or image.quantize(64)
        yield image.quantize(palette=palette, dither=Image.Dither.NONE)
