"""Cohesive cracks, the no-tension split, degradations, and the design that lets them in."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

import dissipfem
from tests.support import (
    assert_same_history,
    bar,
    block,
    both_schemes,
    command,
    cracking_plate,
    example,
    gap_to_reference,
    history,
    long,
    mistakes,
    run,
    run_example,
    save,
    slow,
    uniaxial,
)

YOUNG, STRENGTH, TOUGHNESS = 30_000, 3.0, 0.12
OPENINGS = {
    "linear": lambda stress: 2 * (1 - stress),
    "exponential": lambda stress: -np.log(stress),
}
NEW_MODEL = """
from dissipfem.laws.cracks import CrackModel


class Cubic(CrackModel):
    name = "cubic"
    normalisation = 8 / 5

    def wear(self, v):
        return (1 - v) ** 3
"""


def concrete(softening="linear", length=5, poisson=0.2, **fracture):
    law = {"model": "cohesive", "softening": softening, "length": length}
    return {
        "elasticity": {"young": YOUNG, "poisson": poisson},
        "fracture": law | {"toughness": TOUGHNESS, "strength": STRENGTH} | fracture,
    }


def weak_middle(width):
    weaker = {"fracture": {"strength": 0.995 * STRENGTH}}
    return [{"where": {"x": [50 - width, 50 + width]}, "material": weaker}]


def gap_to_the_curve(found, softening):
    """The largest, in strengths. A bar of length L stretches by σL/E + w."""
    stress = np.linspace(1, 1e-3, 2000)
    stretch = stress * STRENGTH * 100 / YOUNG + OPENINGS[softening](stress) * TOUGHNESS / STRENGTH
    expected = np.interp(found["displacement_right_x"], [0, *stretch], [0, *stress])
    return np.abs(found["force_right_x"] / STRENGTH - expected).max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("softening", "length", "scheme"),
    [
        ("linear", 10, "accelerated"),
        ("exponential", 5, "accelerated"),
        long("linear", 5, "accelerated"),
        long("exponential", 10, "accelerated"),
        ("exponential", 10, "alternate"),
        long("linear", 10, "alternate"),
    ],
)
def test_cohesive_bar_follows_its_curve(softening, length, scheme, verify):
    """To the end. The corner where the linear curve meets 0 is rounded by about √(h/ℓ)/5."""
    cells = 100 // length * {"linear": 80, "exponential": 20}[softening]
    data = bar(concrete(softening, length), "t", 0.1, 0.002, cells, 100)
    found = history(data | {"regions": weak_middle(1), "solver": {"scheme": scheme}})
    case = f"Cohesive bar, {softening}, ℓ = {length}, {scheme}: gap over the strength"
    verify(case, 0, gap_to_the_curve(found, softening), 0.03)


def test_cornelissens_curve():
    """Wu's closed form for the stress at the least v, and Cornelissen's first slope."""
    data = bar(concrete("cornelissen", 10), "t", 0.16, 0.004, 200, 100)
    found = history(data | {"regions": weak_middle(1)})
    stress, damage = found["force_right_x"][3:] / STRENGTH, 1 - found["v_min"][3:]
    polynomial = 1 + 1.3868 * damage + 1.3868 * 0.6567 * damage**2
    expected = (1 - damage) * np.sqrt((2 - damage) / (2 * polynomial))
    np.testing.assert_allclose(stress, expected, atol=0.01)
    opening = (found["time"][3] - stress[0] * STRENGTH * 100 / YOUNG) * STRENGTH / TOUGHNESS
    assert stress[0] == pytest.approx(1 - 1.3546 * opening, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "plane", "degree"),
    [
        ("quadrilateral", "stress", 1),
        long("triangle", "strain", 1),
        long("triangle", "stress", 2),
        long("hexahedron", "strain", 1),
        long("tetrahedron", "strain", 1),
    ],
)
def test_cohesive_strip_follows_the_curve_too(cell, plane, degree):
    dimension = 3 if "hedron" in cell else 2
    mesh = block(cell, [200, 1, 1][:dimension], [100, 1, 1][:dimension])
    data = uniaxial(mesh, concrete(length=10, poisson=0), "t", 0.07, 0.005)
    found = history(data | {"regions": weak_middle(1), "plane": plane, "degree": degree})
    assert gap_to_the_curve(found, "linear") < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    ("split", "plane", "poisson"),
    [
        ("no_tension", "strain", 0.3),
        ("no_tension", "stress", -0.3),
        long("spectral", "stress", 0.3),
        long("none", "strain", 0.3),
        long("volumetric_deviatoric", "stress", 0.3),
        long("deviatoric", "strain", 0.3),
    ],
)
def test_cohesive_damage_starts_at_the_strength(split, plane, poisson):
    limit = STRENGTH / YOUNG * (1 - poisson**2 * (plane == "strain"))
    load = {"table": [[0, 0], [1, 0.999 * limit], [2, 1.002 * limit]]}
    material = concrete(split=split, poisson=poisson)
    found = history(uniaxial(block("quadrilateral", 1), material, load, 2, plane=plane))
    assert found["v_min"][1] == 1 > found["v_min"][2]
    assert found["force_right_x"][1] == pytest.approx(0.999 * STRENGTH, rel=1e-5)


def least_energy_without_tension(strain, lame, shear):
    """By a general minimiser, over γ = LLᵀ."""

    def energy(entries):
        factor = entries.reshape(strain.shape)
        left = strain - factor @ factor.T
        return lame / 2 * np.trace(left) ** 2 + shear * np.sum(left**2)

    return minimize(energy, np.eye(len(strain)).ravel() + 0.1, tol=1e-12).fun


@pytest.mark.slow
@pytest.mark.parametrize("poisson", [0.3, -0.4])
@pytest.mark.parametrize(
    ("cell", "plane"),
    [("triangle", "stress"), ("triangle", "strain"), long("tetrahedron", "strain")],
)
def test_no_tension_keeps_the_least_energy_over_all_openings(cell, plane, poisson):
    """All nodes are moved, and all are broken."""
    dimension, shear = 3 if cell == "tetrahedron" else 2, 1 / (2 * (1 + poisson))
    lame = 2 * shear * poisson / (1 - (1 if plane == "stress" else 2) * poisson)
    strains = np.random.default_rng(1).normal(size=(12, dimension, dimension))
    strains = [*(strains + strains.transpose(0, 2, 1)), np.eye(dimension), -np.eye(dimension)]
    everywhere = {"x": [0, 1]}

    def move(axis):
        return "+".join(
            f"max(0, 1 - abs(t - {index + 1}))*{strain[axis, other]}*{'xyz'[other]}"
            for index, strain in enumerate(strains)
            for other in range(dimension)
        )

    fracture = {"toughness": 1, "length": 9, "split": "no_tension", "residual_stiffness": 1e-12}
    found = history(
        {
            "mesh": block(cell, 1),
            "plane": plane,
            "material": {"elasticity": {"young": 1, "poisson": poisson}, "fracture": fracture},
            "cracks": [{"where": everywhere}],
            "boundary_conditions": [
                {"where": everywhere, "displacement": [*map(move, range(dimension))]}
            ],
            "time": {"end": len(strains), "step": 1},
        }
    )
    padding = (0, int(plane == "strain" and dimension == 2))
    expected = [least_energy_without_tension(np.pad(e, padding), lame, shear) for e in strains]
    np.testing.assert_allclose(found["elastic"][1:], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("split", "kept"),
    [
        ("no_tension", 1),
        ("volumetric_deviatoric", 0.65),
        slow("spectral", 1),
        slow("deviatoric", 0.65),
    ],
)
def test_a_broken_sheet_in_plane_stress_takes_compression(split, kept):
    """With no strain across it, the plane bulk modulus is (1 + ν)/2 of E/(1 − ν²)."""
    fracture = {"toughness": 1, "length": 1, "split": split}
    material = {"elasticity": {"young": 0.91, "poisson": 0.3}, "fracture": fracture}
    data = uniaxial(block("triangle", 1), material, "-0.01*t", plane="stress")
    data["boundary_conditions"].append({"where": "top", "displacement": {"y": 0}})
    found = history(data | {"cracks": [{"where": {"x": [0, 1]}}]})
    assert found["force_right_x"][-1] == pytest.approx(-0.01 * kept, rel=1e-5)


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize("pull", [1, -1])
def test_flow_in_plane_stress_with_a_split_that_it_switches(scheme, pull):
    """Whatever v is, the stress of a sheet that flows in tension or compression is σy + H p̄."""
    material = {
        "elasticity": {"young": 100, "poisson": 0.3},
        "plasticity": {"criterion": "von_mises", "yield_stress": 1, "isotropic_hardening": 10},
        "fracture": {"toughness": 1, "length": 1, "split": "volumetric_deviatoric"},
    }
    load = {"table": [[0, 0], [1, 0.05 * pull], [2, -0.06 * pull]]}
    solver = {"scheme": scheme, "tolerance": 1e-9}
    result = run(
        uniaxial(block("quadrilateral", 1), material, load, 2, plane="stress", solver=solver)
    )
    for index, sign in ((1, pull), (2, -pull)):
        expected = sign * (1 + 10 * result.fields(index)["accumulated_plastic_strain"][0])
        assert result.history["force_right_x"][index] == pytest.approx(expected, rel=1e-6)
    assert result.history["v_min"][-1] < 0.99


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_the_general_path_agrees_with_the_fast_one(scheme, cell):
    """A formula and a table that say what the paper's laws say."""
    data = cracking_plate(solver={"scheme": scheme, "backtracking": False})
    data["time"]["end"] = 0.7
    data["material"]["plasticity"] |= {"isotropic_hardening": 20, "criterion": "von_mises"}
    data["mesh"] = block(cell, [12, 6], [2, 1])
    fast = history(data)
    data["material"]["fracture"]["degradation"] = "v^2"
    curve = {"table": [[0, 1], [0.001, 1.02], [10, 201]]}
    data["material"]["plasticity"] |= {"isotropic_hardening": 0, "yield_stress": curve}
    general = history(data)
    for found in (fast, general):
        found["plastic"], found["hardening"] = (
            found["plastic"] + found["hardening"],
            0 * fast["time"],
        )
    assert fast["v_min"][-1] < 0.8
    assert_same_history(general, fast)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "degradation", "length"),
    [
        ("AT1", None, 3 / 8),
        ("AT2", None, 27 / 256),
        ("AT1", "v^3", 1 / 4),
        ("AT2", "3*v^2 - 2*v^3", 0.9**3 * 1.2**2 / 3),
    ],
)
def test_strength_in_place_of_the_length(model, degradation, length):
    """ℓ is in units of E Gc/f². With the cubic, σ² is v³(3 − 2v)²/3 of E Gc/ℓ."""
    fracture = {"toughness": 0.5, "strength": 2, "model": model, "degradation": degradation}
    material = {"elasticity": {"young": 10, "poisson": 0}, "fracture": fracture}
    data = uniaxial(block("quadrilateral", 1, 0.01), material, "t", 0.004, 0.00004)
    data["solver"] = {"backtracking": False}
    assert history(data)["force_right_x"].max() == pytest.approx(0.02, rel=5e-3)
    model = dissipfem.Simulation(dissipfem.Config.model_validate(data))._problem.model
    assert model.materials.extremes("fracture.length")[0] == pytest.approx(1.25 * length, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"degradation": "v^2 + 0.1"}, "must be 0 at v = 0 and 1 at v = 1, not 0.1 and 1.1"),
        ({"degradation": "v*(2*v - 1)"}, "must rise"),
        ({"degradation": "min(1, 2*v)"}, "must rise"),
        ({"degradation": "sqrt(v)"}, "finite slope"),
        ({"degradation": "v*x"}, "unknown name 'x'"),
        ({"degradation": "v*sign(v)"}, "must have a slope"),
        ({"strength": 1}, "exactly one of epsilon, length, strength"),
        ({"softening": "linear"}, "softening: does not apply to model: AT2"),
        ({"model": "cohesive"}, "strength: is required with model: cohesive"),
        ({"model": "cohesive", "strength": 1, "degradation": "v"}, "degradation: does not apply"),
        ({"model": "AT3"}, "must be 'AT2', 'AT1'"),
    ],
)
def test_fracture_that_makes_no_law_is_refused(changes, message):
    fracture = {"toughness": 1, "length": 0.1} | changes
    assert message in mistakes(bar({"elasticity": {"young": 1}, "fracture": fracture}))


