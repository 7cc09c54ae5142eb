"""Plots of a run's history."""

import itertools
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dissipfem.report import diffusion, growth
from dissipfem.report.comparisons import comparison
from dissipfem.report.envelope import envelope, has_envelope
from dissipfem.report.section import has_sections, sections
from dissipfem.report.style import COLOURS, new_axes
from dissipfem.report.words import column_label, per_thickness, time_label
from dissipfem.results.result import Result
from dissipfem.results.summary import COHESIVE, DUCTILE, FAULT
from dissipfem.runtime.arrays import Floats

ENERGIES = ("elastic", "surface", "plastic", "hardening", "viscoelastic", "viscoplastic")
# A load is a push in the negative direction if it goes this much further that way than the other.
ONE_SIDED = 1.05


class Curve(NamedTuple):
    xlabel: str
    along: Floats
    ylabel: str
    values: Floats


def energies(result: Result) -> Figure:
    figure, axes = new_axes(
        time_label(result.summary), per_thickness("Energy", result.summary), right=0.77
    )
    draw_energies(axes, result)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def draw_energies(axes: Axes, result: Result) -> None:
    history, summary = result.history, result.summary
    axes.plot(history["time"], history["total"], color="black", linewidth=2.2, label="total")
    least = 1e-9 * history["total"].max()
    names = [*ENERGIES, *(name for name in summary["energies"] if name not in ENERGIES)]
    colours = {name: COLOURS[ENERGIES.index(name)] for name in ENERGIES}
    shown = [name for name in names if np.abs(history[name]).max() > least]
    spare = itertools.cycle(each for each in COLOURS if each not in map(colours.get, shown))
    for name in shown:
        colour, label = colours.get(name) or next(spare), textwrap.fill(name.replace("_", " "), 13)
        axes.plot(history["time"], history[name], color=colour, label=label)
    broken = {FAULT: "fully weakened", COHESIVE: "free of stress", DUCTILE: "broken"}.get(
        summary.get("fracture", ""), "first crack"
    )
    for event, dashes, label in (("yield", ":", "first yield"), ("crack", "--", broken)):
        time = summary[f"first_{event}_time"]
        if time is not None and (event, time) != ("crack", 0):  # An initial crack is no event.
            axes.axvline(time, color="#555555", linestyle=dashes, linewidth=1, label=label)
    for index, backtrack in enumerate(summary["backtracks"]):
        height = 0.99 - 0.2 * index / max(len(summary["backtracks"]), 8)
        axes.plot(
            [backtrack["to"], backtrack["from"]],
            [height, height],
            "<-",
            markevery=[0],
            markersize=4,
            linewidth=0.8,
            color="#999999",
            transform=axes.get_xaxis_transform(),
            label=None if index else "backtrack",
        )


def load_curves(results: Sequence[Result]) -> list[Curve]:
    """The main condition's force against its displacement, or the time, on common axes.

    As on a testing machine, the direction of the load is positive.
    """
    votes = Counter(result.summary["peak_force"]["column"] for result in results)
    shared = [name for name, _ in votes.most_common() if all(name in r.history for r in results)]
    if not shared:  # The cases name their conditions differently.
        curves = (load_curves([result])[0] for result in results)
        return [each._replace(xlabel=each.xlabel.split()[0], ylabel="Force") for each in curves]
    force, motion = shared[0], "displacement" + shared[0].removeprefix("force")
    moves = any(result.history[motion].any() for result in results)
    load = np.concatenate([result.history[motion if moves else force] for result in results])
    sign = -1 if -load.min() > ONE_SIDED * load.max() else 1
    if all(result.summary.get("cycling") for result in results):
        # Of the two peaks, the one that is held would show nothing.
        held = all(np.allclose(r.history[force], r.history[force][0], 1e-4, 0) for r in results)
        force, moves = motion if held else force, False
    return [
        Curve(
            column_label(motion, sign, result.summary) if moves else time_label(result.summary),
            sign * result.history[motion] if moves else result.history["time"],
            column_label(force, sign, result.summary),
            sign * result.history[force],
        )
        for result in results
    ]


def energy_curves(results: Sequence[Result]) -> list[Curve]:
    return [
        Curve(
            time_label(result.summary),
            result.history["time"],
            per_thickness("Total energy", result.summary),
            result.history["total"],
        )
        for result in results
    ]


