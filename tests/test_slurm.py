"""Slurm's variables, as its shells and its launches set them."""

import os
from pathlib import Path

import pytest

from dissipfem.runtime import slurm
from dissipfem.runtime.environment import launched_ranks
from tests.support import bar, command, save

STEP = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_STEP_ID": "0", "SLURM_PROCID": "0"}
SHELL = STEP | {"SLURM_PTY_PORT": "40405", "SLURM_TASK_PID": "1"}
PMI2 = {"PMI_JOBID": "7.0", "PMI_FD": "9", "PMI_RANK": "0", "PMI_SIZE": "4"}
PMIX = {"PMIX_NAMESPACE": "slurm.pmix.7.0", "PMIX_RANK": "0"}
ALLOCATION = {
    "SLURM_JOBID": "7",
    "SLURM_JOB_NUM_NODES": "1",
    "SLURM_NNODES": "1",
    "SLURM_NODELIST": "localhost",
    "SLURM_TASKS_PER_NODE": "4",
}


@pytest.mark.parametrize(
    ("variables", "terminal", "ranks"),
    [
        (SHELL, True, 1),
        (SHELL, False, 1),
        (SHELL | PMI2, True, 1),
        (STEP | {"SLURM_STEP_ID": "4294967290"}, True, 1),
        (SHELL | {"OMPI_COMM_WORLD_SIZE": "3"}, True, 3),
        (SHELL | PMI2 | {"PMI_SIZE": "3", "MPI_LOCALNRANKS": "3"}, True, 3),
        (STEP, False, 4),
        (SHELL | {"SLURM_TASK_PID": "own"}, False, 4),
        (SHELL | {"SLURM_PROCID": "2"}, False, 4),
        (SHELL | PMI2, False, 4),
    ],
)
def test_shell_is_told_from_a_launch(monkeypatch, variables, terminal, ranks):
    own = {name: value.replace("own", str(os.getpid())) for name, value in variables.items()}
    monkeypatch.setattr(os, "environ", own)
    monkeypatch.setattr(slurm, "_has_terminal", lambda: terminal)
    slurm.leave_step()
    assert launched_ranks() == ranks


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_shell_leaves_the_pmix_server(monkeypatch, terminal):
    monkeypatch.setattr(os, "environ", SHELL | PMIX)
    monkeypatch.setattr(slurm, "_has_terminal", lambda: terminal)
    slurm.leave_step()
    assert os.environ == (SHELL if terminal else SHELL | PMIX)


@pytest.mark.long
def test_commands_in_a_shell_and_after_a_launch_by_another_mpi():
    case, shell = save(bar({"elasticity": {"young": 4}}, step=1)), SHELL | ALLOCATION
    assert "1 rank," in command("run", case, "--no-report", variables=shell)
    assert "2 ranks," in command("run", case, "--no-report", "-n", 2, variables=shell)
    command("sweep", case, "--vary", "time.end=1,2", "-j", 1, "-o", "out", variables=shell)
    assert Path("out/sweep.csv").read_text().count("completed") == 2
    assert "another MPI" in command("run", case, variables=STEP, status=2)
