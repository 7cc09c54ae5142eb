"""`dissipfem sweep`."""

import csv
import itertools
import math
import os
import signal
import subprocess
from pathlib import Path

import pytest

from dissipfem.report.curves import Curve
from dissipfem.report.overlays import Overlay
from dissipfem.studies.sweep.cases import parse_grid
from tests.mesh_files import PLATE_SCRIPT, pulled, write
from tests.support import bar, command, cracking_bar, python, save

YIELD_STRESS, TOUGHNESS = "material.plasticity.yield_stress", "material.fracture.toughness"


def table(folder="results/case-sweep"):
    with Path(folder, "sweep.csv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,2.5,1e-3", [1, 2.5, 0.001]),
        ("0:0.3:4", [0, 0.1, 0.2, 0.3]),
        ("1:100:3:log", [1, 10, 100]),
        ("AT1,AT2", ["AT1", "AT2"]),
        ("[2, 2],[4, 4]", [[2, 2], [4, 4]]),
        ("t,min(t, 1)", ["t", "min(t, 1)"]),
    ],
)
def test_values(text, values):
    assert parse_grid([f"key={text}"]) == {"key": values}


def overlay_of(grid):
    overlay = Overlay(grid)
    places = itertools.product(*(range(len(values)) for values in grid.values()))
    return overlay.draw({at: Curve("x", [0, 1], "y", [0, 1]) for at in places if overlay.shows(at)})


@pytest.mark.parametrize("sizes", [(3,), (30,), (2, 9), (5, 6), (2, 3, 4), (1, 3)], ids=str)
def test_no_two_curves_of_a_sweep_look_alike(sizes):
    figure = overlay_of({f"key{index}": range(size) for index, size in enumerate(sizes)})
    looks = {
        (axes.get_title(), str(line.get_color()), line.get_linestyle())
        for axes in figure.axes
        for line in axes.lines
    }
    assert len(looks) == math.prod(sizes)


def test_legends_name_the_parameters_and_their_values():
    figure = overlay_of({TOUGHNESS: [1, 2], YIELD_STRESS: [1.0001, 1.0002, 3.0]})
    assert {
        " ".join(legend.get_title().get_text().split()): [each.get_text() for each in legend.texts]
        for legend in figure.legends
    } == {
        "Toughness (fracture)": ["1", "2"],
        "Yield stress (plasticity)": ["1.0001", "1.0002", "3"],
    }


@pytest.mark.slow
def test_all_four_regimes_and_a_second_call():
    grid = ("--vary", f"{YIELD_STRESS}=0.7,100", "--vary", f"{TOUGHNESS}=1,1000")
    arguments = ("sweep", save(cracking_bar(output={"every": 0})), *grid, "-j", 2)
    command(*arguments)
    rows = table()
    regimes = ["yields then cracks", "yields only", "cracks only", "elastic"]
    assert [row["regime"] for row in rows] == regimes
    assert float(rows[1]["first_yield_time"]) == 0.2
    assert float(rows[3]["peak_force"]) == pytest.approx(16, rel=0.03)
    for name in ("regime_map", "force", "energy"):
        assert Path(f"results/case-sweep/{name}.png").exists()

    summary = Path("results/case-sweep", rows[2]["folder"], "summary.json")
    summary.write_text(summary.read_text().replace("completed", "running"))
    assert "4 cases, 1 to run" in command(*arguments)
    assert table() == rows
    assert "other cases" in command(
        *arguments, "--set", "time.end=1", "-o", "results/case-sweep", status=2
    )


@pytest.mark.slow
def test_results_of_another_mesh_or_time_are_not_taken():
    write("plate.geo", 'Include "shape.geo";')
    arguments = ("sweep", save(pulled("plate.geo")), "--vary", "material.elasticity.young=6")
    for width, folder in ((2, "results/case-sweep"), (3, "results/case-sweep-2")):
        write("shape.geo", PLATE_SCRIPT.replace("width = 2", f"width = {width}"))
        command(*arguments)
        assert abs(float(table(folder)[0]["peak_force"])) == pytest.approx(6 / width)
    command(
        "resume", Path(folder, table(folder)[0]["folder"]), "--set", "time.end=2", "--no-report"
    )
    assert "already reached" in command(*arguments, status=1)


@pytest.mark.slow
def test_a_failure_does_not_stop_the_rest():
    material = {"elasticity": {"young": 4}, "plasticity": {"yield_stress": 1}}
    data = bar(material, kind="traction")
    output = command(
        "sweep", save(data), "--vary", f"{YIELD_STRESS}=0.55,=1+1,2", "-o", "out", status=1
    )
    assert "2 of 3 cases failed" in output
    rows = table("out")
    assert [(row["status"], row["regime"]) for row in rows] == [
        ("failed", ""),
        ("failed", ""),
        ("completed", "elastic"),
    ]
    assert "limit load" in rows[0]["message"]
    assert rows[1][YIELD_STRESS] == "'=1+1"


@pytest.mark.long
@pytest.mark.parametrize("victim", ["sweep", "worker"])
def test_a_sweep_that_was_hit_is_finished_by_the_same_command(victim):
    arguments = ("sweep", save(cracking_bar()), "--vary", f"{YIELD_STRESS}=0.6:0.7:5", "-j", 1)
    with subprocess.Popen(
        python("-m", "dissipfem", *arguments), stdout=subprocess.PIPE, text=True
    ) as job:
        next(line for line in job.stdout if line.startswith("1/5"))
        tasks = Path(f"/proc/{job.pid}/task").glob("*/children")
        children = [pid for task in tasks for pid in task.read_text().split()]
        (worker,) = (
            int(pid)
            for pid in children
            if b"spawn_main" in Path(f"/proc/{pid}/cmdline").read_bytes()
        )
        os.kill(*(job.pid, signal.SIGTERM) if victim == "sweep" else (worker, signal.SIGKILL))
        job.stdout.read()
    assert job.returncode == (130 if victim == "sweep" else 1)
    done = [row["status"] for row in table()].count("completed")
    assert done < 4 if victim == "sweep" else done == 4
    command(*arguments)
    assert [row["status"] for row in table()] == ["completed"] * 5
