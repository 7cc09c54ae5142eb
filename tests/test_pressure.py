"""A weight or a confining pressure that is there from the start changes no other result."""

import math
from pathlib import Path

import numpy as np
import pytest

from tests.support import bar, block, both_schemes, history, run, run_on, uniaxial

DEPTH, WIDTH = 1e6, 5e5


def mantle(**sections):
    """A viscous layer under a cosine load."""
    flow = {"criterion": "von_mises", "yield_stress": 1, "viscosity": 2e21}
    return {
        "mesh": block("quadrilateral", [5, 10], [WIDTH, DEPTH]),
        "material": {"elasticity": {"shear": 7e10, "poisson": 0.25}, "plasticity": flow},
        "boundary_conditions": [
            {"where": "bottom", "displacement": [0, 0]},
            {"name": "walls", "where": ["left", "right"], "displacement": {"x": 0}},
            {"where": "top", "pressure": f"1e4*cos(pi*x/{WIDTH})"},
        ],
        "probes": [{"name": "middle", "point": [0, DEPTH]}],
        "time": {"end": 1e10, "step": 1e9},
        **sections,
    }


def lithostatic(data):
    return data | {
        "material": data["material"] | {"density": 3300},
        "gravity": [0, -10],
        "initial_stress": dict.fromkeys(("xx", "yy", "zz"), f"-33000*({DEPTH} - y)"),
    }


@pytest.mark.slow
@both_schemes
def test_slow_flow_under_a_lithostatic_stress(scheme):
    data = mantle(solver={"scheme": scheme})
    expected = history(data)["displacement_middle_y"]
    assert expected[-1] < 1.2 * expected[0] < 0
    np.testing.assert_allclose(history(lithostatic(data))["displacement_middle_y"], expected, 1e-4)


@pytest.mark.slow
def test_slow_flow_on_two_ranks():
    found = run_on(2, lithostatic(mantle())).history["displacement_middle_y"]
    np.testing.assert_allclose(found, history(mantle())["displacement_middle_y"], 1e-4)


def test_slow_creep_under_a_pressure_that_is_a_load():
    """A cube under all-round pressure, and a little more along x, creeps at 2Δσ/(3β)."""
    flow = {"criterion": "von_mises", "yield_stress": 1e-9, "viscosity": 1000}
    material = {"elasticity": {"young": 1000, "poisson": 0.3}, "plasticity": flow}
    data = uniaxial(block("hexahedron", 1), material, end=1, step=0.1)
    data["boundary_conditions"][-1:] = [
        {"where": "right", "pressure": 10 + 1e-5},
        {"where": ["top", "front"], "name": "sides", "pressure": 10},
    ]
    moves = history(data)["displacement_right_x"]
    np.testing.assert_allclose(np.diff(moves), -2 / 3 * 1e-5 / 1000 * 0.1, rtol=1e-3)


def punched(pressure, material, **sections):
    return {
        "mesh": block("quadrilateral", 8),
        "material": {"elasticity": {"young": 1000, "poisson": 0.3}} | material,
        "initial_stress": dict.fromkeys(("xx", "yy", "zz"), -pressure),
        "boundary_conditions": [
            {"where": ["left", "bottom"], "displacement": {"normal": 0}, "intact": False},
            {"where": ["top", "right"], "name": "around", "pressure": pressure},
            {"where": {"y": 1, "x": [0, 0.5]}, "name": "punch", "displacement": {"y": "-t"}},
        ],
        "time": {"end": 0.02, "step": 0.002},
        **sections,
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "plasticity",
    [
        {"criterion": "von_mises", "yield_stress": 1},
        {"criterion": "drucker_prager", "cohesion": 1, "friction_angle": 0},
    ],
)
def test_plastic_flow_under_a_constant_pressure(plasticity):
    free, confined = (history(punched(each, {"plasticity": plasticity})) for each in (0, 1e6))
    for name in ("force_punch_y", "plastic", "p_max"):
        np.testing.assert_allclose(confined[name], free[name], rtol=1e-3, atol=1e-7)


@pytest.mark.slow
def test_stop_and_peak_of_a_fault_under_a_constant_pressure():
    material = {
        "elasticity": {"young": 1000, "poisson": 0.3},
        "plasticity": {"criterion": "von_mises", "yield_stress": 1},
        "fracture": {"toughness": 0.01, "length": 1, "weakens": "strength"},
    }
    summaries = []
    for pressure in (0, 1e5):
        data = uniaxial(block("quadrilateral", 1), material, "t", 0.05, 0.001)
        data["boundary_conditions"].append({"where": "top", "pressure": pressure})
        data["initial_stress"] = dict.fromkeys(("xx", "yy", "zz"), -pressure)
        summaries.append(run(data | {"stop": {"force_falls_to": 0.5}}, f"out{pressure}").summary)
    free, confined = summaries
    assert free["stopped"]
    assert confined["time"] == free["time"]
    peak = free["peak_force"]
    assert confined["peak_force"] == peak | {"value": pytest.approx(peak["value"] - 1e5, abs=1e-3)}


