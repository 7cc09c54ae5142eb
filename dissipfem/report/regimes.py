"""The regimes of a sweep's cases, and their map."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dissipfem.report.style import new_axes
from dissipfem.report.words import parameter_label, value_labels
from dissipfem.results.summary import COHESIVE, DUCTILE, FAULT, SOFTENED

REGIMES = {
    "elastic": "#dddddd",
    "yields only": "#009e73",
    "cracks only": "#d55e00",
    "yields then cracks": "#0072b2",
    "cracks then yields": "#cc79a7",
    "faults": "#e69f00",
    "": "#000000",
}
MOST_TICKS = 8


def regime(summary: Mapping[str, Any]) -> str:
    """Yielding in the step of the crack counts as before it."""
    yields, cracks = summary["first_yield_time"], summary["first_crack_time"]
    if summary.get("fracture") in (COHESIVE, DUCTILE):
        cracks = summary["first_damage_time"]
    if summary.get("fracture") == FAULT and summary["v_min"] < SOFTENED:
        return "faults"
    if yields is None or cracks is None:
        return (
            "yields only" if yields is not None else "elastic" if cracks is None else "cracks only"
        )
    return "yields then cracks" if yields <= cracks else "cracks then yields"


def regime_map(grid: Mapping[str, Sequence[Any]], regimes: Sequence[str]) -> Figure:
    figure, axes = new_axes("", "", right=0.74)
    draw_regimes(axes, grid, regimes)
    axes.legend(handles=regime_legend(regimes), loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def draw_regimes(axes: Axes, grid: Mapping[str, Sequence[Any]], regimes: Sequence[str]) -> None:
    """One tile for each case. The second parameter runs fastest in `regimes`."""
    codes = np.reshape([list(REGIMES).index(each) for each in regimes], [*map(len, grid.values())])
    colours = ListedColormap(list(REGIMES.values()))
    axes.imshow(
        codes.T,
        colours,
        vmin=-0.5,
        vmax=len(REGIMES) - 0.5,
        origin="lower",
        aspect="auto",
        interpolation="none",
    )
    for axis, (key, values) in zip((axes.xaxis, axes.yaxis), grid.items(), strict=True):
        ticks = range(0, len(values), -(-len(values) // MOST_TICKS))
        axis.set_ticks(ticks, value_labels(values)[:: ticks.step])
        axis.set_label_text(parameter_label(key))


def regime_legend(regimes: Sequence[str]) -> list[Patch]:
    shown = [name for name in REGIMES if name in regimes]
    return [Patch(color=REGIMES[name], label=name or "not finished") for name in shown]
