"""Several materials in one body."""

import numpy as np
import pytest

from tests.support import bar, block, both_schemes, history, mistakes, run, run_on, uniaxial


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
