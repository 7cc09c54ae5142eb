"""Runs on a mesh that follows the crack, against uniform meshes that are as fine."""

import json
from pathlib import Path

import numpy as np
import pytest
import pyvista

import dissipfem
from dissipfem.discretisation import compiler, native
from dissipfem.evolution.stepper import Stepper
from dissipfem.runtime.errors import ConvergenceError
from tests.support import (
    assert_same_history,
    block,
    command,
    execute,
    history,
    long,
    python,
    run,
    run_on,
    save,
    steps,
)
from tests.test_resume import running

ELASTIC = {"young": 1, "poisson": 0.3}


def plate(load="t*(1 - 0.9*x)", end=0.15, step=0.015, length=1 / 16, **fracture):
    """With an edge crack, which this load drives on step by step."""
    return {
        "mesh": block("triangle", 4) | {"adapt": True},
        "material": {
            "elasticity": ELASTIC,
            "fracture": {"toughness": 0.003, "length": length} | fracture,
        },
        "cracks": [{"from": [0, 0.5], "to": [0.25, 0.5]}],
        "boundary_conditions": [
            {"where": "bottom", "displacement": [0, 0]},
            {"where": "top", "displacement": [0, load]},
        ],
        "time": {"end": end, "step": step},
        "solver": {"backtracking": False},
    }


def uniform(data, factor=8):
    ((kind, shape),) = (each for each in data["mesh"].items() if each[0] != "adapt")
    return data | {"mesh": {kind: shape | {"cells": [factor * n for n in shape["cells"]]}}}


def compare(verify, case, data, force="force_top_y", factor=8, tolerance=0.05):
    found, expected = history(data), history(uniform(data, factor))
    peaks = (np.abs(each[force]).max() for each in (expected, found))
    verify(f"{case}, adaptive: peak force", *peaks, tolerance)
    verify(f"{case}, adaptive: surface", expected["surface"][-1], found["surface"][-1], tolerance)
    return found, expected


@pytest.fixture(scope="module")
def unbroken():
    return history(plate())


@pytest.mark.slow
def test_a_growing_crack_is_that_of_the_uniform_mesh(unbroken, verify):
    found, expected = unbroken, history(uniform(plate()))
    peak = expected["force_top_y"].max()
    verify("Edge crack, adaptive: peak force", peak, found["force_top_y"].max(), 0.05)
    np.testing.assert_allclose(found["surface"], expected["surface"], rtol=0.05)
    assert found["surface"][-1] > 2 * found["surface"][0]
    assert list(found)[-1] == "cells"
    assert found["cells"][0] < found["cells"][-1] < 0.6 * 4 * 32**2
    assert np.abs(found["balance"] - expected["balance"]).max() < 0.01 * found["total"][-1]


@pytest.mark.slow
def test_the_balance_has_no_jump_where_the_mesh_changes():
    """Refining at the end of a grip softens the body, and samples its stiffness anew."""
    random = {"mean": 1, "variation": 0.1, "correlation_length": 0.3, "seed": 1}
    data = plate(end=0.06, step=0.004, length=1 / 32, model="AT1") | {"cracks": []}
    data["material"]["elasticity"] = ELASTIC | {"young": random}
    data["boundary_conditions"][1] = {
        "name": "grip",
        "where": {"x": [0.5, 1], "y": 1},
        "displacement": [0, "t"],
    }
    found = history(data)
    stiffness = found["force_grip_y"][1:] / found["time"][1:]
    assert found["cells"][1] < found["cells"][-1]
    assert found["v_min"][-1] > 0.9
    assert stiffness[-1] < 0.97 * stiffness[0]
    assert np.abs(found["balance"]).max() < 1e-4 * found["total"][-1]
    np.testing.assert_allclose(found["balance"], found["work"] - found["total"], atol=1e-15)


