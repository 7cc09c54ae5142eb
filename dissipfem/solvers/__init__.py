"""The solve of one step: at each point, for each block of unknowns, and for all together."""

from mpi4py import MPI  # noqa: F401 (DOLFINx finds its MPI library only once that is loaded)
