"""Springs on the boundary, isostasy, and relief that has weight."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import (
    bar,
    block,
    both_schemes,
    command,
    history,
    mistakes,
    run,
    save,
    slow,
)
from tests.test_follower_loads import ELASTIC, YOUNG, rollers

YEAR = 365.25 * 86400


def winkler_beam(**sections):
    """Half of it, under a unit force. β = (k/4EI)^¼ is 0.05, and only the springs carry it."""
    conditions = [
        *rollers("left"),
        {"where": "left", "name": "load", "force": {"y": "-t/2"}},
        {"where": "bottom", "foundation": 25},
    ]
    return {
        "mesh": block("quadrilateral", [40, 1], [160, 1]),
        "degree": 2,
        "material": {"elasticity": {"young": 12e6, "poisson": 0}},
        "boundary_conditions": conditions,
        "probes": [{"name": "far", "point": [40, 0]}],
        "time": {"end": 1, "step": 0.5},
        **sections,
    }


@both_schemes
@pytest.mark.parametrize("strain", ["small", "large"])
def test_a_beam_on_a_winkler_foundation(strain, scheme):
    found = history(winkler_beam(strain=strain, solver={"scheme": scheme}))
    deflection = -0.05 / (2 * 25)
    assert found["displacement_load_y"][-1] == pytest.approx(deflection, 3e-3)
    far = deflection * np.exp(-2) * (np.cos(2) + np.sin(2))
    assert found["displacement_far_y"][-1] == pytest.approx(far, 0.01)
    assert found["force_bottom_y"][-1] == pytest.approx(0.5, 1e-5)
    assert found["elastic"][-1] == pytest.approx(-deflection / 16, 0.01)  # Springs have the rest.
    assert abs(found["balance"][-1]) < 1e-4 * found["elastic"][-1]


def on_springs(material, stiffness, load="t", **sections):
    config = bar(material, load, **sections)
    config["boundary_conditions"][0] = {"where": "left", "foundation": stiffness, "intact": True}
    return config


@both_schemes
def test_a_plastic_bar_in_series_with_a_spring(scheme):
    material = {"elasticity": {"young": 4}, "plasticity": {"yield_stress": 0.7}}
    found = history(on_springs(material, "2 + x", solver={"scheme": scheme}))
    force = np.minimum(found["time"] / (1 / 4 + 1 / 2), 0.7)
    np.testing.assert_allclose(found["force_right_x"], force, atol=1e-5)
    np.testing.assert_allclose(found["force_left_x"], -force, atol=1e-5)


@pytest.mark.slow
@both_schemes
def test_backtracking_counts_the_energy_of_the_springs(scheme):
    """The bar breaks when the crack costs less than the bar and the spring store."""
    material = {"elasticity": {"young": 4}, "fracture": {"toughness": 1, "epsilon": 0.094}}
    solver = {"scheme": scheme, "backtracking": True}
    found = history(on_springs(material, 0.4, end=14, step=0.1, cells=200, size=10, solver=solver))
    broken = found["time"][found["v_min"] < 0.1][0]
    assert broken == pytest.approx((2 * found["surface"][-1] * (2.5 + 2.5)) ** 0.5, abs=0.2)


def test_stability_sees_the_springs():
    """They take the place of the support: a stiff one changes nothing."""
    material = {"elasticity": {"young": 4}, "fracture": {"toughness": 1, "length": 0.3}}
    sections = {"end": 0.3, "cells": 20, "solver": {"stability": True, "backtracking": False}}
    held = history(bar(material, **sections))["stability"][1:]
    stiff, soft = (history(on_springs(material, k, **sections))["stability"][1:] for k in (1e7, 4))
    np.testing.assert_allclose(stiff, held, 1e-4)
    assert np.abs(soft - held).max() > 0.01


@both_schemes
@pytest.mark.parametrize("load", [{"pressure": "3*t"}, {"traction": [0, "3*t"]}])
def test_springs_alone_balance_a_load_beside_them(load, scheme):
    conditions = [*rollers("left"), {"where": "bottom", "foundation": 7} | load]
    found = history(plate(conditions, solver={"scheme": scheme}))
    assert found["displacement_bottom_y"][-1] == pytest.approx(3 / 7, 1e-6)
    assert found["force_bottom_y"][-1] == pytest.approx(0, abs=1e-5)


def plate(conditions, **sections):
    return {
        "mesh": block("triangle"),
        "material": ELASTIC,
        "boundary_conditions": conditions,
        "time": {"end": 1, "step": 1},
        **sections,
    }


def test_a_support_and_springs_in_one_condition_share_its_columns():
    base = {"where": "bottom", "displacement": {"x": 0}, "foundation": 7}
    found = history(plate([base, {"where": "top", "traction": [1, -2]}]))
    assert [found[f"force_bottom_{axis}"][-1] for axis in "xy"] == pytest.approx([-1, 2], 1e-5)


def test_a_ring_in_an_elastic_sleeve():
    conditions = [*rollers("bottom"), {"where": "right", "foundation": 50}]
    material = {"elasticity": {"young": YOUNG, "poisson": 0, "thermal_expansion": 1e-3}}
    found = history(plate(conditions, plane="axisymmetric", material=material, temperature="t"))
    assert found["displacement_right_x"][-1] == pytest.approx(1e-3 * YOUNG / (YOUNG + 50), 1e-6)


def test_springs_hold_only_along_their_normal_and_where_they_are_not_zero():
    pressed = {"where": "top", "pressure": 1}
    result = run(plate([{"where": "bottom", "foundation": 7}, pressed]))
    assert result.history["displacement_bottom_y"][-1] == pytest.approx(-1 / 7, 1e-6)
    pushed = {"where": "top", "traction": [1, 0]}
    assert "free to move along x, and" in mistakes(
        plate([{"where": "bottom", "foundation": 7}, pushed])
    )
    assert "along y" in mistakes(plate([{"where": "bottom", "foundation": 0}, pressed]))


def test_springs_on_a_slope_leave_the_body_free_along_it():
    Path("wedge.geo").write_text(
        """Point(1) = {0, 0, 0, 2}; Point(2) = {4, 3, 0, 2}; Point(3) = {0, 3, 0, 2};
        Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 1};
        Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};
        Physical Curve("slope") = {1}; Physical Surface("wedge") = {1};""",
        encoding="utf-8",
    )
    conditions = [{"where": "slope", "foundation": 7}, {"where": "top", "pressure": 1}]
    assert "0.8, " in mistakes(plate(conditions, mesh={"file": "wedge.geo"}))
    found = history(plate([*conditions, *rollers("left")], mesh={"file": "wedge.geo"}))
    assert [found[f"force_slope_{axis}"][-1] for axis in "xy"] == pytest.approx([-3, 4], 1e-5)


@pytest.mark.parametrize(
    ("condition", "words"),
    [
        ({"foundation": -1}, "must not be negative"),
        ({"foundation": "0.5 - x"}, "is -0.5 at (1, 0)"),
        ({"foundation": "1/x"}, "not finite"),
        ({"foundation": "1 + t"}, "foundation"),
        ({"foundation": "1 + z"}, "the formula uses z"),
        ({"foundation": 1, "where": {"point": [0, 0]}}, "which a foundation needs"),
        ({}, "or a foundation"),
    ],
)
def test_mistakes_in_a_foundation(condition, words):
    assert words in mistakes(plate([*rollers("left", "top"), {"where": "bottom"} | condition]))


def test_check_names_the_springs():
    conditions = [{"where": "left", "foundation": 1}, {"where": "top", "pressure": 1}]
    conditions[1]["foundation"] = 2
    output = command("check", save(plate(conditions)), "--plot", "sketch.png")
    assert "left: foundation on" in output
    assert "top: pressure and foundation on" in output
    assert Path("sketch.png").exists()


def crust(**sections):
    """30 km of it float on the mantle, in SI units, and are stretched to twice their width."""
    base = {"where": "bottom", "pressure": 2800 * 9.81 * 30e3, "foundation": 3300 * 9.81}
    return {
        "mesh": block("quadrilateral", [4, 3], [100e3, 30e3]),
        "strain": "large",
        "material": {
            "density": 2800,
            "elasticity": {"young": 1e14, "poisson": 0.25},
            "creep": {"viscosity": 1e21},
        },
        "gravity": [0, -9.81],
        "initial_stress": dict.fromkeys(["xx", "yy", "zz"], "-2800*9.81*(30e3 - y)"),
        "boundary_conditions": [
            *rollers("left"),
            {"where": "right", "displacement": {"x": f"100e3*t/{1e7 * YEAR}"}},
            base,
        ],
        "probes": [{"name": "surface", "point": [50e3, 30e3]}],
        "time": {"end": 1e7 * YEAR, "step": 1e6 * YEAR},
        **sections,
    }


@pytest.mark.slow
def test_a_stretched_layer_floats_as_airy_says():
    found = history(crust())
    thinning = 30e3 * (1 - 1 / (1 + found["time"] / (1e7 * YEAR)))
    np.testing.assert_allclose(found["displacement_bottom_y"], thinning * 28 / 33, 1e-5, 1e-3)
    np.testing.assert_allclose(found["force_bottom_y"], 2800 * 9.81 * 3e9, 1e-6)
    np.testing.assert_allclose(found["displacement_surface_y"], -thinning * 5 / 33, 1e-3, 1e-3)


def test_the_balance_of_a_floating_layer_falls_with_the_step():
    steps = [{"end": 1e7 * YEAR, "step": each * YEAR} for each in (1e6, 5e5)]
    long, short = (history(crust(time=each))["balance"][-1] for each in steps)
    assert long / short > 2  # Creep is of first order, and the work of second.


RELIEF = """
n = 16;
For i In {0:n}
  Point(i + 1) = {2e5*i/n, 1e5 + 100*Cos(Pi*i/n), 0};
