"""Loads at large strain: a pressure that follows the surface, and those that do not."""

from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
from scipy.integrate import solve_bvp
from scipy.optimize import brentq

from dissipfem.model.model import Model
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.local.response import response_of
from tests.support import (
    as_config,
    assert_same_history,
    bar,
    block,
    history,
    long,
    mistakes,
    run,
    slow,
)

YOUNG, POISSON = 200.0, 0.3
ELASTIC = {"elasticity": {"young": YOUNG, "poisson": POISSON}}
LARGE = {"strain": "large", "solver": {"tolerance": 1e-9}}


def rollers(*sides):
    return [{"where": side, "displacement": {"normal": 0}, "intact": False} for side in sides]


def squeezed(cell, pressure="40*t", plane="strain", **sections):
    """A unit block on rollers, with one pressure on all its other sides."""
    size = 1 if cell == "interval" else 3 if cell.endswith("hedron") else 2
    pressed = [{"where": side, "pressure": pressure} for side in ("right", "top", "front")[:size]]
    return {
        "mesh": {"interval": {"size": 1, "cells": 2}} if size == 1 else block(cell),
        "material": ELASTIC,
        "boundary_conditions": [*rollers(*("left", "bottom", "back")[:size]), *pressed],
        "time": {"end": 1, "step": 0.5},
        **({"plane": plane} if size == 2 else {}),
        **LARGE | sections,
    }


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, long(2)])
@pytest.mark.parametrize(
    ("cell", "plane", "pressed", "free"),
    [
        ("interval", "stress", 1, 2),
        ("triangle", "stress", 2, 1),
        long("quadrilateral", "stress", 2, 1),
        long("triangle", "strain", 2, 0),
        ("quadrilateral", "strain", 2, 0),
        long("triangle", "axisymmetric", 3, 0),
        ("quadrilateral", "axisymmetric", 3, 0),
        long("tetrahedron", None, 3, 0),
        long("hexahedron", None, 3, 0),
    ],
)
def test_a_uniform_pressure_is_cauchys_stress(cell, plane, pressed, free, degree):
    """So many directions are pressed, and so many are free. Any other is held."""
    lame, shear = YOUNG * POISSON / (1 + POISSON) / (1 - 2 * POISSON), YOUNG / 2 / (1 + POISSON)
    lateral = -lame * pressed / (lame * free + 2 * shear)
    trace = pressed + free * lateral
    strain = brentq(lambda e: (lame * trace + 2 * shear) * e + 40 * np.exp(trace * e), -1, 0)
    area = np.exp((trace - 1) * strain) * (2 * np.pi if plane == "axisymmetric" else 1)
    found = history(squeezed(cell, plane=plane, degree=degree))
    assert found["displacement_right_x"][-1] == pytest.approx(np.expm1(strain), 1e-7)
    assert found["force_right_x"][-1] == pytest.approx(-40 * area, 1e-7)
    if cell != "interval":  # The roller shares a node with the pressure on the right.
        assert found["force_bottom_y"][-1] == pytest.approx(-found["force_top_y"][-1], 1e-7)


def test_a_pressure_may_include_the_axis():
    config = squeezed("quadrilateral", plane="axisymmetric")
    around = {"where": ["left", "right", "top"], "pressure": "40*t"}
    found = history(config | {"boundary_conditions": [*rollers("bottom"), around]})
    assert found["elastic"][-1] == pytest.approx(history(config)["elastic"][-1], 1e-7)


def cantilever(condition, steps, **sections):
    """20 long and 0.2 high, with EI/L² = 1."""
    return {
        "mesh": block("quadrilateral", [24, 1], [20, 0.2]),
        "degree": 2,
        "strain": "large",
        "material": {"elasticity": {"young": 6e5, "poisson": 0}},
        "boundary_conditions": [{"where": "left", "displacement": [0, 0]}, condition],
        "probes": [{"name": "tip", "point": [20, 0.1]}, {"name": "corner", "point": [20, 0.2]}],
        "time": {"end": 10, "step": 10 / steps},
        **sections,
    }


@pytest.mark.parametrize(
    ("load", "steps"),
    [({"force": {"y": "-t"}}, 10), ({"traction": [0, "-5*t"]}, 1), slow({"force": [0, "-t"]}, 5)],
)
def test_the_cantilever_under_a_dead_end_load(load, steps):
    found = history(cantilever({"where": "right"} | load, steps))
    deflections = dict(zip(found["time"], -found["displacement_tip_y"] / 20, strict=True))
    elastica = {1: 0.3017, 2: 0.4935, 10: 0.8106}
    for each in {10} | (elastica.keys() & deflections.keys()):
        assert deflections[each] == pytest.approx(elastica[each], 0.01)
    np.testing.assert_allclose(found["force_right_y"], -found["time"])
    np.testing.assert_allclose(found["force_left_x"], 0, atol=1e-3)


