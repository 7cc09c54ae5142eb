"""Orthotropy, Hill's criterion, and a toughness that depends on the direction."""

import math

import numpy as np
import pytest

from tests.support import (
    assert_same_history,
    bar,
    block,
    history,
    long,
    mistakes,
    run,
    run_example,
    run_on,
)

PLY = {"young": [140, 10, 12], "poisson": [0.3, 0.25, 0.4], "shear": [5, 4, 3.5]}
RATIOS = [1.5, 1, 1.1, 0.8, 0.9, 1.2]
HILL = {"criterion": "hill", "yield_stress": 0.05, "ratios": RATIOS}


def modulus(angle):
    c, s = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    return 1 / (c**4 / 140 + s**4 / 10 + c**2 * s**2 * (1 / 5 - 0.6 / 140))


def yield_stress(angle):
    c, s = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    first, second, third, shear = (1 / each**2 for each in RATIOS[:4])
    f, g, h = second + third - first, third + first - second, first + second - third
    return 0.05 / math.sqrt(
        (f * s**4 + g * c**4 + h * (c**2 - s**2) ** 2) / 2 + 3 * shear * c**2 * s**2
    )


def pulled(cell, material, **sections):
    """Only x is held at its ends, so that it may shear, and the stress is uniaxial."""
    solid = "hedron" in cell
    pins = [
        {
            "where": {"point": [0] * (2 + solid)},
            "displacement": {"y": 0} | ({"z": 0} if solid else {}),
        }
    ]
    pins += [{"where": {"point": [0, 1, 0]}, "displacement": {"z": 0}}] * solid
    return {
        "mesh": block(cell, 1),
        "plane": "strain" if solid else "stress",
        "material": material,
        "boundary_conditions": [
            {"where": "left", "displacement": {"x": 0}},
            {"where": "right", "displacement": {"x": "t"}},
            *pins,
        ],
        "time": [{"end": 1e-4, "step": 1e-4}, {"end": 0.0201, "step": 0.01}],
        "solver": {"tolerance": 1e-9},
        **sections,
    }


@pytest.mark.slow
@pytest.mark.parametrize("angle", [0, 15, 45, 60, 90])
@pytest.mark.parametrize("cell", ["quadrilateral", long("hexahedron")])
def test_a_bar_off_the_axes(cell, angle, verify):
    material = {"elasticity": PLY, "axes": {"angle": angle}, "plasticity": HILL}
    result = run(pulled(cell, material))
    force, fields = result.history["force_right_x"], result.fields()
    verify(f"Modulus at {angle}°, {cell}", modulus(angle), force[1] / 1e-4, 1e-6)
    verify(f"Hill's yield stress at {angle}°, {cell}", yield_stress(angle), force[-1], 1e-6)
    assert fields["plastic_strain"][0, 0] == pytest.approx(0.0201 - force[-1] / modulus(angle))
    assert fields["plastic_strain"][0, ::4].sum() == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
def test_axes_as_vectors_in_3d():
    """The first axis is z, and the bar lies along the third."""
    axes = {"first": [0, 0, 2], "second": [0, 1, 1]}
    force = history(pulled("hexahedron", {"elasticity": PLY, "axes": axes, "plasticity": HILL}))
    assert force["force_right_x"][[1, -1]] == pytest.approx([12e-4, 0.055])


def test_axes_that_turn_along_a_bar():
    found = history(bar({"elasticity": PLY, "axes": {"angle": "90*x"}}, 1, 1, 1, cells=50))
    compliance = np.mean([1 / modulus(90 * (index + 0.5) / 50) for index in range(50)])
    assert found["force_right_x"][-1] == pytest.approx(1 / compliance)


@pytest.mark.slow
def test_lists_of_equal_values_are_isotropic():
    """Under a punch, so with B-bar and with an initial stress."""
    flow = {"criterion": "von_mises", "yield_stress": 0.05, "kinematic_hardening": 0.1}
    data = {
        "mesh": block("quadrilateral", 4),
        "material": {"elasticity": {"young": 10, "poisson": 0.25}, "plasticity": flow},
        "initial_stress": {"xx": -0.01},
        "boundary_conditions": [
            {"where": ["left", "bottom"], "displacement": {"normal": 0}},
            {"where": {"y": 1, "x": [0, 0.5]}, "displacement": {"y": "-t"}},
        ],
        "time": {"end": 0.04, "step": 0.02},
    }
    lists = {
        "elasticity": {"young": [10] * 3, "poisson": [0.25] * 3, "shear": [4] * 3},
        "axes": {"angle": "30 + 40*x"},
        "plasticity": flow | {"criterion": "hill", "ratios": [1] * 6},
    }
    assert_same_history(history(data | {"material": lists}), history(data))


