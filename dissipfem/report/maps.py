"""Frames of a 2D run."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import matplotlib
import numpy as np
from PIL import Image, ImageChops, ImageDraw, ImageOps

from dissipfem.report import markers, rigid_bodies
from dissipfem.report.frames import Film, Frame
from dissipfem.report.raster import Coverage, cover, triangulate
from dissipfem.results.summary import CRACKED, DUCTILE, FAULT
from dissipfem.runtime.arrays import Floats

PIXELS = 520
BACKGROUND = 255
FINER = 3
"""Lines are drawn this much larger, and then reduced, to smooth them."""
MARGIN = 0.006
"""Of the window's size, so that an outline is not cut."""


class Canvas:
    """A window on the body that holds it in every frame, undeformed or deformed."""

    def __init__(self, film: Film, deformed: bool, pixels: int = PIXELS) -> None:
        self._film = film
        self._magnification = film.magnification * deformed
        self._grid, self._is_deformed = None, deformed
        self._has_outline = film.is_large and deformed
        low, high = (corner[:2] for corner in film.bounds(deformed))
        margin = MARGIN * np.max(high - low) * self._has_outline
        self.low, self.high = low - margin, high + margin
        # At large strain the frames lack the torn cells, and the others still hold.
        held = (FAULT, DUCTILE) if film.is_large else (FAULT,)
        self._hides_cracks = deformed and film.summary.get("fracture") not in held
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
            if self._hides_cracks:
                # Broken cells are left out, so that a crack shows as a gap.
                corners[frame.values["phase_field"][self._triangles].mean(axis=1) < CRACKED] = 0
            self._coverage = cover(corners, width, height)
        covered = self._coverage
        rigid = self._rigid(frame, covered) if self._is_deformed and frame.rigid_bodies else None
        for name in names or self._film.fields:
            values = frame.values[name]
            if self._film.field(name).on_nodes:
                values = self._between_nodes(values, covered)
            else:
                values = values[self._cells][covered.triangles]
            shades = np.full(width * height, BACKGROUND, dtype=np.uint8)
            low, high, *_ = self._film.scale(frame, name)
            shares = ((values - low) / (high - low)).clip(0, 1)
            shades[covered.pixels] = np.round(shares * (BACKGROUND - 1))
            shades = shades.reshape(height, width)[::-1]
            image = _coloured(shades, self._film.field(name).colours)
            if self._film.field(name).has_layers:
                image = self._with_layers(image, frame, covered)
            elif self._film.field(name).has_markers:
                motion = self._magnification * frame.displacement
                lines = markers.marker_lines(frame.grid, motion, 2, self._film.whole)
                mask = self._mask(lines, 1 / 400)
                if self._film.is_large:  # No marker bridges an open crack.
                    mask.paste(0, mask=Image.fromarray(shades == BACKGROUND))
                image = _painted(image, markers.COLOUR, mask)
            if rigid:
                image = _painted(image, rigid_bodies.COLOUR, rigid)
            if self._has_outline:
                image = _painted(image, markers.OUTLINE_COLOUR, self._outline)
            yield name, image

    def _between_nodes(self, values: Floats, covered: Coverage) -> Floats:
        at_corners = values[self._triangles.T].take(covered.triangles, axis=1)
        return np.asarray(np.sum(at_corners * covered.weights, axis=0))

    def _with_layers(self, image: Image.Image, frame: Frame, covered: Coverage) -> Image.Image:
        heights = self._between_nodes(np.asarray(frame.grid.points[:, 1]), covered)
        tints = np.full((self._size.prod(), 3), 255, dtype=np.uint8)
        tints[covered.pixels] = markers.layer_tints(heights, self._film.whole)
        layers = Image.fromarray(tints.reshape(*self._size[::-1], 3)[::-1])
        return ImageChops.multiply(image.convert("RGB"), layers)

    def _rigid(self, frame: Frame, covered: Coverage) -> Image.Image:
        """Behind the body."""
        pixel = (self.high - self.low) / self._size
        axes = [
            self.low[each] + pixel[each] * (np.arange(self._size[each]) + 0.5) for each in (0, 1)
        ]
        gaps = np.min([rigid_bodies.gaps(each, axes) for each in frame.rigid_bodies], axis=0)
        shades = np.ascontiguousarray(255 * (0.5 - gaps.T / pixel.max()).clip(0, 1), np.uint8)
        shades.ravel()[covered.pixels] = 0
        return Image.fromarray(shades[::-1])

    @cached_property
    def _outline(self) -> Image.Image:
        return self._mask(markers.outline(self._film.whole), 1 / 300)

    def _mask(self, lines: Any, thickness: float) -> Image.Image:
        """`thickness` is a share of the picture's size."""
        places = FINER * (self._in_pixels(lines.points[:, :2]) + 0.5)
        mask = Image.new("L", (FINER * int(self._size[0]), FINER * int(self._size[1])))
        pen, width = ImageDraw.Draw(mask), int(max(mask.size) * thickness)
        for ends in places[lines.lines.reshape(-1, 3)[:, 1:]]:
            pen.line(ends.ravel().tolist(), fill=255, width=width)
        return ImageOps.flip(mask.reduce(FINER))

    def _in_pixels(self, points: Floats) -> Floats:
        return np.asarray((points - self.low) / (self.high - self.low) * self._size - 0.5)

    def _points(self, index: int) -> Floats:
        frame = self._film.frames[index]
        return np.asarray(frame.grid.points + self._magnification * frame.displacement)[:, :2]


def _painted(image: Image.Image, colour: str, mask: Image.Image) -> Image.Image:
    image = image.convert("RGB")
    image.paste(colour, mask=mask)
    return image


def _coloured(shades: np.ndarray, colour_map: str) -> Image.Image:
    colours = matplotlib.colormaps[colour_map](np.linspace(0, 1, BACKGROUND), bytes=True)
    image = Image.fromarray(shades)
    image.putpalette(colours[:, :3].tobytes() + b"\xff\xff\xff")
    return image
