"""Conduction, and the heat of dissipation, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erfc, erfcx, j0, j1, jn_zeros

import dissipfem
from tests.support import (
    bar,
    block,
    both_schemes,
    history,
    run,
    slow,
    uniaxial,
)

SOLID = {"young": 100, "poisson": 0.25}
CELLS = ["interval", "triangle", "quadrilateral", slow("tetrahedron"), slow("hexahedron")]


def column(cell, cells, conditions, time, heat=None, probes=(), **sections):
    """Of length 1 along x, and 0.1 across. The probes are named by their places in the list."""
    size = 1 if cell == "interval" else 3 if cell in ("tetrahedron", "hexahedron") else 2
    mesh = {"interval": {"size": 1, "cells": cells}}
    if size > 1:
        mesh = block(cell, [cells, 1, 1][:size], [1, 0.1, 0.1][:size])
    heat = {"conductivity": 3, "capacity": 2} | (heat or {})
    return {
        "mesh": mesh,
        "material": {"elasticity": SOLID, "heat": heat},
        "boundary_conditions": conditions,
        "probes": [{"name": f"p{i}", "point": [x, 0, 0][:size]} for i, x in enumerate(probes)],
        "time": time,
        **sections,
    }


def probed(found, name="temperature"):
    return np.array([found[key][-1] for key in found if key.startswith(f"{name}_p")])


def assert_balanced(found, quantity="heat", tolerance=1e-6):
    """From the columns alone."""
    parts = [found[key] for key in found if key.startswith(f"{quantity}_")]
    parts += [found.get(f"generated_{quantity}", 0 * found["time"]), -found[f"stored_{quantity}"]]
    assert np.abs(np.sum(parts, axis=0)).max() <= tolerance * np.abs(parts).max()
    assert np.abs(parts).max() > 0


DEPTHS, END = np.array([0.05, 0.1, 0.2, 0.3]), 0.01


def cooled(cell, cells, steps, condition=None):
    conditions = [{"where": "left"} | (condition or {"temperature": 200})]
    time = {"end": END, "step": END / steps}
    return history(column(cell, cells, conditions, time, probes=DEPTHS, initial_temperature=300))


def error_of_cooling(found):
    return probed(found) - (300 - 100 * erfc(DEPTHS / (2 * np.sqrt(1.5 * END))))


@pytest.mark.parametrize("cell", CELLS)
def test_a_cooled_half_space(cell):
    found = cooled(cell, 60, 100)
    assert np.abs(error_of_cooling(found)).max() < 0.3
    area = {"interval": 1, "tetrahedron": 0.01, "hexahedron": 0.01}.get(cell, 0.1)
    expected = -200 * area * np.sqrt(6 * END / np.pi)
    assert found["heat_left"][-1] == pytest.approx(expected, rel=5e-3)
    assert found["heat_left"][0] == 0
    assert_balanced(found)


def test_its_error_is_of_first_order_in_the_step_and_of_second_in_the_cell():
    in_step = [error_of_cooling(cooled("interval", 2000, steps))[1] for steps in (10, 20)]
    assert in_step[0] / in_step[1] == pytest.approx(2, rel=0.05)
    # Richardson's extrapolation takes the error of the step out.
    in_cell = [
        np.abs([-1, 2] @ np.array([error_of_cooling(cooled("interval", n, s)) for s in (50, 100)]))
        for n in (20, 40)
    ]
    assert in_cell[0].max() / in_cell[1].max() == pytest.approx(4, rel=0.1)


def test_convection_from_a_half_space():
    found = cooled(
        "quadrilateral", 100, 100, {"convection": {"coefficient": 30, "temperature": 200}}
    )
    reach = np.sqrt(1.5 * END)
    depth, biot = DEPTHS / (2 * reach), 30 * reach / 3
    expected = 300 - 100 * (erfc(depth) - np.exp(-(depth**2)) * erfcx(depth + biot))
    np.testing.assert_allclose(probed(found), expected, atol=0.1)
    assert_balanced(found)


def test_a_flux_into_a_half_space():
    found = cooled("triangle", 100, 100, {"heat_flux": 500})
    reach = np.sqrt(1.5 * END)
    shape = 2 * reach / np.sqrt(np.pi) * np.exp(-((DEPTHS / reach) ** 2) / 4)
    expected = 300 + 500 / 3 * (shape - DEPTHS * erfc(DEPTHS / (2 * reach)))
    np.testing.assert_allclose(probed(found), expected, atol=0.05)
    assert found["heat_left"][-1] == pytest.approx(500 * 0.1 * END, rel=1e-12)


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_a_quenched_cylinder(cell):
    radii, time = np.array([0, 0.5]), {"end": 0.1, "step": 0.0005}
    conditions = [{"where": "right", "temperature": 0}]
    sections = {"plane": "axisymmetric", "initial_temperature": 1}
    found = history(column(cell, 40, conditions, time, probes=radii, **sections))
    roots = jn_zeros(0, 20)[:, None]
    expected = np.sum(
        2 * j0(roots * radii) / (roots * j1(roots)) * np.exp(-0.15 * roots**2), axis=0
    )
    np.testing.assert_allclose(probed(found), expected, rtol=4e-3)
    assert_balanced(found)


@pytest.mark.parametrize("cell", CELLS)
def test_a_tiny_step_does_not_overshoot(cell):
    data = column(cell, 10, [{"where": "left", "temperature": -1}], {"end": 1e-9, "step": 1e-9})
    values = run(data).fields()["temperature"]
    assert values.min() == pytest.approx(-1, abs=1e-12)
    assert values.max() <= 1e-12


def test_a_steady_geotherm_stays():
    conditions = [{"where": "left", "temperature": 273}, {"where": "right", "heat_flux": 30}]
    data = column(
        "quadrilateral", 10, conditions, {"end": 1, "step": 0.5}, {"source": 60}, [0.5, 1]
    )
    data["material"]["elasticity"] = SOLID | {"thermal_expansion": 1e-3}
    found = history(data | {"initial_temperature": "steady"})
    np.testing.assert_allclose(found["temperature_p0"], 273 + 15 - 2.5, rtol=1e-10)
    np.testing.assert_allclose(found["temperature_p1"], 273 + 30 - 10, rtol=1e-10)
    np.testing.assert_allclose(found["displacement_p1_x"], 0, atol=1e-12)
    np.testing.assert_allclose(found["heat_left"], [0, -4.5, -9], rtol=1e-8)


@both_schemes
def test_a_conductivity_that_depends_on_the_temperature(scheme):
    """Kirchhoff's transform: T² is linear in x, at the start and long after a change."""
    conditions = [
        {"where": "left", "temperature": 100},
        {"where": "right", "temperature": "300 + t/5"},
    ]
    data = column(
        "interval", 10, conditions, {"end": 1000, "step": 1000}, {"conductivity": "T"}, [0.5]
    )
    found = history(data | {"initial_temperature": "steady", "solver": {"scheme": scheme}})
    expected = np.sqrt((100**2 + np.array([300, 500]) ** 2) / 2)
    np.testing.assert_allclose(found["temperature_p0"], expected, rtol=1e-5)
    assert_balanced(found)