def test_it_expands_along_its_axes():
    elasticity = PLY | {"thermal_expansion": [1e-3, 3e-3, 0]}
    data = pulled("quadrilateral", {"elasticity": elasticity, "axes": {"angle": 30}})
    data["boundary_conditions"][1]["displacement"] = {"x": 0}
    found = history(data | {"temperature": "t", "time": {"end": 1, "step": 0.5}})
    assert found["force_right_x"][-1] == pytest.approx(-modulus(30) * (0.75e-3 + 0.25 * 3e-3))
    assert found["work"][-1] == pytest.approx(found["elastic"][-1])


def cracked(angle, **sections):
    crack = {"toughness": 1, "length": 0.04, "toughness_ratio": 3}
    return {
        "mesh": block("quadrilateral", [2, 1000], [1, 2]),
        "material": {
            "elasticity": {"young": 1, "poisson": 0},
            "fracture": crack,
            "axes": {"angle": angle},
        },
        "cracks": [{"from": [0, 1], "to": [1, 1]}],
        "boundary_conditions": [{"where": ["top", "bottom"], "displacement": [0, 0]}],
        "time": {"end": 1, "step": 1},
        **sections,
    }


@pytest.mark.parametrize(("angle", "cost"), [(0, 1), (90, 3)])
def test_a_crack_along_and_across_the_axis(angle, cost, verify):
    verify(f"Crack at {angle}° to the axis", cost, history(cracked(angle))["surface"][0], 0.05)


@pytest.mark.long
@pytest.mark.parametrize("sign", [1, -1])
def test_a_crack_turns_towards_the_weak_direction(sign):
    data = cracked(
        30 * sign, mesh=block("quadrilateral", 50), cracks=[{"from": [0, 0.5], "to": [0.4, 0.5]}]
    )
    data["material"]["fracture"]["toughness_ratio"] = 5
    data["material"]["elasticity"]["young"] = 1000
    data["boundary_conditions"] = [
        {"where": "bottom", "displacement": [0, 0]},
        {"where": "top", "displacement": [0, "t"]},
    ]
    data |= {"time": {"end": 0.2, "step": 0.01}, "solver": {"backtracking": False}}
    grid = run_on(2, data).fields()
    x, y, _ = grid.points[(grid["phase_field"] < 0.05) & (grid.points[:, 0] > 0.5)].T
    assert 15 < sign * math.degrees(math.atan(np.polyfit(x, y, 1)[0])) < 31


@pytest.mark.long
def test_the_ply_cracks_along_its_fibres():
    result = run_example("cracked_ply")
    grid = result.fields()
    x, y, _ = grid.points[(grid["phase_field"] < 0.05) & (grid.points[:, 0] > 5)].T
    assert math.degrees(math.atan(np.polyfit(x, y, 1)[0])) == pytest.approx(30, abs=2)
    assert not result.summary["warnings"]


CRACK = {"toughness": 1, "length": 1}


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ({"elasticity": PLY | {"shear": 5}}, "young, poisson and shear as lists"),
        ({"elasticity": PLY | {"young": [1, 2]}}, "elasticity.young"),
        ({"elasticity": PLY | {"poisson": [4, 0.3, 0.3]}}, "no stable solid"),
        ({"elasticity": PLY | {"shear": [5, "x - 0.5", 3]}}, "shear.1: must be greater than 0"),
        ({"elasticity": {"young": 1, "poisson": 0}, "axes": {"angle": 3}}, "would be ignored"),
        ({"axes": {"first": [1, 0], "second": [2, 0]}}, "neither 0 nor parallel"),
        ({"axes": {"first": [1, 0, 1], "second": [0, 1, 0]}}, "needs 2 values"),
        ({"plasticity": HILL | {"ratios": [0.3, 1, 1, 1, 1, 1]}}, "no closed yield surface"),
        ({"plasticity": HILL | {"criterion": "von_mises"}}, "ratios: does not apply"),
        ({"fracture": CRACK | {"split": "spectral"}}, "must be none"),
        ({"fracture": {"toughness": 1, "strength": 1}}, "depends on the direction"),
    ],
)
def test_what_cannot_be_is_refused(material, message):
    assert message in mistakes(pulled("quadrilateral", {"elasticity": PLY} | material))
