"""Axisymmetry, thickness, total forces, temperature, and bodies without supports."""

import math
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from tests.support import (
    assert_same_history,
    bar,
    block,
    both_schemes,
    cracking_plate,
    history,
    long,
    mistakes,
    run,
    run_on,
    save,
    slow,
    uniaxial,
)

ELASTIC = {"elasticity": {"young": 100, "poisson": 0.3, "thermal_expansion": 0.01}}
PLASTIC = ELASTIC | {"plasticity": {"criterion": "von_mises", "yield_stress": 1}}
CELLS = [("triangle", 1), ("quadrilateral", 1), slow("triangle", 2), slow("quadrilateral", 2)]
SECTOR = """
DefineConstant[ cells = 8, quadrilaterals = 1, order = 1 ];
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = cells + 1; Transfinite Curve{2, 4} = 2 * cells + 1;
Transfinite Surface{1};
If (quadrilaterals) Recombine Surface{1}; EndIf
Physical Surface("wall") = {1}; Physical Curve("bore") = {4};
Mesh.ElementOrder = order;
"""
TUBE = """
DefineConstant[ cells = 8, quadrilaterals = 1 ];
Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {2, 1, 0}; Point(4) = {1, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1:4} = cells + 1; Transfinite Surface{1};
If (quadrilaterals) Recombine Surface{1}; EndIf
"""


def round_bar(cell, material, end=0.02, **sections):
    return {
        "mesh": block(cell, [3, 2], [2, 1]),
        "plane": "axisymmetric",
        "material": material,
        "boundary_conditions": [
            {"where": "bottom", "displacement": {"y": 0}, "intact": False},
            {"where": "top", "displacement": {"y": "t"}, "intact": False},
            {"where": "right", "pressure": 0},
        ],
        "time": {"end": end, "step": end / 4},
        **sections,
    }


@pytest.mark.slow
@pytest.mark.parametrize(("cell", "degree"), CELLS)
def test_a_round_bar_stretches_and_flows_uniformly(cell, degree, verify):
    found = history(round_bar(cell, PLASTIC, degree=degree, solver={"tolerance": 1e-9}))
    verify(f"Round bar, {cell} {degree}, elastic", 2 * math.pi, found["force_top_y"][1], 1e-7)
    verify(f"Round bar, {cell} {degree}, plastic", 4 * math.pi, found["force_top_y"][-1], 1e-7)
    assert found["displacement_right_x"][-1] == pytest.approx(-2 * (0.003 + 0.005), rel=1e-6)
    assert found["plastic"][-1] == pytest.approx(4 * math.pi * 0.01, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"plasticity": {"criterion": "frobenius", "yield_stress": 1, "kinematic_hardening": 10}},
        {
            "fracture": {"toughness": 0.1, "length": 9, "strength": 0.7, "model": "cohesive"},
            "scale": 0,
        },
        long({"fracture": {"toughness": 0.5, "length": 9, "split": "spectral"}, "scale": -1}),
        long({"viscoelasticity": {"viscosity": 0.1}}),
        {
            "plasticity": {
                "criterion": "drucker_prager",
                "cohesion": 0.5,
                "friction_angle": 30,
                "dilation_angle": 10,
            },
            "scale": -1,
        },
    ],
)
def test_every_law_gives_a_ring_what_it_gives_a_cube(changes):
    material = ELASTIC | {key: value for key, value in changes.items() if key != "scale"}
    load = {0: "t/2", 1: "t", -1: "-t"}[changes.get("scale", 1)]
    solver = {"backtracking": False, "tolerance": 1e-8}
    ring = round_bar("quadrilateral", material, 0.03, solver=solver)
    ring["mesh"] = block("quadrilateral", 1, [0.02, 0.01])
    ring["boundary_conditions"][1]["displacement"]["y"] = f"0.01*{load}"
    cube = uniaxial(
        block("hexahedron", 1, 0.01), material, f"0.01*{load}", 0.03, 0.0075, solver=solver
    )
    stress = history(ring)["force_top_y"] / (math.pi * 0.02**2)
    np.testing.assert_allclose(stress, history(cube)["force_right_x"] / 1e-4, rtol=1e-5)
    assert abs(stress[-1] / stress[1] - 4) > 0.01


