"""Faults that are there from the start, at any angle to the mesh."""

import math
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from tests.support import assert_same_history, block, command, history, long, run, run_on

FRICTION, CONFINEMENT = 0.6, 10


def sample(angle, mesh, confinement=CONFINEMENT, **plasticity):
    """A column of 1 by 3 between smooth platens, which a fault crosses at `angle` to x."""
    rise, solid = math.tan(math.radians(angle)) / 2, "box" in mesh
    law = {"criterion": "drucker_prager", "cohesion": 30, "residual_cohesion": 0}
    held = [
        {"where": "bottom", "displacement": {"y": 0}},
        {"name": "pin", "where": {"x": 0, "y": 0}, "displacement": {"x": 0}},
        {"where": "top", "displacement": {"y": "-t"}},
        *[{"name": "walls", "where": ["back", "front"], "displacement": {"z": 0}}] * solid,
    ]
    return {
        "mesh": mesh,
        "material": {
            "elasticity": {"young": 30000, "poisson": 0.25},
            "plasticity": law | {"friction_angle": math.degrees(math.asin(FRICTION))} | plasticity,
            "fracture": {"toughness": 0.1, "length": 0.17, "weakens": "strength"},
        },
        "cracks": [{"from": [0, 1.5 - rise], "to": [1, 1.5 + rise]}],
        "initial_stress": dict.fromkeys(("xx", "yy", "zz"), -confinement),
        "boundary_conditions": [
            *(each | {"intact": False} for each in held),
            {"name": "sides", "where": ["left", "right"], "pressure": confinement},
        ],
        "time": {"end": 0.016, "step": 0.002},
    }


def column(cell):
    return (
        block(cell, [12, 36, 1], [1, 3, 0.1]) if "hedron" in cell else block(cell, [12, 36], [1, 3])
    )


def jaeger(angle, cohesion=0):
    beta = math.radians(angle)
    resisting = 2 * (cohesion + FRICTION * CONFINEMENT)
    return CONFINEMENT + resisting / ((1 - FRICTION / math.tan(beta)) * math.sin(2 * beta))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("angle", "cell", "degree"),
    [
        (45, "quadrilateral", 1),
        (52, "quadrilateral", 1),
        (60, "quadrilateral", 1),
        (68, "quadrilateral", 1),
        long(60, "triangle", 1),
        long(52, "triangle", 2),
        long(60, "quadrilateral", 2),
        long(60, "hexahedron", 1),
        long(60, "tetrahedron", 1),
    ],
)
def test_it_slips_at_jaegers_strength(angle, cell, degree, verify):
    found = history(sample(angle, column(cell)) | {"degree": degree})
    force = -found["force_top_y"] * (10 if "hedron" in cell else 1)
    verify(f"Old fault at {angle}°, {cell} {degree}", jaeger(angle), force[-1], 0.03)
    assert force.max() < 1.03 * jaeger(angle)
    assert force[0] == pytest.approx(CONFINEMENT)
    assert found["p_max"][0] == 0
    assert abs(found["balance"][-1]) < 0.03 * found["work"][-1]


def test_its_residual_cohesion_adds_to_that():
    found = history(sample(60, column("quadrilateral"), residual_cohesion=5))
    assert -found["force_top_y"][-1] == pytest.approx(jaeger(60, 5 * 0.8), rel=0.03)


def test_once_open_it_carries_nothing_until_it_has_shut():
    data = sample(20, column("quadrilateral"), confinement=0)
    travel = {"table": [[0, 0], [1, 0.004], [2, 0], [3, -0.001]]}
    data["boundary_conditions"][2]["displacement"] = [0, travel]
    force = history(data | {"time": {"end": 3, "step": 0.5}})["force_top_y"]
    assert len(force) == 7  # No step is cut, not even where all loads and forces are 0.
    shut = -0.001 / 3 * 30000 / (1 - 0.25**2)
    np.testing.assert_allclose(force[:5], 0, atol=-0.01 * shut)
    assert force[-1] == pytest.approx(shut, rel=0.05)


