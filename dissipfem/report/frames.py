"""The few steps whose fields are drawn."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dissipfem.config.shapes import Shape
from dissipfem.report import rigid_bodies
from dissipfem.results.mapped import ERODED, FIELDS, Field, fields_of
from dissipfem.results.result import Result
from dissipfem.results.summary import has_large_strain
from dissipfem.runtime.arrays import Floats

MOST_FRAMES = {1: 30, 2: 20, 3: 10}
LARGEST_MOTION = 0.08
"""On the deformed body at small strain, as a share of its size."""
# Singular points would otherwise take the whole range of colours.
PERCENTILE = 99


class Scale(NamedTuple):
    """Colours run from `low` to `high`. Some values may lie `below` or `above`."""

    low: float
    high: float
    below: bool = False
    above: bool = False

    @property
    def labels(self) -> tuple[str, str]:
        digits = 3 if self.high - self.low > 0.1 * abs(self.high) else 6
        low, high = (f"{each:.{digits}g}".replace("-", "−", each < 0) for each in self[:2])
        return f"{'≤ ' * self.below}{low}", f"{'≥ ' * self.above}{high}"


@dataclass
class Frame:
    time: float
    grid: Any
    """Without fields, and at large strain without torn cells. Frames on one mesh share it."""
    displacement: Floats
    values: dict[str, Floats]
    """By field, at the points or in the cells."""
    rigid_bodies: list[Shape]


@dataclass
class Film:
    dimension: int
    frames: list[Frame]
    magnification: float
    fields: list[str]
    """Those that show something."""
    summary: dict[str, Any]
    whole: Any
    """The first mesh at rest, with all its cells."""

    @property
    def is_large(self) -> bool:
        """Then the body is drawn deformed, at true scale, with its initial outline."""
        return has_large_strain(self.summary)

    @property
    def shows_deformed(self) -> bool:
        """Whether that is the main view."""
        return self.is_large or bool(self.frames and self.frames[0].rigid_bodies)

    def field(self, name: str) -> Field:
        return fields_of(self.summary)[name]

    def scale(self, frame: Frame, name: str) -> Scale:
        """Each frame has its own, as the stress falls a thousandfold when a body breaks."""
        field, values = self.field(name), frame.values[name]
        is_signed = field.is_signed if name in FIELDS else values.min() < 0
        sizes = np.abs(values)
        if name == "contact_pressure":  # It is zero nearly everywhere.
            return Scale(0.0, float(sizes.max()) or 1.0)
        if field.spans_range:
            low, high = float(values.min()), float(values.max())
            return Scale(low, max(high, low + (1e-4 * abs(low) or 1e-30)))
        high = field.top or float(np.percentile(sizes, PERCENTILE)) or float(sizes.max()) or 1.0
        below, above = (bool(0.99 * each > high) for each in (-values.min(), values.max()))
        return Scale(-high if is_signed else 0.0, high, below, above)

    def bounds(self, deformed: bool) -> tuple[Floats, Floats]:
        """The corners of a box that holds the body in every frame."""
        places = [np.asarray(self.whole.points)] * (self.is_large or not deformed)
        if deformed:
            places += [
                each.grid.points + self.magnification * each.displacement for each in self.frames
            ]
        low = np.min([each.min(axis=0) for each in places], axis=0)
        high = np.max([each.max(axis=0) for each in places], axis=0)
        if deformed and self.frames[0].rigid_bodies:
            return rigid_bodies.window(low, high, self.summary["plane"] == "axisymmetric")
        return low, high


def chosen_steps(result: Result) -> list[int]:
    """Evenly spread, with those on both sides of the first crack and that of the first yield."""
    times, most = result.field_times, MOST_FRAMES[result.summary["dimension"]]
    if len(times) <= most:
        return list(range(len(times)))
    chosen = np.linspace(0, len(times) - 1, most - 3).round().astype(int).tolist()
    for event, offsets in (("yield", [0]), ("crack", [-1, 0])):
        if (time := result.summary[f"first_{event}_time"]) is not None:
            chosen += (np.searchsorted(times, time) + offsets).clip(0, len(times) - 1).tolist()
    for left in (result.summary.get("stability") or {}).get("left", [])[:3]:
        chosen.append(min(int(np.searchsorted(times, left["time"])), len(times) - 1))
    return sorted(set(chosen))


def _are_alike(one: Any, other: Any) -> bool:
    return np.array_equal(one.points, other.points) and np.array_equal(one.cells, other.cells)


def without_torn_cells(grid: Any) -> Any:
    if ERODED in grid.array_names and 0 < np.sum(is_left := grid[ERODED] < 0.5) < grid.n_cells:
        return grid.extract_cells(is_left)
    return grid


def load_film(result: Result) -> Film:
    frames: list[Frame] = []
    dimension, is_large = result.summary["dimension"], has_large_strain(result.summary)
    fields, whole = fields_of(result.summary), None
    for index in chosen_steps(result):
        grid: Any = result.fields(index)
        whole = grid if whole is None else whole
        if is_large:
            grid.cell_data["region"] = grid.cell_data.get("region", np.zeros(grid.n_cells))
            grid = without_torn_cells(grid)
        # A resumed folder may have a field in its later steps only.
        fields = {name: field for name, field in fields.items() if field.source in grid.array_names}
        values = {
            name: np.array(field.derive(np.asarray(grid[field.source])), dtype=np.float32)
            for name, field in fields.items()
        }
        displacement = np.array(grid["displacement"])
        grid.clear_data()
        # A resume on another number of ranks numbers the same mesh anew.
        if frames and _are_alike(frames[-1].grid, grid):
            grid = frames[-1].grid
        shapes = rigid_bodies.shapes_at(result.summary, result.history, result.field_times[index])
        frames.append(Frame(result.field_times[index], grid, displacement, values, shapes))
    shown = [
        name
        for name, field in fields.items()
        if field.applies(result.summary)
        and any(np.any(frame.values[name] != field.blank) for frame in frames)
    ]
    has_markers = any(fields[name].has_markers for name in shown)
    # A magnified body would not meet the rigid ones where it does.
    is_true = is_large or result.summary.get("rigid_bodies")
    magnification = 1.0 if is_true else _magnification(frames, has_markers)
    return Film(dimension, frames, magnification, shown, result.summary, whole)


def _magnification(frames: list[Frame], has_markers: bool) -> float:
    reach = max(np.abs(frame.displacement).max() for frame in frames)
    magnification = LARGEST_MOTION * frames[-1].grid.length / reach if reach else 1
    if has_markers:
        # A narrow fault soon folds over. But a photograph does not shrink offsets.
        magnification = max(magnification / 3, 1)
    return float(f"{magnification:.1g}")
