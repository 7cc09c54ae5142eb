"""Biot's consolidation, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import exp1

from dissipfem.config.schema.time import Time
from tests.support import SCHEMES, block, both_schemes, history, long, run, slow
from tests.test_heat import assert_balanced

LAME, SHEAR = 0.5, 0.75
SKELETON, OEDOMETRIC = {"lame": LAME, "shear": SHEAR}, LAME + 2 * SHEAR
ELEMENTS = [
    ("triangle", 1),
    ("quadrilateral", 1),
    ("triangle", 2),
    slow("quadrilateral", 2),
    slow("tetrahedron", 1),
    slow("tetrahedron", 2),
    slow("hexahedron", 1),
]


def rollers(*sides):
    return [{"where": side, "displacement": {"normal": 0}, "intact": False} for side in sides]


def terzaghi(cell, degree, time, cells=40, load=1e-3, pores=None, across=1, **sections):
    """Of height 1, drained at its top. t is the time factor, if the constituents are rigid."""
    is_solid = cell in ("tetrahedron", "hexahedron")
    size, width = 2 + is_solid, across / cells
    sides = ["left", "right", "bottom", *["back", "front"] * is_solid]
    return {
        "mesh": block(cell, [across, cells, across][:size], [width, 1, width][:size]),
        "degree": degree,
        "material": {"elasticity": SKELETON, "pores": {"mobility": 1 / OEDOMETRIC} | (pores or {})},
        "boundary_conditions": [
            *rollers(*sides),
            {"where": "top", "pressure": load, "pore_pressure": 0},
        ],
        "probes": [{"name": "p", "point": [0, 0, 0][:size]}],
        "time": time,
        **sections,
    }


TIME_FACTORS, CONSOLIDATION = [0.05, 0.197, 0.5], [0.25231, 0.50034, 0.76395]
STEPS = [
    {"end": 0.05, "step": 1e-4, "growth": 1.1, "max_step": 1e-3},
    {"end": 0.197, "step": 3e-3},
    {"end": 0.5, "step": 6e-3},
]


@pytest.mark.slow
@pytest.mark.parametrize(("cell", "degree"), ELEMENTS)
def test_terzaghis_column(verify, cell, degree):
    found = history(terzaghi(cell, degree, STEPS))
    settled = -found["displacement_top_y"] * OEDOMETRIC / 1e-3
    for time, expected in zip(TIME_FACTORS, CONSOLIDATION, strict=True):
        verify(
            f"Terzaghi at {time}, {cell} {degree}",
            expected,
            settled[found["time"] == time][0],
            0.01,
        )
    odd = np.arange(1, 20, 2)
    base = np.sum(4 / (np.pi * odd) * np.sin(odd * np.pi / 2) * np.exp(-((odd * np.pi) ** 2) / 8))
    verify(f"Terzaghi's base, {cell} {degree}", 1e-3 * base, found["pore_pressure_p"][-1], 0.01)
    assert found["pore_pressure_p"][0] == pytest.approx(1e-3, rel=1e-6)
    assert_balanced(found, "fluid")


@pytest.mark.parametrize(("cell", "degree"), ELEMENTS)
@pytest.mark.parametrize("step", [1e-14, 1e-4])
def test_the_first_step_does_not_overshoot(verify, cell, degree, step):
    data = terzaghi(cell, degree, {"end": step, "step": step}, cells=10, across=3)
    pressure = run(data).fields()["pore_pressure"]
    verify(f"Greatest pressure after {step}, {cell} {degree}", 1e-3, pressure.max(), 0.02)
    assert pressure.min() >= -2e-5


@both_schemes
def test_compressible_constituents_share_the_load(scheme):
    pores = {"biot_coefficient": 0.6, "biot_modulus": 4}
    time = {"end": 100, "step": 0.01, "growth": 2}
    found = history(terzaghi("quadrilateral", 1, time, 10, pores=pores, solver={"scheme": scheme}))
    undrained = OEDOMETRIC + 0.6**2 * 4
    assert found["pore_pressure_p"][0] == pytest.approx(1e-3 * 0.6 * 4 / undrained, rel=1e-6)
    settled = found["displacement_top_y"][[0, -1]]
    np.testing.assert_allclose(settled, -1e-3 / np.array([undrained, OEDOMETRIC]), rtol=1e-6)
    assert found["fluid_top"][-1] == pytest.approx(-0.1 * 0.6 * 1e-3 / OEDOMETRIC, rel=1e-5)


def mandel_series(times):
    """The pressure at the centre and the platen's travel, for a unit mean load."""
    alpha, modulus, mobility = 0.6, 4.705882, 1.5
    bulk = LAME + 2 * SHEAR / 3 + alpha**2 * modulus
    drained, undrained = (
        LAME / (2 * (LAME + SHEAR)),
        (3 * bulk - 2 * SHEAR) / (6 * bulk + 2 * SHEAR),
    )
    diffusivity = mobility / (1 / modulus + alpha**2 / OEDOMETRIC)
    slope = (1 - drained) / (undrained - drained)
    roots = np.array(
        [
            brentq(lambda x: np.tan(x) - slope * x, n * np.pi + 1e-9, (n + 0.5) * np.pi - 1e-9)
            for n in range(400)
        ]
    )[:, None]
    sine, cosine = np.sin(roots), np.cos(roots)
    terms = sine / (roots - sine * cosine) * np.exp(-(roots**2) * diffusivity * times)
    first = alpha * modulus / bulk * (1 + undrained) / 3
    travel = -(1 - drained) / (2 * SHEAR) + (1 - undrained) / SHEAR * np.sum(terms * cosine, axis=0)
    at_once = times == 0
    return (
        np.where(at_once, first, 2 * first * np.sum(terms * (1 - cosine), axis=0)),
        0.1 * np.where(at_once, -(1 - undrained) / (2 * SHEAR), travel),
    )


