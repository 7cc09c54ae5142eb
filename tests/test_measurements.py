"""Measured curves, the misfit, and `stop`."""

import shutil
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest

import dissipfem
from dissipfem.config.text.column_formula import ColumnFormula
from dissipfem.results.misfit import gaps
from dissipfem.studies.runner import resume
from tests.support import bar, command, cracking_bar, history, mistakes, run, run_on, save

ELASTIC = {"elasticity": {"young": 400}}
COHESIVE = {
    "elasticity": {"young": 30_000},
    "fracture": {"model": "cohesive", "strength": 3, "toughness": 0.12, "length": 10},
}
CURVE = {"x": "displacement_right_x", "y": "force_right_x"}
PEAKED = np.array([[0, 0], [1, 1], [0.6, 0.5], [2, 0]])


def machine_file(rows, name="my test.csv"):
    lines = (f"{at};{x:.7f};{y:.7f};20".replace(".", ",") for at, (x, y) in enumerate(rows))
    head = ["Specimen;A 7", "", "Time;Extension;Load;Temperature", "s;mm;N;°C"]
    Path(name).write_text("\r\n".join([*head, *lines]), encoding="cp1252")
    return {"file": name, "columns": ["Extension", "Load"]} | CURVE


def line(slope, end=1):
    return machine_file(np.linspace(0, end, 101)[:, None] * [1, slope])


def test_misfit_is_the_distance_between_scaled_curves_in_any_units():
    measured = np.linspace(0, 1, 11)[:, None] * [1, 1]
    computed = np.array([[-1, -0.9], [2, 2.1]])
    for units in ([1, 1], [1e-6, -1e9]):
        assert gaps(measured * units, computed * units).misfit == pytest.approx(0.1 / 2**0.5)


def test_a_curve_that_snaps_back_has_no_misfit_with_its_own_points_in_any_order():
    along = np.random.default_rng(0).uniform(0, 3, 100_000)
    measured = np.column_stack([np.interp(along, range(4), each) for each in PEAKED.T])
    assert gaps(measured, PEAKED).misfit < 1e-12


def test_a_shorter_run_gains_nothing():
    wrong = np.cumsum(np.random.default_rng(1).normal(0.1, 0.2, (30, 2)), axis=0)
    misfits = [gaps(PEAKED, wrong[:count]).misfit for count in range(1, 31)]
    assert np.diff(misfits).max() <= 1e-15
    assert misfits[0] > misfits[-1]


def test_names_with_any_text_in_a_formula():
    columns = {"force_Set-1_y": 2, "force_a (b)_x": 3, "force_Set": 100, "time": 5, "j_\\1": 7}
    columns = {name: np.array([value]) for name, value in columns.items()}
    text = "-force_Set-1_y*1e3 + abs(force_a (b)_x)^2 - time*time*j_\\1"
    assert ColumnFormula(text, columns)(columns) == -2000 + 9 - 175


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"y": "force_rigth_x"},
            "measurements.0.y: the history has no column 'force_rigth_x'. Did",
        ),
        ({"x": "2*pi"}, "must use a column"),
        ({"x": "time +"}, "'time +' is not a number or a formula"),
        ({"columns": ["Extension", "Force"]}, "has no column 'Force'"),
        ({"columns": [2, 4]}, "both columns must vary"),
        ({"columns": None}, "has 4 columns"),
        ({"file": "lost.csv"}, "cannot read"),
    ],
)
def test_a_wrong_measurement_is_refused_before_solving(change, message):
    assert message in mistakes(bar(ELASTIC, measurements=[line(4) | change]))


def test_the_folder_keeps_the_file_and_draws_it():
    result = run(bar(ELASTIC, size=100, measurements=[line(3)]))
    # Scaled, the lines are y = x and y = 4x/3, which are x/5 apart.
    expected = np.sqrt(np.mean(np.linspace(0, 1, 101) ** 2)) / 5
    assert result.summary["misfits"] == [pytest.approx(expected)]
    assert not result.summary["warnings"]
    content = Path("my test.csv").read_bytes()
    Path("my test.csv").unlink()
    shutil.move("out", "moved")
    assert [each.read_bytes() for each in Path("moved/measurements").iterdir()] == [content]
    axes = dissipfem.Result("moved").figure("measurement_0").axes[0]
    assert axes.get_xlabel() == "Extension (mm)"
    assert [each.get_ydata()[-1] for each in axes.lines] == pytest.approx([3, 4])
    again = run(dissipfem.load("moved/config.yaml"), "moved", overwrite=True)
    assert again.summary["misfits"] == result.summary["misfits"]


def test_a_resume_may_add_a_measurement_and_says_what_is_out_of_reach():
    run(bar(ELASTIC, size=100))
    measurement = line(4, end=2) | {"file": "../my test.csv"}
    summary = resume(Path("out"), {"measurements": [measurement]}, False, MPI.COMM_SELF).summary
    assert "misses 50 % of the rows" in summary["warnings"][0]
    assert summary["misfits"][0] > 0.2
    summary = resume(Path("out"), {"time.end": 2}, False, MPI.COMM_SELF).summary
    assert (summary["warnings"], summary["misfits"]) == ([], [pytest.approx(0, abs=1e-9)])


def softening_bar(sign="", **sections):
    weak = [{"where": {"x": [49, 51]}, "material": {"fracture": {"strength": 2.97}}}]
    return bar(COHESIVE, f"{sign}t", 0.1, 0.005, 100, 100, regions=weak, **sections)


def test_stop_completes_a_run_and_a_resume_may_lift_it():
    result = run(softening_bar(stop={"force_falls_to": 0.5}))
    force = result.history["force_right_x"]
    assert force[-1] <= 0.5 * force.max() < force[-2]
    assert (result.summary["status"], result.summary["stopped"]) == ("completed", True)
    assert result.field_times[-1] == result.summary["time"] < 0.1
    assert resume(Path("out"), {}, False, MPI.COMM_SELF).summary["steps"] == len(force) - 1
    summary = resume(Path("out"), {"stop.force_falls_to": None}, False, MPI.COMM_SELF).summary
    assert (summary["time"], summary["stopped"]) == (0.1, False)


def test_stop_takes_no_fall_that_backtracking_undoes():
    result = run(cracking_bar(stop={"force_falls_to": 0.2}))
    force, summary = result.history["force_right_x"], result.summary
    assert summary["time"] < summary["backtracks"][0]["from"]
    assert force[-1] <= 0.2 * force.max() < force[-2]


def test_stop_follows_a_push_and_ignores_round_off():
    load = {"table": [[0, 0], [0.4, -0.1], [0.6, 0], [1, -0.1]]}
    assert history(bar(ELASTIC, load, stop={"force_falls_to": 0.1}))["time"][-1] == 0.6
    rigid = bar(ELASTIC, "t/3", cells=7, stop={"force_falls_to": 0.9})
    rigid["boundary_conditions"][0]["displacement"] = "t/3"
    assert history(rigid)["time"][-1] == 1


@pytest.mark.long
def test_stop_and_measurements_on_two_ranks_and_in_a_sweep():
    data = softening_bar(stop={"force_falls_to": 0.5}, measurements=[line(300, end=0.01)])
    serial, parallel = run(data, "serial").summary, run_on(2, data).summary
    assert parallel["time"] == serial["time"] < 0.1
    assert parallel["misfits"] == pytest.approx(serial["misfits"], rel=1e-3)
    arguments = ("sweep", save(data), "--vary", "stop.force_falls_to=0.5,0.8", "-j", 1)
    command(*arguments)
    assert "0 to run" in command(*arguments)