@pytest.mark.slow
def test_along_the_facets_of_a_mesh(verify):
    Path("column.geo").write_text(
        "Mesh.MeshSizeMax = 0.08; r = Sqrt(3)/2;"
        "Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1.5 + r, 0};"
        "Point(4) = {1, 3, 0}; Point(5) = {0, 3, 0}; Point(6) = {0, 1.5 - r, 0};\n"
        "For i In {1:6}\n Line(i) = {i, i % 6 + 1};\n EndFor\n Line(7) = {6, 3};"
        "Curve Loop(1) = {1, 2, -7, 6}; Curve Loop(2) = {7, 3, 4, 5};"
        "Plane Surface(1) = {1}; Plane Surface(2) = {2};"
        'Physical Surface("rock") = {1, 2}; Physical Curve("fault") = {7};\n'
    )
    found = history(sample(60, {"file": "column.geo"}) | {"cracks": [{"where": "fault"}]})
    verify("Old fault at 60°, along facets", jaeger(60), -found["force_top_y"][-1], 0.03)


@pytest.mark.slow
def test_on_an_adaptive_mesh():
    mesh = block("triangle", [4, 12], [1, 3]) | {"adapt": True}
    assert -history(sample(60, mesh))["force_top_y"][-1] == pytest.approx(jaeger(60), rel=0.03)


@pytest.mark.long
def test_resumed_on_two_ranks():
    data = sample(60, column("quadrilateral"))
    expected = run(data, "whole").history
    run_on(1, data | {"time": {"end": 0.006, "step": 0.002}})
    command("resume", "out", "--set", "time.end=0.016", "--no-report", ranks=2)
    assert_same_history(dissipfem.Result("out").history, expected, 1e-3)
    assert np.ptp(expected["force_top_y"][-3:]) < 0.01


@pytest.mark.long
def test_a_new_fault_cuts_across_one_that_is_locked():
    """At 10° the old one cannot slip. The rock ends at the residual strength that it has alone."""
    data = sample(-10, column("quadrilateral"), cohesion=8)
    data["regions"] = [
        {"where": {"x": [0, 0.2], "y": [0.9, 1.1]}, "material": {"plasticity": {"cohesion": 4}}}
    ]
    data["material"]["fracture"]["toughness"] = 0.005
    data["time"] = {"end": 0.04, "step": 0.001}
    found, alone = (-history(each)["force_top_y"] for each in (data, data | {"cracks": []}))
    assert alone[-1] < 0.8 * alone.max()
    assert found.max() == pytest.approx(alone.max(), rel=0.05)
    assert found[-1] == pytest.approx(alone[-1], rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("cohesion", [0, 2])
def test_without_friction_it_does_not_feel_the_confinement(cohesion):
    """Whether that is an initial stress, or a load that compresses the rock in step 0."""
    weak = {"residual_cohesion": cohesion, "residual_friction_angle": 0}
    free, initial, loaded = (
        sample(60, column("quadrilateral"), each, **weak) for each in (0, 100, 100)
    )
    loaded["boundary_conditions"][2]["displacement"] = {"y": "-t - 0.00625"}
    del loaded["initial_stress"]
    expected = history(free)["force_top_y"][-1]
    # The staircase ends up to a cell off the fault's ends, which turns it by some degrees.
    assert -expected == pytest.approx(
        2 * cohesion / math.sin(math.radians(120)), rel=0.07, abs=1e-3
    )
    for data in (initial, loaded):
        assert history(data)["force_top_y"][-1] + 100 == pytest.approx(expected, abs=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("poisson", [0.1, 0.34, 0.45])
def test_its_strength_does_not_depend_on_the_elasticity(poisson):
    data = sample(60, column("quadrilateral"))
    data["material"]["elasticity"]["poisson"] = poisson
    assert -history(data)["force_top_y"][-1] == pytest.approx(jaeger(60), rel=0.03)
