"""AT1, the splits, the ductile coupling and initial cracks."""

import numpy as np
import pytest

from tests.support import (
    assert_same_history,
    bar,
    block,
    both_schemes,
    history,
    last_step,
    long,
    mistakes,
    run,
    run_on,
    slow,
    steps,
    uniaxial,
)

ELASTICITY = {"young": 100, "poisson": 0.3}
VON_MISES = {"criterion": "von_mises", "yield_stress": 2, "isotropic_hardening": 30}


def brittle(**fracture):
    return {"elasticity": ELASTICITY, "fracture": {"toughness": 0.1, "length": 0.1} | fracture}


@both_schemes
def test_at1_bar(scheme, verify):
    strength = np.sqrt(3 * 0.1 * 100 / (8 * 0.1))
    solver = {"scheme": scheme, "backtracking": False}
    found = history(bar(brittle(model="AT1"), end=0.08, step=4e-4, cells=100, solver=solver))
    assert np.all(found["v_min"][100 * found["time"] < strength] == 1)
    verify(f"AT1 bar, peak, {scheme}", strength, found["force_right_x"].max(), 0.01)
    # One broken cell adds 3h/(8ℓ). A crack that starts at a node breaks a part of a second one.
    verify(f"AT1 bar, crack energy, {scheme}", 0.1 * (1 + 3 / 80), found["surface"][-1], 3 / 83)
    # That formula has v = 0 in the broken cell. At a finite opening, the profile is less deep.
    assert found["surface"][-1] > 0.1 * (1 + 3 / 80) * (1 - found["v_min"][-1]) ** 1.5


@pytest.mark.slow
@both_schemes
def test_plastic_flow_starts_the_damage_if_degraded(scheme, verify):
    material = brittle(model="AT1") | {"plasticity": {"yield_stress": 2, "degraded": True}}
    solver = {"scheme": scheme, "backtracking": False}
    found = history(bar(material, end=0.11, step=5e-4, cells=50, solver=solver))
    onset = 2 / 100 + (3 * 0.1 / (8 * 0.1) - 2**2 / 100) / (2 * 2)
    damaged = found["time"][found["v_min"] < 1 - 1e-6][0]
    assert 0 < damaged - onset <= 5e-4
    verify(f"Degraded AT1 bar, strain at first damage, {scheme}", onset, damaged, 0.005)


@pytest.mark.parametrize(
    ("split", "scheme"),
    [
        ("volumetric_deviatoric", "accelerated"),
        slow("spectral", "accelerated"),
        slow("spectral", "alternate"),
        slow("volumetric_deviatoric", "alternate"),
    ],
)
def test_a_closed_crack_carries_load_again(split, scheme, verify):
    """In uniaxial strain, a broken layer keeps the bulk modulus, or with `spectral` all of it."""
    load = {"table": [[0, 0], [1, 0.01], [2, -0.001]]}
    data = uniaxial(
        block("quadrilateral", [20, 1]), brittle(split=split, model="AT1"), load, 2, 0.5
    )
    data["boundary_conditions"] += [{"where": "top", "displacement": {"y": 0}, "intact": False}]
    data |= {"cracks": [{"where": {"x": [0.5, 0.55]}}], "solver": {"scheme": scheme}}
    step = None
    for step in steps(data):
        if step.time == 1:
            assert abs(step.history["force_right_x"]) < 1e-4
    bulk, shear = 100 / 1.2, 100 / 2.6
    points = step.phase_field.function_space.tabulate_dof_coordinates()
    v = step.phase_field.x.array[np.lexsort(points.T[:2].round(9))].reshape(2, -1).mean(axis=0)
    kept = (v[1:] ** 2 + v[1:] * v[:-1] + v[:-1] ** 2) / 3 if split != "spectral" else 1
    expected = -0.001 / np.mean(1 / (bulk + 4 / 3 * shear * kept))
    verify(f"Closed crack, {split}, {scheme}", expected, step.history["force_right_x"], 1e-5)


@pytest.mark.parametrize("split", ["volumetric_deviatoric", long("spectral"), long("deviatoric")])
def test_pressure_on_all_sides_does_no_damage(split, verify):
    data = uniaxial(block("tetrahedron", 1), brittle(split=split))
    data["boundary_conditions"][-1] = {"where": ["right", "top", "front"], "pressure": "50*t"}
    found = history(data)
    verify(f"Pressure on all sides, {split}, least v", 1, found["v_min"][-1], 1e-9)
    assert found["elastic"][-1] == pytest.approx(50**2 / (2 * 100 / 1.2), rel=1e-5)