def pressed_elastica(load):
    """The tip of a cantilever of unit length and EI. The moment at a point is ½ q chord²."""

    def slopes(_, state):
        angle, x, y = state
        return [-load / 2 * (x**2 + y**2), np.cos(angle), np.sin(angle)]

    def ends(root, tip):
        return [root[0], *tip[1:]]

    along = np.linspace(0, 1, 50)
    solution = solve_bvp(slopes, ends, along, [0 * along, along - 1, 0 * along], tol=1e-8)
    return -solution.y[1:, 0]


@pytest.mark.parametrize("plane", ["strain", slow("stress")])
def test_the_cantilever_under_a_pressure_that_turns_with_it(plane):
    found = history(cantilever({"where": "top", "pressure": "t/20"}, 10, plane=plane))
    x, y = pressed_elastica(10)
    tip = [1 + found["displacement_tip_x"][-1] / 20, found["displacement_tip_y"][-1] / 20]
    np.testing.assert_allclose(tip, [x, y], atol=0.008)
    force = np.array([found[f"force_top_{axis}"][-1] for axis in "xy"])
    chord = [20 + found["displacement_corner_x"][-1], found["displacement_corner_y"][-1]]
    np.testing.assert_allclose(force, [chord[1] / 2, -chord[0] / 2], 1e-3)
    np.testing.assert_allclose([found[f"force_left_{axis}"][-1] for axis in "xy"], -force, 1e-4)


ROCK = {"plasticity": {"criterion": "drucker_prager", "cohesion": 1e3, "friction_angle": 20}}


@pytest.mark.parametrize(
    ("cell", "plane", "material"),
    [
        ("quadrilateral", "strain", {}),
        ("quadrilateral", "axisymmetric", {}),
        slow("hexahedron", None, {}),
        slow("quadrilateral", "strain", ROCK),
    ],
)
def test_the_tangent_is_the_derivative_of_the_residual(cell, plane, material):
    config = squeezed(cell, "40*t*(1 + x)", plane, material=ELASTIC | material)
    config["boundary_conditions"][-1]["foundation"] = "300*(1 + x)"
    model = Model(as_config(config), MPI.COMM_WORLD)
    equation = Equilibrium(model, response_of(model, Stopwatch()), None, Stopwatch())
    model.begin_step(model.start, model.loading.at(1.0), 1.0)
    shape, direction = np.random.default_rng(0).normal(size=(2, len(model.start.displacement)))
    direction[model.loading.supports.dofs] = 0
    residuals = []
    for sign in (1, -1, 0):
        equation.evaluate(equation.with_supports(0.03 * shape) + sign * 1e-6 * direction)
        residuals.append(equation.gradient)
    equation.renew_tangent(0)
    differences = (residuals[0] - residuals[1]) / 2e-6
    np.testing.assert_allclose(equation.tangent @ direction, differences, atol=1e-5)


SHELL = """
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 11; Transfinite Curve{2, 4} = 21;
Transfinite Surface{1}; Recombine Surface{1};
Physical Curve("bore") = {4}; Physical Surface("wall") = {1};
"""


def inflated(plane, material, end):
    """A quarter of a tube or of a sphere's section, of the radii 1 and 2. The first is 1 + t."""
    Path("shell.geo").write_text(SHELL, encoding="utf-8")
    return {
        "mesh": {"file": "shell.geo"},
        "plane": plane,
        "strain": "large",
        "material": material,
        "boundary_conditions": [*rollers("left", "bottom"), {"where": "bore", "pressure": "load"}],
        "probes": [{"name": "chord", "from": [1, 0], "to": [0, 1]}],
        "control": {"opening_chord": "sqrt(2)*t"},
        "time": {"end": end, "step": 0.1},
    }


@pytest.mark.parametrize(
    ("plane", "power", "end"), [("strain", 2, 1), slow("axisymmetric", 3, 0.4)]
)
def test_a_plastic_shell_is_inflated_far_past_its_peak(plane, power, end):
    """Further on, the sphere bulges at its pole."""
    plasticity = {"criterion": "von_mises", "yield_stress": 0.1}
    found = history(inflated(plane, ELASTIC | {"plasticity": plasticity}, end))
    inner = 1 + found["time"][1:]
    outer = (inner**power + 2**power - 1) ** (1 / power)
    limit = 0.1 * (2 if power == 3 else 2 / 3**0.5) * np.log(outer / inner)
    np.testing.assert_allclose(found["load"][1:], limit, 0.01)