def force(result: Result) -> Figure:
    """With the conditions that move as the main one does, as in a series of tests."""
    ((xlabel, along, ylabel, values),) = load_curves([result])
    history, main = result.history, result.summary["peak_force"]["column"].removeprefix("force")
    motion = history[f"displacement{main}"]
    alike = [
        name.replace("displacement", "force", 1)
        for name, each in history.items()
        if name.startswith("displacement") and motion.any() and np.array_equal(each, motion)
    ]
    forces = {name: history[name] for name in alike if name in history}
    sign = -1 if values @ history[f"force{main}"] < 0 else 1
    is_series = len(forces) > 1 and not result.summary.get("cycling")
    figure, axes = new_axes(xlabel, per_thickness("Force", result.summary) if is_series else ylabel)
    for name, each in forces.items() if is_series else [("", sign * values)]:
        label = column_label(name, sign, result.summary) if is_series else None
        axes.plot(along, sign * each, ".-" if len(along) <= 200 else "-", markersize=4, label=label)
    if is_series:
        axes.set_position((0.13, 0.13, 0.84, 0.72))
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return figure


def crack_volume(result: Result) -> Figure:
    figure, axes = new_axes(
        time_label(result.summary), per_thickness("Volume of the cracks", result.summary)
    )
    axes.plot(result.history["time"], result.history["crack_volume"])
    return figure


def balance(result: Result) -> Figure:
    figure, axes = new_axes(time_label(result.summary), "Work − change of the total energy")
    axes.axhline(0, color="#999999", linewidth=0.8)
    axes.plot(result.history["time"], result.history["balance"])
    return figure


def iterations(result: Result) -> Figure:
    history = result.history
    figure, axes = new_axes(time_label(result.summary), "Iterations")
    axes.fill_between(history["time"], history["iterations"], step="pre", color=COLOURS[0])
    if (failed := history["converged"] == 0).any():
        axes.plot(history["time"][failed], history["iterations"][failed], "rx", label="unconverged")
        axes.legend()
    axes.set_ylim(0, 1.05 * float(history["iterations"].max(initial=1)))
    axes.locator_params(axis="y", integer=True)
    return figure


def stability(result: Result) -> Figure:
    figure, axes = new_axes(time_label(result.summary), "Stability")
    axes.axhline(0, color="#999999", linewidth=0.8)
    axes.plot(result.history["time"], result.history["stability"], ".-", markersize=4)
    if left := result.summary["stability"]["left"]:
        times, values = ([each[key] for each in left] for key in ("time", "eigenvalue"))
        axes.plot(times, values, "rx", label="a saddle that was left")
        axes.legend()
    return figure


def cells(result: Result) -> Figure:
    figure, axes = new_axes(time_label(result.summary), "Cells")
    axes.step(result.history["time"], result.history["cells"], where="pre")
    axes.set_ylim(bottom=0)
    return figure


def plots_of(result: Result) -> dict[str, tuple[str, Callable[[Result], Figure]]]:
    """Titles and ways to draw, by the name of the file."""
    if not len(result.history["time"]):
        return {}
    growth_plots = {
        "crack_growth": ("Growth of the crack", growth.growth),
        "crack_growth_rate": ("Rate of growth", growth.growth_rate),
    }
    return {
        **{
            f"measurement_{index}": ("Measured and computed", partial(comparison, index=index))
            for index in range(len(result.summary.get("measurements", ())))
        },
        **({"sections": ("Cross-sections", sections)} if has_sections(result) else {}),
        **(growth_plots if growth.has_grown(result) else {}),
        **({"envelope": ("Stresses and strength", envelope)} if has_envelope(result) else {}),
        **diffusion.plots_of(result),
        "energies": ("Energies", energies),
        **({"force": ("Force", force)} if result.summary["peak_force"] else {}),
        **({"crack_volume": ("Cracks", crack_volume)} if "crack_volume" in result.history else {}),
        "balance": ("Defect in the energy balance", balance),
        "iterations": ("Iterations of each step", iterations),
        **({"stability": ("Stability", stability)} if result.summary.get("stability") else {}),
        **({"cells": ("Cells of the mesh", cells)} if "cells" in result.history else {}),
    }
