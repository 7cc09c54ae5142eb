"""The necking bar, beside CalculiX on the same quadratic cells and steps."""

import shutil
from pathlib import Path

import numpy as np

from scripts.benchmarks.processes import (
    REPEATS,
    SCRATCH,
    Figures,
    Timing,
    pair,
    require,
    simulate,
    timed,
)
from tests.reference import CURVES

MESHES = {10: 10, 4: 25}
"""The cells across the bar, and their grading along it. The last is the example's."""
MOST_GAP = 0.005
"""Of either force to the reference, over its peak."""
STEP, TRAVEL = 0.05, 7
WEDGES = 180
"""CalculiX gives the force on two degrees of a ring."""


def deck(ours: Timing) -> str:
    """With the cells of our run as CAX8R, which lack the node at the centre."""
    grid = ours.result.fields(0)
    points, cells = grid.points[:, :2], grid.cell_connectivity.reshape(-1, 9)[:, :8].copy()
    first, second = (points[cells[:, each]] - points[cells[:, 0]] for each in (1, 3))
    is_clockwise = first[:, 0] * second[:, 1] < first[:, 1] * second[:, 0]
    cells[is_clockwise] = cells[is_clockwise][:, [0, 3, 2, 1, 7, 6, 5, 4]]
    used = np.unique(cells)
    x, y = points[used].T.round(9).clip(0)
    lines = ["*NODE", *(f"{n + 1}, {a:.9f}, {b:.9f}" for n, a, b in zip(used, x, y, strict=True))]
    lines.append("*ELEMENT, TYPE=CAX8R, ELSET=ALL")
    lines += [", ".join(map(str, [number, *nodes + 1])) for number, nodes in enumerate(cells, 1)]
    for name, is_on in {"LEFT": x == 0, "BOTTOM": y == 0, "TOP": y == y.max()}.items():
        lines += [f"*NSET, NSET={name}", *map(str, used[is_on] + 1)]
    strains = np.append(0.6 * np.linspace(0, 1, 70) ** 2, 5)
    stresses = 450 + 129.24 * strains + 265 * (1 - np.exp(-16.93 * strains))
    curve = "\n".join(f"{s:.5f}, {p:.7f}" for s, p in zip(stresses, strains, strict=True))
    return "\n".join(lines) + (
        f"\n*MATERIAL, NAME=METAL\n*ELASTIC\n206900, 0.29\n*PLASTIC\n{curve}\n"
        "*SOLID SECTION, ELSET=ALL, MATERIAL=METAL\n"
        f"*STEP, NLGEOM, INC=10000\n*STATIC\n{STEP}, {TRAVEL}, 1e-6, {STEP}\n"
        f"*BOUNDARY\nLEFT, 1, 1\nBOTTOM, 2, 2\nTOP, 2, 2, {TRAVEL}\n"
        "*NODE PRINT, NSET=TOP, TOTALS=ONLY\nRF\n*END STEP\n"
    )


def their_curve(job: Path) -> np.ndarray:
    """Times and forces. Each total is a heading that ends with its time, and a line of forces."""
    lines = [each.split() for each in job.with_suffix(".dat").read_text().splitlines() if each]
    pairs = zip(lines[::2], lines[1::2], strict=True)
    return np.array([(float(head[-1]), WEDGES * float(forces[1])) for head, forces in pairs]).T


def gap(times: np.ndarray, forces: np.ndarray) -> float:
    expected = np.array(CURVES["necking"].split(), dtype=float)
    require(np.isclose(times[-1], TRAVEL), f"the bar stopped at a travel of {times[-1]}")
    found = np.interp(STEP * np.arange(1, len(expected) + 1), times, forces)
    return np.abs(found - expected).max() / expected.max()


def necking() -> Figures:
    require(shutil.which("ccx"), "CalculiX is missing: scripts/setup calculix-ccx installs it")
    job = Path(SCRATCH.name, "bar")
    for across, grading in MESHES.items():
        name = f"necking, {across} × {4 * across} cells"
        case = ("necking", "--set", f"mesh.parameters={{across: {across}, grading: {grading}}}")
        job.with_suffix(".inp").write_text(deck(simulate(*case)))
        runs = {"CalculiX": [], "dissipfem": []}
        for _ in range(REPEATS):
            runs["CalculiX"].append(timed("ccx", job))
            runs["dissipfem"].append(simulate(*case))
        history = runs["dissipfem"][-1].result.history
        curves = their_curve(job), (history["time"], history["force_top_y"])
        for side, curve in zip(runs, curves, strict=True):
            found = gap(*curve)
            require(found <= MOST_GAP, f"{name}: the force of {side} is off by {found:.2%}")
            yield f"{name}: gap of {side}, % of the peak", 100 * found
        yield from pair(name, runs)