def test_an_elastic_tube_is_inflated_past_its_smooth_peak():
    pressure = history(inflated("strain", ELASTIC, 1.6))["load"]
    assert pressure[-1] < 0.95 * pressure.max()


def test_the_balance_of_a_pressure_falls_with_the_square_of_the_step():
    defects = [
        history(cantilever({"where": "top", "pressure": "t/20"}, steps))["balance"][-1]
        for steps in (10, 20)
    ]
    assert defects[0] / defects[1] == pytest.approx(4, 0.1)


def test_a_traction_is_for_the_initial_area():
    found = history(bar(ELASTIC, "50*t", step=0.5, kind="traction", **LARGE))
    stretch = 1 + found["displacement_right_x"]
    np.testing.assert_allclose(YOUNG * np.log(stretch) / stretch, [0, 25, 50], atol=1e-6)


def test_a_body_keeps_its_weight_as_it_is_compressed():
    config = squeezed("quadrilateral", material=ELASTIC | {"density": 3}, gravity=[0, -10])
    found = history(config)
    np.testing.assert_allclose(
        sum(found[f"force_{side}_y"] for side in ("bottom", "top", "right")), 30
    )


def test_a_pressure_holds_an_initial_stress():
    stress = {"xx": -40, "yy": -40, "zz": -40}
    held = run(squeezed("quadrilateral", 40, initial_stress=stress))
    assert not held.summary["warnings"]
    np.testing.assert_allclose(held.history["displacement_right_x"], 0, atol=1e-12)
    loose = run(squeezed("quadrilateral", 30, initial_stress=stress), "loose")
    assert "initial_stress is not in equilibrium" in loose.summary["warnings"][0]


def test_a_viscous_body_takes_no_pressure_while_it_relaxes_before_step_0():
    material = ELASTIC | {"viscoelasticity": {"viscosity": 1e3}}
    config = squeezed("quadrilateral", 40, material=material)
    config["boundary_conditions"][2] = {"where": "right", "displacement": {"x": 0.5}}
    sunk = history(config)["displacement_top_y"][0]
    assert sunk == pytest.approx(1.5 ** (-POISSON / (1 - POISSON)) - 1, 1e-5)


def test_a_body_that_is_free_to_shift_needs_loads_that_stay_balanced():
    config = squeezed("quadrilateral", plane="axisymmetric")
    ends = [{"where": side, "pressure": "40*t"} for side in ("bottom", "top", "right")]
    found = history(config | {"boundary_conditions": ends})
    assert found["elastic"][-1] == pytest.approx(history(config)["elastic"][-1], 1e-7)
    ends[0] = {"where": "bottom", "traction": [0, "40*t"]}
    with pytest.raises(ConvergenceError, match="no longer balanced"):
        history(config | {"boundary_conditions": ends[:2]})


def test_a_symmetric_solver_is_refused():
    config = squeezed("quadrilateral", solver={"petsc": {"u": {"pc_type": "cholesky"}}})
    assert "needs a symmetric matrix" in mistakes(config)


def test_gmres_solves_it_too():
    config = squeezed("quadrilateral")
    found = history(config | {"solver": {"petsc": {"u": {"pc_type": "gamg"}}}})
    assert_same_history(found, history(config))


def notched(**sections):
    """With cells that are wholly broken where the crack meets the top."""
    fracture = {"toughness": 1e3, "length": 0.1}
    config = squeezed("quadrilateral", "0.2*t", material=ELASTIC | {"fracture": fracture}, degree=2)
    config["boundary_conditions"][2] = {"where": "right", "displacement": {"x": "0.2*t"}}
    cracks = [{"where": {"x": [0.3, 0.7], "y": [0.8, 1]}}]
    return config | {"mesh": block("quadrilateral", 6), "cracks": cracks, "solver": {}} | sections


@pytest.mark.slow
def test_the_pressure_on_an_initial_crack_is_carried_by_its_faces():
    found = history(notched())
    assert found["force_top_y"][-1] == pytest.approx(-0.2 * 1.2, 1e-6)
    assert found["force_bottom_y"][-1] == pytest.approx(0.2 * 1.2, 1e-3)
    assert abs(found["displacement_top_y"][-1]) < 0.1
