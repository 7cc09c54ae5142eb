"""A fit, a sweep or a script makes hundreds of runs in one process."""

import pytest

from tests.support import block, execute, python, save, uniaxial
from tests.test_remeshing import METAL

SCRIPT = """
import gc, sys
import dissipfem
from mpi4py import MPI
from dissipfem.solvers.linear import matrices

matrices.LISTED_ENTRIES = int(sys.argv[1])
gc.disable()  # As when it happens not to run.
taken = [MPI.COMM_WORLD.Dup() for _ in range(1600)]
config = dissipfem.load("case.yaml")
steps = sum(len(list(dissipfem.Simulation(config).steps())) for _ in range(100))
if MPI.COMM_WORLD.rank == 0:
    print("Steps:", steps)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("ranks", "listed_entries"), [(1, 10**6), (2, 10**6), (2, 0)])
def test_finished_runs_give_their_communicators_back(ranks, listed_entries):
    """MPICH has 2,048, and a run takes over ten. With no entries listed, a matrix is DOLFINx's."""
    save(uniaxial(block("triangle", 2), METAL, end=0.02, step=0.02))
    assert "Steps: 200" in execute(python("-c", SCRIPT, listed_entries, ranks=ranks))
