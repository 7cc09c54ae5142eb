"""Plots of the heat and the pore fluid."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from dissipfem.config.schema.diffusion import TRANSPORTS, Transport
from dissipfem.report.style import new_axes
from dissipfem.report.words import per_thickness, time_label
from dissipfem.results.result import Result

LOGARITHMIC = 300
"""Of the last time over the first. Beyond it the axis of time is logarithmic."""


def plots_of(result: Result) -> dict[str, tuple[str, Callable[[Result], Figure]]]:
    plots: dict[str, tuple[str, Callable[[Result], Figure]]] = {}
    for kind in (
        each for each in TRANSPORTS if each.quantity in result.summary.get("balances", ())
    ):
        if _probes(result, kind):
            title = f"{kind.title} at the probes"
            plots[f"{kind.unknown}_probes"] = title, partial(probes, kind=kind)
        title = f"Balance of {kind.quantity}"
        plots[f"{kind.quantity}_balance"] = title, partial(balance, kind=kind)
    return plots


def probes(result: Result, kind: Transport) -> Figure:
    figure, axes = new_axes(time_label(result.summary), kind.title, right=0.77)
    lines = [
        axes.plot(result.history["time"], result.history[each])[0] for each in _probes(result, kind)
    ]
    names = [each.removeprefix(f"{kind.unknown}_") for each in _probes(result, kind)]
    axes.legend(lines[:20], names[:20], loc="upper left", bbox_to_anchor=(1, 1))
    _scale_time(axes, result)
    return figure


def balance(result: Result, kind: Transport) -> Figure:
    history, quantity = result.history, kind.quantity
    label = "Heat" if quantity == "heat" else "Volume of fluid"
    figure, axes = new_axes(time_label(result.summary), per_thickness(label, result.summary), 0.75)
    names = result.summary["balances"][quantity]["conditions"]
    parts = {f"in at {name}": history[f"{quantity}_{name}"] for name in names}
    if np.any(generated := history.get(f"generated_{quantity}", 0)):
        parts["generated"] = np.asarray(generated)
    total = sum(parts.values(), 0 * history["time"])
    axes.plot(history["time"], total, color="#cccccc", linewidth=5, label="gained in all")
    axes.plot(history["time"], history[f"stored_{quantity}"], color="black", label="stored")
    for name, values in parts.items():
        axes.plot(history["time"], values, "--", label=name)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    _scale_time(axes, result)
    return figure


def _probes(result: Result, kind: Transport) -> list[str]:
    return [name for name in result.history if name.startswith(f"{kind.unknown}_")]


def _scale_time(axes: Axes, result: Result) -> None:
    times = result.history["time"]
    if (
        len(times) > 2
        and times[-1] > LOGARITHMIC * times[1]
        and times[-1] > 3 * len(times) * times[1]
    ):
        axes.set_xscale("log", nonpositive="mask")
        axes.xaxis.set_major_locator(LogLocator(numticks=7))
        axes.xaxis.set_major_formatter("{x:g}")  # The default is a formula.
        axes.xaxis.set_minor_formatter("")