EndFor
Point(n + 2) = {2e5, 0, 0}; Point(n + 3) = {0, 0, 0};
Spline(1) = {1:n + 1}; Line(2) = {n + 1, n + 2}; Line(3) = {n + 2, n + 3}; Line(4) = {n + 3, 1};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 21; Transfinite Curve{2, 4} = 11;
Transfinite Surface{1}; Recombine Surface{1};
Physical Curve("surface") = {1}; Physical Surface("mantle") = {1};
"""
DEPTH, WEIGHT, VISCOSITY, WAVE = 1e5, 3300 * 9.81, 1e21, np.pi / 2e5
KH = WAVE * DEPTH
DECAY_TIME = (
    2 * VISCOSITY * WAVE / WEIGHT * (KH**2 + np.cosh(KH) ** 2) / (np.sinh(KH) * np.cosh(KH) - KH)
)


def relief(step, is_lithostatic, end=1):
    """Half a wave of 100 m on 100 km of mantle. The step and the end are in decay times."""
    Path("relief.geo").write_text(RELIEF, encoding="utf-8")
    stress = dict.fromkeys(["xx", "yy", "zz"], f"-{WEIGHT}*(1e5 - y)")
    return {
        "mesh": {"file": "relief.geo"},
        "strain": "large",
        "material": {
            "density": 3300,
            "elasticity": {"young": 1e13, "poisson": 0.25},
            "creep": {"viscosity": VISCOSITY},
        },
        "gravity": [0, -9.81],
        "boundary_conditions": [
            *rollers("left", "right"),
            {"where": "bottom", "displacement": [0, 0]},
        ],
        "probes": [
            {"name": "crest", "point": [0, DEPTH + 100]},
            {"name": "trough", "point": [2e5, DEPTH - 100]},
        ],
        "time": {"end": end * DECAY_TIME, "step": step * DECAY_TIME},
        **({"initial_stress": stress} if is_lithostatic else {}),
    }


def amplitudes(found):
    return 100 + (found["displacement_crest_y"] - found["displacement_trough_y"]) / 2


@pytest.mark.parametrize("is_lithostatic", [True, slow(False)])
def test_a_relief_relaxes_at_the_rate_of_a_viscous_layer(is_lithostatic):
    left = amplitudes(history(relief(0.02, is_lithostatic)))
    assert np.log(left[10] / left[-1]) / 0.8 == pytest.approx(1, 0.02)


@pytest.mark.parametrize("step", [0.5, 4])
def test_long_steps_relax_a_relief_as_backward_euler_does(step):
    left = amplitudes(history(relief(step, is_lithostatic=True, end=3 * step)))
    np.testing.assert_allclose(left, 100 / (1 + step) ** np.arange(4), atol=0.5)


@pytest.mark.slow
def test_springs_give_a_relief_its_weight_at_small_strain():
    config = relief(0.5, is_lithostatic=True) | {"strain": "small"}
    assert any("heavy enough" in each for each in run(config).summary["warnings"])
    config["boundary_conditions"].append({"where": "surface", "foundation": WEIGHT})
    result = run(config, "carried")
    assert not any("heavy enough" in each for each in result.summary["warnings"])
    np.testing.assert_allclose(amplitudes(result.history), 100 / 1.5 ** np.arange(3), atol=0.5)


@pytest.mark.slow
def test_a_beam_that_cracks_on_springs_with_an_adaptive_mesh():
    material = ELASTIC | {"fracture": {"toughness": 0.01, "length": 0.1}}
    conditions = [
        {"where": "left", "displacement": {"x": 0}, "intact": False},
        {"where": "bottom", "foundation": 20},
        {"where": {"x": [0, 0.5], "y": 1}, "name": "punch", "displacement": {"y": "-0.1*t"}},
    ]
    config = plate(conditions, material=material, time={"end": 1, "step": 0.1})
    config |= {"cracks": [{"from": [0, 0], "to": [0, 0.25]}], "solver": {"backtracking": False}}
    adapted = history(config | {"mesh": block("triangle", [12, 4], [3, 1]) | {"adapt": True}})
    early = {"time": {"end": 0.3, "step": 0.1}}
    uniform = history(config | early | {"mesh": block("triangle", [96, 32], [3, 1])})
    assert adapted["cells"][-1] > adapted["cells"][0]
    np.testing.assert_allclose(adapted["force_bottom_y"], -adapted["force_punch_y"], 1e-3)
    np.testing.assert_allclose(adapted["force_bottom_y"][:4], uniform["force_bottom_y"], 0.05)
    assert adapted["force_bottom_y"][-1] < 0.01 * adapted["force_bottom_y"].max()


@pytest.mark.slow
def test_the_j_integral_counts_springs_on_the_faces_of_a_crack():
    """They bridge it. Without their term, J would depend on the radius."""
    conditions = [
        {"where": {"x": [1, 2], "y": 0}, "displacement": {"y": 0}},
        {"where": {"x": [0, 1], "y": 0}, "foundation": 400},
        {"where": "top", "traction": [0, 1]},
        *rollers("left"),
    ]
    discs = [{"centre": [1, 0], "radius": each, "direction": [1, 0]} for each in (0.4, 0.9)]
    probes = [{"name": f"disc{index}", "j_integral": each} for index, each in enumerate(discs)]
    result = run(plate(conditions, mesh=block("triangle", 24, 2), degree=2, probes=probes))
    assert result.history["j_disc0"][-1] == pytest.approx(result.history["j_disc1"][-1], 0.01)
    assert not result.summary["warnings"]


@pytest.mark.long
@pytest.mark.parametrize("cell", ["tetrahedron", "hexahedron"])
def test_a_block_settles_into_a_corner_of_springs(cell):
    sides = {"left": "x", "bottom": "y", "back": "z"}
    conditions = [{"where": side, "foundation": 4} for side in sides]
    conditions.append({"where": ["right", "top", "front"], "pressure": "t"})
    result = run(plate(conditions, mesh=block(cell)), report=True)
    for side, axis in sides.items():
        assert result.history[f"displacement_{side}_{axis}"][-1] == pytest.approx(-1 / 4, 1e-6)
    assert not result.summary["warnings"]
