"""The manual's batch script, under stand-ins for Slurm's commands."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import dissipfem
from dissipfem.runtime.environment import matching_launcher
from tests.support import ROOT, bar, environment, save

pytestmark = pytest.mark.slow

(SCRIPT,) = re.findall(
    r"```bash\n(#!/bin/bash\n.*?)```", (ROOT / "docs/how-to/clusters.md").read_text(), re.DOTALL
)
YIELDING = {"elasticity": {"young": 4}, "plasticity": {"yield_stress": 0.73}}
STAND_INS = {
    "srun": f'echo $$ >step; exec "{matching_launcher()}" -n 2 "$@" --no-report',
    "scontrol": 'echo "$@" >>requests',
    "dissipfem": f'exec "{sys.executable}" -m dissipfem "$@"',
}


def job(restarts=0, runs_out_of_time=False):
    """Its exit status, and whether it asked to be queued again. Only its step gets the signal."""
    (programs := Path("bin").absolute()).mkdir(exist_ok=True)
    for name, text in STAND_INS.items():
        (programs / name).write_text(f"#!/bin/sh\n{text}\n")
        (programs / name).chmod(0o755)
    (requests := Path("requests")).write_text("")
    variables = {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
    variables |= {"SLURM_RESTART_COUNT": str(restarts)} if restarts else {}
    with (
        (log := Path("slurm-7.out")).open("w") as stream,
        subprocess.Popen(
            ["bash", "-c", SCRIPT], env=environment(**variables), stdout=stream
        ) as batch,
    ):
        if runs_out_of_time:
            while "iteration" not in log.read_text() and batch.poll() is None:
                time.sleep(0.01)
            os.kill(int(Path("step").read_text()), signal.SIGUSR1)
    assert requests.read_text() in ("", "requeue 7\n")
    return batch.returncode, bool(requests.read_text())


def long_run(**options):
    save(bar(YIELDING, step=0.002, output={"every": 0}, **options))


@pytest.mark.long
def test_an_interrupted_run_is_queued_again_until_it_is_done():
    long_run()
    assert job(runs_out_of_time=True) == (130, True)
    assert job(1, runs_out_of_time=True) == (130, True)
    assert job(2) == (0, False)
    history = dissipfem.Result("out").history
    assert len(history["time"]) == 501
    assert history["force_right_x"][-1] == pytest.approx(0.73)


def test_a_resume_that_is_refused_ends_the_job():
    """Its summary still says `interrupted`."""
    long_run()
    assert job(runs_out_of_time=True) == (130, True)
    Path("out/config.yaml").write_text("mesh: {}")
    assert job(1) == (2, False)


def test_a_run_that_fails_ends_the_job():
    save(bar(YIELDING, kind="traction"))
    assert job() == (1, False)


def test_a_job_is_not_queued_for_ever():
    long_run()
    assert job(20, runs_out_of_time=True) == (130, False)
