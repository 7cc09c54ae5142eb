"""Materials as a lab measures them: curves, any two constants, and values that vary."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import dissipfem
from dissipfem.config.schema.material_values import RandomField
from tests.support import (
    as_config,
    assert_same_history,
    bar,
    block,
    both_schemes,
    command,
    cracking_bar,
    history,
    last_step,
    long,
    mistakes,
    run,
    run_on,
    save,
    uniaxial,
)

YOUNG = 210_000
ROWS = [[0, 355], [0.01, 355], [0.02, 430], [0.0201, 480], [0.1, 510]]
CURVES = {
    "table": ({"table": ROWS}, lambda p: np.interp(p, *np.transpose(ROWS))),
    "swift": ("900*(0.02 + p)**0.15", lambda p: 900 * (0.02 + p) ** 0.15),
    "ludwik": ("300 + 500*p^0.4", lambda p: 300 + 500 * p**0.4),
}
RANDOM = {"mean": 2, "variation": 0.3, "correlation_length": 0.2, "seed": 7}


def steel(curve, **plasticity):
    plasticity |= {"criterion": "von_mises", "yield_stress": curve}
    return {"elasticity": {"young": YOUNG, "poisson": 0.3}, "plasticity": plasticity}


def pulled(curve, strain):
    """σ = σy(ε − σ/E)."""
    if YOUNG * strain <= curve(0):
        return YOUNG * strain
    return brentq(lambda stress: stress - curve(max(strain - stress / YOUNG, 0)), 0, 1e4)


@pytest.mark.slow
@pytest.mark.parametrize("step", [0.15, 0.0075])
@pytest.mark.parametrize("name", CURVES)
def test_a_cube_follows_its_curve_at_any_step(name, step, verify):
    given, curve = CURVES[name]
    found = history(uniaxial(block("hexahedron", 1), steel(given), "t", 0.15, step))
    expected = np.array([pulled(curve, strain) for strain in found["time"]])
    worst = np.abs(found["force_right_x"] - expected).argmax()
    verify(f"Cube, {name}, step {step}", expected[worst], found["force_right_x"][worst], 1e-6)
    spent, _ = quad(curve, 0, 0.15 - expected[-1] / YOUNG, points=np.transpose(ROWS)[0][1:])
    assert found["plastic"][-1] == pytest.approx(spent, rel=1e-6)


@both_schemes
def test_a_curve_with_kinematic_hardening_and_viscosity(scheme):
    """In one step, both add a modulus."""
    material = steel(CURVES["swift"][0], kinematic_hardening=2000, viscosity=10)
    found = history(bar(material, "t", 0.05, 0.05, solver={"scheme": scheme, "tolerance": 1e-8}))
    expected = pulled(lambda p: CURVES["swift"][1](p) + 1.5 * (2000 + 10 / 0.05) * p, 0.05)
    assert found["force_right_x"][-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
@both_schemes
def test_a_degraded_curve_drives_the_crack(scheme):
    """With AT2 and a uniform state, v (2ψ + Gc/ℓ) = Gc/ℓ, where ψ has the plastic work."""
    given, curve = CURVES["swift"]
    material = steel(given, degraded=True) | {"fracture": {"toughness": 2000, "length": 10}}
    data = bar(material, "t", 0.05, 0.025, solver={"scheme": scheme, "tolerance": 1e-8})
    for condition in data["boundary_conditions"]:
        condition["intact"] = False
    stress = pulled(curve, 0.05)
    v = 200 / (200 + stress**2 / YOUNG + 2 * quad(curve, 0, 0.05 - stress / YOUNG)[0])
    assert history(data)["force_right_x"][-1] == pytest.approx(v**2 * stress, rel=1e-5)


@pytest.mark.slow
def test_a_curve_from_a_file_in_one_region_and_resumed():
    """In series with a stronger half, which stays elastic."""
    Path("steel.csv").write_text("Stress;Plastic strain\n" + "".join(f"{s};{p}\n" for p, s in ROWS))
    curve = {"table": "steel.csv", "columns": ["Plastic strain", "Stress"]}
    weaker = [{"where": {"x": [0, 0.5]}, "material": {"plasticity": {"yield_stress": curve}}}]
    run(bar(steel(900), "t", 0.01, 0.005, regions=weaker))
    Path("steel.csv").unlink()
    command("resume", "out", "--set", "time.end=0.03", "--no-report")
    expected = pulled(lambda p: CURVES["table"][1](2 * p), 0.03)
    assert dissipfem.Result("out").history["force_right_x"][-1] == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_backtracking_with_a_curve_finds_the_same_crack():
    data = cracking_bar()
    data["material"]["plasticity"] = {"yield_stress": 0.7, "isotropic_hardening": 0.5}
    linear = history(data)
    data["material"]["plasticity"] = {"yield_stress": "0.7 + 0.5*p"}
    for name, column in history(data).items():
        if name in ("total", "surface", "force_right_x"):
            np.testing.assert_allclose(column, linear[name], atol=2e-3)


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        ({"table": [[0, 355], [0.1, 500], [0.2, 490]]}, "falls after p = 0.1, where it is 500"),
        ({"table": [[0, 0], [0.1, 500]]}, "greater than 0 where flow starts"),
        ({"table": [[0, 355], [0, 500]]}, "plastic strains must increase"),
        ("355 + 1500*p - 3000*p^2", "falls after p = 0.25"),
        ("900*p^0.15", "greater than 0 where flow starts"),
        ("355 + sqrt(1 - p)", "is not finite"),
        ("355 + p^(1 + x)", "must have the form a + b*h(p)"),
        ("355 + load", "unknown name 'load'"),
    ],
)
def test_a_curve_that_does_not_harden_is_refused(curve, message):
    assert message in mistakes(bar(steel(curve)))


CONSTANTS = {"young": 26, "poisson": 0.3, "shear": 10, "bulk": 65 / 3, "lame": 15}


@pytest.mark.parametrize("pair", [*itertools.combinations(CONSTANTS, 2)], ids="-".join)
def test_any_two_elastic_constants(pair):
    material = {"elasticity": {name: CONSTANTS[name] for name in pair}}
    found = history(uniaxial(block("quadrilateral", 1), material, "0.01*t"))
    assert found["force_right_x"][-1] == pytest.approx(0.26 / 0.91)
    assert found["displacement_right_y"][-1] == pytest.approx(-0.005 * 3 / 7)


@pytest.mark.parametrize(
    ("elasticity", "message"),
    [
        ({"young": 1, "poisson": 0.3, "shear": 1}, "give two constants"),
        ({"shear": 1}, "young: is required, or else two of"),
        ({"young": 3, "shear": 1}, "no stable solid"),
        ({"poisson": 0, "lame": 0}, "no stable solid"),
        (
            {"young": "1 - 2*x", "poisson": 0},
            "young: must be greater than 0 (it is -0.75) at (0.875)",
        ),
        ({"young": 1, "poisson": "x"}, "poisson: must be less than 0.5"),
        ({"young": "sqrt(x - 0.5)"}, "young: is not finite at"),
        ({"young": "3*(x + 0.5)", "shear": 1}, "no stable solid, with E > 0 and −1 < ν < 0.5 at"),
        ({"young": "1 + y"}, "uses y, which a 1D mesh lacks"),
        ({"young": "1 - 2"}, "must be greater than 0"),
        ({"young": {"table": [[0, 1], [1, 2]]}}, "takes a number, a formula"),
    ],
)
def test_elasticity_out_of_range_is_refused(elasticity, message):
    assert message in mistakes(bar({"elasticity": elasticity}))


def test_another_way_to_give_a_value_replaces_the_first():
    data = cracking_bar()
    data["material"]["elasticity"]["poisson"] = 0.2
    other = {"elasticity": {"shear": 1, "bulk": 2}, "fracture": {"strength": 1}}
    data["regions"] = [{"where": {"x": [0, 1]}, "material": other}]
    overrides = {"material.fracture.strength": 2, "time.end": 0.1}
    config = dissipfem.load(save(data), overrides)
    assert config.material.fracture.epsilon is None
    assert config.regions[0].material.elasticity.constants == {"shear": 1, "bulk": 2}
    run(config)
    assert dissipfem.load("out/config.yaml").regions == config.regions


@pytest.mark.parametrize(("degree", "order"), [(1, 2), (2, 3)])
def test_a_graded_bar_converges_at_the_right_rate(degree, order, verify):
    """With E = 10 (1 + 3x), u = ln(1 + 3x)/ln 4."""
    errors = []
    for cells in (16, 32):
        material = {"elasticity": {"young": "10*(1 + 3*x)"}}
        step = last_step(bar(material, "t", 1, 1, cells, degree=degree))
        x = (np.arange(cells)[:, None] + np.array([0.2, 0.5, 0.9])).ravel() / cells
        mesh = step.displacement.function_space.mesh
        order_of_cells = np.argsort(mesh.geometry.x[mesh.geometry.dofmaps[0], 0].mean(axis=1))
        found = step.displacement.eval(np.outer(x, [1, 0, 0]), order_of_cells.repeat(3)).ravel()
        errors.append(np.sqrt(np.mean((found - np.log(1 + 3 * x) / np.log(4)) ** 2)))
    verify(f"Graded bar, degree {degree}, order", order, np.log2(errors[0] / errors[1]), 0.03)
    verify(f"Graded bar, degree {degree}", 30 / np.log(4), step.history["force_right_x"], 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "degree"),
    [("quadrilateral", 1), long("triangle", 2), long("hexahedron", 1), long("tetrahedron", 2)],
)
def test_a_graded_block_in_parallel(cell, degree):
    """E and σy vary across the load, so the force is their integral."""
    plasticity = {"criterion": "von_mises", "yield_stress": "1 + y"}
    material = {"elasticity": {"young": "100*(1 + y)", "poisson": 0}, "plasticity": plasticity}
    # A brick's mean dilatation is not exact in a graded material: its error falls nearly as h⁴.
    mesh = block(cell, 12 if cell == "hexahedron" else 2)
    data = uniaxial(mesh, material, "0.005*t", degree=degree)
    assert history(data)["force_right_x"][-1] == pytest.approx(0.75)


def test_a_random_field_has_its_moments_and_its_correlation():
    points = np.random.default_rng(0).uniform(0, 100, (20_000, 3))
    field = RandomField(**RANDOM)
    values, shifted = field.at(points), field.at(points + np.array([0.12, 0, 0.16]))
    assert (values.mean(), values.std()) == pytest.approx((2, 0.6), rel=0.03)
    assert np.corrcoef(np.log([values, shifted]))[0, 1] == pytest.approx(np.exp(-1), abs=0.06)
    assert np.abs(RandomField(**RANDOM | {"seed": 8}).at(points) - values).mean() > 0.3


@pytest.mark.parametrize("cells", [200, 333])
def test_a_random_field_is_the_same_on_any_mesh(cells):
    x = (np.arange(5000) + 0.5) / 5000
    expected = 1 / np.mean(1 / RandomField(**RANDOM).at(np.outer(x, [1, 0, 0])))
    found = history(bar({"elasticity": {"young": RANDOM}}, "t", 1, 1, cells))
    assert found["force_right_x"][-1] == pytest.approx(expected, rel=1e-4)


@pytest.mark.long
def test_varying_values_and_the_general_paths_on_two_ranks():
    material = steel(CURVES["swift"][0], degraded=True)
    material["elasticity"]["young"] = "2e5*(1 + x/4)"
    material["fracture"] = {"toughness": RANDOM, "length": 0.2, "degradation": "v^2/(2 - v)"}
    data = uniaxial(block("quadrilateral", 10), material, "t", 0.006, 0.002)
    assert_same_history(run_on(2, data).history, history(data))
    data["material"]["fracture"]["length"] = "0.2 - x*y/4"
    assert command("check", save(data), ranks=2, status=2).count("must be greater than 0") == 1
    assert as_config(data).material.fracture.toughness.seed == 7
