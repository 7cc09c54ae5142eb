"""Steps that fail, and surroundings that do."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from dissipfem.evolution.stepper import Stepper
from tests.support import (
    assert_same_history,
    bar,
    both_schemes,
    command,
    cracking_bar,
    environment,
    execute,
    history,
    python,
    run,
    save,
)

ELASTIC = bar({"elasticity": {"young": 4}})


@pytest.mark.slow
@both_schemes
def test_a_force_beyond_the_limit_load_ends_the_run_at_that_load(scheme):
    material = {"elasticity": {"young": 4}, "plasticity": {"yield_stress": 0.73}}
    data = bar(material, kind="traction", solver={"scheme": scheme})
    output = command("run", save(data), "-o", "out", "--no-report", status=1)
    for words in ("did not converge", "t = 0.728", "residual", "beyond the limit load"):
        assert words in output
    result = dissipfem.Result("out")
    assert result.summary["status"] == "failed"
    assert 0 <= 0.73 - result.history["time"][-1] < 0.1 / 2**5
    assert all(np.isfinite(column).all() for column in result.history.values())
    assert result.field_times[-1] == result.history["time"][-1]


@both_schemes
def test_a_piece_that_breaks_free_ends_the_run(scheme):
    material = {"elasticity": {"young": 4}, "fracture": {"toughness": 1, "epsilon": 0.094}}
    data = bar(material, kind="traction", end=3, cells=100, size=4, solver={"scheme": scheme})
    with pytest.raises(dissipfem.ConvergenceError, match="broke free"):
        run(data)
    assert dissipfem.Result("out").history["time"][-1] == pytest.approx(1.498, abs=0.02)


def test_a_failing_step_is_halved_and_the_run_goes_on(monkeypatch):
    advance = Stepper.advance

    def only_short_steps(self, start, records, time):
        if 0.3 < time < 0.41 and time - records[-1].time > 0.03:
            raise dissipfem.ConvergenceError("too long")
        return advance(self, start, records, time)

    monkeypatch.setattr(Stepper, "advance", only_short_steps)
    found = history(ELASTIC)
    np.testing.assert_allclose(found["time"][3:10], [0.3, 0.325, 0.35, 0.375, 0.4, 0.5, 0.6])
    np.testing.assert_allclose(found["force_right_x"], 4 * found["time"])


@both_schemes
def test_the_iteration_limit_is_not_accepted_in_silence(scheme):
    with pytest.raises(dissipfem.ConvergenceError, match="max_iterations"):
        history(cracking_bar(solver={"scheme": scheme, "max_iterations": 1, "max_cuts": 0}))


def test_a_diverged_linear_solve_is_noticed():
    options = {"pc_type": "jacobi", "ksp_max_it": 1}
    with pytest.raises(dissipfem.ConvergenceError, match="DIVERGED"):
        history(cracking_bar(solver={"petsc": {"u": options}}))


def test_backtracking_without_progress_stops(monkeypatch):
    redo = Stepper.redo

    def healing(self, time, previous):
        self._model.begin_step(self._model.start, self._model.loads, 10)
        self.scheme.predict(None)
        return redo(self, time, previous)

    monkeypatch.setattr(Stepper, "redo", healing)
    with pytest.raises(dissipfem.ConvergenceError, match="made no progress"):
        history(cracking_bar())


@pytest.mark.slow
def test_a_full_disk_leaves_the_last_checkpoint_whole():
    """A limit on the size of files makes writes fail as a full disk does."""
    expected = history(cracking_bar())

    data = cracking_bar(output={"checkpoint_seconds": 0}, time={"end": 40, "step": 0.1})
    program = (
        "import resource, dissipfem.studies.runner; from dissipfem.cli.commands import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)); main()"
    )
    output = execute(python("-c", program, "run", save(data), "-o", "out"), status=1)
    assert "File too large" in output
    assert "Traceback" not in output
    assert dissipfem.Result("out").summary["status"] == "failed"
    assert "Resuming from t = 0.\n" not in command("resume", "out", "--no-report")
    found = dissipfem.Result("out").history
    assert_same_history({name: column[:41] for name, column in found.items()}, expected)


def test_a_folder_that_cannot_be_written_is_named():
    assert "cannot write to /proc/out" in command("run", save(ELASTIC), "-o", "/proc/out", status=2)


@pytest.mark.long
def test_first_runs_share_the_form_cache_and_mend_it():
    cache = {"XDG_CACHE_HOME": str(Path("cache").absolute())}
    arguments = python("-m", "dissipfem", "run", save(ELASTIC), "--no-report", "--quiet")
    jobs = [subprocess.Popen(arguments, env=environment(**cache)) for _ in range(3)]
    assert [job.wait() for job in jobs] == [0, 0, 0]
    finished = [*Path("cache").rglob("*.so"), *Path("cache").rglob("*.cached")]
    assert finished
    for file in finished:
        file.unlink()
    execute(arguments, variables=cache)
    assert dissipfem.Result("results/case-4").history["force_right_x"][-1] == pytest.approx(4)


@pytest.mark.long
def test_memory_does_not_grow_with_the_number_of_steps():
    """The states of 2,000 steps would take 190 MB."""
    peaks = []
    for count in (2, 200, 2000):  # The first run compiles.
        data = cracking_bar(time={"end": 0.4, "step": 0.4 / count}, output={"every": 100})
        data["mesh"]["interval"]["cells"] = 2000
        program = (
            f"import dissipfem; dissipfem.run(dissipfem.load({save(data)!r}), report=False);"
            "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        )
        peaks.append(int(execute(python("-c", program))))
    assert dissipfem.Result("results/case-3").summary["backtracking"]
    assert peaks[2] < 1.1 * peaks[1]