def test_mandels_series_gives_the_published_figures():
    pressure, travel = mandel_series(np.array([0, 0.015, 0.702]))
    np.testing.assert_allclose(pressure[:2], [0.47952, 0.50573], rtol=1e-4)
    np.testing.assert_allclose(travel[[0, 2]], [-0.041825, -0.053290], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("cell", "degree"), ELEMENTS[:4])
def test_mandels_slab(verify, cell, degree):
    """The platen follows the series, so its force must stay at 1."""
    time = [
        {"end": 0.015, "step": 1e-4, "growth": 1.1, "max_step": 5e-4},
        {"end": 0.702, "step": 5e-4, "growth": 1.05, "max_step": 4e-3},
    ]
    pressure, travel = mandel_series(times := Time.model_validate(time).grid())
    pores = {"mobility": 1.5, "biot_coefficient": 0.6, "biot_modulus": 4.705882}
    platen = {"y": {"table": np.column_stack([times, travel]).tolist()}}
    data = {
        "mesh": block(cell, [40, 2], [1, 0.1]),
        "degree": degree,
        "material": {"elasticity": SKELETON, "pores": pores},
        "boundary_conditions": [
            *rollers("left", "bottom"),
            {"where": "top", "displacement": platen},
            {"where": "right", "pore_pressure": 0},
        ],
        "probes": [{"name": "p", "point": [0, 0]}],
        "time": time,
    }
    found, case = history(data), f"{cell} {degree}"
    centre = found["pore_pressure_p"]
    verify(f"Mandel's pressure at once, {case}", 0.47952, centre[0], 0.01)
    verify(f"Mandel's peak, {case}", 0.50573, centre[times == 0.015][0], 0.01)
    verify(f"Mandel's pressure, gap, {case}", 0, np.abs(centre - pressure).max() / 0.50573, 0.01)
    verify(f"Mandel's force, gap, {case}", 0, np.abs(found["force_top_y"] + 1).max(), 0.01)
    assert_balanced(found, "fluid")


def test_a_steady_start_is_hydrostatic_and_drained():
    data = terzaghi("triangle", 2, {"end": 1, "step": 0.5}, 5, 0, {"fluid_density": 1e-3})
    data["material"]["density"] = 3e-3
    found = history(data | {"gravity": [0, -10], "initial_pore_pressure": "steady"})
    np.testing.assert_allclose(found["pore_pressure_p"], 1e-2, rtol=1e-6)
    np.testing.assert_allclose(found["displacement_top_y"], -1e-2 / OEDOMETRIC, rtol=1e-6)
    np.testing.assert_allclose(found["fluid_top"], 0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["steady", "1e-2*(1 - y)"])
@pytest.mark.parametrize("strain", ["small", "large"])
def test_ground_at_rest_stays_so(start, strain):
    pores = {"fluid_density": 1e-3, "biot_coefficient": 0.7}
    data = terzaghi("quadrilateral", 1, {"end": 1, "step": 0.5}, 5, 0, pores, strain=strain)
    data["material"]["density"] = 3e-3
    stress = {"yy": "-3e-2*(1 - y)", "xx": "-2e-2*(1 - y)", "zz": "-2e-2*(1 - y)"}
    result = run(
        data | {"gravity": [0, -10], "initial_pore_pressure": start, "initial_stress": stress}
    )
    np.testing.assert_allclose(result.history["displacement_top_y"], 0, atol=1e-12)
    np.testing.assert_allclose(result.fields()["stress"][:, 4].min(), -3e-2 * 0.9, rtol=1e-9)
    assert not result.summary["warnings"]
    totals = result.summary["balances"]["fluid"]
    assert totals["entered"] == totals["stored"] == totals["defect"] == 0


