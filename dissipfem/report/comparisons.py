"""Measured curves over computed ones."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pydantic import ValidationError

from dissipfem.config.schema.measurements import Measurement
from dissipfem.config.schema.section import explain
from dissipfem.config.tables.measured_curve import MeasuredCurve
from dissipfem.report.style import COLOURS, new_axes
from dissipfem.results.misfit import misfit
from dissipfem.results.result import Result
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError

FEW_ROWS = 200
BAND_PLACES = 400


def comparison(result: Result, index: int) -> Figure:
    """From the folder's own copy of the file."""
    entry = result.summary["measurements"][index]
    try:
        measurement = Measurement.model_validate(entry, context={"folder": result.folder})
    except ValidationError as error:
        raise InputError(*(message for _, message in explain(error))) from None
    return draw_comparison(measurement, {"Computed": result})


def draw_comparison(measurement: Measurement, results: Mapping[str, Result]) -> Figure:
    """`results` are by their labels. All but the last are dashed."""
    xlabel, ylabel = measurement.curves[0].file.headings
    figure, axes = new_axes(xlabel or measurement.x, ylabel or measurement.y)
    _draw_measured(axes, measurement.curves)
    for later, (label, result) in zip(reversed(range(len(results))), results.items(), strict=True):
        value = misfit(measurement, result.history)
        axes.plot(
            *measurement.computed(result.history).T,
            "--" if later else "-",
            color=COLOURS[later],
            label=label if value is None else f"{label}, misfit {value:.3g}",
        )
    axes.legend(loc="best")
    return figure


def _draw_measured(axes: Axes, curves: Sequence[MeasuredCurve]) -> None:
    rows, is_single = np.vstack([each.rows for each in curves]), len(curves) == 1
    label = f"Measured: {curves[0].file.name if is_single else f'{len(curves)} repeats'}"
    if any(each.shift or each.toe for each in curves):
        shifts = sorted(each.shift for each in curves)
        ends = dict.fromkeys(f"{each:.3g}" for each in (shifts[0], shifts[-1]))
        label += f", shift {' to '.join(ends)}"
    axes.plot(
        *rows.T,
        ".",
        color="#999999",
        markersize=np.clip(4 * (FEW_ROWS / len(rows)) ** 0.25, 1.5, 5) * (1 if is_single else 0.6),
        rasterized=len(rows) > 50 * FEW_ROWS,
        label=label,
    )
    if not is_single:
        limits = band([each.rows for each in curves])
        axes.fill_between(*limits, color="#e2e2e2", linewidth=0, label="Their band")


def band(curves: Sequence[Floats]) -> tuple[Floats, Floats, Floats]:
    """Values of x, and at each the least and the greatest y of the curves that reach it."""
    every = np.concatenate([rows[:, 0] for rows in curves])
    # Half of the places follow the rows, which are dense where the curve is steep.
    shares = np.linspace(0, 1, BAND_PLACES // 2)
    x = np.union1d(np.quantile(every, shares), every.min() + shares * np.ptp(every))
    low, high = np.full((2, len(x)), np.nan)
    for rows in curves:
        # A curve that turns back passes a place more than once.
        ends = np.sort(np.column_stack([rows[:-1, 0], rows[1:, 0]]), axis=1)
        for index, place in enumerate(x):
            at = np.flatnonzero((ends[:, 0] <= place) & (place <= ends[:, 1]))
            chords = rows[at + 1] - rows[at]
            share = (place - rows[at, 0]) / np.where(chords[:, 0], chords[:, 0], 1)
            passes = rows[at, 1] + share * chords[:, 1]
            low[index] = np.fmin.reduce(passes, initial=low[index])
            high[index] = np.fmax.reduce(passes, initial=high[index])
    return x, low, high
