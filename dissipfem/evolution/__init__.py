"""The time loop, backtracking and the energy balance."""

from mpi4py import MPI  # noqa: F401 (DOLFINx finds its MPI library only once that is loaded)
