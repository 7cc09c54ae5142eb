"""The Python API on the paper's beam: a whole run, and then a loop with one's own integral."""

from pathlib import Path

from mpi4py import MPI

import ufl
from dolfinx import fem

import dissipfem

path = Path(__file__).parents[1] / "configs" / "beam_model3.yaml"
config = dissipfem.load(path, overrides={"time.end": 1})

result = dissipfem.run(config, report=False)
print("cracks at", result.summary["first_crack_time"])
print("surface energy", result.history["surface"][-1])
print("largest |p|", result.fields(-1)["plastic_strain_norm"].max())

damage, form = [], None
for step in dissipfem.Simulation(config).steps():
    form = form or fem.form((1 - step.phase_field) * ufl.dx)
    # After a backtrack the index goes down, and the later steps are replaced.
    damage[step.index :] = [MPI.COMM_WORLD.allreduce(fem.assemble_scalar(form))]
print("integral of 1 - v", damage[-1])
