"""The peaks of loads, which the steps must not skip."""

import itertools

import numpy as np

from dissipfem.config.checks.loads import load_values
from dissipfem.config.schema.config import Config
from dissipfem.config.schema.load_values import Load
from dissipfem.runtime.arrays import Floats

# A reversal within this share of a load's range is noise.
NOISE = 0.01
# Where a step is sampled. The shares are uneven, so that no period can hide between them.
SHARES = np.sort(np.arange(24) * 0.6180339887498949 % 1)


def step_times(config: Config) -> Floats:
    """Those of `time`, and one on each reversal of a table that they would skip."""
    grid = config.time.grid()
    added = {time for _, value in load_values(config) for time in _skipped(Load(value), grid)}
    times = grid.tolist()
    for time in sorted(added):
        after = np.searchsorted(grid, time)
        sliver = 1e-6 * (grid[after] - grid[after - 1])
        if min(grid[after] - time, time - grid[after - 1], abs(time - times[-1])) > sliver:
            times.append(time)
    return np.sort(times)


def reversals(values: Floats) -> list[int]:
    """The indices of the extremes that the values reach, and leave, by more than noise."""
    if len(values) < 3:
        return []
    least = NOISE * np.ptp(values)
    slopes = np.sign(np.diff(values))
    turns = [*(1 + np.flatnonzero(slopes[1:] != slopes[:-1])).tolist(), len(values) - 1]
    found: list[int] = []
    lowest = highest = direction = 0
    for index in turns:
        if values[index] > values[highest]:
            highest = index
        elif values[index] < values[lowest]:
            lowest = index
        if direction >= 0 and values[highest] - values[index] > least:
            found += [highest] * (direction != 0)
            direction, lowest = -1, index
        elif direction <= 0 and values[index] - values[lowest] > least:
            found += [lowest] * (direction != 0)
            direction, highest = 1, index
    return found


def between_steps(times: Floats) -> Floats:
    """The `times`, and many between each two."""
    return np.append((times[:-1, None] + np.diff(times)[:, None] * SHARES).ravel(), times[-1])


def missed_peak(values: Floats) -> int | None:
    """Of values `between_steps`, the peak that the steps fall furthest short of, if by much."""
    peaks, at_steps = reversals(values), values[:: len(SHARES)]
    shortfalls = {}
    for before, peak, after in _with_neighbours(peaks, len(values) - 1):
        near = at_steps[before // len(SHARES) : -(-after // len(SHARES)) + 1]
        shortfalls[peak] = max(values[peak] - near.max(), near.min() - values[peak])
    worst = max(shortfalls, key=shortfalls.__getitem__, default=None)
    return worst if worst is not None and shortfalls[worst] > NOISE * np.ptp(values) else None


def _skipped(load: Load, grid: Floats) -> list[float]:
    """A peak that is held for a while needs no step of its own if one falls on it."""
    times, values = load.columns
    at_steps = np.interp(grid, times, values) if len(times) else grid
    return [
        float(times[peak])
        for before, peak, after in _with_neighbours(reversals(values), len(times) - 1)
        if 0 < times[peak] < grid[-1]
        and values[peak] not in at_steps[slice(*np.searchsorted(grid, times[[before, after]]))]
    ]


def _with_neighbours(peaks: list[int], last: int) -> list[tuple[int, int, int]]:
    spans = itertools.pairwise(itertools.pairwise([0, *peaks, last]))
    return [(before, peak, after) for (before, peak), (_, after) in spans]
