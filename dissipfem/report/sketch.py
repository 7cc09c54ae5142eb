"""A drawing of a mesh with its conditions, and of the true curves of its tensile tests."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dissipfem.config.schema.tensile_test import TensileTest
from dissipfem.config.tables.true_curve import true_stresses
from dissipfem.report.style import COLOURS, styled
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError

# In 3D, an oblique view: how far a unit along z moves a point on the paper.
DEPTH = np.array([-0.45, -0.3])
MARKERS = "osD^v<>"


def draw_sketch(
    edges: Floats,
    marks: Mapping[str, Floats],
    dimension: int,
    path: Path,
    tests: Mapping[str, TensileTest],
    rigid: Mapping[str, list[Floats]],
) -> None:
    """`edges` are (edges, 2, 3), and `marks` are points by the label of what they show.

    `rigid` has the outlines of each rigid body.
    """

    def on_paper(points: Floats) -> Floats:
        return points[..., :2] + points[..., 2:] * DEPTH

    with styled():
        # Regions inherit a test.
        shown = {test.model_dump_json(): name for name, test in reversed(list(tests.items()))}
        heights = [6 if dimension > 1 else 2.5, *[4] * len(shown)]
        figure = Figure(figsize=(9, sum(heights)), layout="constrained")
        axes, *below = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        axes.set(xlabel="x", ylabel="y" * (dimension > 1))
        for panel, name in zip(below, sorted(shown.values()), strict=True):
            _draw_true_curve(panel, name, tests[name])
        axes.add_collection(LineCollection(list(on_paper(edges)), colors="#aaaaaa", linewidths=0.4))
        handles: list[Artist] = []
        for index, points in enumerate(marks.values()):
            colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
            size = float(np.clip(60 / np.sqrt(len(points) + 1), 1.5, 8))
            handles += axes.plot(*on_paper(points).T, marker, markersize=size, color=colour)
        for index, lines in enumerate(rigid.values(), len(marks)):
            colour = COLOURS[index % len(COLOURS)]
            style = {"facecolor": (colour, 0.25 if dimension < 3 else 0.06), "edgecolor": colour}
            for line in lines:
                axes.fill(*on_paper(line).T, linewidth=1 if dimension > 1 else 12, **style)
            handles.append(Patch(facecolor=(colour, 0.25), edgecolor=colour))
        if dimension > 1:
            axes.set_aspect("equal")
        else:
            axes.set_yticks([])
        if dimension == 3:
            axes.set_title("Oblique view: z points to the lower left", fontsize=10)
        figure.legend(handles, [*marks, *rigid], loc="outside right upper")
        try:
            figure.savefig(path, format=path.suffix[1:] or "png")
        except (OSError, ValueError) as error:
            raise InputError(f"cannot write {path}: {error}") from None


def _draw_true_curve(axes: Axes, name: str, test: TensileTest) -> None:
    found = test.conversion
    end, (strains, stresses) = found.data.strains[-1], found.rows[1:].T
    measured = true_stresses(strains, stresses, found.young)
    for rows, colour, label in (
        (strains <= end, "#999999", "Rows of the test"),
        (strains > end, "#dddddd", "Rows beyond the peak, not used"),
    ):
        if rows.any():
            axes.plot(strains[rows], measured[rows], ".", markersize=4, color=colour, label=label)
    axes.plot(found.data.strains, found.data.stresses, color=COLOURS[0], label="True curve")
    beyond = np.linspace(end, 3 * end)
    continued = np.interp(beyond, found.curve.strains, found.curve.stresses)
    label = f"Its continuation from p = {end:.3g}, saturation {test.saturation:g}"
    axes.plot(beyond, continued, "--o", markevery=[0], color=COLOURS[1], label=label)
    axes.set(
        xlabel="Plastic strain p",
        ylabel="True stress",
        title=f"The tensile test of {name}",
        ylim=(0, None),
    )
    axes.legend(loc="lower right")