@pytest.mark.parametrize(
    ("gravity", "travel"),
    [
        (-10, "t"),
        ("-10*min(t/0.05, 1)", "max(t - 0.05, 0)"),
        (-10, "t + 0.001"),
        ("-10*min(t/0.01, 1)", "t"),
    ],
)
def test_the_reaction_to_a_weight_is_no_peak(gravity, travel):
    data = {
        "mesh": block("quadrilateral", 4),
        "material": {"density": 1, "elasticity": {"young": 100, "poisson": 0}},
        "gravity": [0, gravity],
        "boundary_conditions": [
            {"where": "bottom", "displacement": [0, 0]},
            {"where": "top", "displacement": {"y": f"-({travel})"}},
        ],
        "stop": {"force_falls_to": 0.5},
        "time": {"end": 0.12, "step": 0.01},
    }
    result = run(data)
    force = 5 + 100 * result.history["displacement_top_y"][-1]
    assert not result.summary["stopped"]
    peak = {"column": "force_top_y", "time": 0.12, "value": force}
    assert result.summary["peak_force"] == pytest.approx(peak)


def test_a_force_that_relaxes_from_the_start_still_stops_the_run():
    flow = {"yield_stress": 1e-9, "viscosity": 1}
    data = bar({"elasticity": {"young": 1}, "plasticity": flow}, 0.01, end=2, step=0.01)
    summary = run(data | {"stop": {"force_falls_to": 0.5}}).summary
    assert summary["time"] == pytest.approx(math.log(2), abs=0.01)
    assert summary["peak_force"]["time"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "load",
    [
        {"temperature": "100*t*(1 + x)"},
        {"temperature": {"table": [[0, 0], [0.5, 0], [0.51, 100], [0.52, 0], [1, 0]]}},
        {"initial_stress": {"xx": 100, "xy": 30}},
    ],
)
def test_a_free_body_without_stress_has_no_defect(load):
    elasticity = {"young": 2e5, "poisson": 0.3}
    elasticity |= {"thermal_expansion": 1.2e-5} if "temperature" in load else {}
    data = {"mesh": block("triangle", 3), "degree": 2, "plane": "stress"}
    data |= {"material": {"elasticity": elasticity}, "time": {"end": 1, "step": 0.25}}
    summary = run(data | load).summary
    assert summary["balance_defect"] == summary["energies"]["elastic"] == 0


@pytest.mark.long
def test_a_stable_wedge_slides_as_a_whole_in_long_steps():
    """It is steeper than its critical taper, so its toe moves as far as the wall."""
    Path("wedge.geo").write_text(
        "Point(1) = {0, 0, 0}; Point(2) = {0.0824, 0, 0}; Point(3) = {0.0824, 0.002, 0};"
        "Point(4) = {0, 0.002, 0}; Point(5) = {0.0824, 0.004, 0}; Point(6) = {0, 0.034, 0};"
        "Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};"
        "Line(5) = {3, 5}; Line(6) = {5, 6}; Line(7) = {6, 4};"
        "Curve Loop(1) = {1:4}; Plane Surface(1) = {1};"
        "Curve Loop(2) = {-3, 5, 6, 7}; Plane Surface(2) = {2};"
        "Transfinite Curve{1, 3, 6} = 41; Transfinite Curve{2, 4} = 3;"
        "Transfinite Curve{5, 7} = 11; Transfinite Surface{1, 2}; Recombine Surface{1, 2};"
        'Physical Surface("base") = {1}; Physical Surface("sand") = {2};\n'
    )
    sand = {"criterion": "drucker_prager", "cohesion": 30, "friction_angle": 36}
    base = {"plasticity": {"cohesion": 5, "friction_angle": 16}}
    data = {
        "mesh": {"file": "wedge.geo"},
        "material": {
            "density": 1560,
            "elasticity": {"young": 1e6, "poisson": 0.25},
            "plasticity": sand,
        },
        "regions": [{"where": "base", "material": base}],
        "gravity": [0, -9.81],
        "boundary_conditions": [
            {"where": "bottom", "displacement": [0, 0]},
            {"name": "wall", "where": {"x": 0, "y": [0.002, 0.04]}, "displacement": {"x": "t"}},
        ],
        "probes": [{"name": "toe", "point": [0.08, 0.003]}],
        "time": {"end": 0.002, "step": 0.001},
    }
    assert run(data).history["displacement_toe_x"][-1] == pytest.approx(0.002, rel=0.03)
    uncut = run(data | {"solver": {"max_cuts": 0}}, "uncut").summary
    assert any("energy balance is off by -" in each for each in uncut["warnings"])


def test_an_initial_stress_that_a_crack_releases_counts_for_stop():
    crack = {"toughness": 0.01, "length": 0.2, "model": "AT1"}
    data = bar({"elasticity": {"young": 100}, "fracture": crack}, "0.03*t", 1, 0.05, cells=20)
    result = run(data | {"initial_stress": {"xx": 1}, "stop": {"force_falls_to": 0.5}})
    force = result.history["force_right_x"]
    assert force[-1] <= 0.5 * force.max() < force[-2]


def test_a_rigid_shift_under_gravity_has_no_defect():
    data = {
        "mesh": block("quadrilateral"),
        "material": {"density": 1, "elasticity": {"young": 100, "poisson": 0}},
        "gravity": [0, -10],
        "boundary_conditions": [{"where": "bottom", "displacement": ["t", "t"]}],
        "time": {"end": 1, "step": 0.05},
    }
    summary = run(data).summary
    assert (summary["balance_defect"], summary["warnings"]) == (0, [])
