"""Path following."""

import math
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from tests.reference import CURVES
from tests.support import (
    bar,
    block,
    both_schemes,
    example,
    history,
    mistakes,
    run,
    save,
    slow,
    uniaxial,
)

LONG = 2000
ENDS = {"probes": [{"name": "ends", "from": [0], "to": [1]}]}


def long_bar(kind="traction", end=1, step=0.05, **sections):
    """Two and a half times as long as a bar that does not snap back."""
    fracture = {"model": "cohesive", "strength": 3, "toughness": 0.12, "length": 100}
    data = bar(
        {"elasticity": {"young": 30_000}, "fracture": fracture}, "load", end, step, 400, LONG, kind
    )
    data["boundary_conditions"][1]["intact"] = True
    weak = [{"where": {"x": [980, 1020]}, "material": {"fracture": {"strength": 2.97}}}]
    return data | {"regions": weak, "control": {"surface": "0.09*t"}} | sections


@pytest.mark.parametrize(
    ("kind", "scheme"),
    [("traction", "accelerated"), ("displacement", "accelerated"), slow("traction", "alternate")],
)
def test_a_cohesive_bar_snaps_back_along_its_curve(kind, scheme, verify):
    """It stretches by σL/E + (2Gc/f)(1 − σ/f)."""
    found = history(long_bar(kind, solver={"scheme": scheme}))
    stress, stretch = found["force_right_x"][1:], found["displacement_right_x"][1:]
    expected = (stretch - 0.08) / (LONG / 30_000 - 0.08 / 3)
    verify(f"Snap-back, {kind}, {scheme}: gap", 0, np.abs(stress - expected).max() / 3, 0.03)
    assert np.all(np.diff(stretch) < 0)
    assert stress[-1] < 1
    np.testing.assert_allclose(found["surface"], 0.09 * found["time"], rtol=1e-5, atol=1e-12)
    np.testing.assert_allclose(found["load"][1:], stress if kind == "traction" else stretch)


def test_a_target_beyond_the_break_ends_the_run_and_keeps_its_steps():
    with pytest.raises(
        dissipfem.ConvergenceError, match=r"could not reach surface.*broken through"
    ):
        run(long_bar(end=2, step=0.1))
    found = dissipfem.Result("out").history
    assert found["surface"][-1] == pytest.approx(0.12, rel=0.05)
    assert found["displacement_right_x"].max() < 1


@both_schemes
def test_a_force_follows_a_limit_load_and_unloads(scheme):
    material = {"elasticity": {"young": 100}, "plasticity": {"yield_stress": 1}}
    control = {"opening_ends": {"table": [[0, 0], [1, 0.04], [2, 0]]}}
    data = bar(
        material, "2*load", 2, 0.125, kind="force", control=control, solver={"scheme": scheme}
    )
    found = history(data | ENDS)
    expected = [0, 0.5, *[1] * 7, 0.5, 0, -0.5, *[-1] * 5]
    np.testing.assert_allclose(2 * found["load"], expected, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pressure", slow("displacement")])
def test_a_fault_under_its_surface_energy(kind):
    """The curve is that of the same sample under a rising displacement."""
    data = example("biaxial_fault").model_dump(exclude_none=True)
    data["mesh"] = block("quadrilateral", [10, 25], [1, 2.5])
    data["material"]["fracture"] |= {"length": 0.2, "toughness": 0.03}
    data["regions"][0]["material"] = {"plasticity": {"cohesion": 0.5}}
    top = data["boundary_conditions"][1]
    if kind == "pressure":  # Both runs have a soft platen, and the first is led by a gauge.
        data["boundary_conditions"][1] = {"where": "top", "pressure": "1 + load"}
        data["probes"] = [{"name": "height", "from": [0.5, 0], "to": [0.5, 2.5]}]
        data["control"] = {"opening_height": "-t"}
    plain = history(data | {"time": {"end": 0.04, "step": 0.002}})
    top["displacement"] = {"y": "-load"}
    found = history(data | {"control": {"surface": "t"}, "time": {"end": 0.008, "step": 0.001}})
    expected = np.interp(found["surface"][2:], plain["surface"], plain["force_top_y"])
    assert plain["surface"][-1] > 0.008
    np.testing.assert_allclose(found["force_top_y"][2:], expected, rtol=0.02)


@pytest.mark.slow
def test_a_ductile_crack_under_a_force():
    """In uniform flow, σ = v² (σy + H p̄), and AT2 ties v to the plastic work."""
    material = {
        "elasticity": {"young": 1e4, "poisson": 0.3},
        "plasticity": {
            "criterion": "von_mises",
            "yield_stress": 1,
            "isotropic_hardening": 2,
            "degraded": True,
        },
        "fracture": {"toughness": 10, "length": 10},
    }
    data = uniaxial(block("hexahedron", 1), material, end=0.04, step=0.01, control={"surface": "t"})
    data["boundary_conditions"][-1] = {"where": "right", "traction": ["load", 0, 0]}
    found = history(data)
    v = 1 - np.sqrt(2 * found["time"][1:])
    # (1 − v)/v = 2ψ = s²/E + (s² − σy²)/H, with s = σ/v².
    expected = v**2 * np.sqrt(((1 - v) / v + 1 / 2) / (1e-4 + 1 / 2))
    np.testing.assert_allclose(found["load"][1:], expected, rtol=1e-4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"control": None}, "the variable load needs a control"),
        (
            {"boundary_conditions": [{"where": "left", "displacement": "t"}]},
            "no load uses the variable load",
        ),
        ({"solver": {"backtracking": True}}, "is not valid here: a control"),
        ({"control": {"surface": "t", "crack_volume": "t"}}, "names one column"),
        ({"control": {"opening_mouth": "t"}}, "can be controlled: surface"),
        ({"control": {"surface": "t*x"}}, "depends on t alone"),
        ({"control": {"surface": "1/(t - 0.5)"}}, "not finite"),
    ],
)
def test_a_control_that_cannot_work_is_refused(changes, message):
    assert message in mistakes(save(long_bar() | changes))