@both_schemes
def test_the_temperature_acts_on_the_strain_and_on_a_modulus(scheme):
    elasticity = {"young": "200 - T/2", "thermal_expansion": 1e-4}
    material = {"elasticity": elasticity, "heat": {"conductivity": 1, "capacity": 2, "source": 200}}
    data = bar(material, 0, step=0.02, initial_temperature=20, solver={"scheme": scheme})
    found = history(data)
    rise = 100 * found["time"]
    np.testing.assert_allclose(found["force_right_x"], -(190 - rise / 2) * 1e-4 * rise, atol=1e-9)
    assert abs(found["balance"][-1]) < 0.01 * found["elastic"][-1]
    assert_balanced(found)


def test_the_temperature_acts_on_the_weight():
    heat = {"conductivity": 1, "capacity": 1, "source": 50}
    material = {"elasticity": {"young": 100}, "density": "2 - T/100", "heat": heat}
    data = bar(material, 0, step=0.5, kind="traction", gravity=[-1])
    np.testing.assert_allclose(history(data)["force_left_x"], [2, 1.75, 1.5], rtol=1e-6)


def adiabatic(laws, load="t", share=0.9, **sections):
    heat = {"conductivity": 0, "capacity": 0.5, "dissipation": share}
    data = uniaxial(block("quadrilateral"), {"elasticity": SOLID, "heat": heat} | laws, load)
    return data | {"plane": "axisymmetric", "probes": [{"name": "p", "point": [1, 1]}]} | sections


def flowing(plasticity, steps=10, load="0.1*t", **sections):
    heat = {"conductivity": 0, "capacity": 0.5, "dissipation": 0.9}
    material = {"elasticity": {"young": 100}, "plasticity": plasticity, "heat": heat}
    probes = [{"name": "p", "point": [1]}]
    return bar(material, load, step=1 / steps, probes=probes, **sections)


