"""Friction, confinement and slip weakening."""

import math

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
    example,
    gap_to_reference,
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

YOUNG, POISSON = 1000, 0.25
SHEAR, BULK = YOUNG / (2 * (1 + POISSON)), YOUNG / (3 * (1 - 2 * POISSON))
FAULT = {"toughness": 0.01, "length": 0.1, "weakens": "strength"}


def sine(degrees):
    return math.sin(math.radians(degrees))


def rock(fracture=None, **plasticity):
    law = {"criterion": "drucker_prager", "cohesion": 1, "friction_angle": 30} | plasticity
    elasticity = {"young": YOUNG, "poisson": POISSON}
    return {"elasticity": elasticity, "plasticity": law, "fracture": fracture}


def confined(cell, material, confinement, load="-t", end=0.06, step=0.01, **sections):
    """A unit block on rollers, pushed along x. Its other sides carry the confinement."""
    data = uniaxial(block(cell, 2), material, load, end, step, **sections)
    sides = ["top", "front"][: 2 if "hedron" in cell else 1]
    data["boundary_conditions"] += [{"where": side, "pressure": confinement} for side in sides]
    return data | {"initial_stress": dict.fromkeys(("xx", "yy", "zz"), -confinement)}


@pytest.mark.slow
@pytest.mark.parametrize("confinement", [0.5, 3])
@pytest.mark.parametrize("dilation", [0, 15])
@pytest.mark.parametrize(
    ("cell", "degree"),
    [("hexahedron", 1), long("tetrahedron", 1), long("tetrahedron", 2)],
)
def test_triaxial_limit_and_change_of_volume(cell, degree, dilation, confinement, verify):
    """√J₂ = q/√3 and P = σ₃ + q/3. In flow, tr p = −ε₁ sin ψ/(1/√3 − sin ψ/3)."""
    data = confined(cell, rock(dilation_angle=dilation), confinement, degree=degree)
    found = history(data)
    excess = (math.cos(math.pi / 6) + confinement / 2) / (3**-0.5 - 1 / 6)
    case = f"Triaxial, {cell} {degree}, σ₃ = {confinement}, ψ = {dilation}"
    verify(f"{case}: limit", confinement + excess, -found["force_right_x"][-1], 1e-5)
    flow = (0.06 - excess / YOUNG) * sine(dilation) / (3**-0.5 - sine(dilation) / 3)
    moves = ("displacement_right_x", "displacement_top_y", "displacement_front_z")
    verify(
        f"{case}: volume", flow - excess / (3 * BULK), sum(found[each][-1] for each in moves), 1e-4
    )
    assert not any(found[each][0] for each in moves[:1])
    assert np.abs([found[each][0] for each in moves]).max() < 1e-12


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize(
    ("cell", "degree", "dilation"),
    [
        ("quadrilateral", 1, 0),
        ("triangle", 1, 20),
        long("triangle", 2, 30),
        long("quadrilateral", 2, 10),
    ],
)
def test_plane_strain_limit(cell, degree, dilation, scheme):
    """In steady flow p has no zz part, so s_zz = −(2/3) √J₂ sin ψ."""
    material = rock(dilation_angle=dilation)
    data = confined(cell, material, 2, end=0.3, step=0.02, degree=degree, solver={"scheme": scheme})
    share = math.sqrt(1 - sine(dilation) ** 2 / 3)

    def overstress(half_difference):
        root = half_difference / share
        return root - math.cos(math.pi / 6) - (2 + half_difference + root * sine(dilation) / 3) / 2

    expected = 2 + 2 * brentq(overstress, 0, 100)
    assert -history(data)["force_right_x"][-1] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("cell", ["quadrilateral", slow("triangle")])
def test_stretched_on_all_sides_it_stays_on_the_apex(cell):
    data = uniaxial(block(cell), rock(), "t", 0.02, 0.005)
    data["boundary_conditions"].append({"where": "top", "displacement": {"y": "t"}})
    result = run(data)
    apex = math.sqrt(3)
    np.testing.assert_allclose(result.fields()["stress"][0], apex * np.eye(3).ravel(), atol=1e-8)
    assert result.fields()["plastic_strain"][0, ::4].sum() == pytest.approx(0.04 - apex / BULK)