def test_cohesive_defaults_and_advice():
    material = concrete(length=200)
    del material["fracture"]["softening"]
    summary = run(bar(material, "0.001*t", 1, 1, 20, 1000)).summary
    fracture = dissipfem.load("out/config.yaml").material.fracture
    assert (fracture.split, fracture.softening, summary["backtracking"]) == (
        "no_tension",
        "linear",
        False,
    )
    assert "ℓ is 0.5 times E Gc/f²" in summary["warnings"][0]


def test_check_says_what_follows_from_the_constants():
    output = command("check", save(bar(concrete(), cells=1000, size=1000)))
    for words in (
        "Strength of a uniform bar: 3.",
        "E Gc/f² = 400, and ℓ = 5, which suits it",
        "h/ℓ = 0.2, suit ℓ",
        "longer than 800 snaps back",
        "snap-back is likely",
    ):
        assert words in output


@both_schemes
def test_a_crack_model_is_one_file(scheme):
    """Under the uniform strain ε, E ε² v = (15 Gc/(8ℓ)) (1 − v)²."""
    Path("cubic.py").write_text(NEW_MODEL)
    law = runpy.run_path("cubic.py")["Cubic"]
    try:
        fracture = {"model": "cubic", "toughness": 8, "length": 15}
        data = bar(
            {"elasticity": {"young": 2}, "fracture": fracture}, "0.5*t", solver={"scheme": scheme}
        )
        for condition in data["boundary_conditions"]:
            condition["intact"] = False
        assert history(data)["v_min"][-1] == pytest.approx(0.5, rel=1e-5)
    finally:
        del law.name


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, long(2)])
def test_concrete_beam_matches_the_independent_solver(ranks, verify):
    found = run_example("concrete_beam", ranks)
    gap = gap_to_reference("concrete_beam", -found.history["force_punch_y"])
    verify(f"Concrete beam, {ranks} rank(s): gap over the peak", 0, gap, 0.03)
    assert not found.summary["warnings"]


@pytest.mark.slow
def test_concrete_beam_does_not_depend_on_the_length(verify):
    halved = {"material__fracture__length": 2.5, "mesh__parameters": {"fine": 0.5}}
    found = history(example("concrete_beam", time={"end": 0.12, "step": 0.02}, **halved))
    verify("Concrete beam, peak with ℓ/2", 1422.3, -found["force_punch_y"].min(), 0.05)
