"""Several materials in one body."""

import numpy as np
import pytest

import dissipfem
from tests.support import (
    as_config,
    bar,
    block,
    both_schemes,
    command,
    history,
    long,
    mistakes,
    run,
    run_on,
    save,
    uniaxial,
)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_two_materials_in_series(ranks, verify):
    data = uniaxial(block("triangle", [8, 2]), {"elasticity": {"young": 10, "poisson": 0}})
    data["regions"] = [{"where": {"x": [0.25, 1]}, "material": {"elasticity": {"young": 70}}}]
    force = run_on(ranks, data).history["force_right_x"][-1]
    verify(f"Two materials in series, {ranks} rank(s)", 1 / (0.25 / 10 + 0.75 / 70), force, 1e-9)


@both_schemes
def test_a_region_without_plasticity_stays_elastic(scheme):
    plasticity = {"yield_stress": 1, "kinematic_hardening": 2}
    data = bar({"elasticity": {"young": 4}, "plasticity": plasticity}, solver={"scheme": scheme})
    data["regions"] = [{"where": {"x": [0, 0.5]}, "material": {"plasticity": None}}]
    result = run(data)
    # 1 = σ/4 + ½ (σ − 1)/2
    assert result.history["force_right_x"][-1] == pytest.approx(2.5, rel=1e-4)
    grid = result.fields()
    expected = np.where(grid.cell_centers().points[:, 0] < 0.5, 0, 0.75)
    np.testing.assert_allclose(grid["plastic_strain_norm"], expected, atol=1e-4)


@both_schemes
def test_a_region_without_fracture_stays_sound(scheme):
    material = {"elasticity": {"young": 4}, "fracture": {"toughness": 1, "length": 0.05}}
    data = bar(material, "3*t", cells=100, solver={"scheme": scheme})
    data["regions"] = [{"where": {"x": [0.4, 1]}, "material": {"fracture": None}}]
    grid = run(data).fields()
    assert grid["phase_field"].min() < 0.01
    assert np.all(grid["phase_field"][grid.points[:, 0] > 0.405] == 1)


@both_schemes
@pytest.mark.parametrize("viscosity", [1, 1e6])
def test_a_sudden_force_finds_a_viscous_region_rigid(scheme, viscosity):
    plasticity = {"yield_stress": 0.5, "kinematic_hardening": 0.25}
    material = {"elasticity": {"young": 1}, "plasticity": plasticity}
    data = bar(
        material, 1, end=0.01, step=0.01, cells=100, kind="traction", solver={"scheme": scheme}
    )
    viscous = {"viscoelasticity": {"viscosity": viscosity}}
    data["regions"] = [{"where": {"x": [0.5, 1]}, "material": viscous}]
    assert history(data)["displacement_right_x"][0] == pytest.approx(
        0.5 * (1 + 0.5 / 0.25), rel=1e-3
    )


def test_a_later_region_wins():
    data = bar({"elasticity": {"young": 1}})
    data["regions"] = [
        {"where": {"x": [0, 0.75]}, "material": {"elasticity": {"young": 2}}},
        {"where": {"x": [0.5, 1]}, "material": {"elasticity": {"young": 4}}},
    ]
    assert history(data)["force_right_x"][-1] == pytest.approx(1 / (0.5 / 2 + 0.5 / 4))


def test_a_region_must_hold_cells():
    regions = [{"where": {"x": [2, 3]}, "material": {}}]
    message = mistakes(bar({"elasticity": {"young": 1}}, regions=regions))
    assert "regions.0.where: selects no cell" in message


CONCRETE = {
    "elasticity": {"young": 30000, "poisson": 0},
    "fracture": {"model": "cohesive", "toughness": 0.1, "strength": 3, "length": 10},
}
STEEL = {
    "elasticity": {"young": 200000, "poisson": 0},
    "plasticity": {"criterion": "von_mises", "yield_stress": 10},
    "fracture": None,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "sections",
    [
        {"plane": "stress"},
        long({"plane": "strain"}),
        long({"plane": "stress", "solver": {"scheme": "alternate"}}),
    ],
)
def test_concrete_beside_steel(sections):
    """Side by side in compression: the steel yields, and the concrete's split keeps it sound."""
    data = uniaxial(block("quadrilateral", 2, 4), CONCRETE, "-0.004*t", 1, 0.25, **sections)
    steel = uniaxial(block("quadrilateral", 2, 4), STEEL, "-0.004*t", 1, 0.25, **sections)
    found = history(data | {"regions": [{"where": {"y": [2, 4]}, "material": STEEL}]})
    alone = history(steel)["force_right_x"]
    assert found["v_min"][-1] == 1
    np.testing.assert_allclose(found["force_right_x"], alone / 2 - 60 * found["time"], rtol=1e-5)
    if sections["plane"] == "stress":
        assert alone[-1] == pytest.approx(-40, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("strength", "peak"), [(3, 3), (9, 6)])
def test_the_weaker_of_two_crack_models_breaks(strength, peak):
    """The AT1 half has the strength √(3 E Gc/(8ℓ)) = 6."""
    brittle = {"fracture": {"model": "AT1", "toughness": 0.016, "length": 5}}
    base = CONCRETE | {"fracture": CONCRETE["fracture"] | {"strength": strength, "length": 5}}
    data = bar(base, "t", 0.03, 0.0002, 100, 100)
    result = run(data | {"regions": [{"where": {"x": [50, 100]}, "material": brittle}]})
    assert result.summary["peak_force"]["value"] == pytest.approx(peak, rel=0.02)
    grid = result.fields()
    assert (grid.points[grid["phase_field"].argmin(), 0] < 50) == (peak == strength)
    assert not result.summary["warnings"]
    assert "snaps back" in command(
        "check", save(data | {"regions": [{"where": {"x": [50, 100]}, "material": brittle}]})
    )