@pytest.mark.parametrize(("cell", "degree"), CELLS)
def test_lames_cylinder_converges_at_the_right_rate(cell, degree, verify):
    """In the energy, whose error is the square of the strain's."""
    Path("tube.geo").write_text(TUBE)
    errors, bore = [], 1.3 / 300 * (0.4 + 4)
    for cells in (16 // degree, 32 // degree):
        parameters = {"cells": cells, "quadrilaterals": int(cell == "quadrilateral")}
        found = history(
            {
                "mesh": {"file": "tube.geo", "parameters": parameters},
                "plane": "axisymmetric",
                "degree": degree,
                "material": ELASTIC,
                "boundary_conditions": [
                    {"where": ["bottom", "top"], "displacement": {"y": 0}},
                    {"where": "left", "pressure": "t"},
                ],
                "time": {"end": 1, "step": 1},
                "solver": {"tolerance": 1e-12},
            }
        )
        errors.append(abs(found["elastic"][-1] / (math.pi * bore) - 1))
    verify(f"Lamé's cylinder, {cell} {degree}", bore, found["displacement_left_x"][-1], 5e-3)
    verify(
        f"Lamé's cylinder, {cell} {degree}, order",
        2 * degree,
        math.log2(errors[0] / errors[1]),
        0.08,
    )


@pytest.mark.parametrize(("quadrilaterals", "degree"), [(1, 1), long(0, 2), long(1, 2)])
def test_limit_pressure_of_a_thick_sphere(quadrilaterals, degree, verify):
    Path("sphere.geo").write_text(SECTOR)
    parameters = {"quadrilaterals": quadrilaterals, "order": degree, "cells": 8 // degree}
    data = {
        "mesh": {"file": "sphere.geo", "parameters": parameters},
        "plane": "axisymmetric",
        "degree": degree,
        "material": PLASTIC,
        "boundary_conditions": [
            {"where": "bottom", "displacement": {"y": 0}},
            {"where": "bore", "pressure": "t"},
        ],
        "time": {"end": 1.6, "step": 0.2},
    }
    with pytest.raises(dissipfem.ConvergenceError):
        run(data)
    reached = dissipfem.Result("out").history["time"][-1]
    verify(
        f"Thick sphere, {quadrilaterals}, {degree}: limit pressure", 2 * math.log(2), reached, 0.02
    )


@pytest.mark.slow
def test_thickness_multiplies_forces_and_energies():
    data = cracking_plate(time={"end": 0.6, "step": 0.2}, body_force=[0, "0.01*t"])
    thin, thick = history(data), history(data | {"thickness": 7})
    for name, column in thick.items():
        if not name.startswith(("step", "time", "displacement", "v_", "p_", "iter", "conv")):
            thick[name] = column / 7
    assert_same_history(thick, thin)


@pytest.mark.parametrize(
    "sections", [{"thickness": 5, "plane": "stress"}, {"plane": "axisymmetric"}]
)
def test_a_total_force_is_spread_evenly(sections):
    data = round_bar("quadrilateral", ELASTIC, 1) | sections
    data["boundary_conditions"][1:] = [
        {"where": "top", "force": {"y": "3*t"}},
        {"where": "left", "displacement": {"x": 0}},
    ]
    found, area = history(data), 10 if "thickness" in sections else 4 * math.pi
    assert found["force_top_y"][-1] == pytest.approx(3)
    assert found["displacement_top_y"][-1] == pytest.approx(0.03 / area)
    assert found["work"][-1] == pytest.approx(found["elastic"][-1])


def test_a_force_at_a_point():
    data = uniaxial(block("triangle"), ELASTIC, thickness=3)
    data["boundary_conditions"][-1] = {"where": {"point": [1, 1]}, "force": ["t", "-2*t"]}
    found = history(data)
    assert (found["force_left_x"][-1], found["force_bottom_y"][-1]) == pytest.approx((-1, 2))


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize(
    ("cell", "plane", "material", "factor"),
    [
        ("triangle", "stress", ELASTIC, 1 / 0.7),
        (
            "quadrilateral",
            "strain",
            PLASTIC | {"plasticity": {"criterion": "von_mises", "yield_stress": 9}},
            1 / 0.4,
        ),
        long(
            "triangle",
            "strain",
            ELASTIC
            | {"plasticity": {"criterion": "drucker_prager", "cohesion": 9, "friction_angle": 9}},
            1 / 0.4,
        ),
    ],
)
def test_a_cooled_plate_between_walls(cell, plane, material, factor, scheme):
    data = uniaxial(block(cell), material, 0, 1, 0.5, plane=plane, solver={"scheme": scheme})
    data["boundary_conditions"].append({"where": "top", "displacement": {"y": 0}})
    found = history(data | {"temperature": {"table": [[0, 0], [1, -0.5]]}})
    assert found["force_right_x"][-1] == pytest.approx(0.5 * factor)
    assert found["work"][-1] == pytest.approx(found["elastic"][-1])


@pytest.mark.parametrize("degree", [1, 2])
def test_a_heated_bar_converges_at_the_right_rate(degree):
    """Between walls, its stress is −E α times the mean temperature."""
    errors = []
    for cells in (4, 8):
        found = history(bar(ELASTIC, 0, 1, 1, cells, degree=degree, temperature="t*erf(x)"))
        errors.append(
            abs(found["force_right_x"][-1] + math.erf(1) - (1 - math.exp(-1)) / math.pi**0.5)
        )
    assert math.log2(errors[0] / errors[1]) == pytest.approx(2 * degree, rel=0.05)


def test_heat_that_makes_a_body_yield_closes_the_balance():
    defects = []
    for step in (0.1, 0.025):
        data = uniaxial(block("quadrilateral", 4), PLASTIC, 0, 1, step, temperature="4*t*y^2")
        found = history(data)
        defects.append(abs(found["balance"][-1]) / found["work"][-1])
    assert found["plastic"][-1] > found["elastic"][-1]
    assert defects[1] < min(defects[0] / 3, 0.005)


def free_plate(conditions, **sections):
    return {
        "mesh": block("triangle", 3, [2, 1]),
        "plane": "stress",
        "material": ELASTIC,
        "boundary_conditions": conditions,
        "time": {"end": 1, "step": 0.5},
        **sections,
    }


@both_schemes
@pytest.mark.parametrize("ranks", [1, long(2)])
def test_balanced_loads_need_no_supports(ranks, scheme):
    data = free_plate(
        [{"where": side, "pressure": "-t"} for side in ("left", "right")], solver={"scheme": scheme}
    )
    result = run(data) if ranks == 1 else run_on(ranks, data)
    grid = result.fields()
    expected = (grid.points[:, :2] - [1, 0.5]) * [0.01, -0.003]
    np.testing.assert_allclose(grid["displacement"][:, :2], expected, atol=1e-9)
    assert not result.summary["warnings"]


def test_a_free_body_expands_without_stress_and_has_a_report():
    result = run(free_plate([], temperature="t"), report=True)
    grid = result.fields()
    np.testing.assert_allclose(
        grid["displacement"][:, :2], 0.01 * (grid.points[:, :2] - [1, 0.5]), atol=1e-9
    )
    assert np.abs(grid["stress"]).max() < 1e-8
    assert Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"boundary_conditions": [{"where": "right", "traction": ["4*t", 0]}]},
            "the resultant (2, 0)",
        ),
        (
            {
                "boundary_conditions": [
                    {"where": "top", "force": [1, 0]},
                    {"where": "bottom", "force": [-1, 0]},
                ]
            },
            "the resultant (0, 0) and the moment (-1) about (1, 0.5)",
        ),
        ({"boundary_conditions": [{"where": "top", "force": ["x", 0]}]}, "is a total"),
        ({"boundary_conditions": []}, "nothing else loads the body"),
        ({"plane": "axisymmetric", "thickness": 2}, "thickness: applies only in plane"),
        (
            {"plane": "axisymmetric", "boundary_conditions": [{"where": "left", "pressure": 1}]},
            "on the axis",
        ),
        (
            {"temperature": 1, "material": {"elasticity": {"young": 1, "poisson": 0}}},
            "is required with temperature",
        ),
        ({"temperature": "log(x - 1)"}, "not finite"),
        ({"crack_pressure": 1}, "needs material.fracture"),
    ],
)
def test_loads_that_make_no_problem_are_refused(changes, message):
    assert message in mistakes(
        save(free_plate([{"where": "left", "displacement": [0, 0]}]) | changes)
    )


def test_a_mesh_that_crosses_the_axis_is_refused():
    Path("tube.geo").write_text(TUBE.replace("{1, 0, 0}", "{-1, 0, 0}"))
    assert "crosses the axis" in mistakes(
        round_bar("triangle", ELASTIC) | {"mesh": {"file": "tube.geo"}}
    )
