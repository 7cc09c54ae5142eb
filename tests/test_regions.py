"""Several materials in one body."""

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
    run_on,
    save,
    slow,
    uniaxial,
)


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


@pytest.mark.parametrize(
    "sections",
    [
        {"plane": "stress"},
        slow({"plane": "strain"}),
        slow({"plane": "stress", "solver": {"scheme": "alternate"}}),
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