def test_a_surface_energy_that_would_fall_is_explained():
    with pytest.raises(dissipfem.ConvergenceError, match="already, and cannot fall"):
        history(long_bar("displacement", cracks=[{"from": 1000, "to": 1000}]))


def test_a_force_that_fails_at_its_peak_points_to_control():
    data = long_bar(control=None, step=0.5)
    data["boundary_conditions"][1]["traction"] = "4*t"
    with pytest.raises(dissipfem.ConvergenceError, match="`control`"):
        history(data)


@pytest.mark.long
def test_the_notched_plate_snaps_back_with_a_closed_balance(verify):
    result = run(example("snap_back", output__every=0))
    force, moved = result.history["force_top_y"], result.history["displacement_top_y"]
    verify("Notched plate under control: balance defect", 0, result.summary["balance_defect"], 0.01)
    assert force.max() == pytest.approx(0.7054, rel=0.02)
    assert force[-1] < 0.1 * force.max()
    assert np.all(moved[force.argmax() + 2 :] < moved[force.argmax()])


@pytest.mark.long
def test_the_beam_under_its_mouth_has_the_curve_of_the_punch(verify):
    mouth = [{"name": "mouth", "from": [222.5, 0], "to": [227.5, 0]}]
    changes = {"boundary_conditions__2__displacement": {"y": "-load"}, "probes": mouth}
    found = history(example("concrete_beam", control={"opening_mouth": "t"}, **changes))
    reference = np.array(["0", *CURVES["concrete_beam"].split()], dtype=float)
    inside = found["load"] <= 0.4
    expected = np.interp(found["load"][inside], np.arange(41) / 100, reference)
    gap = np.abs(-found["force_punch_y"][inside] - expected).max() / reference.max()
    verify("Concrete beam under its mouth's opening: gap over the peak", 0, gap, 0.01)
    assert found["load"][-1] > 0.3


@pytest.mark.slow
def test_a_crack_grows_with_the_volume_of_its_fluid(verify):
    """p = (2 E Gc²/(πV))^(1/3). Half of the plane has half of the volume."""
    Path("half.geo").write_text(HALF)
    found = history(
        {
            "mesh": {"file": "half.geo"},
            "material": {
                "elasticity": {"young": 1, "poisson": 0},
                "fracture": {"toughness": 1e-4, "length": 0.04, "model": "AT1"},
            },
            "cracks": [{"from": [0, 0], "to": [0.5, 0]}],
            "boundary_conditions": [
                {"where": "left", "displacement": {"x": 0}, "intact": False},
                {"where": ["right", "top", "bottom"], "name": "far", "displacement": [0, 0]},
            ],
            "crack_pressure": "load",
            "control": {"crack_volume": "t"},
            "time": {"end": 0.018, "step": 0.002},
        }
    )
    for row in (-3, -1):
        expected = (2e-8 / (math.pi * 2 * found["crack_volume"][row])) ** (1 / 3)
        verify(
            f"Growing crack, V = {2 * found['time'][row]:g}: pressure",
            expected,
            found["load"][row],
            0.1,
        )


HALF = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, -10, 0, 10, 20};
Field[1] = Box; Field[1].XMax = 1.1; Field[1].YMin = -0.08; Field[1].YMax = 0.08;
Field[1].VIn = 0.01; Field[1].VOut = 1.5; Field[1].Thickness = 5;
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
"""