def test_a_well_raises_the_pressure_as_theis_says():
    """A quarter of the plane. The solid takes no part, with α = 0."""
    pores = {"mobility": 2, "biot_coefficient": 0, "biot_modulus": 0.5}
    data = {
        "mesh": block("quadrilateral", 40),
        "material": {"elasticity": SKELETON, "pores": pores},
        "boundary_conditions": [{"name": "well", "where": {"point": [0, 0]}, "injection": 3}],
        "probes": [{"name": "p", "point": [0.15, 0.15]}],
        "time": {"end": 0.03, "step": 3e-4},
    }
    found = history(data)
    assert found["pore_pressure_p"][-1] == pytest.approx(1.5 / np.pi * exp1(0.045 / 0.12), rel=0.01)
    assert found["fluid_well"][-1] == pytest.approx(0.09, rel=1e-12)
    np.testing.assert_allclose(found["displacement_p_x"], 0, atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "plane"), [("quadrilateral", "strain"), ("triangle", "axisymmetric")]
)
@pytest.mark.parametrize(
    "where", [{"point": [0.5, 0.5]}, "top", {"x": 0.5}, {"x": [0, 0.5], "y": [0.25, 1]}]
)
def test_all_that_is_injected_swells_a_sealed_body(cell, plane, where):
    data = terzaghi(cell, 1, {"end": 1, "step": 1}, 4, across=4, plane=plane)
    data["boundary_conditions"][-1:] = [
        {"where": "top", "pressure": 0},
        {"name": "well", "where": where, "injection": 1e-3},
    ]
    area = np.pi if plane == "axisymmetric" else 1
    assert history(data)["displacement_top_y"][-1] == pytest.approx(1e-3 / area, rel=1e-6)


def triaxial(plasticity, pores, **sections):
    """Undrained, at a total confinement of 30 and a first pore pressure of 10."""
    elasticity = {"young": 10000, "poisson": 0.25}
    return {
        "mesh": block("quadrilateral", 2),
        "plane": "axisymmetric",
        "material": {"elasticity": elasticity, "plasticity": plasticity, "pores": pores},
        "initial_stress": dict.fromkeys(("xx", "yy", "zz"), -30),
        "initial_pore_pressure": 10,
        "boundary_conditions": [
            *rollers("bottom"),
            {"where": "right", "pressure": 30},
            {"where": "top", "displacement": {"y": "-t"}},
        ],
        "probes": [{"name": "p", "point": [0.5, 0.5]}],
        "time": {"end": 0.02, "step": 0.002},
        **sections,
    }


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("dilation", [0, 10])
@pytest.mark.parametrize(("alpha", "modulus"), [(1, None), (0.6, 20000)])
def test_an_undrained_triaxial_test(scheme, dilation, alpha, modulus):
    """The strength sees σ + p. Mohr and Coulomb's N is 3, and dilation draws the pressure down."""
    law = {
        "criterion": "mohr_coulomb",
        "cohesion": 5,
        "friction_angle": 30,
        "dilation_angle": dilation,
    }
    pores = {"mobility": 1, "biot_coefficient": alpha, "biot_modulus": modulus}
    found = history(triaxial(law, pores, solver={"scheme": scheme}))
    sine, bulk = np.sin(np.radians(dilation)), 10000 / 1.5
    swelling = 2 * sine / (1 - sine)
    # For the deviator q, the rise of p and the axial flow: strength, axial strain, and fluid.
    equations = [
        [1, 2, 0],
        [1 / 10000, -alpha / (3 * bulk), 1],
        [-alpha / (3 * bulk), alpha**2 / bulk + 1 / (modulus or np.inf), alpha * swelling],
    ]
    deviator, rise, _ = np.linalg.solve(equations, [10 * np.sqrt(3) + 40, 0.02, 0])
    assert -found["force_top_y"][-1] / np.pi - 30 == pytest.approx(deviator, rel=1e-5)
    assert found["pore_pressure_p"][-1] - 10 == pytest.approx(rise, rel=1e-4)
    assert len(found["time"]) == 11


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [1, 0.6])
def test_the_energy_balance_closes_as_the_step_shrinks(alpha):
    law = {"criterion": "mohr_coulomb", "cohesion": 5, "friction_angle": 30, "dilation_angle": 10}
    data = triaxial(law, {"mobility": 1, "biot_coefficient": alpha, "biot_modulus": 20000})
    long, short = (history(data | {"time": {"end": 0.02, "step": step}}) for step in (2e-3, 2e-4))
    assert abs(short["balance"][-1]) < 0.12 * abs(long["balance"][-1]) < 0.004 * long["work"][-1]


