"""The process that a command runs in."""

import ctypes
import gc
import io
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from dissipfem.runtime import gmsh_process, slurm
from dissipfem.runtime.environment import launched_ranks, matching_launcher
from dissipfem.runtime.errors import InputError

RELAUNCHED = "DISSIPFEM_RELAUNCHED"


def prepare_process() -> None:
    """Before NumPy and PETSc are imported."""
    # Ranks and sweeps use the cores. Threads beside them would only compete.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # PETSc's handlers would abort on a closed pipe, and on SIGTERM.
    os.environ["PETSC_OPTIONS"] = f"-no_signal_handler {os.environ.get('PETSC_OPTIONS', '')}"
    slurm.leave_step()
    _keep_freed_memory()
    gc.set_threshold(300_000)  # Imports make many objects, and no garbage.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _keep_freed_memory() -> None:
    """glibc gives large arrays back to the system, and faulting them in again is slow.

    The very large ones still go back, as their holes in the heap would raise the peak memory.
    """
    if sys.platform == "linux" and (configure := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mapping_threshold = -1, -3
        configure(trim_threshold, 2**31 - 1)
        configure(mapping_threshold, 2**25)  # The most that glibc takes.


def expect_gmsh(config: Path, settings: list[str]) -> None:
    """Let gmsh load while we import, if the config may name a file of it. A guess does no harm."""
    with suppress(OSError):
        text = config.read_text(errors="replace") if config.is_file() else ""
        if re.search(r"\.(geo|msh)\b", " ".join([text, *settings])):
            gmsh_process.start_ahead()


def use_ranks(ranks: int | None) -> None:
    """Replace this process by `mpirun` on the same command, so that signals reach that."""
    if launched_ranks() == 1 and ranks in (None, 1):
        # UCX takes 40 ms to hook the allocation of memory, which only a network needs.
        os.environ.setdefault("UCX_MEM_EVENTS", "no")
    if ranks is None or ranks == launched_ranks() or os.environ.get(RELAUNCHED):
        return
    if launched_ranks() > 1:
        raise InputError(f"-n {ranks} contradicts the {launched_ranks()} ranks that were launched")
    if not (launcher := matching_launcher()):
        raise InputError("-n needs mpirun, and there is none beside Python or on the path")
    environment = slurm.launcher_settings() | os.environ | {RELAUNCHED: "1"}
    if ranks > (os.cpu_count() or 1):  # Waiting ranks would spin, and starve the working ones.
        environment.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
    command = [launcher, "-n", str(ranks), sys.executable, "-P", "-m", "dissipfem", *sys.argv[1:]]
    os.execve(launcher, command, environment)
