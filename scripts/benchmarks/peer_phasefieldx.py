"""The notched plate with PhaseFieldX 0.4.1, in its own environment: it takes MESH STEPS.

With LENGTH THRESHOLD AMPLITUDE after those, it cycles the plate in fatigue, in eight steps a cycle.
Run it in an empty folder: PhaseFieldX deletes files in the working directory.
"""

import sys
import types
from importlib import import_module
from typing import Any

from mpi4py import MPI

import dolfinx.fem.petsc
import numpy as np

BOTTOM, TOP, STEP = 1, 2, 1e-4
CYCLE = (0, 0.5, 1, 0.5, 0, -0.5, -1, -0.5)


def main(mesh_file: str, steps: str, *fatigue: str) -> None:
    length, threshold, amplitude = map(float, fatigue or (0.015, 0, 0))
    # PhaseFieldX imports this, which has no build for the wheel, but this solver never calls it.
    sys.modules["scifem"] = types.ModuleType("scifem")
    supports = import_module("phasefieldx.Boundary.boundary_conditions")
    package = "phasefieldx.Element.Phase_Field_Fracture"
    material = import_module(f"{package}.Input").Input(
        E=210.0,
        nu=0.3,
        Gc=0.0027,
        l=length,
        k=0.0,
        degradation="isotropic",
        degradation_function="quadratic",
        split_energy="no",
        irreversibility="miehe",
        fatigue=bool(fatigue),
        fatigue_degradation_function="asymptotic",
        fatigue_val=threshold,
        results_folder_name="peer",
    )
    read = dolfinx.io.gmsh.read_from_msh(mesh_file, MPI.COMM_WORLD, gdim=2)
    u_space, v_space = (
        dolfinx.fem.functionspace(read.mesh, element)
        for element in (("Lagrange", 1, (2,)), ("Lagrange", 1))
    )
    top = supports.bc_y(read.facet_tags.find(TOP), u_space, 1)
    bottom = supports.bc_xy(read.facet_tags.find(BOTTOM), u_space, 1)

    def move_top(_: Any, step: float) -> tuple[float, float, float]:
        height = amplitude * CYCLE[round(step) % len(CYCLE)] if fatigue else STEP * step
        top.g.value[...] = height
        return 0, height, 0

    # The settings of the staggered loop are those of PhaseFieldX's own example.
    import_module(f"{package}.solver.solver_history").solve(
        *(material, read.mesh, int(steps) + 1, u_space, v_space, [top, bottom], [], move_top),
        dt=1.0,
        bcs_list_u_names=["top", "bottom"],
        min_stagger_iter=2,
        max_stagger_iter=500,
        stagger_error_tol=1e-8,
    )
    np.savetxt("forces.txt", -np.loadtxt("peer/bottom.reaction")[:, 2])


if __name__ == "__main__":
    main(*sys.argv[1:])