@pytest.mark.slow
def test_consolidation_at_large_strain():
    """Hencky's column ends at −q λ = M ln λ, and has lost the volume 1 − λ as fluid."""
    time = {"end": 200, "step": 1e-3, "growth": 1.5}
    found = history(terzaghi("triangle", 2, time, 10, load=1, strain="large"))
    stretch = brentq(lambda each: each + OEDOMETRIC * np.log(each), 0.1, 1)
    assert found["displacement_top_y"][-1] == pytest.approx(stretch - 1, rel=1e-5)
    assert found["fluid_top"][-1] == pytest.approx(0.1 * (stretch - 1), rel=1e-5)
    assert_balanced(found, "fluid")


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [1e-3, 1e3])
def test_a_fault_seals_or_conducts(ratio):
    """Across it, the resistances add."""
    length, cell = 0.1, 0.005
    law = {"criterion": "von_mises", "yield_stress": 100}
    data = terzaghi(
        "quadrilateral", 1, {"end": 1, "step": 1}, 200, 0, {"mobility": 1, "fault_mobility": ratio}
    )
    data["material"] |= {"plasticity": law}
    data["material"]["fracture"] = {
        "model": "AT1",
        "toughness": 1,
        "length": length,
        "weakens": "strength",
    }
    data["boundary_conditions"].append({"where": "bottom", "pore_pressure": 1e-3})
    data |= {"initial_pore_pressure": "steady", "cracks": [{"from": [0, 0.5], "to": [cell, 0.5]}]}
    result = run(data)
    grid = result.fields()
    on_left = np.flatnonzero(grid.points[:, 0] < cell / 2)
    nodal = grid["phase_field"][on_left[np.argsort(grid.points[on_left, 1])]]
    profile = np.interp(np.linspace(0, 200, 20001), np.arange(201), nodal)
    assert profile.min() == 0
    expected = 1e-3 * cell / np.mean(ratio ** (profile - 1))
    assert result.history["fluid_bottom"][-1] == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("is_solved", [True, False])
def test_heat_alone_raises_no_pressure_in_a_free_body(is_solved):
    """The fluid is taken to expand as the solid does."""
    elasticity = SKELETON | {"thermal_expansion": 1e-4}
    heat = {"conductivity": 1, "capacity": 1, "source": 10} if is_solved else None
    material = {"elasticity": elasticity, "heat": heat, "pores": {"mobility": 1}}
    found = history(
        {
            "mesh": block("quadrilateral"),
            "plane": "axisymmetric",
            "material": material,
            "temperature": None if is_solved else "10*t",
            "boundary_conditions": rollers("bottom"),
            "probes": [{"name": "p", "point": [1, 1]}],
            "time": {"end": 1, "step": 0.5},
        }
    )
    np.testing.assert_allclose(found["displacement_p_x"], 1e-3 * found["time"], atol=1e-9)
    np.testing.assert_allclose(found["pore_pressure_p"], 0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("degree", [long(1), 2])
def test_an_undrained_footing_carries_prandtls_load(verify, degree):
    """Without dilation the effective pressure stays, so the strength is c cos φ."""
    law = {"criterion": "mohr_coulomb", "cohesion": 20, "friction_angle": 30}
    elasticity = {"young": 20000, "poisson": 0.3}
    data = {
        "mesh": block("quadrilateral", [64, 32] if degree == 1 else [16, 8], [4, 2]),
        "degree": degree,
        "material": {"elasticity": elasticity, "plasticity": law, "pores": {"mobility": 0}},
        "boundary_conditions": [
            *rollers("left", "right"),
            {"where": "bottom", "displacement": [0, 0]},
            {"name": "foot", "where": {"y": 2, "x": [0, 1]}, "displacement": {"y": "-0.03*t"}},
        ],
        "time": {"end": 1, "step": 0.05},
    }
    force = -history(data)["force_foot_y"]
    verify(f"Undrained footing, degree {degree}", (2 + np.pi) * 10 * 3**0.5, force[-1], 0.05)
    assert np.abs(np.diff(force[5:])).max() < 0.01 * force[-1]  # It has no saw-tooth.


def test_a_viscous_skeleton_shares_the_load_at_once():
    """While the spring is slack, q − p = η ε̇ = −η m p″. So p = q (1 − 1/cosh 1) at the base."""
    data = terzaghi(
        "quadrilateral", 1, {"end": 1e-3, "step": 1e-4, "growth": 2}, 100, pores={"mobility": 1e-3}
    )
    data["material"]["viscoelasticity"] = {"viscosity": 1000}
    np.testing.assert_allclose(
        history(data)["pore_pressure_p"][1:], 1e-3 * (1 - 1 / np.cosh(1)), 1e-3
    )
