"""Rock and soil in the tests of laboratories and handbooks."""

import math
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from dissipfem.solvers.blocks.newton import Newton
from tests.reference import fault_dip
from tests.support import (
    block,
    command,
    example,
    history,
    long,
    run,
    run_example,
    run_on,
    save,
    slow,
)
from tests.test_old_faults import CONFINEMENT, FRICTION, column, jaeger, sample
from tests.test_rock import COULOMB, PLANE, RING, SOLID, axial_stress, rock, specimen, strength

CRACK = {"model": "cohesive", "strength": 5, "toughness": 0.05, "length": 2}


def footing(angle):
    """Half of a rough footing, 1 wide, on cells that shrink towards its edge."""
    Path("footing.geo").write_text(
        "Point(1) = {0, -6, 0}; Point(2) = {14, -6, 0}; Point(3) = {14, 0, 0};"
        "Point(4) = {1, 0, 0}; Point(5) = {0, 0, 0};\n"
        "For i In {1:5}\n Line(i) = {i, i % 5 + 1};\n EndFor\n"
        "Curve Loop(1) = {1:5}; Plane Surface(1) = {1};\n"
        'Field[1] = MathEval; Field[1].F = "0.01 + 0.18*Sqrt((x - 1)^2 + y^2)";\n'
        "Background Field = 1; Mesh.MeshSizeExtendFromBoundary = 0;\n"
    )
    law = COULOMB | {"cohesion": 10, "friction_angle": angle, "dilation_angle": angle}
    return {
        "mesh": {"file": "footing.geo"},
        "degree": 2,
        "material": rock(law),
        "boundary_conditions": [
            {"where": ["bottom", "right"], "name": "walls", "displacement": [0, 0]},
            {"where": "left", "displacement": {"x": 0}},
            {"where": {"y": 0, "x": [0, 1]}, "name": "footing", "displacement": [0, "-t"]},
        ],
        "time": {"end": 0.12, "step": 0.006},
    }


@pytest.mark.slow
@pytest.mark.parametrize("angle", [slow(20), 30])
def test_a_strip_footing_carries_prandtls_load(angle, verify):
    slope = math.tan(math.radians(angle))
    bearing = math.exp(math.pi * slope) * math.tan(math.radians(45 + angle / 2)) ** 2
    force = -history(footing(angle))["force_footing_y"]
    verify(f"Strip footing, φ = ψ = {angle}°", 10 * (bearing - 1) / slope, force[-1], 0.04)
    assert force[-1] - force[-2] < 1e-3 * force[-1]


@pytest.mark.long
@pytest.mark.parametrize("angle", [20, 45, 52, 60, 70])
def test_an_old_fault_slips_unless_a_new_one_is_weaker(angle, verify):
    friction = math.degrees(math.atan(FRICTION))
    law = {"criterion": "mohr_coulomb", "cohesion": 10, "friction_angle": friction}
    data = sample(angle, column("quadrilateral"), **law) | {"time": {"end": 0.012, "step": 2e-4}}
    result, intact = run(data | {"output": {"every": 0}}), strength(law, CONFINEMENT)
    slips, beta = angle > friction and jaeger(angle) < intact, math.radians(angle)
    peak = -result.history["force_top_y"].min()
    verify(f"Mohr–Coulomb, old fault at {angle}°", jaeger(angle) if slips else intact, peak, 0.03)
    grid = result.fields()
    x, y, _ = grid.cell_centers().points.T
    distance = np.abs((y - 1.5) * math.cos(beta) - (x - 0.5) * math.sin(beta))
    shear = grid["accumulated_shear"]
    assert (shear[distance > 0.2].sum() > 0.3 * shear.sum()) != slips
    assert slips == (angle >= 45)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, long(2)])
def test_the_slope_has_bishop_and_morgensterns_factor_of_safety(ranks, verify):
    result = run_example("slope", ranks)
    assert result.summary["stopped_by"] == "displacement_exceeds"
    verify(f"Slope, factor of safety, {ranks} rank(s)", 1.38, 1 + result.summary["time"], 0.03)
    assert not result.summary["warnings"]


