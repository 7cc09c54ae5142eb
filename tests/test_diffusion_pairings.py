"""Heat and pore fluid with the other features, and what is refused."""

import weakref
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest

import dissipfem
from dissipfem.config.schema.time import Time
from dissipfem.evolution.problem import Problem
from dissipfem.runtime.stopwatch import Stopwatch
from tests.support import (
    as_config,
    bar,
    block,
    command,
    history,
    long,
    mistakes,
    run,
    run_on,
    save,
    uniaxial,
)
from tests.test_ductile import metal
from tests.test_heat import SOLID, assert_balanced
from tests.test_pores import rollers

HEAT = {"conductivity": 1, "capacity": 2, "dissipation": 0.9}
PORES = {"mobility": 0.002, "biot_coefficient": 0.8, "biot_modulus": 500}
CLAY = {"criterion": "von_mises", "yield_stress": "2 - T/10", "isotropic_hardening": 10}


def ground(cell="triangle", cells=6, **sections):
    """It is pressed on a half of its top, yields, heats and drains. One corner is dry."""
    elasticity = SOLID | {"thermal_expansion": 1e-3}
    sides = ["left", "right", "bottom", *["back", "front"] * ("hedron" in cell)]
    return {
        "mesh": block(cell, cells),
        "material": {"elasticity": elasticity, "plasticity": CLAY, "heat": HEAT, "pores": PORES},
        "regions": [{"where": {"x": [0.5, 1], "y": [0, 0.5]}, "material": {"pores": None}}],
        "initial_temperature": "steady",
        "initial_pore_pressure": "0.1*x",
        "boundary_conditions": [
            *rollers(*sides),
            {"name": "punch", "where": {"y": 1, "x": [0, 0.5]}, "displacement": {"y": "-0.1*t"}},
            {"where": "top", "convection": {"coefficient": 3, "temperature": "1 + t"}},
            {"name": "drain", "where": {"y": 1, "x": [0.5, 1]}, "pore_pressure": 0},
            {"where": "bottom", "heat_flux": 1},
            {"name": "well", "where": {"x": 0, "y": 0.5}, "injection": 0.002},
        ],
        "probes": [{"name": "p", "point": [0.3, 0.7, 0.5][: 2 + ("hedron" in cell)]}],
        "time": {"end": 1, "step": 0.05, "growth": 1.3},
        **sections,
    }


COLUMNS = (
    *("force_punch_y", "temperature_p", "pore_pressure_p", "plastic"),
    *("heat_top", "generated_heat", "stored_heat", "fluid_drain", "stored_fluid"),
)


def assert_same(found, expected, tolerance=1e-4, columns=COLUMNS):
    for name in columns:
        scale = np.abs(expected[name]).max()
        assert scale > 0, name
        np.testing.assert_allclose(found[name], expected[name], 0, tolerance * scale, err_msg=name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "degree", "strain"),
    [
        ("quadrilateral", 1, "small"),
        ("triangle", 2, "large"),
        long("quadrilateral", 2, "large"),
        long("tetrahedron", 1, "large"),
        long("hexahedron", 1, "small"),
    ],
)
def test_both_schemes_agree_and_balance(verify, cell, degree, strain):
    data = ground(cell, 4, degree=degree, strain=strain)
    result = run(data)
    assert_same(history(data | {"solver": {"scheme": "alternate"}}), result.history)
    for quantity, totals in result.summary["balances"].items():
        assert_balanced(result.history, quantity)
        verify(f"Balance of {quantity}, {cell} {degree}, {strain}", 0, totals["defect"], 1e-6)
    assert not result.summary["counts"].get("cuts")


@pytest.mark.long
def test_three_ranks_start_alike():
    data = ground(strain="large", degree=2)
    assert_same(run_on(3, data).history, history(data))


@pytest.mark.slow
def test_multigrid_serves_both(monkeypatch):
    data = ground("hexahedron", 4)
    expected = history(data)
    monkeypatch.setitem(dissipfem.solvers.linear.defaults.DIRECT_UNKNOWNS, 3, 0)
    assert_same(history(data), expected)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, long(2)])
