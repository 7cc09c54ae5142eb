"""How far a computed curve is from a measured one.

Each axis is divided by the range of the measured values. The gap of a measured point is its
distance to the nearest point of the computed curve, so neither needs an x that rises, and no gap
shrinks if a run ends sooner. The misfit is the root mean square of the gaps.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dissipfem.config.schema.measurements import Measurement
from dissipfem.runtime.arrays import Floats, Mask

SHORTFALL = "The run misses"
"""How a warning begins that a resume may outdate."""
PAIRS_AT_ONCE = 200_000
MARGIN = 0.02
"""Of the measured range of x, and of the rows: less beyond the computed curve may be noise."""


class Gaps(NamedTuple):
    offsets: Floats
    """From the computed curve to each measured point."""
    sizes: Floats
    """Their lengths, positive on the left of the computed curve."""

    @property
    def misfit(self) -> float:
        return float(np.sqrt(np.mean(self.sizes**2)))


def gaps(measured: Floats, computed: Floats, units: Floats | None = None) -> Gaps:
    """Both have rows (x, y), and `computed` at least one."""
    units = np.ptp(measured, axis=0) if units is None else units
    points, corners = measured / units, computed / units
    chords = np.diff(corners, axis=0, append=corners[-1:])
    if (moves := chords.any(axis=1)).any():
        corners, chords = corners[moves], chords[moves]
    chunks = np.array_split(points, len(points) * len(corners) // PAIRS_AT_ONCE + 1)
    parts = [_nearest(chunk, corners, chords) for chunk in chunks]
    return Gaps(*map(np.concatenate, zip(*parts, strict=True)))


def _nearest(points: Floats, corners: Floats, chords: Floats) -> Gaps:
    offsets = points[:, None] - corners
    squares = np.einsum("ci,ci->c", chords, chords).clip(1e-300)
    offsets -= (np.einsum("pci,ci->pc", offsets, chords) / squares).clip(0, 1)[..., None] * chords
    nearest = np.einsum("pci,pci->pc", offsets, offsets).argmin(axis=1)
    offsets, chords = offsets[np.arange(len(points)), nearest], chords[nearest]
    sides = chords[:, 0] * offsets[:, 1] - chords[:, 1] * offsets[:, 0]
    return Gaps(offsets, np.copysign(np.hypot(*offsets.T), sides))


def misfit(measurement: Measurement, history: Mapping[str, Floats]) -> float | None:
    """Of repeats, the root mean square. None if the run has no finite point."""
    if not len(computed := measurement.computed(history)):
        return None
    with np.errstate(all="ignore"):
        value = overall([gaps(curve.rows, computed).misfit for curve in measurement.curves])
    return value if value is not None and np.isfinite(value) else None


def overall(misfits: Sequence[float | None]) -> float | None:
    """Their root mean square, so that each curve counts the same."""
    known = [each for each in misfits if each is not None]
    return float(np.sqrt(np.mean(np.square(known)))) if 0 < len(known) == len(misfits) else None


def out_of_reach(measured: Floats, computed: Floats) -> Mask:
    """The rows whose x the computed curve does not reach, unless noise may explain them."""
    low, high = computed[:, 0].min(initial=np.inf), computed[:, 0].max(initial=-np.inf)
    excess = np.maximum(low - measured[:, 0], measured[:, 0] - high) / np.ptp(measured[:, 0])
    return (excess > 0) & (np.mean(excess > MARGIN) > MARGIN)


def shortfalls(measurements: Sequence[Measurement], history: Mapping[str, Floats]) -> Iterator[str]:
    """A warning for each measured curve that the run covers only in part."""
    for index, each in enumerate(measurements):
        if not len(computed := each.computed(history)):
            yield f"{SHORTFALL} all of measurements.{index}: at no step are x and y finite."
            continue
        for key, curve in each.keyed_curves(index):
            if share := out_of_reach(curve.rows, computed).mean():
                yield (
                    f"{SHORTFALL} {100 * share:.0f} % of the rows of {key}, which add to the "
                    f"misfit: {each.x} goes from {_span(computed)}, and the measured x from "
                    f"{_span(curve.rows)}. Check the sign, the unit, time.end and stop, or leave "
                    "them out with `range`."
                )


def _span(rows: Floats) -> str:
    return f"{rows[:, 0].min():.4g} to {rows[:, 0].max():.4g}"
