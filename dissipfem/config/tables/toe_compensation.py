"""Toe compensation, as in ASTM D638: the straight part of a test, continued down to zero load."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dissipfem.runtime.arrays import Floats, Indices

LEVELS = np.linspace(0, 1, 41)
"""The shares of the first peak between which a straight part is sought."""
SIGMAS = 5
"""The doubt in a slope, in standard errors. The steepest of a thousand parts is picked."""
NEIGHBOURS = 25
"""Rows that show the noise around a short part."""
LENGTH_BONUS = 0.02
"""Twice the length is worth 1.4 % of slope, since a machine's wobble makes short parts steep."""
FIRST_LOAD, UNLOADING = 0.25, 0.1
"""Shares of the largest load: the first loading passes one, and ends with a fall by the other."""
LEAST_JUMP = 0.3
"""Of the peak, for two rows alone to be a straight part."""


class Toe(NamedTuple):
    shift: float
    """The x at which the straight part has no load."""
    rows: int
    """How many come before the curve joins that line."""
    levels: tuple[float, float]
    """The ends of the straight part, as shares of the first peak."""
    stretch: float
    """The change of x along that line, from no load to the peak."""
    error: float
    """A bound on what noise does to `shift`."""
    slope: float
    straight_rows: int


class _Lines(NamedTuple):
    slopes: Floats
    zeros: Floats
    scatters: Floats
    """Along y."""
    errors: Floats
    """Of the slopes."""


def toe_of(rows: Floats) -> Toe | None:
    """Of rows (x, y) in the order of the test, of either sign. None if no part rises straight."""
    load, smooth, peak = _first_loading(rows[:, 1])
    travel = rows[: len(load), 0]
    if len(load) < 2 or not (unit := _span(travel)):
        return None
    x = (travel - travel[0]) / unit
    starts, ends = _windows(smooth)
    with np.errstate(all="ignore"):
        lines = _fitted(x, load, starts, ends)
        spans = smooth[ends] - smooth[starts]
        scores = np.nan_to_num((lines.slopes - lines.errors) * spans**LENGTH_BONUS, posinf=0)
    if not (scores > 0).any():
        return None
    best = scores.argmax()
    start, end = starts[best], ends[best]
    slope, zero, scatter, error = (each[best] for each in lines)
    noise = 3 * scatter + 1e-6
    doubt = (error / slope * load[start : end + 1].mean() + noise / (end - start) ** 0.5) / slope
    gaps = load - slope * (x - zero)
    if gaps[0] < -UNLOADING - noise:  # The curve began more steeply than any part that is clear.
        return None
    gaps = np.abs(gaps)
    # Noise alone puts a row off the line now and then, but not the first ones together.
    has_toe = np.median(gaps[: max(min(start // 4, 5), 1)]) > noise + slope * doubt
    off = np.flatnonzero((gaps[:start] > noise) | (x[:start] < zero - 1e-6))
    shift, doubt = travel[0] + unit * zero, abs(unit) * doubt
    return Toe(
        float(f"{shift:.10g}") if abs(shift) > doubt else 0.0,
        int(off[-1]) + 1 if has_toe and len(off) else 0,
        (float(smooth[start]), float(smooth[end])),
        float(unit / slope),
        float(doubt),
        float(slope * peak / unit),
        int(end - start + 1),
    )


def _first_loading(load: Floats) -> tuple[Floats, Floats, float]:
    """The load up to its first peak as a share of that, the same without noise, and the peak."""
    # A running median. SciPy's would add most of a second to the start of every command.
    reach = min(len(load) // 100 + (len(load) > 20), 10)
    smooth = np.median(sliding_window_view(np.pad(load, reach, "edge"), 2 * reach + 1), axis=1)
    largest = np.abs(smooth).max()
    first = int(np.argmax(np.abs(smooth) >= FIRST_LOAD * largest))
    sign = np.sign(smooth[first])
    highest = np.maximum.accumulate(sign * smooth[first:])
    jitter = 5 * np.median(np.abs(load - smooth))
    falls = highest - sign * smooth[first:] > UNLOADING * largest + jitter
    count = first + int(highest[: falls.argmax() if falls.any() else None].argmax()) + 1
    peak = smooth[count - 1] or 1.0
    return load[:count] / peak, np.maximum.accumulate(smooth[:count] / peak), peak


def _span(travel: Floats) -> float:
    """With the sign of the motion."""
    half = len(travel) // 2
    return float(np.ptp(travel) * np.sign(travel[half:].mean() - travel[:half].mean()))


def _windows(rising: Floats) -> tuple[Indices, Indices]:
    """The first and the last row of each stretch between two levels."""
    above = np.searchsorted(rising, LEVELS).clip(max=len(rising) - 1)
    marks = np.unique([*above, *(above - 1).clip(0)])
    starts, ends = (marks[each] for each in np.triu_indices(len(marks), 1))
    spans = rising[ends] - rising[starts]
    usable = spans >= np.where(ends - starts > 1, 2 * LEVELS[1], LEAST_JUMP)
    return starts[usable], ends[usable]


def _fitted(x: Floats, y: Floats, starts: Indices, ends: Indices) -> _Lines:
    """Noise in x would flatten a line of least squares, so the row's number is the instrument."""
    counts, order = ends - starts + 1, np.linspace(0, 1, len(x))

    def mean(values: Floats) -> Floats:
        sums = np.append(0, np.cumsum(values, dtype=np.longdouble))
        return np.asarray((sums[ends + 1] - sums[starts]) / counts, dtype=float)

    def covariance(first: Floats, second: Floats) -> Floats:
        return mean(first * second) - mean(first) * mean(second)

    advance = covariance(order, x)
    slopes = np.where(advance > 1e-15, covariance(order, y) / advance, np.nan)
    squares = covariance(y, y) - 2 * slopes * covariance(x, y) + slopes**2 * covariance(x, x)
    scatters = np.sqrt(squares.clip(0) * counts / (counts - 2).clip(1))
    scatters = np.maximum(scatters, _noise_around(x, y, (starts + ends) // 2, slopes))
    errors = scatters * np.sqrt(covariance(order, order) / counts) / advance
    return _Lines(slopes, mean(x) - mean(y) / slopes, scatters, SIGMAS * errors)


def _noise_around(x: Floats, y: Floats, middles: Indices, slopes: Floats) -> Floats:
    """From second differences. A few rows may lie on a line by chance, and hide it."""
    if (count := min(len(x) - 2, NEIGHBOURS)) < 5:
        return np.zeros(len(middles))
    near = (middles - count // 2).clip(0, len(x) - 2 - count)[:, None] + np.arange(count)
    bends = np.diff(y, 2)[near] - slopes[:, None] * np.diff(x, 2)[near]
    return np.asarray(np.median(np.abs(bends), axis=1) / (0.6745 * 6**0.5))
