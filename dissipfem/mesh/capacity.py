"""Refusing a mesh that cannot fit, before it is built."""

import os
from pathlib import Path

from dissipfem.runtime.errors import InputError
from dissipfem.runtime.parallel import Communicator

# Below what the lightest material needs, so that no run that could fit is refused.
BYTES_PER_CELL = {
    "interval": 400,
    "triangle": 600,
    "quadrilateral": 1_200,
    "tetrahedron": 700,
    "hexahedron": 4_000,
}
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_memory() -> int:
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in map(Path, CONTAINER_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limits)


def most_cells(shape: str, degree: int, comm: Communicator) -> float:
    return _memory(comm) / _bytes_per_cell(shape, degree)


def _memory(comm: Communicator) -> int:
    return sum(dict(comm.allgather((os.uname().nodename, machine_memory()))).values())


def _bytes_per_cell(shape: str, degree: int) -> int:
    return BYTES_PER_CELL[shape] * (1 if degree == 1 else 4)


def check_capacity(shape: str, cells: int, degree: int, comm: Communicator) -> None:
    available, needed = _memory(comm), cells * _bytes_per_cell(shape, degree)
    if needed > available:
        raise InputError(
            f"{cells:,} cells need at least {needed // 10**9:,} GB of memory, "
            f"and there are {available / 1e9:.0f} GB"
        )
    if cells < comm.size:
        raise InputError(f"it has fewer cells than the {comm.size} ranks: use fewer ranks")
