"""Warnings, each where it applies and not where it does not, and steps on a load's peaks."""

from pathlib import Path

import numpy as np
import pytest

import dissipfem
from dissipfem.config.load_peaks import step_times
from tests.support import (
    as_config,
    bar,
    block,
    command,
    cracking_bar,
    history,
    run,
    run_on,
    save,
    uniaxial,
)

PLASTIC = {"elasticity": {"young": 100}, "plasticity": {"yield_stress": 1}}
GRADED = """
tip = 0.04; far = 0.3;
Point(1) = {0, 0, 0, far}; Point(2) = {1, 0, 0, far}; Point(3) = {1, 1, 0, far};
Point(4) = {0, 1, 0, far}; Point(5) = {0, 0.52, 0, far}; Point(6) = {0.3, 0.5, 0, tip};
Point(7) = {0, 0.48, 0, far};
For i In {1:7}
  Line(i) = {i, i % 7 + 1};
EndFor
Curve Loop(1) = {1:7}; Plane Surface(1) = {1};
"""
BRITTLE = {
    "elasticity": {"young": 210, "poisson": 0.3},
    "fracture": {"toughness": 0.0027, "length": 0.1},
}


def warnings(data, ranks=1):
    result = run(data, overwrite=True) if ranks == 1 else run_on(ranks, data)
    return " ".join(result.summary["warnings"])


def times(rows, end=2, step=0.4):
    return step_times(as_config(bar(PLASTIC, {"table": rows}, end, step))).tolist()


def test_a_step_falls_on_the_peak_of_a_table():
    """It yields by 0.002, and is then pushed back to no strain."""
    found = history(bar(PLASTIC, {"table": [[0, 0], [1, 0.012], [2, 0]]}, end=2, step=0.4))
    assert found["time"].tolist() == [0, 0.4, 0.8, 1, 1.2, 1.6, 2]
    assert found["force_right_x"][-1] == pytest.approx(-0.2)


@pytest.mark.parametrize(
    ("rows", "added"),
    [
        ([[0, 0], [0.1, 1], [0.2, -1], [0.3, 0.5], [2, 0.6]], [0.1, 0.2]),
        ([[0, 0], [0.9, 1], [1.1, 1], [2, 0]], [0.9]),
        ([[0, 0], [0.7, 1], [1.1, 1], [2, 0]], []),
        ([[0, 0], [0.9, 0.5], [1, 0.495], [2, 1]], []),
        ([[0, 0], [0.9, 0.5], [1, 0.48], [2, 1]], [0.9, 1]),
        ([[-2, 0], [-1, 1], [3, 0], [4, 1]], []),
        ([[0, 0], [1.2 + 1e-12, 1], [2, 0]], []),
    ],
)
def test_only_reversals_that_the_steps_skip_add_one(rows, added):
    assert times(rows) == sorted([0, 0.4, 0.8, 1.2, 1.6, 2, *added])


def test_noise_adds_no_step():
    moments = np.linspace(0, 2, 3001)
    values = 1 - np.abs(moments - 1) + np.random.default_rng(0).uniform(-0.004, 0.004, 3001)
    assert len(times(np.column_stack([moments, values]).tolist())) == 7


@pytest.mark.parametrize(
    ("load", "step", "is_missed"),
    [
        ("0.012*sin(pi*t/2)", 0.4, True),
        ("0.012*sin(pi*t/2)", 0.5, False),
        ("0.012*sin(pi*t/2)", 0.13, False),
        ("0.012*x*sin(8*pi*t)", 0.25, True),
        ("0.001*t^2", 1, False),
    ],
)
def test_steps_that_miss_the_peak_of_a_formula(load, step, is_missed):
    assert ("miss a peak" in warnings(bar(PLASTIC, load, 2, step))) == is_missed


@pytest.mark.parametrize(
    ("far", "ranks"), [(0.3, 1), (0.04, 1), pytest.param(0.3, 2, marks=pytest.mark.long)]
)
def test_a_crack_that_leaves_the_fine_cells(far, ranks):
    Path("plate.geo").write_text(GRADED)
    data = {
        "mesh": {"file": "plate.geo", "parameters": {"far": far}},
        "material": BRITTLE,
        "boundary_conditions": [
            {"where": "bottom", "displacement": [0, 0]},
            {"where": "top", "displacement": [0, "t"]},
        ],
        "time": {"end": 0.02, "step": 0.004},
        "solver": {"backtracking": False},
    }
    assert ("too coarse" in warnings(data, ranks)) == (far > 0.1)


def half_plate(where, end=0.012, **roller):
    return {
        "mesh": block("quadrilateral", [20, 10], [1, 0.5]),
        "material": BRITTLE,
        "boundary_conditions": [
            {"where": where, "displacement": {"y": 0}, **roller},
            {"where": "top", "displacement": [0, "t"]},
        ],
        "time": {"end": end, "step": 0.002},
        "solver": {"backtracking": False},
    }


def test_intact_on_a_plane_of_symmetry():
    ligament = {"y": 0, "x": [0.5, 1]}
    assert "intact: false" in warnings(half_plate(ligament, end=0.002))
    assert "close to a roller" in warnings(half_plate(ligament, intact=True))
    assert not warnings(half_plate(ligament, intact=False))
    assert not warnings(half_plate("bottom", end=0.002))
    assert not warnings(half_plate({"y": 0, "x": [0.4, 0.6]}, end=0.002))


@pytest.mark.slow
@pytest.mark.parametrize("stretch", [0.1, 2])
def test_strains_that_are_far_from_small(stretch):
    material = {
        "elasticity": {"young": 1000, "poisson": 0.3},
        "plasticity": {"yield_stress": 1, "criterion": "von_mises", "isotropic_hardening": 1},
    }
    step = 1 if stretch == 2 else 0.125  # One step from rest leaves a defect in the balance.
    said = warnings(uniaxial(block("quadrilateral"), material, f"{stretch}*t", step=step))
    assert ("reaches 2 at" in said) if stretch == 2 else not said


def test_check_says_that_a_material_cannot_crack():
    material = PLASTIC | {"fracture": {"toughness": 1, "length": 0.5}}
    assert "cannot crack" in command("check", save(bar(material)))
    degraded = "material.plasticity.degraded=true"
    assert "cannot crack" not in command("check", "case.yaml", "--set", degraded)


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["auto", True, False])
def test_backtracking_that_was_not_asked_for(setting):
    said = warnings(cracking_bar(solver={"backtracking": setting}))
    assert ("has lowered the peak of force_right_x from 1.49" in said) == (setting == "auto")


@pytest.mark.slow
def test_a_resumed_run_remembers_the_undone_peak_and_repeats_nothing():
    (warning,) = run(cracking_bar()).summary["warnings"]
    assert warning in command("resume", "out", "--set", "time.end=4.1", "--no-report")
    assert "from 1.49" in warning
    assert dissipfem.Result("out").summary["warnings"] == [warning]