@pytest.mark.slow
def test_the_limestone_has_its_measured_strengths(verify):
    """The tests are of Walton and others (2017)."""
    result = run(example("triaxial_series", output__every=5), report=True)
    measured = {0: (65.7, None), 5: (83.6, 49.4), 10: (102.9, 73.6), 20: (128.9, 112.6)}
    for confinement, (peak, last) in measured.items():
        stress = -result.history[f"force_core_{confinement}_y"] / (math.pi * 25**2)
        verify(f"Limestone at {confinement} MPa: peak", peak, stress.max(), 0.06)
        if last:
            verify(f"Limestone at {confinement} MPa: last", last, stress[-1], 0.15)
    assert (result.folder / "figures/envelope.png").exists()
    assert len(result.figure("force").axes[0].lines) == len(measured)
    *_, peak, residual = result.figure("envelope").axes[0].lines
    for line, law in ((peak, (19.86, 30.27)), (residual, (3.86, 41.8))):
        expected = strength(dict(zip(("cohesion", "friction_angle"), law, strict=True)), 10)
        assert np.interp(10, *line.get_data()) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("body", [PLANE, long(RING), long(SOLID), long("plane triangle")])
def test_one_rock_cracks_in_tension_and_slips_in_compression(body, verify):
    material = rock(COULOMB | {"dilation_angle": 10}, fracture=CRACK)
    pulled = -axial_stress(specimen(body, material, 0, 4e-4, steps=40, solver={}))
    verify(f"One rock, {body}: tension", 5, pulled.max(), 0.05)
    assert pulled[-1] < 0.999 * pulled.max()
    found = run(specimen(body, material, 0, -0.01, solver={}))
    pushed = -found.fields()["stress"][:, 4].mean()
    verify(f"One rock, {body}: compression", strength(COULOMB, 0), pushed, 1e-5)
    assert found.history["v_min"][-1] > 0.999


@pytest.mark.long
@pytest.mark.parametrize(
    "changes", [{"strain": "large"}, {"material__creep": {"viscosity": 1e7}}], ids=str
)
def test_one_rock_creeps_and_deforms(changes):
    material = rock(COULOMB, fracture=CRACK, creep=changes.get("material__creep"))
    data = specimen(PLANE, material, 0, -0.01, strain=changes.get("strain", "small"), solver={})
    assert axial_stress(data)[-1] == pytest.approx(strength(COULOMB, 0), rel=0.02)


@pytest.mark.long
@pytest.mark.parametrize("ranks", [1, 2])
def test_the_brazilian_disc_splits_along_its_diameter(ranks, verify):
    result = run_example("brazilian_disc", ranks)
    history, grid = result.history, result.fields()
    stress = -2 * history["force_top_y"] / (math.pi * 50 * 25)
    verify(f"Brazilian disc, {ranks} rank(s): 2P/(π D t)", 8, stress.max(), 0.1)
    assert history["v_min"][: (stress > 8).argmax()].min() > 0.999
    x, y, _ = grid.points[grid["phase_field"] < 0.1].T
    assert np.abs(x).max() < 1.5
    assert y.min() < -17
    assert y.max() > 17
    assert not result.summary["warnings"]


@pytest.mark.long
def test_the_crust_slips_in_stages_to_the_force_of_short_steps():
    """Steps of 0.001 on one rank give −308.7 at t = 0.04."""
    data = example("extended_crust", time__end=0.04).model_dump(exclude_none=True)
    result = run_on(2, data)
    assert result.summary["counts"]["relaxations"] > 0
    assert result.history["force_right_x"][-1] == pytest.approx(-308.7, rel=0.03)


@pytest.mark.long
def test_with_a_viscosity_the_crusts_faults_dip_alike_on_two_meshes():
    changes = {"material__plasticity__viscosity": 30, "output__every": 0}
    coarse = run(example("extended_crust", mesh__rectangle__cells=[100, 25], **changes), "coarse")
    fine = run(example("extended_crust", **changes))
    assert fault_dip(fine.fields()) == pytest.approx(fault_dip(coarse.fields()), abs=2)


@pytest.mark.long
def test_stages_give_creep_one_step(monkeypatch):
    """Each step adds its length times the rate of its last stress."""
    monkeypatch.setattr(Newton, "is_unstable", True)  # So a coarse mesh turns to stages too.
    changes = {"mesh__rectangle__cells": [100, 25], "material__creep": {"viscosity": 5e4}}
    result = run(example("extended_crust", time__end=0.04, **changes))
    assert result.summary["counts"]["relaxations"] > 0
    creep = np.zeros_like(result.fields(0)["stress"])
    for index in range(1, len(result.field_times)):
        grid = result.fields(index)
        deviator = grid["stress"] + grid["pressure"][:, None] * np.eye(3).ravel()
        creep += np.diff(result.field_times)[index - 1] * deviator / (2 * 5e4)
    np.testing.assert_allclose(grid["creep_strain"], creep, atol=1e-6 * np.abs(creep).max())


