"""The u, p and v subproblems, and the two schemes that solve one step."""

from mpi4py import MPI  # noqa: F401 (DOLFINx finds its MPI library only once that is loaded)
