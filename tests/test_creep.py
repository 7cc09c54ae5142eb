"""Maxwell's and Norton's creep, in series with each other and with plasticity."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import dissipfem
from tests.support import (
    assert_same_history,
    bar,
    block,
    both_schemes,
    command,
    history,
    long,
    mistakes,
    run,
    run_example,
    run_on,
    save,
    slow,
    uniaxial,
)

YEAR = 365.25 * 86400
ELASTIC = {"young": 1000, "poisson": 0.3}
NORTON = {"prefactor": 1e-4, "exponent": 4}


@pytest.mark.slow
def test_maxwell_in_pure_shear(verify):
    """The deviator is 2η ε̇ (1 − exp(−G t/η)), in Pa and s. The error is of first order."""
    material = {"elasticity": {"shear": 1e10, "poisson": 0.25}, "creep": {"viscosity": 1e22}}
    errors = []
    for steps in (50, 100):
        data = uniaxial(
            block("quadrilateral", 1), material, "1e-14*t", 5e4 * YEAR, 5e4 * YEAR / steps
        )
        data["boundary_conditions"].append({"where": "top", "displacement": {"y": "-1e-14*t"}})
        found = history(data)
        errors.append(158.72e6 - found["force_right_x"][-1])
    verify("Maxwell, pure shear", 158.72e6, found["force_right_x"][-1], 0.004)
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.02)
    assert abs(found["balance"][-1]) < 0.01 * found["work"][-1] < 0.02 * found["creep"][-1]


@both_schemes
def test_nortons_relaxation(scheme, verify):
    """σ = (σ₀¹⁻ⁿ + (n − 1) E A t)^(1/(1 − n))."""
    expected, errors = (2**-3 + 3 * 1000 * 1e-4 * 5) ** (-1 / 3), []
    for step in (0.1, 0.05):
        data = bar(
            {"elasticity": ELASTIC, "creep": NORTON}, 0.002, 5, step, solver={"scheme": scheme}
        )
        force = history(data)["force_right_x"]
        errors.append(force[-1] - expected)
    assert force[0] == pytest.approx(2)
    verify(f"Norton's relaxation, {scheme}", expected, force[-1], 0.01)
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "sections"),
    [
        ("quadrilateral", {"plane": "stress"}),
        long("quadrilateral", {"plane": "axisymmetric"}),
        long("triangle", {"plane": "stress", "degree": 2}),
        long("hexahedron", {}),
        long("tetrahedron", {}),
    ],
)
def test_several_in_series_add_their_rates(cell, sections):
    material = {"elasticity": ELASTIC, "creep": [{"viscosity": 500}, NORTON]}
    data = uniaxial(block(cell), material, end=2, step=1, **sections)
    data["boundary_conditions"][-1] = {"where": "top", "pressure": -2}
    result = run(data)
    strain = 2 * (2 / (3 * 500) + 1e-4 * 2**4)
    assert result.history["displacement_top_y"][-1] == pytest.approx(2 / 1000 + strain, rel=1e-5)
    expected = strain * np.diag([-0.5, 1, -0.5]).ravel()
    np.testing.assert_allclose(result.fields()["creep_strain"][0], expected, atol=1e-7)
    assert result.history["creep"][-1] == pytest.approx(result.history["work"][-1], rel=1e-5)
    assert result.summary["energies"]["creep"] == result.history["creep"][-1]


@pytest.mark.parametrize("exponent", [1, 4, 20])
@pytest.mark.parametrize("rate", [1e-6, 1e-3, 1])
@pytest.mark.parametrize(
    ("law", "yield_stress"),
    [
        ({"yield_stress": 3}, lambda p: 3),
        (
            {"yield_stress": {"table": [[0, 2], [0.5, 2.1], [1, 3], [4, 4]]}},
            lambda p: np.interp(p, [0, 0.5, 1, 4], [2, 2.1, 3, 4]),
        ),
    ],
)
def test_with_plasticity_in_one_long_step(law, yield_stress, rate, exponent):
    """Up to a thousand times the elastic strain. The step solves ε = σ/E + h A σⁿ + p."""
    creep, step = {"prefactor": 1e-3 / 2**exponent, "exponent": exponent}, 2 / rate
    material = {"elasticity": ELASTIC, "plasticity": law, "creep": creep}
    found = history(bar(material, f"{rate}*t", step, step, cells=1))

    def strain(stress):
        return stress / 1000 + step * 1e-3 * (stress / 2) ** exponent

    flow = 0
    if strain(yield_stress(0)) < 2:
        flow = brentq(lambda p: strain(yield_stress(p)) + p - 2, 0, 2, xtol=1e-14)
    stress = brentq(lambda each: strain(each) + flow - 2, 0, 10, xtol=1e-15)
    assert found["force_right_x"][-1] == pytest.approx(stress, rel=1e-7)
    assert found["p_max"][-1] == pytest.approx(flow, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("exponent", "scheme"), [(3, "accelerated"), slow(5, "alternate"), slow(1, "accelerated")]
)
def test_a_creeping_cylinder_in_steps_of_a_thousand_relaxation_times(exponent, scheme, verify):
    """In steady creep the bore moves at (√3/2) A a (√3 p/(n (1 − (a/b)^(2/n))))ⁿ."""
    stress = 3**0.5 / (exponent * (1 - 0.5 ** (2 / exponent)))
    step = 1000 / (1e6 * stress ** (exponent - 1))
    data = {
        "plane": "axisymmetric",
        "material": {
            "elasticity": {"young": 1e6, "poisson": 0.3},
            "creep": {"prefactor": 1, "exponent": exponent},
        },
        "boundary_conditions": [
            {"where": ["top", "bottom"], "displacement": {"y": 0}},
            {"where": "left", "pressure": 1},
        ],
        "solver": {"scheme": scheme},
        "time": {"end": 4 * step, "step": step},
    }
    Path("ring.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {1, 0, 0, 1, 0.1}; Transfinite Curve{1, 3} = 41;'
        "Transfinite Curve{2, 4} = 2; Transfinite Surface{1}; Recombine Surface{1};\n"
    )
    found = history(data | {"mesh": {"file": "ring.geo"}})
    assert len(found["time"]) == 5
    speed = np.diff(found["displacement_left_x"])[-1] / step
    verify(f"Creeping cylinder, n = {exponent}", 3**0.5 / 2 * stress**exponent, speed, 0.002)


def layered(**sections):
    """A brittle, plastic layer on one that creeps, with a notch."""
    crack = {"toughness": 0.01, "length": 0.2, "model": "AT1"}
    flow = {"criterion": "frobenius", "yield_stress": 2, "kinematic_hardening": 300}
    below = {"fracture": None, "plasticity": None, "creep": NORTON | {"exponent": "2 + x"}}
    data = uniaxial(
        block("triangle", 6),
        {"elasticity": ELASTIC, "fracture": crack, "plasticity": flow},
        "0.002*t",
        4,
    )
    return data | {
        "regions": [{"where": {"y": [0, 0.5]}, "material": below}],
        "cracks": [{"from": [0.5, 1], "to": [0.5, 0.83]}],
        **sections,
    }


@pytest.mark.slow
def test_only_the_region_that_has_it_creeps():
    result = run(layered())
    grid = result.fields()
    creeps = np.abs(grid["creep_strain"]).max(axis=1) > 0
    np.testing.assert_array_equal(creeps, grid["region"] == 1)
    assert not grid["plastic_strain"][creeps].any()
    assert result.history["surface"][-1] > result.history["surface"][0]
    assert result.history["plastic"][-1] > 0
    assert list(result.history)[-1] == "creep"


@pytest.mark.long
@pytest.mark.parametrize("adapt", [False, True])
def test_resumed_on_two_ranks_with_a_report(adapt):
    data = layered()
    data["mesh"]["adapt"] = adapt
    expected = history(data)
    run_on(1, data | {"time": {"end": 2, "step": 1}})
    command("resume", "out", "--set", "time.end=4", ranks=2)
    found = dissipfem.Result("out").history
    assert_same_history(found, expected, 1e-3)
    np.testing.assert_allclose(found["creep"], expected["creep"], rtol=1e-3)
    assert "creep" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_region_may_give_the_other_law():
    material = {"elasticity": ELASTIC, "creep": {"viscosity": 500}}
    data = bar(material, 2, 1, 1, kind="traction")
    data["regions"] = [{"where": {"x": [0, 0.5]}, "material": {"creep": NORTON}}]
    moves = history(data)["displacement_right_x"]
    assert moves[1] - moves[0] == pytest.approx((2 / 1500 + 1e-4 * 2**4) / 2, rel=1e-5)


FRICTION = {"criterion": "drucker_prager", "cohesion": 1, "friction_angle": 30}
CRACK = {"toughness": 1, "length": 1}


@pytest.mark.parametrize(
    ("material", "solver", "message"),
    [
        ({"creep": {}}, {}, "creep: give either viscosity, or prefactor and exponent"),
        ({"creep": NORTON | {"viscosity": 1}}, {}, "give either"),
        ({"creep": [NORTON, {"prefactor": 1}]}, {}, "creep.1.exponent: is required"),
        ({"creep": NORTON | {"exponent": 0.5}}, {}, "creep.exponent: must be greater than or"),
        ({"creep": [{"viscosity": "x - 0.5"}]}, {}, "creep.0.viscosity: must be greater than 0"),
        ({"creep": {"viscosty": 1}}, {}, "viscosity"),
        ({"crep": NORTON}, {}, "creep"),
        (
            {"creep": NORTON, "fracture": CRACK | {"split": "spectral"}},
            {},
            "not supported with creep",
        ),
        ({"creep": NORTON, "fracture": CRACK}, {"stability": True}, "not with creep"),
        ({"creep": NORTON, "fracture": CRACK}, {"backtracking": True}, "does not scale"),
    ],
)
def test_what_cannot_be_is_refused(material, solver, message):
    data = uniaxial(block("quadrilateral"), {"elasticity": ELASTIC} | material, solver=solver)
    assert message in mistakes(data)


def test_an_old_fault_with_friction_is_refused():
    fault = CRACK | {"weakens": "strength"}
    material = {"elasticity": ELASTIC, "creep": NORTON, "plasticity": FRICTION, "fracture": fault}
    data = uniaxial(block("quadrilateral"), material, cracks=[{"from": [0, 0], "to": [1, 1]}])
    assert "not supported with friction on an old fault" in mistakes(data)


@pytest.mark.slow
@pytest.mark.parametrize("dilation", [0, 15])
@pytest.mark.parametrize("step", [1, 1000])
def test_with_friction_the_weaker_of_the_two_sets_the_stress(step, dilation):
    """In a triaxial test, q is the least of the frictional limit and (ε̇/A)^(1/n)."""
    material = {"elasticity": ELASTIC, "creep": NORTON}
    material["plasticity"] = FRICTION | {"dilation_angle": dilation}
    data = {
        "mesh": block("quadrilateral"),
        "plane": "axisymmetric",
        "material": material,
        "initial_stress": dict.fromkeys(("xx", "yy", "zz"), -1),
        "boundary_conditions": [
            {"where": "bottom", "displacement": {"y": 0}},
            {"where": "right", "pressure": 1},
            {"where": "top", "displacement": {"y": f"-0.05*t/{step}"}},
        ],
        "time": {"end": 4 * step, "step": step},
    }
    found = history(data)
    limit, creeping = (3**0.5 / 2 + 1 / 2) / (3**-0.5 - 1 / 6), (0.05 / step / 1e-4) ** (1 / 4)
    assert -found["force_top_y"][-1] / np.pi - 1 == pytest.approx(min(limit, creeping), rel=1e-5)
    assert (found["p_max"][-1] > 0) == (limit < creeping)
    crept = step * 1e-4 * min(limit, creeping) ** 5 * np.pi
    assert np.diff(found["creep"])[-1] == pytest.approx(crept, rel=1e-4)


@pytest.mark.long
def test_the_tangent_with_friction_is_that_of_finite_differences():
    material = {
        "elasticity": ELASTIC,
        "creep": NORTON,
        "plasticity": FRICTION | {"dilation_angle": 10},
    }
    command("law", save(uniaxial(block("triangle"), material)), "--strain", -0.01, "--time", 0.1)


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_brittle_crust_faults_on_one_that_creeps(ranks):
    result = run_example("creeping_crust", ranks)
    grid = result.fields()
    is_below = grid["region"] == 1
    assert result.summary["v_min"] < 0.3
    assert not grid["accumulated_shear"][is_below].any()
    assert not grid["creep_strain"][~is_below].any()
    assert abs(result.summary["balance_defect"]) < 0.01
    assert not result.summary["warnings"]
