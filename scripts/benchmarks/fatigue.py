"""The notched plate in fatigue, beside PhaseFieldX.

It is PhaseFieldX's own example with ℓ five times as long and αT = Gc/(12ℓ) as there, so that the
mesh is coarser and the life shorter.
"""

from pathlib import Path
from typing import Any

import numpy as np

from scripts.benchmarks.processes import REPEATS, ROOT, Figures, pair, require, simulate, timed
from scripts.benchmarks.rivals import peer_python

LENGTH, THRESHOLD, AMPLITUDE, CYCLES, STEPS = 0.02, 0.01125, 0.002, 50, 8
FIRST_PEAK, LIFE = 0.005, 0.1
"""The agreement in the first force, and in the cycles that halve it. The peer drives its crack with
the largest energy so far, projected on the nodes, so the two models are not quite the same."""


def plate(mesh: dict[str, Any], cycles: int, is_counted: bool) -> dict[str, Any]:
    """Without a split, a cycle between ± the amplitude is two from 0, which `cycling` counts."""
    load = AMPLITUDE if is_counted else f"{AMPLITUDE}*2/pi*asin(sin(2*pi*t))"
    fracture = {"toughness": 0.0027, "length": LENGTH, "fatigue": {"threshold": THRESHOLD}}
    return {
        "mesh": mesh,
        "material": {"elasticity": {"young": 210, "poisson": 0.3}, "fracture": fracture},
        "boundary_conditions": [
            {"where": "bottom", "displacement": [0, 0], "intact": False},
            {"where": "top", "displacement": {"y": load}, "intact": False},
        ],
        "time": {"end": 2 * cycles, "step": 2}
        if is_counted
        else {"end": cycles, "step": 1 / STEPS},
        "cycling": {"ratio": 0} if is_counted else None,
    }


def fatigue() -> Figures:
    drawn = {"file": str(ROOT / "meshes/notched_plate.geo"), "parameters": {"fine": LENGTH / 2}}
    for is_counted in (False, True):
        mesh = simulate(plate(drawn, 1, is_counted)).folder / "out/mesh.msh"
    driver = (peer_python(), Path(__file__).with_name("peer_phasefieldx.py"), mesh)
    timed(*driver, 2, LENGTH, THRESHOLD, AMPLITUDE)
    theirs = timed(*driver, STEPS * CYCLES, LENGTH, THRESHOLD, AMPLITUDE)
    expected = np.loadtxt(theirs.folder / "forces.txt")[STEPS // 4 :: STEPS]
    require(expected[-1] < expected[0] / 2, "the peer's crack did not grow")
    peaks = np.arange(CYCLES) + 1 / 4
    for name, is_counted in (("resolved cycles", False), ("cycling", True)):
        ours = [simulate(plate({"file": str(mesh)}, CYCLES, is_counted)) for _ in range(REPEATS)]
        history = ours[-1].result.history
        times = 2 * peaks + 1 / 2 if is_counted else peaks  # That peak ends an odd cycle from 0.
        found = np.interp(times, history["time"], history["force_top_y"])
        require(abs(found[0] / expected[0] - 1) < FIRST_PEAK, f"the first force is {found[0]}")
        life, their_life = (np.interp(-0.5, -each / each[0], peaks) for each in (found, expected))
        require(abs(life / their_life - 1) < LIFE, f"the lives are {life} and {their_life} cycles")
        yield f"fatigue, {name}: gap in the life, %", 100 * (life / their_life - 1)
        gap = np.abs(found - expected).max() / expected[0]
        yield f"fatigue, {name}: largest gap in the force, % of the first", 100 * gap
        yield from pair(f"fatigue, {name}", {"PhaseFieldX": [theirs], "dissipfem": ours})