def test_pore_pressure_alone_swells_a_free_body_and_does_work():
    data = {
        "mesh": block("hexahedron", 1),
        "material": rock(None),
        "pore_pressure": "30*t",
        "time": {"end": 1, "step": 0.5},
    }
    result, bulk = run(data), 30_000 / 1.5
    grid = result.fields()
    np.testing.assert_allclose(grid["stress"], 0, atol=1e-6)
    np.testing.assert_allclose(grid["pore_pressure"], 30)
    np.testing.assert_allclose(np.ptp(grid["displacement"], axis=0), 10 / bulk)
    np.testing.assert_allclose(result.history["work"][-1], 30**2 / 2 / bulk)
    assert abs(result.history["balance"][-1]) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["quadrilateral", long("triangle")])
@pytest.mark.parametrize("is_at_rest", [False, True])
def test_a_flooded_column_rests_on_its_effective_weight(cell, is_at_rest):
    """From no stress, its effective stresses are in the ratio ν/(1 − ν)."""
    data = {
        "mesh": block(cell, [1, 10], [1, 10]),
        "degree": 1 + (cell == "triangle"),
        "material": rock(COULOMB, density=2),
        "gravity": [0, -10],
        "pore_pressure": "10*(10 - y)",
        "boundary_conditions": [
            {"where": ["left", "right", "bottom"], "name": "walls", "displacement": {"normal": 0}}
        ],
        "time": {"end": 1, "step": 1},
    }
    side = "-(10 + 10/3)*(10 - y)"
    at_rest = {"initial_stress": {"xx": side, "yy": "-20*(10 - y)", "zz": side}}
    result = run(data | (at_rest if is_at_rest else {}))
    grid = result.fields()
    depth = 10 - grid.cell_centers().points[:, 1]
    np.testing.assert_allclose(grid["stress"][:, 4], -20 * depth, atol=1e-3)
    np.testing.assert_allclose(grid["stress"][:, 0], -40 / 3 * depth, atol=1e-3)
    assert (np.abs(grid["displacement"]).max() < 1e-12) == is_at_rest
    assert not result.summary["warnings"]


@pytest.mark.long
def test_pore_pressure_makes_an_old_fault_slip_on_an_adaptive_mesh():
    law = {"criterion": "mohr_coulomb", "friction_angle": math.degrees(math.atan(FRICTION))}
    data = sample(60, block("triangle", [4, 12], [1, 3]) | {"adapt": True}, **law)
    force = -run_on(2, data | {"pore_pressure": "4*min(1, t/0.004)"}).history["force_top_y"]
    assert force[-1] == pytest.approx(4 + 0.6 * jaeger(60), rel=0.03)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plane": "stress"}, "pore_pressure: needs all three stresses"),
        ({"crack_pressure": 1}, "crack_pressure: does not combine with pore_pressure"),
        ({"pore_pressure": "log(0.5 - t)"}, "pore_pressure: the formula"),
        ({"solver": {"backtracking": True}}, "a pore pressure does not scale"),
    ],
)
def test_what_a_pore_pressure_does_not_combine_with(changes, message):
    data = specimen(PLANE, rock(None, fracture={"toughness": 1, "length": 1}), 0, 1e-4)
    data |= {"pore_pressure": 1, "initial_stress": None} | changes
    with pytest.raises(dissipfem.InputError, match=message):
        history(data)


@pytest.mark.slow
def test_a_stop_at_a_displacement_is_lifted_by_a_resume():
    data = specimen(PLANE, rock(COULOMB), 0, -0.01, 10, stop={"displacement_exceeds": 0.005})
    said = command("run", save(data), "-o", "out", "--no-report")
    result = dissipfem.Result("out")
    reach = [np.linalg.norm(result.fields(i)["displacement"], axis=1).max() for i in (-2, -1)]
    assert reach[0] <= 0.005 < reach[1]
    assert "had moved too far" in said
    command("resume", "out", "--set", "stop.displacement_exceeds=null", "--no-report")
    assert not dissipfem.Result("out").summary["stopped"]
