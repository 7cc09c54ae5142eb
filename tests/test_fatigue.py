"""Fatigue, by resolved cycles and by counted ones."""

import numpy as np
import pytest

from tests.support import (
    assert_same_history,
    bar,
    block,
    both_schemes,
    history,
    long,
    mistakes,
    run,
    uniaxial,
)

THRESHOLD, CRITICAL = 0.05, 3 / 16
CRACK = {"model": "AT1", "toughness": 1, "length": 1, "fatigue": {"threshold": THRESHOLD}}
MATERIAL = {"elasticity": {"young": 2, "poisson": 0}, "fracture": CRACK}


def short_bar(load, end, step, material=MATERIAL, **sections):
    """Far shorter than ℓ, so v stays uniform. Its energy is the square of the strain."""
    data = bar(material, f"0.01*({load})", end, step, cells=2, size=0.01, **sections)
    for condition in data["boundary_conditions"]:
        condition["intact"] = False
    return data


def onset(strain, ratio=0):
    energy = strain**2
    return THRESHOLD / energy / (1 - ratio**2) * (2 * (CRITICAL / energy) ** 0.5 - 1)


def first_damage(found):
    return found["time"][np.argmax(found["v_min"] < 1 - 1e-6)]


@both_schemes
@pytest.mark.parametrize("ratio", [0, 0.5])
def test_counted_cycles_start_damage_at_the_closed_form(ratio, scheme, verify):
    data = short_bar(0.05, 500, 4, cycling={"ratio": ratio}, solver={"scheme": scheme})
    verify(f"Fatigue, R = {ratio}, {scheme}", onset(0.05, ratio), first_damage(history(data)), 0.02)


def test_resolved_cycles_agree_with_counted_ones(verify):
    resolved = history(short_bar("0.08*(1 - cos(2*pi*t))/2", 100, 0.5))
    counted = history(short_bar(0.08, 100, 1, cycling={"ratio": 0}))
    verify("Fatigue, resolved", onset(0.08), first_damage(resolved), 0.02)
    assert resolved["v_min"][-1] < 0.8
    assert resolved["v_min"][-1] == pytest.approx(counted["v_min"][-1], abs=0.02)


@pytest.mark.slow
def test_the_balance_closes_with_what_the_crack_has_saved():
    """Under a constant strain the body pays for its crack with its elastic energy."""
    result = run(short_bar(0.08, 120, 0.25, cycling={"ratio": 0}))
    found = result.history
    released = found["elastic"][0] - found["elastic"][-1]
    assert released == pytest.approx(found["surface"][-1] + found["fatigue"][-1], rel=0.01)
    assert found["surface"][-1] == pytest.approx(0.01 * 3 / 8 * (1 - found["v_min"][-1]))
    assert result.fields()["fatigue"].min() > THRESHOLD


@pytest.mark.slow
def test_a_cohesive_crack_loses_its_strength_too():
    """Its threshold is f²/(2E), as that of AT1 is 3Gc/(16ℓ)."""
    crack = CRACK | {"model": "cohesive", "strength": (4 * CRITICAL) ** 0.5, "length": 0.3}
    found = history(short_bar(0.05, 400, 4, MATERIAL | {"fracture": crack}, cycling={"ratio": 0}))
    assert first_damage(found) == pytest.approx(onset(0.05), rel=0.02)


def test_compression_does_not_tire_a_material_with_a_split():
    material = MATERIAL | {"fracture": CRACK | {"split": "volumetric_deviatoric"}}
    assert history(short_bar(-0.08, 200, 50, material, cycling={"ratio": 0}))["v_min"][-1] == 1


VON_MISES = {"criterion": "von_mises", "yield_stress": 1}
FRICTION = {
    "criterion": "drucker_prager",
    "cohesion": 1,
    "friction_angle": 30,
    "dilation_angle": 20,
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "plasticity", "sections"),
    [
        ("quadrilateral", VON_MISES, {}),
        long("quadrilateral", VON_MISES, {"degree": 2}),
        long("quadrilateral", VON_MISES, {"plane": "axisymmetric"}),
        long("hexahedron", VON_MISES, {}),
        long("quadrilateral", FRICTION, {}),
    ],
)
def test_a_first_load_sums_the_elastic_energy(cell, plasticity, sections):
    """Nearly incompressible and clamped, so that div u varies in a cell far more than its mean."""
    material = {
        "elasticity": {"young": 100, "poisson": 0.49},
        "plasticity": plasticity,
        "fracture": CRACK | {"toughness": 1e6, "residual_stiffness": 1e-12},
    }
    data = uniaxial(block(cell, 3), material, 0.02, **sections)
    data["boundary_conditions"][-1]["displacement"] |= {"y": "0.02*y**2"}
    del data["boundary_conditions"][1]
    result = run(data)
    grid = result.fields().compute_cell_sizes()
    sizes = np.abs(grid["Volume" if cell == "hexahedron" else "Area"])
    sizes = sizes * (2 * np.pi * grid.cell_centers().points[:, 0] if "plane" in sections else 1)
    assert result.history["p_max"][-1] > 0
    assert sizes @ grid["fatigue"] == pytest.approx(result.history["elastic"][-1], rel=1e-5)


@pytest.mark.slow
def test_a_rock_that_dilates_in_compression_is_not_in_tension():
    material = {"elasticity": {"young": 100, "poisson": 0.3}, "plasticity": FRICTION}
    material["fracture"] = CRACK | {"toughness": 1e6, "split": "no_tension"}
    result = run(uniaxial(block("quadrilateral", 1), material, -0.1))
    assert result.history["p_max"][-1] > 0.01
    assert result.fields()["fatigue"].max() < 1e-8 * result.history["elastic"][-1]


@pytest.mark.slow
def test_plastic_cycles_tire_quadrilaterals_as_they_do_triangles():
    material = MATERIAL | {"plasticity": VON_MISES | {"yield_stress": 0.1, "degraded": True}}
    material["fracture"] = CRACK | {"toughness": 100, "length": 10, "fatigue": {"threshold": 1e-3}}
    triangles, quadrilaterals = (
        history(uniaxial(block(cell, 1), material, "0.1*sin(2*pi*t)", 20, 0.125))
        for cell in ("triangle", "quadrilateral")
    )
    assert triangles["v_min"][-1] < 0.9
    assert_same_history(quadrilaterals, triangles)


@pytest.mark.parametrize(
    ("material", "sections", "message"),
    [
        ({"fracture": CRACK | {"fatigue": None}}, {"cycling": {"ratio": 0}}, "needs fracture.fat"),
        ({"plasticity": VON_MISES}, {"cycling": {"ratio": 0}}, "so no plasticity"),
        ({}, {"cycling": {"ratio": -1}}, "cycling.ratio: must be greater than or equal to 0"),
        ({"fracture": CRACK | {"fatigue": {}}}, {}, "fracture.fatigue.threshold: is required"),
        ({"fatigue": {"threshold": 1}}, {}, "material.fatigue: unknown key"),
        (
            {"plasticity": VON_MISES, "fracture": CRACK | {"weakens": "strength"}},
            {},
            "fatigue: is for",
        ),
    ],
)
def test_what_cannot_be_is_refused(material, sections, message):
    assert message in mistakes(uniaxial(block("quadrilateral"), MATERIAL | material, **sections))