@pytest.mark.slow
def test_fields_report_and_warnings():
    """The run unloads at its end, and has one warning at set-up."""
    data = plate(load={"table": [[0, 0], [0.06, 0.08], [0.075, 0]]}, end=0.09)
    data["probes"] = [{"name": "corner", "point": [1, 1]}]
    result = run(data, report=True)
    assert Path("out/run.log").read_text().count("the table covers") == 1
    assert len(result.summary["warnings"]) == 1
    found = result.history
    np.testing.assert_allclose(
        found["displacement_corner_y"], found["displacement_top_y"], atol=1e-15
    )
    reader = pyvista.get_reader("out/fields.pvd")
    for index, count in enumerate(found["cells"]):
        reader.set_active_time_point(index)
        assert reader.read()[0].n_cells == count
        earlier, grid = result.fields(max(index - 1, 0)), result.fields(index)
        bound = pyvista.PolyData(grid.points).sample(earlier)["phase_field"]
        assert np.all(grid["phase_field"] <= bound + 1e-6)
    assert found["cells"][0] < found["cells"][-1] == result.summary["cells"]
    assert "could not be drawn" not in Path("out/report.html").read_text()
    assert {"mesh.png", "cells.png", "crack.gif"} <= {p.name for p in Path("out/figures").iterdir()}
    run(data | {"time": {"end": 0.01, "step": 0.01}}, overwrite=True)


def test_a_new_mesh_compiles_nothing(monkeypatch):
    forms, signature, function_of = set(), compiler.compute_signature, native.function_of

    def noted(*arguments):
        forms.add(found := signature(*arguments))
        return found

    def noted_loop(*parts):
        forms.add(parts)
        return function_of(*parts)

    monkeypatch.setattr(compiler, "compute_signature", noted)
    monkeypatch.setattr(native, "function_of", noted_loop)
    counts = [(step.history["cells"], len(forms)) for step in steps(plate(end=0.12, step=0.04))]
    assert counts[1][0] < counts[-1][0]
    assert counts[1][1] == counts[-1][1] > 0


@pytest.mark.slow
def test_a_step_that_fails_on_a_new_mesh_leaves_a_folder_that_resumes(unbroken, monkeypatch):
    advance = Stepper.advance

    def failing(self, start, records, *arguments):
        if self._model.domain.total_cells != records[-1].gauges["cells"]:
            raise ConvergenceError("it is told to")
        return advance(self, start, records, *arguments)

    data = plate() | {"solver": {"max_cuts": 0}, "output": {"every": 0}}
    with monkeypatch.context() as patch, pytest.raises(ConvergenceError):
        patch.setattr(Stepper, "advance", failing)
        run(data)
    failed = dissipfem.Result("out")
    assert failed.fields().n_cells == failed.history["cells"][-1] == unbroken["cells"][0]
    command("resume", "out", "--no-report")
    assert_same_history(dissipfem.Result("out").history, unbroken)


@pytest.mark.slow
def test_a_crack_that_crosses_the_body_in_one_step(verify):
    data = plate("t", 0.12, 0.06, length=1 / 32) | {"mesh": block("triangle", 8) | {"adapt": True}}
    found, _ = compare(verify, "A crack that runs", data)
    assert found["force_top_y"][-1] < 0.02 * found["force_top_y"][-2]
    assert found["cells"][-1] < 0.35 * 4 * 64**2


@pytest.mark.long
@pytest.mark.parametrize(
    ("fracture", "end"),
    [
        ({"model": "AT1"}, 0.48),
        ({"model": "AT2"}, 0.48),
        ({"model": "cohesive", "strength": 0.05}, 0.24),
    ],
    ids=lambda each: each["model"] if isinstance(each, dict) else "",
)
def test_a_crack_that_starts_far_from_any_notch(fracture, end, verify):
    """In a strip, at a soft patch that is one division of the given mesh."""
    data = plate("t", end, end / 24, **fracture) | {"cracks": []}
    data["mesh"] = block("triangle", [2, 12], [0.5, 3]) | {"adapt": True}
    soft = {"elasticity": {"young": 0.5}}
    data["regions"] = [{"where": {"x": [0, 0.25], "y": [2, 2.25]}, "material": soft}]
    for condition, load in zip(data["boundary_conditions"], (0, "t"), strict=True):
        condition["displacement"] = {"y": load}
    data["boundary_conditions"].append({"where": {"point": [0, 0]}, "displacement": {"x": 0}})
    found, _ = compare(verify, f"A crack from a patch, {fracture['model']}", data)
    assert found["v_min"][-1] < 0.05
    assert found["cells"][1] == 96
    assert found["cells"][-1] < 0.5 * 96 * 64