@both_schemes
@pytest.mark.parametrize("strain", ["small", "large"])
def test_adiabatic_flow(scheme, strain):
    found = history(flowing({"yield_stress": 2}, strain=strain, solver={"scheme": scheme}))
    whole = 0.1 * found["time"] if strain == "small" else np.log1p(0.1 * found["time"])
    np.testing.assert_allclose(found["temperature_p"], 3.6 * (whole - 0.02).clip(0), atol=1e-7)
    assert_balanced(found)


def test_flow_that_softens_as_it_heats_converges_at_first_order():
    """σy = 2 − 4T decays as exp(−7.2 p̄), and p̄ = ε − σ/E."""
    stress = brentq(lambda s: s - 2 * np.exp(-7.2 * (0.1 - s / 100)), 0, 2)
    errors = []
    for steps in (20, 40):
        data = flowing({"yield_stress": "2 - 4*T"}, steps)
        found = history(data | {"mesh": {"interval": {"size": 1, "cells": 1}}})
        np.testing.assert_allclose(
            found["force_right_x"][-1], 2 - 4 * found["temperature_p"][-1], 1e-5
        )
        errors.append(found["force_right_x"][-1] / stress - 1)
        assert_balanced(found)
    assert errors[1] < 0.01
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.05)


ROCK = {"criterion": "mohr_coulomb", "cohesion": 1, "friction_angle": 30, "dilation_angle": 10}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("laws", "columns"),
    [
        ({"creep": {"prefactor": 0.01, "exponent": 3}}, ["creep"]),
        ({"viscoelasticity": {"viscosity": 10}}, ["viscoelastic"]),
        ({"plasticity": ROCK}, ["plastic"]),
        (
            {"plasticity": {"criterion": "von_mises", "yield_stress": 1, "viscosity": 5}},
            ["plastic", "viscoplastic"],
        ),
        (
            {"plasticity": {"criterion": "von_mises", "yield_stress": 1, "kinematic_hardening": 9}},
            ["plastic"],
        ),
    ],
    ids=["creep", "viscosity", "friction", "viscoplasticity", "back stress"],
)
def test_what_is_dissipated_becomes_heat(laws, columns):
    found = history(adiabatic(laws, "-0.1*t", time={"end": 1, "step": 0.1}))
    dissipated = sum(found[name] for name in columns)
    assert dissipated[-1] > 0.01
    np.testing.assert_allclose(0.5 * np.pi * found["temperature_p"], 0.9 * dissipated, atol=1e-6)


@pytest.mark.parametrize(
    "hardening",
    [
        {"yield_stress": 2, "isotropic_hardening": 25},
        {"yield_stress": {"table": [[0, 2], [1, 27]]}},
    ],
)
def test_the_work_of_hardening_counts_however_it_is_given(hardening):
    flow = (0.1 - 0.02) / 1.25
    expected = 1.8 * (2 * flow + 12.5 * flow**2)
    assert history(flowing(hardening, 100))["temperature_p"][-1] == pytest.approx(
        expected, rel=5e-3
    )


def test_heat_flows_through_the_current_shape():
    """A bar of twice its length and half its section conducts a quarter as much."""
    material = {
        "elasticity": SOLID | {"poisson": 0.4999},
        "heat": {"conductivity": 3, "capacity": 1e-9},
    }
    data = uniaxial(block("triangle"), material, {"table": [[0, 0], [1, 1], [2, 1]]}, 2, 0.25)
    data["boundary_conditions"] += [
        {"where": "left", "temperature": 0},
        {"where": "right", "heat_flux": 6},
    ]
    data["probes"] = [{"name": "end", "point": [1, 0.5]}]
    found = history(data | {"strain": "large", "plane": "stress"})
    assert found["temperature_end"][-1] == pytest.approx(6 * 2 / 3, rel=1e-3)
    assert np.diff(found["heat_right"])[-1] == pytest.approx(0.25 * 6 / 2, rel=1e-3)


@pytest.mark.parametrize(
    ("ends", "least", "most"),
    [([[0.5, 0], [0.5, 0.1]], 0, 1e-3), ([[0, 0.05], [1, 0.05]], 0.5, 0.95)],
)
def test_a_crack_insulates_across_itself(ends, least, most):
    conditions = [{"where": "left", "temperature": 1}, {"where": "right", "temperature": 0}]
    conditions.append({"where": ["left", "right"], "displacement": [0, 0], "intact": False})
    data = column(
        "quadrilateral", 100, conditions, {"end": 1, "step": 1}, initial_temperature="steady"
    )
    data["mesh"]["rectangle"]["cells"] = [100, 10]
    data["material"]["fracture"] = {"model": "AT1", "toughness": 1, "length": 0.02}
    found = history(data | {"cracks": [{"from": ends[0], "to": ends[1]}]})
    assert least <= found["heat_left"][-1] / 0.3 <= most


