"""The same runs with other codes, and with earlier releases."""

import os
import subprocess
import sys
import tarfile
from io import BytesIO
from pathlib import Path

import numpy as np

from scripts.benchmarks.processes import (
    REPEATS,
    ROOT,
    SCRATCH,
    Figures,
    pair,
    profile,
    require,
    require_agreement,
    simulate,
    timed,
)

RELEASES = {"sent": "fdaca85", "plasticine": "fdaca85", "concrete_beam": "410c8c4"}
"""The first that had each example."""
PACKAGES = "dolfinx-solver-real==0.11.* phasefieldx==0.4.1 easyfea==7.1.0 meshio gmsh pandas scipy"
EASYFEA_TOLERANCE = 1e-4
"""Of the powers of ten, the loosest with which the plate breaks in the right step."""


def peers() -> Figures:
    mesh = simulate("sent", "--set", "time.end=2e-4").folder / "out/mesh.msh"
    for name, options in {"PhaseFieldX": (), "EasyFEA": (EASYFEA_TOLERANCE,)}.items():
        driver = (peer_python(), Path(__file__).with_name(f"peer_{name.lower()}.py"), mesh)
        timed(*driver, 2, *options)
        ours, theirs = [], []
        for _ in range(REPEATS):
            ours.append(simulate("sent", "--set", f"mesh.file={mesh}"))
            theirs.append(timed(*driver, 70, *options))
            ours.append(simulate("sent", "--set", f"mesh.file={mesh}"))
        our_forces = ours[-1].result.history["force_top_y"]
        for forces in (our_forces, np.loadtxt(theirs[-1].folder / "forces.txt")):
            require(abs(forces.max() / 0.7054 - 1) < 0.005, f"the peak force is {forces.max()}")
            require(forces[forces.argmax() + 1] < 0.01, "the plate did not break in one step")
        yield from pair(f"notched plate, {name}", {name: theirs, "dissipfem": ours})


def released(commit: str) -> dict[str, str]:
    """The environment in which that release runs."""
    folder = Path(SCRATCH.name, commit)
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit, "dissipfem"])
    tarfile.open(fileobj=BytesIO(archive)).extractall(folder, filter="data")  # noqa: SIM115
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return {"PYTHONPATH": os.fspath(folder)}


def release() -> Figures:
    for config, commit in RELEASES.items():
        sides = {commit: released(commit), "now": {}}
        runs = {side: [] for side in sides}
        for variables in sides.values():
            simulate(config, "--set", "time.end=2e-4", **variables)
        for side in list(sides) * REPEATS:
            runs[side].append(simulate(config, **sides[side]))
        require_agreement(runs[commit][-1], runs["now"][-1], 0.005)
        yield from pair(f"{config}, against {commit}", runs)
        yield from profile(config, runs["now"][-1])


def peer_python() -> Path:
    folder = ROOT / ".venv-peer"
    if not (folder / "with-easyfea").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        packages = [*PACKAGES.split(), "matplotlib", "pyvista"]
        subprocess.run([folder / "bin/pip", "install", "--quiet", *packages], check=True)
        (folder / "with-easyfea").touch()
    return folder / "bin/python"
