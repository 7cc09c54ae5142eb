"""Mohr–Coulomb and Hoek–Brown against their closed forms. Compression is positive in those."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support import (
    block,
    both_schemes,
    command,
    history,
    long,
    mistakes,
    run,
    save,
    slow,
    uniaxial,
)

YOUNG, POISSON = 30_000, 0.25
COULOMB = {"criterion": "mohr_coulomb", "cohesion": 20, "friction_angle": 35}
GRANITE = {"criterion": "hoek_brown", "compressive_strength": 200, "m": 30}
MASS = GRANITE | {"m": 5, "s": 0.02, "a": 0.55}
CONE = COULOMB | {"criterion": "drucker_prager"}
FAULT = {"toughness": 1, "length": 10, "weakens": "strength"}
EXACT = {"tolerance": 1e-9}
both_criteria = pytest.mark.parametrize("law", [COULOMB, GRANITE], ids=["coulomb", "hoek_brown"])


def passive(angle):
    return math.tan(math.radians(45 + angle / 2)) ** 2


def strength(law, least):
    """σ₁ at this σ₃."""
    if "cohesion" in law:
        slope = passive(law["friction_angle"])
        return 2 * law["cohesion"] * slope**0.5 + slope * least
    base = law["m"] * least / law["compressive_strength"] + law.get("s", 1)
    return least + law["compressive_strength"] * max(base, 0) ** law.get("a", 0.5)


def least_stress(law, greatest):
    """σ₃ at this σ₁."""
    return brentq(lambda least: strength(law, least) - greatest, -1e3, greatest, xtol=1e-13)


def rock(law, **sections):
    return {"elasticity": {"young": YOUNG, "poisson": POISSON}, "plasticity": law} | sections


def specimen(body, material, confinement, travel, steps=6, **sections):
    """A unit body on rollers, whose top is moved by `travel`. Its sides carry the confinement."""
    kind, cell = body.split()
    held = ["bottom", *["left"] * (kind != "ring"), *["back"] * (kind == "solid")]
    conditions = [
        *({"where": side, "displacement": {"normal": 0}} for side in held),
        {"where": "top", "displacement": {"y": f"{travel}*t"}},
        *(
            {"where": side, "pressure": confinement}
            for side in ["right", "front"][: len(held) // 3 + 1]
        ),
    ]
    return {
        "mesh": block(cell, 2),
        "plane": "axisymmetric" if kind == "ring" else "strain",
        "material": material,
        "initial_stress": dict.fromkeys(("xx", "yy", "zz"), -confinement),
        "boundary_conditions": [each | {"intact": False} for each in conditions],
        "solver": EXACT,
        "time": {"end": 1, "step": 1 / steps},
    } | sections


def axial_stress(data):
    area = math.pi if data["plane"] == "axisymmetric" else 1
    return -history(data)["force_top_y"] / area


RING, SOLID, PLANE = "ring quadrilateral", "solid hexahedron", "plane quadrilateral"
BODIES = [RING, SOLID, slow("ring triangle"), slow("solid tetrahedron")]


@pytest.mark.slow
@both_criteria
@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize(("pore_pressure", "dilation"), [(None, 0), (10, 15)])
def test_triaxial_tests_and_tension(law, body, pore_pressure, dilation, verify):
    material, shift = rock(law | {"dilation_angle": dilation}), pore_pressure or 0
    cases = {
        "compression": (20, -0.03, strength(law, 20 - shift)),
        "extension": (400, 0.03, least_stress(law, 400 - shift)),
        "tension": (shift, 0.003, least_stress(law, 0)),
    }
    for name, (confinement, strain, expected) in cases.items():
        found = axial_stress(
            specimen(body, material, confinement, strain, pore_pressure=pore_pressure)
        )
        case = f"{law['criterion']}, {name}, {body}, p = {shift}"
        verify(case, expected + shift, found[-1], 1e-6)
        assert found[0] == pytest.approx(confinement, abs=1e-9)


def test_the_figures_of_the_handbooks():
    assert [round(strength(COULOMB, each), 1) for each in (0, 20, 100)] == [76.8, 150.6, 445.9]
    found = axial_stress(specimen(RING, rock(COULOMB), 20, -0.01, pore_pressure=10))
    assert found[-1] == pytest.approx(123.7, abs=0.05)


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize("law", [COULOMB, GRANITE, MASS])
@pytest.mark.parametrize(
    ("cell", "degree"),
    [("quadrilateral", 1), long("triangle", 1), long("triangle", 2), long("quadrilateral", 2)],
)
def test_plane_strain_has_the_strength_of_the_triaxial_test(law, cell, degree, scheme, verify):
    data = specimen(f"plane {cell}", rock(law), 20, -0.03, degree=degree, pore_pressure=5)
    found = axial_stress(data | {"solver": EXACT | {"scheme": scheme}})
    verify(
        f"{law['criterion']}, plane strain, {cell} {degree}", strength(law, 15) + 5, found[-1], 1e-6
    )


@pytest.mark.slow
@both_criteria
@pytest.mark.parametrize(("body", "strain"), [(RING, -0.04), (SOLID, -0.04), (RING, 0.04)])
def test_it_swells_by_its_dilation_angle_on_either_edge(law, body, strain):
    """The flow has the extension N(ψ) times the shortening."""
    confinement = 20 if strain < 0 else 400
    result = run(specimen(body, rock(law | {"dilation_angle": 15}), confinement, strain))
    flow = result.fields()["plastic_strain"][:, ::4]
    ratio = passive(15) if strain < 0 else 1 / passive(15)
    assert np.all(flow[:, 1] * strain > 0)
    np.testing.assert_allclose(flow[:, 0] + flow[:, 2], -ratio * flow[:, 1], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("law", [COULOMB, GRANITE, CONE], ids=["coulomb", "hoek_brown", "cone"])
@pytest.mark.parametrize("body", [RING, long(SOLID), PLANE])
def test_the_cut_off_flows_along_the_tension_alone(law, body):
    result = run(specimen(body, rock(law | {"tensile_strength": 2}), 1, 0.002))
    grid = result.fields()
    np.testing.assert_allclose(grid["stress"][:, 4], 2, rtol=1e-6)
    np.testing.assert_allclose(grid["plastic_strain"][:, [0, 8]], 0, atol=1e-10)
    elastic = 3 / YOUNG * (1 - (body == PLANE) * POISSON**2)
    np.testing.assert_allclose(grid["plastic_strain"][:, 4].mean(), 0.002 - elastic, rtol=1e-6)
    assert result.history["plastic"][-1] == pytest.approx(
        2 * (0.002 - elastic) * (math.pi if body == RING else 1), rel=1e-6
    )


@both_criteria
@pytest.mark.parametrize(("body", "degree"), [(RING, 1), long(SOLID, 1), long(RING, 2)])
def test_no_tension_leaves_the_unconfined_strength(law, body, degree):
    """The stress lies where the cut-off meets an edge."""
    data = specimen(body, rock(law | {"tensile_strength": 0}), 0, -0.02, degree=degree)
    assert axial_stress(data)[-1] == pytest.approx(strength(law, 0), rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "apex"),
    [
        (COULOMB, 20 / math.tan(math.radians(35))),
        (GRANITE, 200 / 30),
        (COULOMB | {"tensile_strength": 2, "dilation_angle": 10}, 2),
        (CONE | {"tensile_strength": 2}, 2),
    ],
)
def test_stretched_on_all_sides_it_stays_on_the_apex(law, apex):
    data = uniaxial(block("quadrilateral"), rock(law), "t", 0.02, 0.005, solver=EXACT)
    data["boundary_conditions"].append({"where": "top", "displacement": {"y": "t"}})
    stress = run(data).fields()["stress"][0, ::4]
    across = 2 * POISSON * apex if "tensile_strength" in law else apex
    np.testing.assert_allclose(stress, [apex, apex, across], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("confinement", [5, 100])
@pytest.mark.parametrize(
    ("law", "left"),
    [
        (COULOMB, {"cohesion": 4, "friction_angle": 42}),
        (GRANITE, {"m": 10, "s": 0.01}),
    ],
)
def test_a_fault_keeps_the_lesser_of_the_two_envelopes(law, left, confinement):
    """With 42°, the residual envelope lies above the peak's from σ₃ = 43."""
    residual = {f"residual_{key}": value for key, value in left.items()}
    material = rock(law | residual, fracture=FAULT | {"toughness": 1e-3})
    found = axial_stress(specimen(RING, material, confinement, -0.1, steps=10))
    expected = min(strength(law, confinement), strength(law | left, confinement))
    assert found[-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
@both_criteria
def test_the_balance_closes_as_the_step_shrinks(law):
    material = rock(law | {"dilation_angle": 10}, fracture=FAULT | {"toughness": 40})
    defects = []
    for steps in (10, 40):
        found = history(specimen(RING, material, 20, -0.04, steps, pore_pressure="10*t"))
        defects.append(abs(found["balance"][-1]) / found["work"][-1])
    assert found["surface"][-1] > 0.01 * found["plastic"][-1] > 0
    assert defects[1] < min(defects[0] / 3, 0.01)


@pytest.mark.slow
@both_criteria
@pytest.mark.parametrize("body", [RING, long(SOLID)])
def test_creep_carries_the_stress_of_its_rate_up_to_the_strength(law, body):
    """Norton's law would need these stresses for the rate."""
    limit = strength(law, 20) - 20
    for needed in (0.7 * limit, 1.3 * limit, 20 * limit):
        material = rock(law, creep={"prefactor": 1 / needed**3, "exponent": 3})
        found = axial_stress(specimen(body, material, 20, -1, steps=12))
        assert found[-1] - 20 == pytest.approx(min(needed, limit), rel=1e-6)


@pytest.mark.slow
@both_criteria
@pytest.mark.parametrize("pore_pressure", [None, long(10)])
def test_at_large_strain_the_envelope_is_that_of_kirchhoffs_stress(law, pore_pressure):
    data = specimen(RING, rock(law), 20, -0.4, 10, strain="large", pore_pressure=pore_pressure)
    result, shift = run(data), pore_pressure or 0
    grid = result.fields()
    volume = 0.6 * (1 + grid["displacement"][:, 0].max()) ** 2
    np.testing.assert_allclose(grid["stress"][:, 0], -20, rtol=1e-6)
    expected = strength(law, volume * (20 - shift)) / volume + shift
    np.testing.assert_allclose(grid["stress"][:, 4], -expected, rtol=1e-6)


@pytest.mark.long
@both_criteria
def test_new_meshes_keep_the_strength(law):
    """It dilates and hardens enough for its uniform state to be stable."""
    law = law | {"dilation_angle": 35, "isotropic_hardening": 3000}
    data = specimen("plane triangle", rock(law), 20, -0.4, 30)
    data |= {"strain": "large", "degree": 2, "pore_pressure": "10*t", "solver": {}}
    expected = history(data)
    result = run(data | {"mesh": data["mesh"] | {"remesh": {"size": 0.4}}})
    assert result.summary["counts"]["remeshes"] > 0
    assert result.history["force_top_y"][-1] == pytest.approx(expected["force_top_y"][-1], rel=1e-3)


def test_hardening_adds_to_the_cohesion():
    """τ rises by H p̄/√3, and on this edge p̄ is the axial flow."""
    found = axial_stress(specimen(RING, rock(COULOMB | {"isotropic_hardening": 900}), 0, -0.02))
    flow = 0.02 - found[-1] / YOUNG
    cohesion = 20 + 900 * flow / 3**0.5 / math.cos(math.radians(35))
    assert found[-1] == pytest.approx(strength(COULOMB | {"cohesion": cohesion}, 0), rel=1e-6)


def layers(**sections):
    """Four criteria side by side, which flow at constant volume."""
    laws = [GRANITE, CONE, {"criterion": "von_mises", "yield_stress": 50}]
    regions = [
        {"where": {"x": [index / 4, (index + 1) / 4]}, "material": {"plasticity": law}}
        for index, law in enumerate(laws, start=1)
    ]
    data = specimen(PLANE, rock(COULOMB), 20, -0.1, 20, regions=regions, **sections)
    return data | {"mesh": block("quadrilateral", [4, 1])}


@pytest.mark.slow
def test_each_region_has_its_own_criterion():
    stress = run(layers()).fields().cell_centers()
    expected = [strength(law, 20) for law in (COULOMB, GRANITE, CONE)] + [20 + 100 / 3**0.5]
    found = -stress["stress"][np.argsort(stress.points[:, 0]), 4]
    np.testing.assert_allclose(found, expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("law", "sections", "message"),
    [
        (GRANITE | {"m": None}, {}, "m: is required"),
        (GRANITE | {"s": 2}, {}, "s: must be less than or equal to 1"),
        (GRANITE | {"a": "2*x"}, {}, "a: must be"),
        (GRANITE | {"cohesion": 1}, {}, "cohesion: does not apply to criterion: hoek_brown"),
        (COULOMB | {"m": 1}, {}, "m: does not apply to criterion: mohr_coulomb"),
        (GRANITE | {"residual_m": 1}, {}, "residual_m: needs fracture.weakens: strength"),
        (MASS | {"residual_s": 0.5}, {"fracture": FAULT}, "residual_s: must be at most s"),
        (COULOMB | {"tensile_strength": -1}, {}, "tensile_strength: must be greater"),
        (
            {"criterion": "von_mises", "yield_stress": 1, "tensile_strength": 1},
            {},
            "tensile_strength: does not apply",
        ),
    ],
)
def test_what_has_no_meaning_is_refused(law, sections, message):
    assert message in mistakes(save(specimen(PLANE, rock(law, **sections), 1, -0.01)))


def test_an_old_fault_needs_a_friction_angle():
    data = specimen(PLANE, rock(GRANITE, fracture=FAULT | {"length": 0.3}), 1, -0.01)
    data |= {"mesh": block("quadrilateral", 7), "cracks": [{"from": [0, 0.3], "to": [1, 0.7]}]}
    assert "cracks: an old fault needs a friction angle" in mistakes(data)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "words"),
    [
        (
            COULOMB,
            "20.82 in uniaxial tension, and 76.84 in uniaxial compression. "
            "σ₁ = 113.7, 150.6, 445.9 at σ₃ = 10, 20, 100.",
        ),
        (GRANITE | {"tensile_strength": 5}, "5 in uniaxial tension, and 200 in uniaxial"),
        (CONE, "42.43 in uniaxial compression"),
        (CONE, "constants from triaxial tests belong in criterion: mohr_coulomb"),
        (CONE | {"friction_angle": 89, "cohesion": 0}, "0 in uniaxial compression"),
    ],
)
def test_check_gives_the_strengths(law, words):
    checked = command("check", save(specimen(PLANE, rock(law), 1, -0.01)))
    assert words in " ".join(checked.split())


def test_an_initial_stress_beyond_the_effective_strength_is_named():
    data = specimen(PLANE, rock(COULOMB | {"tensile_strength": 1}), 5, 0, 1)
    assert not run(data | {"pore_pressure": 5.5}).summary["warnings"]
    data["boundary_conditions"][-1] = {"where": "right", "displacement": {"x": 0}}
    (warning,) = run(data | {"pore_pressure": 7}, "other").summary["warnings"]
    assert "outside the yield surface" in warning
