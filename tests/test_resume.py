"""Kills, signals, checkpoints and resumes."""

import contextlib
import json
import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from dissipfem.results.vtu import is_whole
from tests.support import (
    ROOT,
    assert_same_history,
    command,
    cracking_bar,
    cracking_plate,
    environment,
    history,
    long,
    python,
    run,
    run_on,
    save,
)


@pytest.fixture(scope="module")
def unbroken():
    return history(cracking_bar())


@contextlib.contextmanager
def running(*arguments, ranks=1):
    """A process in a group of its own, which is dead when the block ends."""
    process = subprocess.Popen(
        python("-m", "dissipfem", *arguments, "--no-report", ranks=ranks),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=environment(),
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            kill(process.pid)


def kill(pid):
    """With its descendants: `mpirun` gives each rank a session of its own."""
    with contextlib.suppress(OSError):
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        for child in children:
            kill(int(child))
        os.kill(pid, signal.SIGKILL)
        while Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z":
            time.sleep(0.01)


def wait_for(process, words, count=1):
    lines = (line for line in process.stdout if words in line)
    assert len([line for _, line in zip(range(count), lines, strict=False)]) == count


def resumed(*arguments, ranks=1):
    command("resume", "out", "--no-report", *arguments, ranks=ranks)
    result = dissipfem.Result("out")
    assert result.summary["status"] == "completed"
    np.testing.assert_array_equal(result.field_times, result.history["time"])
    least = [result.fields(index)["phase_field"].min() for index in range(len(result.field_times))]
    np.testing.assert_allclose(least, result.history["v_min"], atol=1e-12)
    return result


def assert_readable():
    result = dissipfem.Result("out")
    assert result.history["step"].tolist() == list(range(len(result.history["step"])))
    assert np.all(np.diff(result.field_times) > 0)
    assert all(result.fields(index).n_cells == 200 for index in range(len(result.field_times)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *map(long, range(1, 25))])
def test_kill_at_a_random_moment(seed, unbroken):
    chance = random.Random(seed)
    before, after = [(1, 1), (1, 1), (2, 1), (1, 2), (1, 1), (2, 2)][seed % 6]
    data = cracking_bar(output={"checkpoint_seconds": chance.choice([0, 0, 0.05, 1000])})
    with running("run", save(data), "-o", "out", ranks=before) as process:
        if seed % 4:
            wait_for(process, "min v", chance.randint(1, 55))
        else:
            wait_for(process, "Backtracking from", chance.randint(1, 5))
        time.sleep(chance.uniform(0, 0.01))
    assert_readable()
    assert_same_history(resumed(ranks=after).history, unbroken)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "ranks"),
    [
        (signal.SIGINT, 1),
        long(signal.SIGTERM, 1),
        long(signal.SIGUSR1, 1),
        long(signal.SIGUSR1, 2),
        long(signal.SIGTERM, 2),
        long(signal.SIGINT, 2),
    ],
)
def test_signal_saves_a_checkpoint_and_says_how_to_resume(number, ranks, unbroken):
    with running(
        "run", save(cracking_bar()), "-o", "out", "--set", "time.end=900", ranks=ranks
    ) as job:
        wait_for(job, "iterations", 5)
        assert "in use" in command("resume", "out", status=2)
        assert "in use" in command("run", "case.yaml", "-o", "out", "--overwrite", status=2)
        job.send_signal(number)
        output = job.stdout.read()
        assert job.wait() == 130 or ranks > 1
    assert f"dissipfem resume {Path('out').absolute()}" in output
    summary = dissipfem.Result("out").summary
    assert summary["status"] == "interrupted"
    end = max(summary["time"], 4)
    found = resumed("--set", f"time.end={end}").history
    assert f"Resuming from t = {summary['time']:g}" in Path("out/run.log").read_text()
    assert_same_history({name: column[:41] for name, column in found.items()}, unbroken)


@pytest.mark.long
def test_a_report_is_built_during_a_run():
    with running("run", save(cracking_plate(time={"end": 900, "step": 0.01})), "-o", "out") as job:
        wait_for(job, "iterations", 5)
        command("report", "out")
        assert job.poll() is None
    assert "Running, at t = " in Path("out/report.html").read_text()
    assert list(Path("out/figures").glob("*.png"))


@pytest.mark.slow
def test_a_later_backtrack_goes_behind_the_resume_point(unbroken):
    short = run(cracking_bar(time={"end": 2, "step": 0.1}), "first")
    assert short.summary["first_crack_time"] is None
    shutil.move("first", "out")
    result = resumed("--set", "time.end=4", "--set", "solver.tolerance=1e-7", ranks=2)
    assert result.summary["first_crack_time"] < 2
    assert_same_history(result.history, unbroken)


@pytest.mark.long
def test_quadratic_cells_resume_on_fewer_ranks():
    data = cracking_plate(degree=2, time={"end": 0.4, "step": 0.1})
    run_on(2, data)
    expected = history(data | {"time": {"end": 0.7, "step": 0.1}})
    assert_same_history(resumed("--set", "time.end=0.7").history, expected)


def test_sparser_output_keeps_the_fields_so_far_and_no_stale_report():
    run(cracking_bar(time={"end": 0.2, "step": 0.1}))
    Path("out/report.html").write_text("until t = 0.2")
    command("resume", "out", "--no-report", "--set", "output.every=0", "--set", "time.end=0.4")
    assert dissipfem.Result("out").field_times.tolist() == [0, 0.1, 0.2, 0.4]
    assert not Path("out/report.html").exists()


@pytest.mark.slow
def test_a_change_of_material_or_mesh_is_refused():
    run(cracking_bar(time={"end": 0.2, "step": 0.1}))
    before = Path("out/history.csv").read_bytes()
    assert "may change only" in command("resume", "out", "--set", "mesh.scale=2", status=2)
    config = Path("out/config.yaml")
    config.write_text(config.read_text().replace("young: 4.0", "young: 5.0"))
    assert "material changed" in command("resume", "out", status=2)
    assert Path("out/history.csv").read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["checkpoint-*", "state-*"])
def test_a_damaged_checkpoint_falls_back_to_the_one_before(pattern, unbroken):
    run(cracking_bar(output={"checkpoint_seconds": 0}))
    newest = max(Path("out/checkpoint").glob(pattern))
    content = bytearray(newest.read_bytes())
    content[len(content) // 2] ^= 1
    newest.write_bytes(content)
    result = resumed()
    assert "damaged" in result.summary["warnings"][-1]
    assert "Resuming from t = 3.9" in Path("out/run.log").read_text()
    assert_same_history(result.history, unbroken)


@pytest.mark.parametrize(
    "folder",
    sorted(ROOT.glob("tests/formats/*/*")),
    ids=lambda path: f"{path.parent.name}-{path.name}",
)
def test_folder_of_a_released_format_opens_and_resumes(folder):
    shutil.copytree(folder, "out")
    stored = dissipfem.Result("out")
    assert stored.fields()["phase_field"].min() == pytest.approx(stored.history["v_min"][-1])
    assert stored.fields()["pressure"].mean() < 0
    assert all(map(is_whole, Path("out/fields").iterdir()))
    end = 3 * stored.summary["time"]
    expected = history(dissipfem.load("out/config.yaml", {"time.end": end}))
    assert_same_history(resumed("--set", f"time.end={end}").history, expected)


def test_a_newer_format_is_refused():
    summary = run(cracking_bar(time={"end": 0.1, "step": 0.1})).summary
    Path("out/summary.json").write_text(json.dumps(summary | {"format": 999}))
    assert "newer dissipfem" in command("resume", "out", status=2)
