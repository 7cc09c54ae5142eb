"""`shift`, `range` and repeats of a measurement."""

import json
import shutil
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest

import dissipfem
from dissipfem.config.tables.toe_compensation import toe_of
from dissipfem.report.comparisons import band
from dissipfem.studies.runner import resume
from tests.support import bar, command, mistakes, run, run_on, save
from tests.test_measurements import ELASTIC, line, machine_file

SHAPES = {
    "elastic": lambda stretch: stretch,
    "plastic": lambda stretch: np.minimum(stretch, 1),
    "hardening": lambda stretch: np.minimum(stretch, 0.5 + 0.3 * stretch),
    "softening": lambda stretch: np.minimum(stretch, np.exp(1 - stretch)),
    "brittle": lambda stretch: stretch * (stretch < 2),
}


def loading(shape="elastic", slack=0.6, noise=0.0, count=600, seed=0):
    """Of slope 1. A parabola leads from the slack into the straight part."""
    x = np.linspace(0, 3 + slack, count)
    late, bend = x - slack, slack / 6
    toe = (late + bend).clip(0) ** 2 / (4 * bend or 1)
    rows = np.column_stack([x, SHAPES[shape](np.where(late > bend, late, toe))])
    return rows + np.random.default_rng(seed).normal(0, noise, rows.shape) * [0.3, 1]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("units", [(1, 1), (-1e-3, -1e6), (1, -1)])
def test_the_shift_is_the_slack(shape, units):
    exact = toe_of(loading(shape) * units)
    assert exact.shift == pytest.approx(0.6 * units[0], rel=1e-3)
    assert loading(shape)[exact.rows, 0] == pytest.approx(0.7, abs=0.03)
    for seed in range(10):
        noisy = toe_of(loading(shape, noise=0.02, seed=seed) * units)
        assert noisy.shift == pytest.approx(0.6 * units[0], rel=0.03)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_curve_without_slack_is_left_as_it_is(shape, noise):
    assert {toe_of(loading(shape, 0, noise, seed=seed))[:2] for seed in range(10)} == {(0, 0)}


def test_a_preload_an_offset_a_spike_and_an_unloading():
    rows = loading("plastic", slack=0)
    assert toe_of(rows[20:] - [rows[20, 0], 0])[:2] == (pytest.approx(-rows[20, 0]), 0)
    assert toe_of(rows + np.array([38, 0]))[:2] == (pytest.approx(38), 0)
    rows = loading("hardening")
    stiffer = rows[-1] - np.linspace(0, 1, 300)[:, None] * [1, 2.5]
    rows[50, 1] = 9
    assert toe_of(np.vstack([rows, stiffer])).shift == pytest.approx(0.6, rel=1e-3)


def test_a_few_typed_rows():
    rows = np.array([[0, 0], [0.5, 5], [0.7, 100], [1, 400], [2, 450], [3, 460]])
    assert toe_of(rows)[:2] == (pytest.approx(0.6), 2)


def slack_test(slack=0.2, slope=4, name="slack.csv", **options):
    """For the bar of `pulled`, whose slope is 4."""
    rows = loading(slack=3 * slack, count=361, **options) * [1 / 3, slope / 3]
    return machine_file(rows, name)


def pulled(*measurements):
    return bar(ELASTIC, size=100, step=0.5, measurements=list(measurements))


def test_auto_is_said_drawn_and_kept():
    result = run(pulled(slack_test() | {"shift": "auto"}))
    assert result.summary["shifts"] == [[pytest.approx(0.2, rel=1e-4)]]
    assert result.summary["misfits"][0] < 1e-4
    assert not result.summary["warnings"]
    [[shift]] = result.summary["shifts"]
    assert f"slack.csv: the shift is {shift:.6g}" in Path("out/run.log").read_text()
    assert "shift 0.2" in result.figure("measurement_0").axes[0].lines[0].get_label()
    Path("slack.csv").unlink()
    again = run(dissipfem.load("out/config.yaml"), "again")
    assert again.summary["misfits"] == result.summary["misfits"]


def test_slack_is_said_until_a_resume_takes_it_off():
    (warning, _) = run(pulled(slack_test())).summary["warnings"]
    assert "slack" in warning
    assert "measurements.0.shift" in warning
    changes = {"measurements.0.shift": 0.2, "measurements.0.range": [0.05, None]}
    summary = resume(Path("out"), changes, False, MPI.COMM_SELF).summary
    assert (summary["warnings"], summary["misfits"]) == ([], [pytest.approx(0, abs=1e-6)])


@pytest.mark.parametrize(
    ("slack", "change"),
    [
        (0, {}),
        (0.2, {"shift": 0}),
        (0.2, {"x": "displacement_right_x + 0.2"}),
        (0.2, {"x": "time"}),
    ],
)
def test_no_word_of_slack_where_there_is_none_or_it_is_meant(slack, change, caplog):
    dissipfem.Simulation(dissipfem.load(save(pulled(slack_test(slack, noise=0.02) | change))))
    assert not caplog.messages


