"""Large strain in uniform states, against closed forms."""

from mpi4py import MPI

import numpy as np
import pytest
from scipy.optimize import brentq

from dissipfem.discretisation.compiler import LinearForm
from dissipfem.model.model import Model
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.local.response import response_of
from tests.support import (
    as_config,
    assert_same_history,
    bar,
    block,
    both_schemes,
    history,
    last_step,
    long,
    mistakes,
    run,
    slow,
    uniaxial,
)

YOUNG, POISSON, YIELD = 200.0, 0.3, 1.0
SHEAR, BULK = YOUNG / (2 * (1 + POISSON)), YOUNG / (3 * (1 - 2 * POISSON))
ELASTIC = {"elasticity": {"young": YOUNG, "poisson": POISSON}}
LARGE = {"strain": "large", "solver": {"tolerance": 1e-10}}


def metal(**keys):
    return ELASTIC | {"plasticity": {"criterion": "von_mises", "yield_stress": YIELD} | keys}


def moved(material, x, y, end, step, cell="quadrilateral", **sections):
    """One cell, all of whose sides follow the formulas."""
    sides = {"where": ["left", "right", "bottom", "top"], "name": "all", "intact": False}
    return {
        "mesh": block(cell, 1),
        "material": material,
        "boundary_conditions": [sides | {"displacement": [x, y]}],
        "time": {"end": end, "step": step},
        **LARGE | sections,
    }


def stresses(result, steps=None):
    steps = result.history["step"].astype(int) if steps is None else steps
    return np.array(
        [result.fields(step).cell_data["stress"].mean(axis=0) for step in steps]
    ).reshape(-1, 3, 3)


def stretched(body, material, step):
    """To three times its length. Returns the config, its force's column, and its area."""
    if body == "bar":
        return bar(material, end=2, step=step, **LARGE), "force_right_x", 1
    if body == "ring":
        conditions = [
            {"where": "bottom", "displacement": {"y": 0}},
            {"where": "top", "displacement": {"y": "t"}},
        ]
        config = uniaxial(block("quadrilateral", 1), material, end=2, step=step, **LARGE)
        return (
            config | {"plane": "axisymmetric", "boundary_conditions": conditions},
            "force_top_y",
            np.pi,
        )
    plane = {"plane": "stress"} if body == "triangle" else {}
    return (
        uniaxial(block(body, 1), material, end=2, step=step, **LARGE, **plane),
        "force_right_x",
        1,
    )


@pytest.mark.slow
@pytest.mark.parametrize("steps", [1, 100])
@pytest.mark.parametrize(
    "body", ["bar", "triangle", "ring", long("hexahedron"), long("tetrahedron")]
)
def test_a_bar_stretched_to_three_times_its_length(body, steps):
    def curve(p):
        return 1 + 3 * p + 2 * (1 - np.exp(-5 * p))

    material = metal(yield_stress="1 + 3*p + 2*(1 - exp(-5*p))")
    config, column, area = stretched(body, material, 2 / steps)
    result = run(config | {"output": {"every": 0}})
    stretches = 1 + result.history["time"][1:]
    assert len(stretches) == steps
    kirchhoff = [
        brentq(lambda s, each=each: s - curve(np.log(each) - s / YOUNG), 0, 20, xtol=1e-14)
        for each in stretches
    ]
    np.testing.assert_allclose(
        result.history[column][1:], area * np.divide(kirchhoff, stretches), 1e-6
    )
    cauchy = kirchhoff[-1] / np.exp(kirchhoff[-1] / (3 * BULK))
    assert np.abs(stresses(result, [-1])).max() == pytest.approx(cauchy, 1e-6)


@both_schemes
def test_an_elastic_bar_follows_henckys_law(scheme):
    config = bar(ELASTIC, {"table": [[0, 0], [1, 1], [2, -0.5]]}, end=2, step=0.25, strain="large")
    found = history(config | {"solver": LARGE["solver"] | {"scheme": scheme}})
    stretch = 1 + found["displacement_right_x"]
    np.testing.assert_allclose(found["force_right_x"], YOUNG * np.log(stretch) / stretch, atol=1e-5)
    np.testing.assert_allclose(found["elastic"], YOUNG / 2 * np.log(stretch) ** 2, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["quadrilateral", "triangle"])
