"""The stresses that a frictional body has had, beside the envelopes of its laws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dissipfem.laws.friction import Frictional
from dissipfem.laws.triaxial import Specimen
from dissipfem.report.style import COLOURS, new_axes
from dissipfem.results.result import Result
from dissipfem.runtime.arrays import Floats

MOST_FRAMES, MOST_CELLS, SAMPLES = 60, 2_000, 60


def has_envelope(result: Result) -> bool:
    return bool(result.summary.get("envelopes") and len(result.field_times))


def envelope(result: Result) -> Figure:
    figure, axes = new_axes("", "")
    draw_envelope(axes, result)
    return figure


def draw_envelope(axes: Axes, result: Result) -> None:
    axes.set(xlabel="Least effective compression σ₃", ylabel="Greatest effective compression σ₁")
    laws, count = result.summary["envelopes"], len(result.field_times)
    frames = np.unique(np.linspace(0, count - 1, MOST_FRAMES).round().astype(int))
    stresses = [_stresses(result, index, [each["region"] for each in laws]) for index in frames]
    every = np.vstack(stresses)
    size = 5 if len(stresses[-1]) < 50 else 2
    axes.plot(*every.T, ".", color="#bbbbbb", markersize=size, rasterized=True, label="Its cells")
    axes.plot(*stresses[-1].T, ".", color="k", markersize=size, rasterized=True, label="At the end")
    reach = 1.1 * float(np.max(every * [1, 0.2], initial=0))
    for index, law in enumerate(laws):
        name = "" if len(laws) == 1 else f", region {law['region']}"
        _draw_law(axes, law, reach, COLOURS[index % len(COLOURS)], name)
    axes.legend(loc="best")


def _stresses(result: Result, index: int, regions: list[int]) -> Floats:
    """σ₃ and σ₁ of some of the cells in these regions."""
    fields = result.fields(index).point_data_to_cell_data().cell_data
    principal = -np.linalg.eigvalsh(np.reshape(fields["stress"], (-1, 3, 3)))[:, [2, 0]]
    principal -= np.reshape(fields.get("pore_pressure", 0.0), (-1, 1))
    inside = principal[np.isin(fields.get("region", np.zeros(len(principal))), regions)]
    return np.asarray(inside[:: len(inside) // MOST_CELLS + 1])


def _draw_law(axes: Axes, law: Mapping[str, Any], reach: float, colour: str, name: str) -> None:
    kind = Frictional.members()[law["criterion"]]
    states = {"Peak": (1.0, "-"), "Residual": (0.0, "--")}
    for label, (soundness, style) in list(states.items())[: 1 + law["has_faults"]]:
        specimen = Specimen(kind, law["numbers"], soundness)
        start = -min(specimen.tension(), reach)
        least = start + (reach - start) * np.linspace(1e-4, 1, SAMPLES) ** 2
        greatest = [specimen.compression(each) for each in least.tolist()]
        axes.plot([start, *least], [0, *greatest], style, color=colour, label=label + name)