def test_remeshing_keeps_the_balances(verify, ranks):
    data = ground(cells=8, degree=2, strain="large", time={"end": 3, "step": 0.1})
    fixed = history(data | {"time": {"end": 1.5, "step": 0.1}})
    data["mesh"]["remesh"] = {"size": 0.08}
    result = run_on(ranks, data) if ranks > 1 else run(data)
    assert result.summary["remeshes"][0]["time"] < 1.5
    for quantity, totals in result.summary["balances"].items():
        verify(f"Balance of {quantity}, remeshed", 0, totals["defect"], 0.01)
        assert abs(totals["defect"]) > 1e-9  # The loss to a new mesh is seen.
    early = {name: values[:16] for name, values in result.history.items()}
    assert_same(early, fixed, 0.05, ["temperature_p", "heat_top", "stored_fluid"])


def quench(cells, **mesh):
    fracture = {"model": "AT1", "length": 0.0463, "toughness": 0.04247}
    elasticity = {"young": 340000, "poisson": 0.22, "thermal_expansion": 8e-6}
    heat = {"conductivity": 1, "capacity": 1}
    return {
        "mesh": block("triangle", cells, [0.3, 0.6]) | mesh,
        "plane": "stress",
        "material": {"elasticity": elasticity, "fracture": fracture, "heat": heat},
        "boundary_conditions": [
            *rollers("left", "right", "top"),
            {"where": "bottom", "temperature": "-150*t/0.001"},
        ],
        "time": {"end": 0.0015, "step": 0.0001},
    }


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, long(2)])
def test_an_adaptive_mesh_finds_the_damage_of_a_quench(ranks):
    data, expected = quench([2, 4], adapt=True), history(quench([16, 32]))
    found = run_on(ranks, data).history if ranks > 1 else history(data)
    onsets = [np.argmax(each["v_min"] < 0.99) for each in (expected, found)]
    assert onsets[0] > 5
    assert abs(onsets[1] - onsets[0]) <= 1
    assert found["surface"][-1] == pytest.approx(expected["surface"][-1], rel=0.15)
    assert found["cells"][0] < found["cells"][-1] < 4 * 16 * 32
    assert_balanced(found)


def hydraulic_crack(cells, **mesh):
    pores = {"mobility": 1e-5, "fault_mobility": 1, "biot_coefficient": 0.5, "biot_modulus": 100}
    fracture = {"model": "AT1", "toughness": 1e-3, "length": 0.05}
    return {
        "mesh": block("triangle", cells) | mesh,
        "material": {"elasticity": SOLID, "fracture": fracture, "pores": pores},
        "cracks": [{"from": [0.4, 0.5], "to": [0.6, 0.5]}],
        "boundary_conditions": [
            {"where": ["left", "right", "top", "bottom"], "displacement": [0, 0]},
            {"name": "well", "where": {"point": [0.5, 0.5]}, "injection": 1e-3},
        ],
        "probes": [{"name": "p", "point": [0.5, 0.5]}],
        "time": {"end": 3, "step": 0.15},
    }


