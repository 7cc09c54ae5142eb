"""Each of the paper's mechanisms alone, against its closed form."""

import numpy as np
import pytest
import ufl
from dolfinx import fem

from tests.support import bar, block, both_schemes, history, last_step, long, run

ELASTIC = {"elasticity": {"young": 4}}


@both_schemes
def test_hardening_bar_on_loading_and_reversal(scheme, verify):
    young, threshold, modulus = 4, 0.7, 0.5
    plasticity = {"yield_stress": threshold, "kinematic_hardening": modulus}
    load = {"table": [[0, 0], [1, 1], [3, -1]]}
    solver = {"scheme": scheme, "tolerance": 1e-10}
    found = history(bar(ELASTIC | {"plasticity": plasticity}, load, end=3, solver=solver))
    strain = found["displacement_right_x"]
    forward = np.maximum(young * strain - threshold, 0) / (young + modulus)
    backward = np.minimum(forward[10], (young * strain + threshold) / (young + modulus))
    plastic = np.where(found["time"] <= 1, forward, backward)
    np.testing.assert_allclose(found["force_right_x"], young * (strain - plastic), atol=1e-8)
    np.testing.assert_allclose(found["hardening"], modulus / 2 * plastic**2, atol=1e-8)
    verify(f"Hardening bar, p after reversal, {scheme}", -plastic[-1], found["p_max"][-1], 1e-8)
    assert found["plastic"][-1] == pytest.approx(threshold * np.abs(np.diff(plastic)).sum())


@both_schemes
def test_viscoplastic_overstress(scheme, verify):
    young, threshold, viscosity, rate = 4, 1, 2, 0.5
    material = ELASTIC | {"plasticity": {"yield_stress": threshold, "viscosity": viscosity}}
    found = history(bar(material, f"{rate}*t", end=1.5, step=0.005, solver={"scheme": scheme}))
    flowing = np.maximum(found["time"] - threshold / (young * rate), 0)
    overstress = viscosity * rate * (1 - np.exp(-young * flowing / viscosity))
    computed = np.maximum(found["force_right_x"] - threshold, 0)
    # Implicit Euler errs by about h K/(2 e β₂) of the final overstress.
    np.testing.assert_allclose(computed, overstress, atol=2e-3)
    verify(f"Visco-plastic overstress, {scheme}", overstress[-1], computed[-1], 2e-3)


@both_schemes
def test_viscoelastic_creep_under_a_traction(scheme, verify):
    material = ELASTIC | {"viscoelasticity": {"viscosity": 2}}
    found = history(bar(material, 3, step=0.005, kind="traction", solver={"scheme": scheme}))
    strain = 3 / 4 * (1 - np.exp(-4 * found["time"] / 2))
    np.testing.assert_allclose(found["displacement_right_x"], strain, atol=1.5e-3)
    np.testing.assert_allclose(found["force_left_x"], -3, rtol=1e-6)
    verify(f"Creep, {scheme}", strain[-1], found["displacement_right_x"][-1], 2e-3)


def test_cosh_profile_of_the_phase_field(verify):
    """One sweep from the sound bar minimises over v at a uniform strain."""
    epsilon, strain = 0.094, 1.0
    material = ELASTIC | {"fracture": {"toughness": 1, "epsilon": epsilon}}
    solver = {"scheme": "alternate", "max_iterations": 1, "accept_unconverged": True}
    field = last_step(bar(material, "2*t", step=1, size=2, cells=800, solver=solver)).phase_field
    x = field.function_space.tabulate_dof_coordinates()[:, 0]
    c = 1 + 2 * epsilon * 4 * strain**2
    m = np.sqrt(c) / (2 * epsilon)
    profile = 1 / c + (1 - 1 / c) * np.cosh(m * (x - 1)) / np.cosh(m)
    np.testing.assert_allclose(field.x.array, profile, atol=1e-5)
    verify("cosh profile, least v", profile.min(), field.x.array.min(), 1e-5)


@both_schemes
def test_strength_of_the_at2_bar(scheme, verify):
    material = ELASTIC | {"fracture": {"toughness": 1, "epsilon": 0.094}}
    solver = {"scheme": scheme, "backtracking": False}
    data = bar(material, end=0.8, step=0.01, size=1, cells=40, solver=solver)
    for condition in data["boundary_conditions"]:
        condition["intact"] = False
    strength = 9 / 16 * np.sqrt(4 / (6 * 0.094))
    verify(f"AT2 strength, {scheme}", strength, history(data)["force_right_x"].max(), 1e-4)


def manufactured_error(cell, cells, degree):
    """The L² error for u = (s, 0, 0), s = Π sin(π xᵢ), with λ = μ = 1."""
    mesh = block(cell, cells)
    axes = "xyz" if "box" in mesh else "xy"

    def product(*cosines):
        return "*".join(f"{'cos' if axis in cosines else 'sin'}(pi*{axis})" for axis in axes)

    force = [f"{len(axes) + 2}*pi^2*{product()}"]
    force += [f"-2*pi^2*{product('x', axis)}" for axis in axes[1:]]
    sides = ["left", "right", "bottom", "top", "back", "front"][: 2 * len(axes)]
    data = {
        "mesh": mesh,
        "degree": degree,
        "material": {"elasticity": {"young": 2.5, "poisson": 0.25}},
        "boundary_conditions": [{"where": sides, "displacement": [0] * len(axes)}],
        "body_force": force,
        "time": {"end": 1, "step": 1},
    }
    computed = last_step(data).displacement
    x = ufl.SpatialCoordinate(computed.function_space.mesh)
    exact = [np.prod([ufl.sin(np.pi * each) for each in x])] + [0] * (len(axes) - 1)
    error = computed - ufl.as_vector(exact)
    square = ufl.inner(error, error) * ufl.dx(degree=2 * degree + 3)
    return fem.assemble_scalar(fem.form(square)) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "cells", "degree"),
    [
        ("triangle", 16, 1),
        ("tetrahedron", 10, 1),
        long("quadrilateral", 16, 1),
        long("hexahedron", 8, 1),
        long("triangle", 8, 2),
        long("tetrahedron", 6, 2),
    ],
)
def test_convergence_rate_on_a_manufactured_solution(cell, cells, degree, verify):
    coarse, fine = (manufactured_error(cell, each, degree) for each in (cells, 2 * cells))
    verify(f"L² order, {cell}, degree {degree}", degree + 1, np.log2(coarse / fine), 0.06)


@pytest.mark.parametrize(("plane", "modulus"), [("stress", 10), ("strain", 10 / (1 - 0.3**2))])
def test_plane_hypotheses_under_a_traction(plane, modulus):
    data = {
        "mesh": block("triangle", 3, [2, 0.5]),
        "plane": plane,
        "material": {"elasticity": {"young": 10, "poisson": 0.3}},
        "boundary_conditions": [
            {"where": "left", "displacement": {"x": 0}},
            {"name": "pin", "where": {"point": [0, 0]}, "displacement": {"y": 0}},
            {"where": "right", "traction": ["3*t", 0]},
        ],
        "time": {"end": 1, "step": 1},
    }
    result = run(data)
    assert result.history["displacement_right_x"][-1] == pytest.approx(2 * 3 / modulus)
    assert result.history["force_left_x"][-1] == pytest.approx(-1.5)
    assert result.history["force_right_x"][-1] == pytest.approx(1.5)
    assert result.history["work"][-1] == pytest.approx(result.history["elastic"][-1])
    stress = np.diag([3, 0, 0.9 if plane == "strain" else 0]).ravel()
    assert np.abs(result.fields()["stress"] - stress).max() < 1e-8
