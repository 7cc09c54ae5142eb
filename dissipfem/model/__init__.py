"""The energy, its terms and the loads, in UFL. Knows no solver and no file."""

from mpi4py import MPI  # noqa: F401 (DOLFINx finds its MPI library only once that is loaded)