def test_a_curve_that_stiffens_has_no_evident_slack_and_a_doubtful_toe(caplog):
    stiffening = machine_file(np.linspace(0, 1, 200)[:, None] ** [1, 2])
    dissipfem.Simulation(dissipfem.load(save(pulled(stiffening))))
    assert not caplog.messages
    (warning,) = run(pulled(stiffening | {"shift": "auto"})).summary["warnings"]
    assert "steepest only above" in warning


def test_only_the_rows_in_the_range_count():
    result = run(pulled(line(3, end=2) | {"range": [0.5, 1]}))
    # Scaled by 0.5 and 1.5, the lines are y = x and y = 4x/3, which are x/5 apart.
    expected = np.sqrt(np.mean(np.linspace(1, 2, 26) ** 2)) / 5
    assert result.summary["misfits"] == [pytest.approx(expected)]
    assert not result.summary["warnings"]


def repeats(slopes=(3, 4, 5), **options):
    for index, slope in enumerate(slopes):
        Path(f"run {index}").mkdir()
        entry = slack_test(0.1 * index, slope, f"run {index}/specimen.dat", **options)
    files = [f"run {index}/specimen.dat" for index in range(len(slopes))]
    return entry | {"file": files, "shift": "auto"}


def test_repeats_have_the_root_mean_square_of_their_misfits_and_a_band():
    entry = repeats()
    summary = run(pulled(entry, *(entry | {"file": file} for file in entry["file"]))).summary
    together, *alone = summary["misfits"]
    assert together == pytest.approx(np.sqrt(np.mean(np.square(alone))))
    assert summary["shifts"][0] == pytest.approx([0, 0.1, 0.2], abs=1e-4)
    for file in entry["file"]:
        Path(file).unlink()
    shutil.move("out", "moved")
    result = resume(Path("moved"), {}, False, MPI.COMM_SELF)
    assert result.summary["misfits"] == summary["misfits"]
    outline = result.figure("measurement_0").axes[0].collections[0].get_paths()[0].vertices
    x, y = outline[(outline[:, 0] > 0.1) & (outline[:, 0] < 0.99)].T
    assert set(np.round(y / x, 2)) == {3, 5}


def test_the_band_of_curves_that_turn_back_or_end_early():
    x, low, high = band([np.array([[0, 0], [2, 2], [1, 0.0]]), np.array([[0, 0], [0.5, 2]])])
    assert np.interp([0.25, 0.75, 1.5], x, low) == pytest.approx([0.25, 0.75, 1])
    assert np.interp([0.25, 0.75, 1.5], x, high) == pytest.approx([1, 0.75, 1.5])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"range": [1, 0]}, "measurements.0.range: needs its lower end first"),
        ({"range": [2, 3]}, "measurements.0.range: leaves no curve of my test.csv, whose x goes"),
        ({"shift": "automatic"}, "measurements.0.shift: must be 'auto'"),
        ({"shift": "0,6"}, "measurements.0.shift: '0,6' looks like 0.6"),
        ({"shift": [1, 2]}, "2 numbers for 1 file"),
        ({"file": []}, "measurements.0.file"),
        ({"file": ["my test.csv", "lost.csv"]}, "measurements.0.file.1: cannot read"),
        ({"file": "falls.csv", "shift": "auto"}, "measurements.0.shift: auto finds no straight"),
    ],
)
def test_a_wrong_shift_range_or_repeat_is_refused(change, message):
    machine_file([(0, 3), (1, 2), (2, 1)], "falls.csv")
    assert message in mistakes(pulled(line(4) | change))


@pytest.mark.long
def test_shifted_repeats_on_two_ranks_in_check_and_in_a_sweep():
    data = pulled(repeats() | {"range": [0, 0.8]})
    misfits = run(data, "serial").summary["misfits"]
    assert run_on(2, data).summary["misfits"] == pytest.approx(misfits)
    assert "measurements.0.file.2: specimen.dat: the shift is" in command("check", save(data))
    command("sweep", save(data), "--vary", "measurements.0.shift=0,auto", "-j", 1, "-o", "sweep")
    found = [
        dissipfem.Result(each).summary["misfits"] for each in sorted(Path().glob("sweep/case*"))
    ]
    assert found[0] > found[1] == pytest.approx(misfits)


@pytest.mark.long
def test_a_fit_finds_the_modulus_behind_the_slack(verify):
    data = pulled(repeats((4, 4, 4), noise=0.02) | {"range": [0, 0.95]})
    data["material"] = {"elasticity": {"young": 250}}
    key = "material.elasticity.young"
    assert "the shift is" in command(
        "fit", save(data), "--vary", f"{key}=100:900", "-j", 1, "-o", "fit"
    )
    found = json.loads(Path("fit/fit.json").read_text())
    verify("Fitted modulus behind slack", 400, found["parameters"][key], 0.01)
    assert found["misfit"] == pytest.approx(dissipfem.Result("fit/best").summary["misfits"][0])
    assert not found["warnings"]
