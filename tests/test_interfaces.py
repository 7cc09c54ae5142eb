"""Friction on linear simplices, whose mean stress is continuous but where the material jumps."""

from pathlib import Path

import pytest

from tests.support import assert_same_history, block, command, history, long, run, run_on

ROCK = {"criterion": "drucker_prager", "cohesion": 1000, "friction_angle": 30}
LAYER = {"x": [0.5, 0.625]}
STIFF_LAYER = [{"where": LAYER, "material": {"elasticity": {"young": 2000}}}]


def squeezed(cell, plasticity, young=100, **sections):
    rollers = [
        {"where": side, "displacement": {"normal": 0}}
        for side in ("left", "bottom", "back")[: 3 if "hedron" in cell else 2]
    ]
    return {
        "mesh": block(cell, [8, 2, 2] if "hedron" in cell else 8),
        "material": {"elasticity": {"young": young, "poisson": 0.3}, "plasticity": plasticity},
        "boundary_conditions": [*rollers, {"where": "top", "displacement": {"y": "-0.01*t"}}],
        "time": {"end": 1, "step": 1},
        **sections,
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "sections"),
    [
        ("triangle", {"regions": STIFF_LAYER}),
        ("triangle", {"young": "100 + 1900*max(0, sign((x - 0.5)*(0.625 - x)))"}),
        long("tetrahedron", {"regions": STIFF_LAYER}),
    ],
)
def test_layers_in_parallel_add_their_stiffness(cell, sections):
    modulus = (100 * 7 + 2000) / 8 / (1 if "hedron" in cell else 1 - 0.3**2)
    found = history(squeezed(cell, ROCK, **sections))
    assert found["force_top_y"][-1] == pytest.approx(-0.01 * modulus, rel=1e-6)


def test_layers_in_parallel_add_their_strength():
    law = ROCK | {"cohesion": 0.01, "friction_angle": 0}
    strong = [{"where": LAYER, "material": {"plasticity": {"cohesion": 0.09}}}]
    found = history(squeezed("triangle", law, regions=strong, time={"end": 3, "step": 0.5}))
    assert found["force_top_y"][-1] == pytest.approx(-2 * (0.01 * 7 + 0.09) / 8, rel=1e-3)


@pytest.mark.parametrize(
    ("young", "locks"), [("1 + 1000*y", False), ("200 + 100*sign(sin(97*x*y + 61*y))", True)]
)
def test_a_steep_formula_is_no_interface_but_a_fine_mixture_locks(young, locks):
    said = " ".join(run(squeezed("triangle", ROCK, young)).summary["warnings"])
    assert ("cells lock" in said) == locks


@pytest.mark.long
def test_on_three_ranks():
    regions = [*STIFF_LAYER, {"where": {"y": [0.25, 0.5]}, "material": {"plasticity": None}}]
    data = squeezed("triangle", ROCK | {"cohesion": 0.1}, regions=regions)
    data["time"]["step"] = 0.25
    expected = history(data)
    assert expected["p_max"][-1] > 0
    assert_same_history(run_on(3, data).history, expected)


def test_a_hot_layer_expands_as_it_does_without_friction():
    energies = []
    for plasticity in (ROCK, None):
        data = squeezed("triangle", plasticity)
        data["material"]["elasticity"]["thermal_expansion"] = 0.001
        data["temperature"] = "100*t*max(0, sign((x - 0.5)*(0.625 - x)))"
        energies.append(history(data)["elastic"][-1])
    assert energies[0] == pytest.approx(energies[1], rel=0.01)


@pytest.mark.slow
def test_a_resume_says_that_earlier_versions_were_wrong_here():
    run(squeezed("triangle", ROCK, regions=STIFF_LAYER))
    assert "earlier" not in command("resume", "out", "--set", "time.end=2", "--no-report")
    summary = Path("out/summary.json")
    summary.write_text(summary.read_text().replace('"format": 3', '"format": 2'))
    assert "wrong for friction" in command("resume", "out", "--set", "time.end=3", "--no-report")
