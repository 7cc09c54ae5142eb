"""What holds for every material, on seeded random ones."""

import copy
import random

import numpy as np
import pytest

from tests.support import (
    ENERGIES,
    SCHEMES,
    assert_same_history,
    bar,
    block,
    both_schemes,
    cracking_bar,
    cracking_plate,
    history,
    run,
    slow,
    steps,
)

STRESS_LIKE = ("young", "viscosity", "yield_stress", "kinematic_hardening", "toughness")


def seeded(count):
    """The same random materials and loads in every run."""
    return pytest.mark.parametrize(("material", "amplitudes"), [*map(random_case, range(count))])


def random_case(seed):
    between = random.Random(seed).uniform
    material = {
        "elasticity": {"young": between(2, 20), "poisson": between(-0.2, 0.45)},
        "viscoelasticity": {"viscosity": between(0.01, 0.5)},
        "plasticity": {
            "criterion": "frobenius",
            "yield_stress": between(0.2, 0.6),
            "kinematic_hardening": between(0.5, 5),
            "viscosity": between(0, 0.5),
        },
        "fracture": {"toughness": between(0.3, 2), "length": between(0.3, 0.6)},
    }
    return material, (between(0.4, 0.8), between(-0.5, 0.5))


def shaken_plate(material, amplitudes, **solver):
    along, across = amplitudes
    return {
        "mesh": block("triangle", 3),
        "material": material,
        "boundary_conditions": [
            {"where": "left", "displacement": [0, 0]},
            {"where": "right", "displacement": [f"{along}*sin(5*t)", f"{across}*t*y"]},
        ],
        "time": {"end": 1, "step": 0.125},
        "solver": solver,
    }


@pytest.mark.slow
@seeded(6)
def test_plastic_strain_obeys_the_flow_rule_and_both_solvers_agree(material, amplitudes):
    """(E5): the driving stress lies in the yield ball, and where p moves, on it along ṗ."""
    del material["viscoelasticity"]
    law, flows = material["plasticity"], []
    for scheme in SCHEMES:
        data = shaken_plate(material, amplitudes, scheme=scheme, tolerance=1e-10)
        result = run(data, overwrite=True)
        grids = [result.fields(index) for index in range(len(result.field_times))]
        plastic, stress = (
            np.array([grid[name] for grid in grids])[..., [0, 1, 3, 4]]
            for name in ("plastic_strain", "stress")
        )
        flow = np.diff(plastic, axis=0)
        driving = stress[1:] - law["kinematic_hardening"] * plastic[1:]
        driving -= law["viscosity"] * flow / 0.125
        size = np.linalg.norm(flow, axis=-1)
        moving = size > 1e-6
        assert moving.any()
        assert np.linalg.norm(driving, axis=-1).max() <= law["yield_stress"] * (1 + 1e-6)
        normals = flow[moving] / size[moving, None]
        np.testing.assert_allclose(driving[moving], law["yield_stress"] * normals, atol=1e-6)
        flows.append(flow)
    np.testing.assert_allclose(*flows, atol=1e-6)


@pytest.mark.slow
@both_schemes
@seeded(8)
def test_nothing_heals_and_no_dissipation_falls(scheme, material, amplitudes):
    fields, rows = [], []
    for step in steps(shaken_plate(material, amplitudes, scheme=scheme)):
        fields.append(step.phase_field.x.array.copy())
        rows.append([step.history[name] for name in ("plastic", "viscoelastic", "viscoplastic")])
    assert 0 <= np.min(fields) < 1
    assert np.diff(fields, axis=0).max() <= 0
    assert np.diff(rows, axis=0).min() >= 0
    assert min(rows[-1][:2]) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "scheme"),
    [
        (cracking_bar, "accelerated"),
        (cracking_plate, "accelerated"),
        (cracking_bar, "alternate"),
        slow(cracking_plate, "alternate"),
    ],
)
def test_units_scale_the_results_and_change_nothing_else(problem, scheme):
    data = problem(solver={"scheme": scheme})
    expected = history(data)
    assert expected["v_min"][-1] < 0.1
    for factor in (1e9, 1e-6):
        scaled = copy.deepcopy(data)
        for section in scaled["material"].values():
            section |= {key: factor * section[key] for key in STRESS_LIKE if key in section}
        found = history(scaled)
        for name in found:
            if name.startswith("force_") or name in (*ENERGIES, "total", "work"):
                found[name] = found[name] / factor
        assert_same_history(found, expected)


def test_total_and_balance_follow_their_definitions():
    material = cracking_bar()["material"] | {"viscoelasticity": {"viscosity": 0.1}}
    found = history(bar(material, "sin(4*t)", cells=20))
    force, moved = found["force_right_x"], found["displacement_right_x"]
    np.testing.assert_allclose(found["total"], sum(found[name] for name in ENERGIES))
    assert found["work"][-1] == pytest.approx(np.trapezoid(force, moved))
    change = found["total"] - found["total"][0]
    np.testing.assert_allclose(found["balance"], found["work"] - change, atol=1e-12)