@pytest.mark.parametrize("strains", [(0.02, -0.03), (-0.01, -0.03), (0.03, -0.01), (0.02, 0.02)])
@pytest.mark.parametrize("split", ["none", "volumetric_deviatoric", "spectral", slow("deviatoric")])
def test_each_split_degrades_its_own_part(split, strains):
    """A uniform plane strain along turned axes gives v = 1/(1 + 2ℓψ⁺/Gc)."""
    values, shear, lame = np.array([*strains, 0]), 100 / 2.6, 30 / (1.3 * 0.4)
    trace, deviatoric = values.sum(), shear * np.sum((values - values.mean()) ** 2)
    degraded = {
        "none": lame / 2 * trace**2 + shear * values @ values,
        "volumetric_deviatoric": (lame / 2 + shear / 3) * max(trace, 0) ** 2 + deviatoric,
        "deviatoric": deviatoric,
        "spectral": lame / 2 * max(trace, 0) ** 2 + shear * np.sum(values.clip(0) ** 2),
    }[split]
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    motion = [f"t*({a}*x + {b}*y)" for a, b in turn @ np.diag(strains) @ turn.T]
    sides = ["left", "right", "bottom", "top"]
    data = uniaxial(block("triangle", 1), brittle(split=split))
    data["boundary_conditions"] = [{"where": sides, "displacement": motion, "intact": False}]
    np.testing.assert_allclose(last_step(data).phase_field.x.array, 1 / (1 + 2 * degraded), 1e-6)


@both_schemes
@pytest.mark.parametrize("model", ["AT1", "AT2"])
def test_a_long_uniform_bar_does_not_stay_on_its_saddle(scheme, model):
    material = brittle(model=model, length=0.02)
    data = bar(
        material, end=0.3, step=0.005, cells=200, solver={"scheme": scheme, "backtracking": False}
    )
    for condition in data["boundary_conditions"]:
        condition["intact"] = False
    found = history(data)
    strength = np.sqrt(3 * 500 / 8) if model == "AT1" else 9 / 16 * np.sqrt(500 / 3)
    peak = found["force_right_x"].argmax()
    assert found["force_right_x"][peak] == pytest.approx(strength, rel=0.02)
    assert found["v_min"][peak + 2] < 0.1


@pytest.mark.slow
def test_alternate_follows_plastic_flow_into_a_damaged_band():
    material = brittle(model="AT1") | {"plasticity": {"yield_stress": 2, "degraded": True}}
    solver = {"scheme": "alternate", "backtracking": False}
    found = history(bar(material, end=0.2, step=0.005, cells=50, solver=solver))
    assert found["force_right_x"][-1] < 1


@pytest.mark.parametrize("ranks", [1, slow(2)])
def test_a_wide_crack_passes_its_weight_on_to_its_faces(ranks):
    data = bar(brittle(), 0, step=1, cells=20, body_force=1, cracks=[{"where": {"x": [0.3, 0.7]}}])
    result = run_on(ranks, data)
    assert result.history["force_left_x"][-1] + result.history["force_right_x"][
        -1
    ] == pytest.approx(-1)
    # Held by the residual stiffness alone, the middle would move by 0.4²/(8ηE) = 200.
    assert np.abs(result.fields()["displacement"]).max() < 0.05


@both_schemes
def test_supported_halves_of_a_broken_bar_are_not_taken_for_free_pieces(scheme):
    found = history(
        bar(brittle(), end=3, step=0.03, cells=40, body_force=0.001, solver={"scheme": scheme})
    )
    assert found["v_min"][-1] < 0.01
    assert found["time"][-1] == 3