def test_a_metal_keeps_its_strength_in_simple_shear(cell):
    result = run(moved(metal(), "t*y", 0, 10, 0.1, cell))
    np.testing.assert_allclose(
        stresses(result, [1, 10, 20, 40, 100])[:, 0, 1], YIELD / 3**0.5, 0.01
    )
    assert result.history["plastic"][-1] == pytest.approx(10 * YIELD / 3**0.5, 0.01)
    assert not [each for each in result.summary["warnings"] if " lock " not in each]


def test_kinematic_hardening_warns_beyond_a_shear_of_one():
    (warning,) = run(moved(metal(kinematic_hardening=1), "t*y", 0, 1.5, 0.1)).summary["warnings"]
    assert "sheared by more than 1" in warning
    assert 0.9 < float(warning.split()[3].rstrip(",")) < 1.35


@pytest.mark.slow
@pytest.mark.parametrize(
    "material",
    [
        metal(kinematic_hardening=5),
        metal(criterion="hill", ratios=[1, 1.2, 0.9, 1.1, 1, 1]) | {"axes": {"angle": 20}},
        ELASTIC | {"viscoelasticity": {"viscosity": 1}},
        ELASTIC
        | {
            "plasticity": {
                "criterion": "drucker_prager",
                "cohesion": 1,
                "friction_angle": 20,
                "dilation_angle": 10,
            }
        },
    ],
    ids=["kinematic", "hill", "viscous", "friction"],
)
def test_a_rigid_turn_changes_nothing(material):
    angle, x, y = "pi/4*max(t - 3, 0)", "(x + 0.1*min(t, 2)*y)", "(y - 0.01*min(t, 2)*y)"
    config = moved(
        material,
        f"cos({angle})*{x} - sin({angle})*{y} - x",
        f"sin({angle})*{x} + cos({angle})*{y} - y",
        11,
        1,
    )
    result = run(config)
    found = stresses(result, range(3, 12))
    assert np.abs(found[0]).max() > YIELD / 2
    for turns, stress in enumerate(found):
        c, s = np.cos(turns * np.pi / 4), np.sin(turns * np.pi / 4)
        rotation = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])
        np.testing.assert_allclose(stress, rotation @ found[0] @ rotation.T, atol=1e-8)
    for name in ("elastic", "total"):
        np.testing.assert_allclose(result.history[name][3:], result.history[name][3], 1e-8)


def clamped(material, cell="quadrilateral", scale=1.0, **sections):
    """A block that is sheared and stretched unevenly."""
    mesh = block(cell, 3 if cell in ("triangle", "quadrilateral") else 2)
    shift = [0.3, 0.5, 0.1][: 2 + ("box" in mesh)]
    return {
        "mesh": mesh,
        "material": material,
        "boundary_conditions": [
            {"where": "bottom", "displacement": [0] * len(shift)},
            {
                "where": "top",
                "displacement": [
                    f"{scale * each}*t" + "*x" * (index == 0) for index, each in enumerate(shift)
                ],
            },
        ],
        "time": {"end": 1, "step": 0.25},
        **sections,
    }


def laws(scale):
    """Each acts at a strain of about `scale`."""
    stress = 0.1 * YOUNG * scale
    crack = {"toughness": 2 * YOUNG * scale**2, "length": 0.7}
    rock = {
        "criterion": "drucker_prager",
        "cohesion": stress,
        "friction_angle": 10,
        "dilation_angle": 5,
    }
    return {
        "hardening": metal(
            yield_stress=stress, isotropic_hardening=20, kinematic_hardening=10, viscosity=1
        ),
        "creep": ELASTIC | {"creep": {"prefactor": scale / stress**3, "exponent": 3}},
        "crack": ELASTIC | {"fracture": crack | {"split": "spectral"}},
        "friction": ELASTIC | {"plasticity": rock},
        "fault": metal(yield_stress=stress) | {"fracture": crack | {"weakens": "strength"}},
    }