@pytest.mark.slow
def test_degraded_in_one_region_alone():
    """Side by side, each half carries what it does alone, as ℓ is far below a cell."""
    material = {
        "elasticity": {"young": 100, "poisson": 0},
        "plasticity": {"criterion": "frobenius", "yield_stress": 1, "isotropic_hardening": 10},
        "fracture": {"toughness": 1e-5, "length": 1e-4},
    }
    degraded = {"plasticity": {"degraded": True}}
    data = uniaxial(
        block("quadrilateral", [1, 40]), material, "0.05*t", solver={"backtracking": False}
    )
    forces = [
        history(data | {"regions": [{"where": {"y": span}, "material": degraded}] * bool(span)})[
            "force_right_x"
        ][-1]
        for span in (None, [0, 0.5], [0, 1])
    ]
    assert forces[2] < 0.8 * forces[0]
    assert forces[1] == pytest.approx((forces[0] + forces[2]) / 2, rel=0.02)


ELASTIC = {"young": 1000, "poisson": 0}
ROCK = {"criterion": "drucker_prager", "cohesion": 1, "friction_angle": 30}
METAL = {"criterion": "von_mises", "yield_stress": 2}
PLY = {"criterion": "hill", "yield_stress": 2, "ratios": [1.5, 1, 1, 1, 1, 1]}


def side_by_side(lower, upper, load, **sections):
    """Two bars, with a gap between them so that each contracts freely. They have half the area."""
    mesh = block("hexahedron", [1, 3, 1], [1, 1.5, 1])
    data = uniaxial(mesh, {"elasticity": ELASTIC, "plasticity": lower}, load, 1, 0.25, **sections)
    gap = {"elasticity": {"young": 1e-4}, "plasticity": None}
    data["regions"] = [
        {"where": {"y": [0.5, 1]}, "material": gap},
        {"where": {"y": [1, 1.5]}, "material": {"plasticity": upper}},
    ]
    return data


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hardening", "ranks"),
    [
        ({}, 1),
        ({"isotropic_hardening": 30, "kinematic_hardening": 20}, 1),
        ({"yield_stress": {"table": [[0, 2], [0.005, 2.6], [0.01, 2.6], [1, 62]]}}, 1),
        long({"yield_stress": "2 + 60*p"}, 2),
    ],
)
def test_a_metal_beside_a_rock(hardening, ranks):
    """The rock is crushed at σ/√3 = c cos φ + (σ/3) sin φ. The metal has σ = 2 + 60 p, or 2."""
    data = side_by_side(ROCK, METAL | hardening, "-0.02*t")
    result = run_on(2, data) if ranks == 2 else run(data)
    rock = 0.75**0.5 / (3**-0.5 - 1 / 6)
    metal = (2 + 60 * 0.02) / (1 + 60 / 1000) if hardening else 2
    assert result.history["force_right_x"][-1] == pytest.approx(-(rock + metal) / 2, rel=1e-4)
    assert abs(result.summary["balance_defect"]) < 0.1
    assert dissipfem.load("out/config.yaml").regions == as_config(data).regions


@pytest.mark.slow
@pytest.mark.parametrize(("lower", "upper"), [(METAL, PLY), (PLY, METAL)])
def test_von_mises_beside_hill(lower, upper):
    force = history(side_by_side(lower, upper, "0.02*t"))["force_right_x"][-1]
    assert force == pytest.approx((2 + 1.5 * 2) / 2, rel=1e-4)


@pytest.mark.slow
def test_a_metal_forms_its_fault_beside_a_rock_that_stays_elastic():
    """It does so as it would with no friction in the body, where a step minimises an energy."""
    material = {
        "elasticity": ELASTIC,
        "plasticity": METAL | {"residual_yield_stress": 1, "isotropic_hardening": 50},
        "fracture": {"toughness": 0.5, "length": 2, "weakens": "strength"},
    }
    data = uniaxial(block("quadrilateral", [2, 1]), material, "0.02*t", 1, 0.1)
    rock, elastic = (
        history(data | {"regions": [{"where": {"x": [0.5, 1]}, "material": {"plasticity": law}}]})
        for law in (ROCK | {"cohesion": 100}, None)
    )
    assert elastic["v_min"][-1] < 0.95
    for name in ("force_right_x", "plastic", "surface"):
        np.testing.assert_allclose(rock[name], elastic[name], rtol=1e-3, atol=1e-7)


@pytest.mark.parametrize(
    ("lower", "upper"), [(ROCK, PLY), (METAL, {"criterion": "frobenius"}), (PLY, ROCK)]
)
def test_other_pairs_of_criteria_are_refused(lower, upper):
    assert (
        f"regions.1.material.plasticity.criterion: {upper['criterion']} does not combine with "
        f"material.plasticity.criterion: {lower['criterion']}"
    ) in mistakes(side_by_side(lower, upper, "t"))


def test_what_a_body_with_faults_cannot_have():
    fault = {"toughness": 1, "length": 1, "weakens": "strength"}
    data = side_by_side(ROCK, METAL | {"yield_stress": "2 + p"}, "t")
    data["material"]["fracture"] = fault
    data["regions"][0]["material"]["fracture"] = {"weakens": "stiffness"}
    message = mistakes(data | {"cracks": [{"from": [0, 0, 0], "to": [1, 1, 1]}]})
    assert "weakens: stiffness does not combine with material.fracture.weakens: strength" in message
    assert "regions.1.material.plasticity.yield_stress: may not be a curve" in message