@pytest.mark.parametrize("share", [0, 0.9])
def test_a_value_that_the_temperature_takes_out_of_its_range_ends_the_run(share):
    data = flowing({"yield_stress": "2 - T"})
    data["material"]["heat"] |= {"source": 10, "dissipation": share}
    with pytest.raises(dissipfem.ConvergenceError, match=r"plasticity\.yield_stress.*T = "):
        history(data)


@pytest.mark.parametrize("step", [1, 0.1, 0.05])
def test_latent_heat_is_stored_in_steps_of_any_length(step):
    """A peak of the capacity at 50 takes half of the 200 that the source gives."""
    heat = {"capacity": "1 + 100*exp(-((T - 50)/3)^2)/(3*sqrt(pi))", "source": 200}
    found = history(column("interval", 4, [], {"end": 1, "step": step}, heat, [0.5]))
    assert found["temperature_p0"][-1] == pytest.approx(100, rel=2e-3)
    assert len(found["time"]) == round(1 / step) + 1
    assert_balanced(found)


@pytest.mark.slow
def test_a_front_of_melting_moves_as_stefan_says():
    """With the Stefan number 1 it lies at 2 λ √t, where λ exp(λ²) erf(λ) = 1/√π."""
    heat = {"conductivity": 1, "capacity": "1 + exp(-(T/0.01)^2)/(0.01*sqrt(pi))"}
    root = brentq(lambda x: x * np.exp(x**2) * (1 - erfc(x)) - np.pi**-0.5, 0, 1)
    conditions, time = [{"where": "left", "temperature": 1}], {"end": 0.25, "step": 0.0025}
    found = history(column("interval", 100, conditions, time, heat, initial_temperature=-0.03))
    assert found["heat_left"][-1] == pytest.approx(np.pi**-0.5 / (1 - erfc(root)), rel=0.02)
    assert_balanced(found)


@pytest.mark.parametrize("start", [20, "steady"])
def test_a_fin_takes_long_steps(start):
    time, heat = {"end": 100, "step": 0.01, "growth": 3}, {"source": "-75*(T - 20)"}
    data = column("interval", 160, [{"where": "left", "temperature": 120}], time, heat, [0.2])
    found = history(data | {"initial_temperature": start})
    assert found["temperature_p0"][-1] == pytest.approx(20 + 100 * np.cosh(4) / np.cosh(5), 2e-4)
    assert len(found["time"]) == 11


def test_shear_heating_reaches_its_steady_state_in_long_steps():
    """Couette's flow with η = exp(−T) has ln(1 + V²/8) in its middle."""
    heat = {"conductivity": 1, "capacity": 1e-3, "dissipation": 1}
    elasticity = {"young": 1e9, "poisson": 0.3}
    found = history(
        {
            "mesh": block("quadrilateral", [1, 20], [0.05, 1]),
            "material": {"elasticity": elasticity, "creep": {"viscosity": "exp(-T)"}, "heat": heat},
            "boundary_conditions": [
                {"where": ["left", "right"], "displacement": {"y": 0}},
                {"where": "bottom", "displacement": [0, 0], "temperature": 0},
                {"where": "top", "displacement": ["sqrt(200)*t", 0], "temperature": 0},
            ],
            "probes": [{"name": "p", "point": [0, 0.5]}],
            "time": {"end": 0.02, "step": 1e-5, "growth": 1.5},
            "solver": {"max_cuts": 0},
        }
    )
    assert found["temperature_p"][-1] == pytest.approx(np.log(26), rel=2e-3)


@pytest.mark.parametrize(
    ("flux", "total"),
    [({"table": [[0, 2], [10, 2], [10.5, 0], [20, 0]]}, 20.5), ("exp(-t/2)", 2 - 2 * np.exp(-10))],
    ids=["table", "formula"],
)
def test_no_part_of_a_flux_falls_between_the_steps(flux, total):
    data = column("interval", 4, [{"where": "left", "heat_flux": flux}], {"end": 20, "step": 4})
    assert history(data)["stored_heat"][-1] == pytest.approx(total, rel=1e-9)