CASES = [
    ("hardening", {}),
    ("hardening", {"plane": "axisymmetric"}),
    ("creep", {"plane": "stress"}),
    ("crack", {"cell": "triangle"}),
    ("friction", {}),
    slow("fault", {"cell": "triangle", "degree": 2}),
    slow("friction", {"cell": "triangle", "degree": 2}),
    slow("creep", {"degree": 2, "plane": "axisymmetric"}),
    long("hardening", {"cell": "hexahedron"}),
    slow("hardening", {"cell": "tetrahedron", "degree": 2}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("law", "body"), [*CASES, long("friction", {"cell": "triangle"})])
def test_a_small_load_gives_the_small_strain_result(law, body):
    config = clamped(
        laws(1e-8)[law], scale=1e-8, solver={"tolerance": 1e-9, "backtracking": False}, **body
    )
    assert_same_history(history(config | {"strain": "large"}), history(config), 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("law", "body"), CASES)
def test_the_tangent_is_the_derivative_of_the_force(law, body):
    """So Newton's method converges quadratically."""
    model = Model(as_config(clamped(laws(0.3)[law], strain="large", **body)), MPI.COMM_SELF)
    flow, form, tangent, softening = response_of(model, Stopwatch())
    assembled = LinearForm(form, model.domain)

    def force(displacement):
        model.move(displacement)
        if flow:
            flow.solve()
        return assembled()

    points = model.spaces.displacement_points[:, : model.domain.dimension]
    first, second, direction = (
        (
            points
            * np.sin(points @ np.random.default_rng(seed).normal(size=(points.shape[1],) * 2))
        ).ravel()
        / 6
        for seed in range(3)
    )
    model.begin_step(model.start, model.loads, 1.0)
    model.begin_step(model.current_state(force(first)), model.loads, 1.0)
    here = first + second
    expected = (force(here + 1e-6 * direction) - force(here - 1e-6 * direction)) / 2e-6
    force(here)
    softening.value = 1
    tangent.assemble()
    np.testing.assert_allclose(tangent @ direction, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.slow
@pytest.mark.parametrize("law", ["hardening", "creep", "crack", "friction", "fault"])
def test_the_balance_goes_to_zero_with_the_step(law):
    defects = []
    for step in (1 / 20, 1 / 80):
        found = history(clamped(laws(0.5)[law], strain="large", time={"end": 1, "step": step}))
        defects.append(abs(found["balance"][-1]) / found["work"][-1])
    assert defects[1] < min(0.3 * defects[0], 0.01)


@pytest.mark.slow
def test_a_fault_keeps_its_width_on_the_deformed_body():
    """The bar is halved, and then rests, since the shape is that at the start of a step."""
    fault = {"toughness": 1, "length": 0.02, "weakens": "strength"}
    material = metal(yield_stress=1e3, residual_yield_stress=1e3) | {"fracture": fault}
    config = bar(material, "-min(t, 0.5)", 0.6, cells=1000, cracks=[{"where": {"x": 0.5}}], **LARGE)
    step = last_step(config)
    places = step.phase_field.function_space.tabulate_dof_coordinates()[:, 0]
    expected = -np.expm1(-np.abs(places - 0.5) / 2 / 0.02)
    np.testing.assert_allclose(step.phase_field.x.array, expected, atol=0.03)


def test_a_free_body_expands_by_the_exponential_of_its_thermal_strain():
    material = {"elasticity": ELASTIC["elasticity"] | {"thermal_expansion": 0.1}}
    config = uniaxial(block("triangle"), material, end=4, plane="stress", temperature="t", **LARGE)
    config["boundary_conditions"][-1] = {"where": "right", "traction": [0, 0]}
    found = history(config)
    np.testing.assert_allclose(found["displacement_right_x"], np.expm1(0.1 * found["time"]), 1e-8)


def test_a_viscous_bar_carries_three_times_its_viscosity_times_its_rate():
    material = {"elasticity": {"young": 1e7, "poisson": 0.3}, "creep": {"viscosity": 2}}
    found = history(bar(material, "exp(t/2) - 1", end=2, step=0.25, **LARGE))
    np.testing.assert_allclose((found["force_right_x"] * np.exp(found["time"] / 2))[2:], 3, 1e-6)


@pytest.mark.parametrize(
    ("key", "changes"),
    [
        ("solver.backtracking", {"solver": {"backtracking": True}}),
        ("solver.stability", {"solver": {"stability": True}}),
        ("crack_pressure", {"crack_pressure": 1}),
        (
            "j_integral",
            {
                "probes": [
                    {
                        "name": "a",
                        "j_integral": {"centre": [0.5, 0.5], "radius": 0.3, "direction": [1, 0]},
                    }
                ]
            },
        ),
    ],
)
def test_what_needs_small_strain_is_refused(key, changes):
    message = mistakes(clamped(laws(0.1)["crack"], strain="large") | changes)
    assert key in message
    assert "strain: large" in message
