"""The growth of a crack under repeated loads."""

import numpy as np
from matplotlib.figure import Figure

from dissipfem.report.style import new_axes
from dissipfem.results.result import Result
from dissipfem.runtime.arrays import Floats, Indices

LABELS = {"crack_length": ("Crack length a", "da/dN"), "crack_area": ("Crack area A", "dA/dN")}
SECANTS = 25
"""Shorter ones would show each cell that the tip passes."""
MARGIN = 0.005
LEAST_CYCLES = 3
LEAST_CHANGE = 1e-6
"""Of a quantity's largest value. Less is the solver's error."""


def has_grown(result: Result) -> bool:
    if not LABELS.keys() & result.history.keys():
        return False
    cycles, sizes = growth_curve(result)
    return len(cycles) >= LEAST_CYCLES and bool(sizes.max() - sizes[0] > LEAST_CHANGE * sizes.max())


def growth_curve(result: Result) -> tuple[Floats, Floats]:
    """Cycles, and the size of the cracks. Resolved cycles are counted at the peaks of the load."""
    history, sizes = result.history, result.history[_column(result)]
    if result.summary.get("cycling"):
        return history["time"], sizes
    force = (result.summary["peak_force"] or {}).get("column", "")
    loads = [history[force.replace("force", "displacement", 1)], history[force]] if force else []
    load = next((each for each in loads if np.ptp(each)), history["elastic"])
    peaks = _peaks(-load if -load.min() > 2 * load.max() else load)
    return np.arange(1.0, len(peaks) + 1), sizes[peaks]


def secants(cycles: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The mean size and the rate of growth, over about equal gains of size."""
    reached = np.maximum.accumulate(sizes)
    # The cycles before a crack starts, and after it has stopped, are left out.
    levels = reached[0] + np.ptp(reached) * np.linspace(MARGIN, 1 - MARGIN, SECANTS + 1)
    ends = np.searchsorted(reached, levels)
    ends = np.unique([ends[0] - 1, *ends[1:]])
    middles = (reached[ends][1:] + reached[ends][:-1]) / 2
    return middles, np.diff(reached[ends]) / np.diff(cycles[ends])


def growth(result: Result) -> Figure:
    figure, axes = new_axes("Cycles N", LABELS[_column(result)][0])
    axes.plot(*growth_curve(result))
    return figure


def growth_rate(result: Result) -> Figure:
    figure, axes = new_axes(*LABELS[_column(result)])
    sizes, rates = secants(*growth_curve(result))
    axes.semilogy(sizes, rates, ".-")
    if len(rates):  # Whole decades, labelled without formulas.
        decades = np.log10(rates)
        axes.set_ylim(10 ** np.floor(decades.min() - 0.01), 10 ** np.ceil(decades.max() + 0.01))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.grid(axis="y", which="both", color="#eeeeee")
    return figure


def _column(result: Result) -> str:
    return next(name for name in LABELS if name in result.history)


def _peaks(load: Floats) -> Indices:
    """The steps after which a load that has risen falls."""
    changes = np.diff(load, prepend=0)
    moving = np.flatnonzero(np.abs(changes) > LEAST_CHANGE * np.abs(load).max())
    rises = changes[moving] > 0
    return np.asarray(moving[1:][rises[:-1] & ~rises[1:]] - 1)
