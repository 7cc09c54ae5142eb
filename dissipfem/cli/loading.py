"""The config of a command."""

from pathlib import Path

from mpi4py import MPI

from dissipfem import parallel
from dissipfem.config.loader import load, parse_settings
from dissipfem.config.schema import Config


def load_everywhere(path: Path, settings: list[str] | None) -> Config:
    """Read on rank 0, so that all ranks have the same config or the same error."""
    return parallel.on_root(MPI.COMM_WORLD, lambda: load(path, parse_settings(settings or [])))