@pytest.mark.long
def test_surfing_crack_dissipates_the_toughness(verify):
    """The boundary follows the mode I field of a tip at x = t, with K² = Gc E′."""
    length, size = 0.05, 0.0125
    radius, angle = "hypot(x - t - 0.3, y - 0.4)", "atan2(y - 0.4, x - t - 0.3)"
    amplitude = f"{np.sqrt(1 / 0.91) * 1.3}*sqrt({radius}/(2*pi))*(1.8 - cos({angle}))"
    data = {
        "mesh": block("quadrilateral", [160, 65], [2, 0.8]),
        "material": {
            "elasticity": {"young": 1, "poisson": 0.3},
            "fracture": {"toughness": 1, "length": length, "model": "AT1"},
        },
        "cracks": [{"from": [0, 0.4], "to": [0.3, 0.4]}],
        "boundary_conditions": [
            {
                "where": ["left", "right", "bottom", "top"],
                "displacement": [f"{amplitude}*{each}({angle}/2)" for each in ("cos", "sin")],
                "intact": False,
            }
        ],
        "time": {"end": 1.1, "step": 0.05},
    }
    found = history(data)
    steady = found["time"] >= 0.5
    slope = np.polyfit(found["time"][steady], found["surface"][steady], 1)[0]
    verify("Surfing, energy per length", 1 + 3 * size / (8 * length), slope, 0.05)


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral", slow("tetrahedron")])
@pytest.mark.parametrize("ends", [(1, 1), (0.93, 1.22)])
def test_initial_crack_has_its_profile_at_step_0_and_cuts_the_body(cell, ends):
    mesh = block(cell, [60, 30], [2, 1]) if cell != "tetrahedron" else None
    mesh = mesh or block(cell, [60, 30, 1], [2, 1, 1 / 30])
    data = uniaxial(mesh, brittle(), "0.001*t")
    data["cracks"] = [{"from": [ends[0], 0], "to": [ends[1], 1]}]
    result = run(data)
    thickness, grid = result.fields().bounds[5] or 1, result.fields(0)
    slope = ends[1] - ends[0]
    area = np.hypot(slope, 1) * thickness
    # The broken layer is a cell or two thick, which adds h/(2ℓ) for each.
    assert 1 < result.history["surface"][0] / (0.1 * area) < 1 + 1 / 3
    distance = np.abs(grid.points[:, 0] - ends[0] - slope * grid.points[:, 1]) / np.hypot(slope, 1)
    assert np.all(grid["phase_field"] <= 1 - np.exp(-distance / 0.1) + 0.03)
    assert np.all(grid["phase_field"] >= 1 - np.exp(-(distance - 0.06) / 0.1) - 0.03)
    assert result.history["force_right_x"][-1] < 1e-3 * (100 * 0.001 / 2 * thickness)


@pytest.mark.long
@pytest.mark.parametrize("split", ["none", "volumetric_deviatoric", "deviatoric"])
def test_all_mechanisms_together_agree_between_schemes_and_balance(split):
    material = brittle(split=split, model="AT1", length=0.25, toughness=0.05)
    material["plasticity"] = VON_MISES | {"degraded": True, "viscosity": 0.5}
    material["viscoelasticity"] = {"viscosity": 0.5}
    data = uniaxial(block("quadrilateral", [8, 4], [1, 0.5]), material, "0.04*t", step=0.02)
    data["boundary_conditions"][0] = {"where": "left", "displacement": [0, 0]}
    fast, plain = (
        history(data | {"solver": {"scheme": scheme, "tolerance": 1e-8}})
        for scheme in ("accelerated", "alternate")
    )
    assert_same_history(fast, plain)
    assert fast["p_max"][-1] > 0
    smooth = fast["v_min"] > 0.7
    assert fast["v_min"][smooth].min() < 1
    assert np.abs(fast["balance"][smooth]).max() < 0.01 * fast["work"][smooth].max()


@pytest.mark.parametrize(
    ("split", "changes", "message"),
    [
        ("spectral", VON_MISES, "spectral is not supported with plasticity"),
        ("deviatoric", VON_MISES | {"criterion": "frobenius"}, "with criterion: frobenius"),
    ],
)
def test_unsupported_combinations_are_refused_by_name(split, changes, message):
    data = uniaxial(block("triangle"), brittle(split=split) | {"plasticity": changes})
    assert message in mistakes(data)


def test_a_refused_split_that_the_user_did_not_write_is_explained():
    material = brittle(model="cohesive", strength=1) | {"plasticity": VON_MISES}
    refusal = mistakes(uniaxial(block("triangle"), material))
    assert "no_tension, the default of model: cohesive, is not supported" in refusal
