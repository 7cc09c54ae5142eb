"""Frames of a 2D run."""

from collections.abc import Iterator

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageOps

from dissipfem.report import markers
from dissipfem.report.frames import Film
from dissipfem.report.raster import Coverage, cover, triangulate
from dissipfem.results.summary import CRACKED, FAULT
from dissipfem.runtime.arrays import Floats

PIXELS = 520
BACKGROUND = 255
FINER = 3
"""Lines are drawn this much larger, and then reduced, to smooth them."""


class Canvas:
    """A window on the body that holds it in every frame, undeformed or deformed."""

    def __init__(self, film: Film, deformed: bool, pixels: int = PIXELS) -> None:
        self._film = film
        self._magnification = film.magnification * deformed
        self._grid = None
        places = [self._points(index) for index in range(len(film.frames) if deformed else 1)]
        self.low = np.min([each.min(axis=0) for each in places], axis=0)
        self.high = np.max([each.max(axis=0) for each in places], axis=0)
        extent: Floats = self.high - self.low
        self._size = np.ceil(pixels * extent / extent.max()).astype(int)
        self._coverage: Coverage | None = None

    def draw(self, index: int, *names: str) -> Iterator[tuple[str, Image.Image]]:
        frame, (width, height) = self._film.frames[index], self._size
        if frame.grid is not self._grid:
            self._grid, self._coverage = frame.grid, None
            cells = frame.grid.cells.reshape(frame.grid.n_cells, -1)[:, 1:]
            self._triangles, self._cells = triangulate(cells)
        if self._magnification or self._coverage is None:
            corners = self._in_pixels(self._points(index))[self._triangles]
            if self._magnification and self._film.summary.get("fracture") != FAULT:
                # Broken cells are left out, so that a crack shows as a gap.
                corners[frame.values["phase_field"][self._triangles].mean(axis=1) < CRACKED] = 0
            self._coverage = cover(corners, width, height)
        covered = self._coverage
        for name in names or self._film.fields:
            values = frame.values[name]
            if self._film.field(name).on_nodes:
                at_corners = values[self._triangles.T].take(covered.triangles, axis=1)
                values = np.sum(at_corners * covered.weights, axis=0)
            else:
                values = values[self._cells][covered.triangles]
            shades = np.full(width * height, BACKGROUND, dtype=np.uint8)
            low, high, *_ = frame.scale(name)
            shares = ((values - low) / (high - low)).clip(0, 1)
            shades[covered.pixels] = np.round(shares * (BACKGROUND - 1))
            image = _coloured(shades.reshape(height, width)[::-1], self._film.field(name).colours)
            yield name, self._marked(image, index) if self._film.field(name).has_markers else image

    def _marked(self, image: Image.Image, index: int) -> Image.Image:
        frame = self._film.frames[index]
        lines = markers.marker_lines(frame.grid, self._magnification * frame.displacement, 2)
        places = FINER * (self._in_pixels(lines.points[:, :2]) + 0.5)
        mask = Image.new("L", (FINER * image.width, FINER * image.height))
        pen, width = ImageDraw.Draw(mask), max(image.size) * FINER // 400
        for ends in places[lines.lines.reshape(-1, 3)[:, 1:]]:
            pen.line(ends.ravel().tolist(), fill=255, width=width)
        image = image.convert("RGB")
        image.paste(markers.COLOUR, mask=ImageOps.flip(mask.reduce(FINER)))
        return image

    def _in_pixels(self, points: Floats) -> Floats:
        return np.asarray((points - self.low) / (self.high - self.low) * self._size - 0.5)

    def _points(self, index: int) -> Floats:
        frame = self._film.frames[index]
        return np.asarray(frame.grid.points + self._magnification * frame.displacement)[:, :2]


def _coloured(shades: np.ndarray, colour_map: str) -> Image.Image:
    colours = matplotlib.colormaps[colour_map](np.linspace(0, 1, BACKGROUND), bytes=True)
    image = Image.fromarray(shades)
    image.putpalette(colours[:, :3].tobytes() + b"\xff\xff\xff")
    return image