def punch(mesh, dilation, degree=1):
    material = rock(friction_angle=20, dilation_angle=dilation)
    return {
        "mesh": mesh,
        "degree": degree,
        "material": material,
        "boundary_conditions": [
            {"where": ["bottom", "right"], "name": "walls", "displacement": [0, 0]},
            {"where": "left", "displacement": {"x": 0}},
            {"where": {"y": 3, "x": [0, 1]}, "name": "punch", "displacement": {"y": "-t"}},
        ],
        "time": {"end": 0.16, "step": 0.01},
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "degree"),
    [("quadrilateral", 1), ("triangle", 1), slow("triangle", 2), slow("quadrilateral", 2)],
)
def test_dilatant_flow_does_not_lock(cell, degree, verify):
    """Prandtl's limit, with the Mohr–Coulomb constants that associated flow has in plane strain."""
    mesh = block(cell, [42 // degree // 7 * 7, 18 // degree], [7, 3])
    if cell == "triangle":
        mesh["rectangle"]["pattern"] = "right"
    force = -history(punch(mesh, 20, degree))["force_punch_y"]
    friction = math.asin(sine(20) / math.sqrt(1 - sine(20) ** 2 / 3))
    cohesion = math.tan(friction) / math.tan(math.radians(20))
    bearing = math.exp(math.pi * math.tan(friction)) * math.tan(math.pi / 4 + friction / 2) ** 2
    expected = cohesion * (bearing - 1) / math.tan(friction)
    # The punch acts as if it reached half a cell further, which is 8 % here.
    verify(f"Punch on dilatant rock, {cell} {degree}", expected * 13 / 12, force[-1], 0.1)
    assert force[-1] - force[-2] < 2e-3 * force[-1]


def sheared_layer(material, confinement, **sections):
    """One cell wide, 12 ℓ high, with sides that carry the shear of an endless layer."""
    weaker = {
        "plasticity": {
            key: 0.999 * value
            for key, value in material["plasticity"].items()
            if key in ("cohesion", "yield_stress")
        }
    }
    return {
        "mesh": block("quadrilateral", [1, 61], [1000, 1.22]),
        "material": material,
        "regions": [{"where": {"y": [0.6, 0.62]}, "material": weaker}],
        "initial_stress": dict.fromkeys(("xx", "yy", "zz"), -confinement),
        "boundary_conditions": [
            {"where": {"y": [0, 2]}, "name": "all", "displacement": {"y": 0}, "intact": False},
            {"where": "bottom", "displacement": {"x": 0}, "intact": False},
            {"where": "top", "displacement": {"x": "t"}, "intact": False},
            {"where": ["left", "right"], "name": "sides", "pressure": confinement},
        ],
        "time": {"end": 0.06, "step": 0.001},
        **sections,
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("confinement", "residual_angle", "scheme"),
    [
        (1, 30, "accelerated"),
        (3, 20, "accelerated"),
        (3, 20, "alternate"),
        (1, None, "accelerated"),
        (1, None, "alternate"),
    ],
)
def test_slip_weakening(confinement, residual_angle, scheme, verify):
    """τ = τᵣ + Δτ/(1 + s Δτ/Gc)². Without an angle, the criterion is von Mises."""
    if residual_angle:
        material = rock(FAULT, residual_cohesion=0.1, residual_friction_angle=residual_angle)
        peak = math.cos(math.pi / 6) + confinement / 2
        residual = 0.1 * math.cos(math.radians(residual_angle)) + confinement * sine(residual_angle)
    else:
        material = rock(FAULT)
        material["plasticity"] = {
            "criterion": "von_mises",
            "yield_stress": 3**0.5,
            "residual_yield_stress": 0.3 * 3**0.5,
        }
        peak, residual = 1, 0.3
    material["elasticity"]["young"] = 10 * YOUNG
    found = history(sheared_layer(material, confinement, solver={"scheme": scheme}))
    stress = found["force_top_x"][1:] / 1000
    slip = found["time"][1:] - stress * 1.22 / (10 * SHEAR)
    expected = residual + (peak - residual) / (1 + slip * (peak - residual) / 0.01) ** 2
    gap = np.abs(stress - expected).max() / peak
    verify(f"Slip weakening, P = {confinement}, φᵣ = {residual_angle}, {scheme}: gap", 0, gap, 0.03)


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize("curve", [{"table": [[0, 2], [1, 12]]}, "2 + 10*p"])
def test_a_hardening_curve_with_a_residual_strength(curve, scheme):
    """In uniform shear σ = σr + v² (σy − σr), with v = 1/(1 + 2ℓW/Gc) and W = ∫ σy − σr."""
    law = {"criterion": "von_mises", "yield_stress": curve, "residual_yield_stress": 1}
    material = rock({"toughness": 0.3, "length": 1, "weakens": "strength"}) | {"plasticity": law}
    found = history(
        {
            "mesh": block("quadrilateral", 1),
            "material": material,
            "boundary_conditions": [
                {"where": "bottom", "displacement": [0, 0], "intact": False},
                {"where": "top", "displacement": ["t", 0], "intact": False},
            ],
            "solver": {"scheme": scheme},
            "time": {"end": 0.2, "step": 0.02},
        }
    )

    def shear_stress(strain):
        soundness = 1 / (1 + 2 * (strain + 5 * strain**2) / 0.3) ** 2
        return (1 + soundness * (1 + 10 * strain)) / 3**0.5

    strain = brentq(lambda p: 3**0.5 * p + shear_stress(p) / SHEAR - 0.2, 0, 1)
    assert found["force_top_x"][-1] == pytest.approx(shear_stress(strain), rel=1e-4)


@pytest.mark.slow
def test_the_balance_closes_as_the_step_shrinks():
    material = rock(
        FAULT | {"toughness": 0.1},
        residual_cohesion=0.2,
        residual_friction_angle=25,
        dilation_angle=10,
    )
    defects = []
    for step in (0.004, 0.001):
        found = history(confined("quadrilateral", material, 1, end=0.04, step=step))
        defects.append(abs(found["balance"][-1]) / found["work"][-1])
    assert found["surface"][-1] > 0.01 * found["plastic"][-1] > 0
    assert defects[1] < min(defects[0] / 3, 0.01)


def test_an_old_fault_slides_at_its_residual_strength():
    data = sheared_layer(
        rock(FAULT, residual_cohesion=0.1), 2, cracks=[{"from": [0, 0.61], "to": [1000, 0.61]}]
    )
    result = run(data | {"time": {"end": 0.01, "step": 0.005}})
    strength = 0.1 * math.cos(math.pi / 6) + 1
    assert result.history["force_top_x"][-1] / 1000 == pytest.approx(strength, rel=1e-5)
    grid, slip = result.fields(), 0.01 - strength * 1.22 / SHEAR
    assert grid["accumulated_shear"].sum() * 0.02 == pytest.approx(slip, rel=1e-4)
    assert grid["shear_rate"].max() * 0.02 == pytest.approx(1, rel=1e-4)
    np.testing.assert_allclose(grid["pressure"], 2, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("degraded", [False, True])
def test_friction_with_a_crack(degraded):
    """In uniform flow, `degraded` puts v² on the strength. Else v leaves the strength alone."""
    material = rock(
        {"toughness": 0.5, "length": 10, "split": "volumetric_deviatoric"}, degraded=degraded
    )
    found = history(uniaxial(block("hexahedron", 1), material, "-t", 0.01, 0.005))
    soundness = found["v_min"][-1] ** 2 if degraded else 1
    expected = soundness * math.cos(math.pi / 6) / (3**-0.5 - soundness / 6)
    assert found["v_min"][-1] < 0.9
    assert -found["force_right_x"][-1] == pytest.approx(expected, rel=1e-5)


def column(cell, material, degree=1, **sections):
    return {
        "mesh": block(cell, [2, 10], [1, 10]),
        "degree": degree,
        "material": material | {"density": 0.2},
        "gravity": [0, -10],
        "boundary_conditions": [
            {"where": ["left", "right", "bottom"], "name": "walls", "displacement": {"normal": 0}}
        ],
        "time": {"end": 1, "step": 1},
        **sections,
    }


STEEL_LIKE = rock() | {"plasticity": {"criterion": "von_mises", "yield_stress": 100}}
LITHOSTATIC = {"xx": "-1.5*(10 - y)", "yy": "-2*(10 - y)", "zz": "-1.5*(10 - y)"}


@pytest.mark.parametrize(
    ("cell", "degree", "material"),
    [
        ("quadrilateral", 1, rock(cohesion=10)),
        ("quadrilateral", 1, STEEL_LIKE),
        slow("triangle", 2, rock(cohesion=10)),
    ],
)
def test_a_column_under_its_own_weight(cell, degree, material):
    result = run(column(cell, material, degree))
    grid = result.fields()
    weight = -2 * (10 - grid.cell_centers().points[:, 1])
    np.testing.assert_allclose(grid["stress"][:, 4], weight, atol=1e-4)
    np.testing.assert_allclose(grid["stress"][:, 0], weight / 3, atol=1e-4)
    assert result.history["force_walls_y"][-1] == pytest.approx(20)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "material"),
    [
        ("quadrilateral", rock(FAULT | {"length": 2})),
        ("triangle", rock()),
        ("quadrilateral", STEEL_LIKE),
    ],
)
def test_a_body_in_equilibrium_with_its_initial_stress_stays(cell, material):
    result = run(column(cell, material, initial_stress=LITHOSTATIC))
    grid = result.fields()
    assert np.abs(grid["displacement"]).max() < 1e-12
    np.testing.assert_allclose(grid["stress"][:, 8], -1.5 * (10 - grid.cell_centers().points[:, 1]))
    assert result.history["force_walls_y"][0] == pytest.approx(20)
    assert not result.summary["warnings"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("material", "changes", "message"),
    [
        (rock(), {"gravity": None}, "not in equilibrium"),
        (rock(), {"initial_stress": LITHOSTATIC | {"xx": 0}}, "outside the yield surface"),
        (STEEL_LIKE, {"initial_stress": LITHOSTATIC | {"zz": -150}}, "outside the yield surface"),
    ],
)
def test_an_initial_stress_that_cannot_stay_is_named(material, changes, message):
    (warning,) = run(
        column("quadrilateral", material, initial_stress=LITHOSTATIC) | changes
    ).summary["warnings"]
    assert message in warning


@pytest.mark.parametrize(
    ("material", "sections", "message"),
    [
        (rock(FAULT), {"solver": {"backtracking": True}}, "no energy is minimised"),
        (rock(), {"solver": {"backtracking": True}}, "no energy is minimised"),
        (rock(FAULT | {"split": "deviatoric"}), {}, "split: is for a crack"),
        (rock(FAULT, degraded=True), {}, "degraded: is for cracks"),
        (rock(residual_cohesion=0.1), {}, "needs fracture.weakens: strength"),
        (rock(FAULT, residual_cohesion=2), {}, "must be at most cohesion"),
        (rock(dilation_angle=40), {}, "must be at most friction_angle"),
        (rock(dilation_angle="40*x"), {}, "must be at most friction_angle at"),
        (rock(yield_stress=1), {}, "does not apply to criterion: drucker_prager"),
        (rock(cohesion=None), {}, "cohesion: is required"),
        (rock(FAULT) | {"plasticity": None}, {}, "strength needs plasticity"),
        (rock(), {"plane": "stress"}, "needs all three stresses"),
        (rock(), {"gravity": [0, -1]}, "density: is required with gravity"),
        (rock(), {"initial_stress": {"xz": 1}}, "has no such stress"),
        (rock(), {"solver": {"petsc": {"u": {"ksp_type": "cg"}}}}, "needs a symmetric matrix"),
    ],
)
def test_what_has_no_meaning_is_refused(material, sections, message):
    assert message in mistakes(save(uniaxial(block("quadrilateral"), material) | sections))


def test_friction_is_refused_in_a_bar():
    assert "needs all three stresses" in mistakes(bar(rock()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ranks"),
    [
        ("biaxial_fault", 1),
        long("biaxial_fault", 2),
        long("plasticine_faults", 1),
        long("plasticine_faults", 2),
    ],
)
def test_faults_match_the_independent_solver(name, ranks, verify):
    result = run_example(name, ranks)
    force = np.abs(result.history[result.summary["peak_force"]["column"]])
    verify(f"{name}, {ranks} rank(s): gap over the peak", 0, gap_to_reference(name, force), 0.02)
    grid = result.fields()
    right = grid.points[:, 0] == 1
    emerges = grid.points[right, 1][grid["phase_field"][right].argmin()]
    assert emerges == pytest.approx(
        {"biaxial_fault": 1.68, "plasticine_faults": 0.53}[name], abs=0.05
    )
    assert not result.summary["warnings"]


@pytest.mark.long
def test_a_dilatant_fault_in_3d_by_multigrid_and_resumed_on_two_ranks():
    data = example("biaxial_fault").model_dump(exclude_none=True)
    data["mesh"] = block("hexahedron", [5, 12, 2], [1, 2.5, 0.4])
    data["material"]["plasticity"]["dilation_angle"] = 10
    data["material"]["fracture"]["length"] = 0.4
    data["regions"][0]["material"] = {"plasticity": {"cohesion": 0.5}}
    data["boundary_conditions"][0]["displacement"] = [0, 0, 0]
    data["boundary_conditions"][2]["where"] += ["back", "front"]
    data["time"] = {"end": 0.024, "step": 0.003}
    expected = history(data)
    assert expected["v_min"][-1] < 0.8
    data["solver"]["petsc"]["u"] = {"pc_type": "gamg"}
    run_on(3, data | {"time": {"end": 0.015, "step": 0.003}})
    command("resume", "out", "--set", "time.end=0.024", "--no-report", ranks=2)
    assert_same_history(dissipfem.Result("out").history, expected, 1e-3)


@pytest.mark.slow
def test_a_step_that_friction_makes_unstable_slips_to_rest():
    """Without viscosity, the graben's first faults have no solution in one step."""
    changes = {"material__plasticity__viscosity": 0, "time": {"end": 0.04, "step": 0.005}}
    result = run(example("normal_faults", output__every=0, **changes))
    assert result.summary["counts"]["relaxations"] > 0
    assert result.history["converged"].all()
    assert np.all(np.diff(result.history["plastic"] + result.history["surface"]) >= 0)
    assert abs(result.summary["balance_defect"]) < 0.01
    grid = result.fields()
    stress = grid["stress"].reshape(-1, 3, 3) + grid["pressure"][:, None, None] * np.eye(3)
    peak = 40 * math.cos(math.pi / 6) + grid["pressure"] / 2
    assert np.all(np.linalg.norm(stress, axis=(1, 2)) / 2**0.5 <= peak * (1 + 1e-6))