def pressed_rock():
    rock = {"criterion": "drucker_prager", "cohesion": 1, "residual_cohesion": 0.1}
    data = plate("-t", 0.03, 0.002, length=0.125, weakens="strength", toughness=0.01)
    data["material"] |= {
        "elasticity": {"young": 1000, "poisson": 0.25},
        "plasticity": rock | {"friction_angle": 30},
    }
    weak = {
        "where": {"x": [0, 0.25], "y": [0.25, 0.5]},
        "material": {"plasticity": {"cohesion": 0.5}},
    }
    data |= {
        "cracks": [],
        "regions": [weak],
        "initial_stress": dict.fromkeys(("xx", "yy", "zz"), -1),
    }
    data["mesh"] = block("triangle", [4, 8], [1, 2]) | {"adapt": True}
    data["boundary_conditions"][1]["displacement"] = {"y": "-t"}
    for condition in data["boundary_conditions"]:
        condition["intact"] = False
    data["boundary_conditions"].append({"name": "sides", "where": ["left", "right"], "pressure": 1})
    return data


@pytest.mark.long
def test_a_fault(verify):
    found, expected = compare(verify, "A fault", pressed_rock(), factor=4)
    verify(
        "A fault, adaptive: last force", expected["force_top_y"][-1], found["force_top_y"][-1], 0.05
    )
    assert found["v_min"][-1] < 0.3
    assert found["cells"][-1] < 0.8 * 128 * 16


def controlled_plate():
    return plate("load", 1, 0.125) | {"control": {"surface": "0.00115 + 0.0016*t**2"}}


@pytest.mark.slow
def test_control_of_the_surface_energy(verify):
    found, expected = compare(verify, "Control", controlled_plate())
    assert list(found)[-2:] == ["load", "cells"]
    assert found["cells"][1] < found["cells"][-1]
    np.testing.assert_allclose(found["load"], expected["load"], rtol=0.05)


@pytest.mark.slow
def test_the_test_of_stability_goes_along(unbroken):
    found = history(plate() | {"solver": {"stability": True}})
    assert list(found)[-2:] == ["stability", "cells"]
    assert found["stability"][1:].min() > 0
    assert_same_history(found, unbroken)


def slab():
    data = plate(end=0.15, step=0.03, length=0.2)
    data["mesh"] = block("tetrahedron", [4, 8, 1], [1, 2, 0.25]) | {"adapt": True}
    data["cracks"] = [{"from": [0, 1], "to": [0.25, 1]}]
    for condition, load in zip(data["boundary_conditions"], (0, "2*t*(1 - 0.9*x)"), strict=True):
        condition["displacement"] = [0, load, 0]
    return data


@pytest.mark.long
def test_a_solid(verify):
    found, _ = compare(verify, "A solid", slab(), factor=4)
    assert found["surface"][-1] > 1.5 * found["surface"][0]


def pressed_crack():
    data = plate(0, 1, 0.125) | {"crack_pressure": "load", "plane": "axisymmetric"}
    return data | {"control": {"crack_volume": "0.04*t"}}


def cooled_plate():
    data = plate(0, 1, 0.125, model="AT1") | {"temperature": "-0.15*t*(1 - 0.9*x)"}
    data["material"]["elasticity"] = ELASTIC | {"thermal_expansion": 1}
    return data | {"plane": "stress", "thickness": 2, "solver": {"scheme": "alternate"}}


@pytest.mark.long
@pytest.mark.parametrize("case", [pressed_crack, cooled_plate])
def test_loads_that_act_through_the_energy(case):
    found, expected = history(case()), history(uniform(case()))
    assert found["cells"][1] < found["cells"][-1]
    scale = expected["total"].max()
    for name, tolerance in {"surface": 0.05, "work": 0.05, "balance": 0.01}.items():
        np.testing.assert_allclose(found[name], expected[name], atol=tolerance * scale)