@pytest.mark.long
@pytest.mark.parametrize("mesh", [{"cells": 40}, {"cells": 10, "adapt": True}], ids=str)
def test_an_injection_drives_a_crack(mesh):
    """The pressure rises to about Sneddon's √(E′Gc/(πa)), and stays there in this tight box."""
    found = history(hydraulic_crack(**mesh))
    pressure = found["pore_pressure_p"]
    assert pressure.max() == pytest.approx(np.sqrt(100 / 0.9375 * 1e-3 / (0.1 * np.pi)), rel=0.3)
    assert pressure[-1] < 1.05 * pressure[len(pressure) // 2]
    assert found["surface"][-1] > 2 * found["surface"][0]
    assert_balanced(found, "fluid")


@pytest.mark.slow
def test_a_rigid_platen_squeezes_out_what_a_support_does():
    data = ground("quadrilateral", 4, regions=[])
    data["boundary_conditions"][3]["where"] = "top"
    expected = history(data)
    del data["boundary_conditions"][3]
    platen = {
        "name": "punch",
        "plane": {"point": [0, 1], "normal": [0, -1]},
        "displacement": [0, "-0.1*t"],
    }
    found = history(data | {"rigid_bodies": [platen]})
    later = [{name: values[1:] for name, values in each.items()} for each in (found, expected)]
    assert_same(*later, 0.02)


def test_a_control_follows_a_bar_that_softens_as_it_heats():
    material = {
        "elasticity": {"young": 100},
        "plasticity": {"yield_stress": "2 - 4*T"},
        "heat": HEAT,
    }
    probes = [{"name": "gauge", "from": [0], "to": [1]}, {"name": "p", "point": [1]}]
    expected = history(bar(material, "0.1*t", cells=1, probes=probes))
    data = bar(material, "load", cells=1, kind="traction", probes=probes)
    found = history(data | {"control": {"opening_gauge": "0.1*t"}})
    assert_same(found, expected, columns=["force_right_x", "temperature_p"])
    assert found["force_right_x"][-1] < 0.9 * found["force_right_x"].max()


@pytest.mark.slow
@pytest.mark.parametrize("strain", ["small", long("large")])
def test_a_tear_takes_no_time_and_insulates(strain):
    heat = {"conductivity": 1, "capacity": 1e-3, "source": 1e-3}
    material = metal(5, length=0.5, isotropic_hardening=100) | {"heat": heat}
    data = uniaxial(
        block("quadrilateral", [40, 1], [10, 0.25]), material, "3*t", step=0.05, strain=strain
    )
    data["boundary_conditions"] += [
        {"where": "left", "temperature": 0},
        {"where": "right", "temperature": 100},
    ]
    weak = {"where": {"x": [4.5, 5.5]}, "material": {"fracture": {"failure_strain": 0.05}}}
    found = history(data | {"plane": "stress", "regions": [weak]})
    flux = np.diff(found["heat_right"]) / np.diff(found["time"])
    assert abs(found["force_right_x"][-1]) < 0.01 * found["force_right_x"].max()
    assert abs(flux[-1]) < 0.01 * flux[2]
    np.testing.assert_allclose(found["generated_heat"], 2.5e-3 * found["time"], rtol=1e-9)
    assert_balanced(found)


@pytest.mark.slow
def test_check_and_the_report_tell_of_both():
    data = ground("quadrilateral", 4, time={"end": 0.4, "step": 0.1})
    said = command("check", save(data), "--plot", "sketch.png")
    assert "Steady temperature: 1.3333 to 2.3333" in said
    assert "top: convection on 5 nodes" in said
    assert "Heat has the diffusivity 0.5." in said
    assert "B = 1.03" in said
    result = run(data, report=True)
    page = Path("out/report.html").read_text()
    for words in ("Balance of heat", "Pore pressure at the probes", "Heat: ", "Fluid: "):
        assert words in page
    assert {"temperature.png", "pore_pressure.png"} <= {
        each.name for each in Path("out/figures").iterdir()
    }
    gained, stored = (line.get_ydata() for line in result.figure("heat_balance").axes[0].lines[:2])
    np.testing.assert_allclose(gained, stored, atol=1e-6)
    assert_same(history(dissipfem.load("out/config.yaml")), result.history, 1e-9)
    assert not result.summary["warnings"]


def test_a_key_without_an_effect_draws_a_warning():
    material = {"elasticity": SOLID, "heat": HEAT, "pores": PORES | {"fluid_density": 1}}
    first, second = run(uniaxial(block("quadrilateral"), material, "0.01*t")).summary["warnings"]
    assert "fluid_density has no effect" in first
    assert "dissipation has no effect" in second


def test_a_fluid_without_weight_draws_a_warning():
    material = {"elasticity": SOLID, "pores": PORES, "density": 1}
    data = uniaxial(block("quadrilateral"), material, "0.01*t", gravity=[0, -0.1])
    (warning,) = run(data).summary["warnings"]
    assert "Give pores.fluid_density" in warning


@pytest.mark.slow
def test_a_law_is_tried_drained():
    data = SEALED | {"boundary_conditions": rollers("left", "bottom")}
    assert "heat and pores are left out" in command("law", save(data))


def test_the_solver_of_an_old_mesh_is_freed():
    problem = Problem(as_config(ground("quadrilateral", 4)), MPI.COMM_SELF, Stopwatch())
    problem.stepper.initial(0.1)
    old = weakref.ref(problem.stepper.scheme.equilibrium)
    problem.return_to(problem.model)
    assert old() is None


def test_a_name_serves_a_support_and_a_temperature_alike():
    found = history(ground("quadrilateral", 4, time={"end": 0.1, "step": 0.1}))
    assert {"force_bottom_y", "heat_bottom", "heat_top"} <= found.keys()
    assert "force_top_y" not in found


def changed(material=None, conditions=(), **sections):
    data = ground("quadrilateral", 4) | sections
    data["material"] = data["material"] | (material or {})
    data["boundary_conditions"] = [*data["boundary_conditions"], *conditions]
    return data


SEALED = {
    "mesh": block("quadrilateral"),
    "material": {"elasticity": SOLID, "pores": {"mobility": 1}},
    "boundary_conditions": rollers("left", "right", "top", "bottom"),
    "time": {"end": 1, "step": 1},
}
INSULATOR = {"where": {"y": [0.5, 0.75]}, "material": {"heat": {"conductivity": 0}}}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            changed({"heat": HEAT | {"conductivity": -1}}),
            "heat.conductivity: must be greater than or",
        ),
        (
            changed({"heat": HEAT | {"conductivity": "x - 0.5"}}),
            "heat.conductivity: must be greater",
        ),
        (changed({"heat": HEAT | {"dissipation": 90}}), "heat.dissipation: must be less than or"),
        (changed({"pores": PORES | {"mobility": -1}}), "pores.mobility: must be greater than or"),
        (
            changed({"pores": {"mobility": 1, "biot_coefficient": 0}}),
            "biot_modulus: is required where",
        ),
        (
            changed({"pores": PORES | {"fault_mobility": 1}}),
            "fault_mobility: needs material.fracture",
        ),
        (changed(temperature="t"), "temperature: cannot be prescribed, as material.heat"),
        (changed(pore_pressure=0), "pore_pressure: cannot be prescribed, as material.pores"),
        (
            SEALED | {"initial_pore_pressure": "steady"},
            "has no steady state, as no condition gives",
        ),
        (SEALED | {"initial_temperature": "steady"}, "initial_temperature: needs material.heat"),
        (SEALED, "biot_modulus: is required, as nothing else determines"),
        (changed(regions=[INSULATOR]), "initial_temperature: has no steady state at ("),
        (changed(regions=[INSULATOR | {"material": {"heat": None}}]), "material.heat: is required"),
        (changed({"heat": None}), "boundary_conditions.4.convection: needs material.heat"),
        (changed({"pores": None}), "initial_pore_pressure: needs material.pores"),
        (changed(plane="stress"), "material.pores: needs all three stresses"),
        (changed(solver={"stability": True}), "solver.stability: is not valid with material.heat"),
        (changed(solver={"backtracking": True}), "is not valid here: with material.heat"),
        (changed(initial_pore_pressure="1/x"), "initial_pore_pressure: is not finite"),
        (changed(initial_pore_pressure="z"), "the formula uses z"),
        (changed(control={"surface": "t"}), "control: is not supported with material.pores"),
        (
            changed(conditions=[{"where": "left", "temperature": 1, "heat_flux": 1}]),
            "no effect where",
        ),
        (
            changed(conditions=[{"where": {"y": 0.5, "x": [0.2, 0.6]}, "heat_flux": 1}]),
            "a flux needs",
        ),
        (changed(conditions=[{"where": "left", "injection": "y"}]), "injection: is a total"),
        (changed(conditions=[{"where": "right", "fluid_flux": 1}]), "a material that has no pores"),
        (changed(conditions=[{"where": "top", "pore_pressure": 1}]), "later conditions fix all"),
        (changed(conditions=[{"where": "left", "temperature": "1/t"}]), "is not finite at t = 0"),
        (changed(conditions=[{"where": "left"}]), "or some of temperature, heat_flux"),
        (changed(conditions=[{"name": "drain", "where": "left", "fluid_flux": 1}]), "used twice"),
        (
            changed(
                conditions=[
                    {"where": "left", "convection": {"coefficient": "-t", "temperature": 0}}
                ]
            ),
            "convection.coefficient: must be at least 0",
        ),
        (changed(time={"end": 1, "step": 0.1, "growth": 0.5}), "time.growth: must be greater than"),
        (
            changed(time={"end": 1, "step": 0.1, "max_step": 0.5}),
            "max_step: needs a growth above 1",
        ),
        (changed(time={"end": 1e9, "step": 0.1, "growth": 2, "max_step": 1}), "the limit is"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_refused(data, message):
    assert message in mistakes(data)


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        ({"end": 10, "step": 1, "growth": 2}, [0, 1, 3, 7, 10]),
        ({"end": 7, "step": 1, "growth": 2}, [0, 1, 3, 7]),
        ({"end": 12, "step": 1, "growth": 2, "max_step": 3}, [0, 1, 3, 6, 9, 12]),
        ({"end": 0.5, "step": 1, "growth": 2}, [0, 0.5]),
        ([{"end": 2, "step": 1}, {"end": 15, "step": 1, "growth": 3}], [0, 1, 2, 3, 6, 15]),
        ({"end": 15, "intervals": [{"end": 3, "step": 1, "growth": 2}]}, [0, 1, 3, 7, 15]),
    ],
)
def test_steps_that_grow(time, expected):
    assert Time.model_validate(time).grid().tolist() == expected
