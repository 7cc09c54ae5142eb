"""Prints the table of docs/theory/faults.md: the biaxial test's fault on different meshes."""

import tempfile
from pathlib import Path

import numpy as np

import dissipfem

CONFIG = Path(__file__).parents[1] / "configs/biaxial_fault.yaml"
FRICTION = 30
MESHES = {
    "Squares": {"cells": [20, 50], "cell": "quadrilateral"},
    "Rectangles, with diagonals at 59°": {"cells": [33, 50], "cell": "quadrilateral"},
    "Rectangles, with diagonals at 34°": {"cells": [20, 75], "cell": "quadrilateral"},
}


def angle(rectangle: dict[str, object], dilation: float) -> tuple[float, float]:
    """Of the line along which the shear is fastest, from the x axis, and the peak force."""
    overrides = {
        "mesh.rectangle": {"size": [1, 2.5], **rectangle},
        "material.plasticity.dilation_angle": dilation,
        "time.end": 0.03,
        "output.every": 0,
    }
    with tempfile.TemporaryDirectory() as folder:
        result = dissipfem.run(dissipfem.load(CONFIG, overrides), folder, report=False)
        grid = result.fields()
    (x, y, _), rate = grid.cell_centers().points.T, np.asarray(grid["shear_rate"])
    band = (rate > 0.3 * rate.max()) & (abs(x - 0.55) < 0.35)
    slope, _ = np.polyfit(x[band], y[band], 1, w=np.sqrt(rate[band]))
    return np.degrees(np.arctan(abs(slope))), abs(result.summary["peak_force"]["value"])


for dilation in (0, 15):
    theories = (45 + share / 2 for share in (dilation, (dilation + FRICTION) / 2, FRICTION))
    print(f"ψ = {dilation}°: Roscoe, Arthur and Coulomb give", *theories)
    for name, rectangle in MESHES.items():
        print("  {}: {:.1f}°, peak {:.3f}".format(name, *angle(rectangle, dilation)), flush=True)