def plastic_plate():
    data = plate(end=0.21, step=0.03)
    flow = {"criterion": "frobenius", "yield_stress": 0.06, "kinematic_hardening": 1}
    data["material"] |= {"plasticity": flow, "viscoelasticity": {"viscosity": 0.001}}
    return data | {"probes": [{"name": "mouth", "from": [0, 0.3], "to": [0, 0.7]}]}


@pytest.mark.long
def test_a_plastic_and_viscous_crack(verify):
    found, expected = compare(verify, "A plastic crack", plastic_plate())
    assert found["plastic"][found["cells"] < found["cells"][-1]].max() > 0
    for name in ("viscoelastic", "opening_mouth"):
        verify(f"A plastic crack, adaptive: {name}", expected[name][-1], found[name][-1], 0.05)
    # Flow away from the crack refines nothing, so the given mesh must resolve it.
    finer = history(plastic_plate() | {"mesh": block("triangle", 16) | {"adapt": True}})
    verify(
        "A plastic crack, adaptive: plastic", expected["plastic"][-1], finer["plastic"][-1], 0.05
    )


@pytest.mark.parametrize("ranks", [long(3)])
def test_ranks_share_the_same_cells_evenly(ranks):
    result, expected = run_on(ranks, plastic_plate()), history(plastic_plate())
    assert expected["cells"][2] < expected["cells"][-1]
    np.testing.assert_array_equal(result.history["cells"], expected["cells"])
    assert_same_history(result.history, expected)
    last = f"step-{result.summary['steps']:06d}"
    shares = [pyvista.read(each).n_cells for each in Path("out/fields").glob(f"{last}.*.vtu")]
    assert max(shares) < 1.1 * expected["cells"][-1] / ranks


@pytest.mark.long
@pytest.mark.parametrize("case", [pressed_rock, controlled_plate, slab])
def test_two_ranks_refine_as_one_does(case):
    found, expected = run_on(2, case()).history, history(case())
    assert expected["cells"][0] < expected["cells"][-1]
    np.testing.assert_array_equal(found["cells"], expected["cells"])
    assert_same_history(found, expected)


@pytest.mark.slow
def test_kill_and_resume_on_other_ranks(unbroken):
    data = plate() | {"output": {"checkpoint_seconds": 0}}
    step = int(np.flatnonzero(np.diff(unbroken["cells"]))[0]) + 2
    with running("run", save(data), "-o", "out") as process:
        next(line for line in process.stdout if line.startswith(f"step {step:4d}"))
    assert json.loads(Path("out/summary.json").read_text())["status"] == "running"
    command("resume", "out", "--no-report", ranks=2)
    result = dissipfem.Result("out")
    np.testing.assert_array_equal(result.history["cells"], unbroken["cells"])
    assert_same_history(result.history, unbroken)
    assert [result.fields(i).n_cells for i in range(11)] == unbroken["cells"].tolist()


COUNT_COMMUNICATORS = """
from mpi4py import MPI
import sys, dissipfem
from dissipfem.evolution.problem import Problem
from dissipfem.runtime.stopwatch import Stopwatch

def spare():
    held = []
    try:
        while len(held) < 5000:
            held.append(MPI.COMM_WORLD.Dup())
    except MPI.Exception:
        pass
    return len([each.Free() for each in held])

problem, counts = Problem(dissipfem.load(sys.argv[1]), MPI.COMM_WORLD, Stopwatch()), []
for _ in range(2):
    for _ in range(3):
        problem.move_to(problem.refiner.around_cracks())
        problem.stepper.initial(1.0)
    counts.append(spare())
assert counts[0] == counts[1], counts
"""


@pytest.mark.slow
def test_new_meshes_leak_no_communicators():
    """MPICH has about two thousand."""
    execute(python("-c", COUNT_COMMUNICATORS, save(plate()), ranks=2))
