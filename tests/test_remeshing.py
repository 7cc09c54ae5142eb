"""A mesh that is laid anew changes no uniform state, and keeps what the config has placed."""

import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

import dissipfem
from dissipfem.evolution.remeshing.remesher import Remesher
from dissipfem.evolution.stepper import Stepper
from dissipfem.mesh.remeshing.mmg import Mesher
from dissipfem.runtime.errors import ConvergenceError
from tests.support import (
    block,
    command,
    environment,
    history,
    long,
    mistakes,
    python,
    run,
    run_on,
    save,
    slow,
    uniaxial,
)

YOUNG, YIELD, HARDENING = 100, 1, 2
METAL = {
    "elasticity": {"young": YOUNG, "poisson": 0.3},
    "plasticity": {
        "criterion": "von_mises",
        "yield_stress": YIELD,
        "isotropic_hardening": HARDENING,
    },
}
FAULTING = {
    "elasticity": METAL["elasticity"],
    "plasticity": {"criterion": "von_mises", "yield_stress": 1, "residual_yield_stress": 0.5},
    "fracture": {"toughness": 0.05, "length": 0.2, "weakens": "strength"},
}


def stretched(material=METAL, cell="triangle", size=0.25, **sections):
    mesh = block(cell, 2) | {"remesh": {"size": size}}
    return uniaxial(mesh, material, end=2, step=0.2, strain="large", degree=2) | sections


def on_one_mesh(case):
    return case | {"mesh": case["mesh"] | {"remesh": False}}


def assert_as_on_one_mesh(case, tolerance=2e-5):
    found, expected = history(case), history(on_one_mesh(case))
    assert np.count_nonzero(np.diff(found["cells"])) >= 2
    for kind in ("force_", "displacement_", "opening_"):
        names = [name for name in expected if name.startswith(kind)]
        scale = max((np.abs(expected[name]).max() for name in names), default=0)
        for name in names:
            np.testing.assert_allclose(
                found[name], expected[name], rtol=0, atol=tolerance * scale, err_msg=name
            )
    for name in ("elastic", "plastic", "total", "work"):
        bound = tolerance * np.abs(expected["total"]).max()
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=bound, err_msg=name)
    return found


@pytest.mark.parametrize(
    ("cell", "degree", "plane"),
    [long("triangle", 1, "stress"), long("tetrahedron", 2, "strain")],
)
def test_a_bar_keeps_its_force_and_its_volume(cell, degree, plane, verify):
    case = stretched(cell=cell, size=0.4 if cell == "tetrahedron" else 0.25)
    found = history(case | {"degree": degree, "plane": plane})
    assert np.count_nonzero(np.diff(found["cells"])) >= 2
    stress = (YIELD + HARDENING * np.log(3)) / (1 + HARDENING / YOUNG)
    verify(f"remeshed bar, {cell}: force", stress / 3, found["force_right_x"][-1], 1e-5)
    verify(f"remeshed bar, {cell}: volume", np.exp(0.4 * stress / YOUNG), found["volume"][-1], 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["accelerated", slow("alternate")])
def test_probes_and_conditions_stay_with_their_material(scheme):
    probes = [
        {"name": "inside", "point": [0.3, 0.7]},
        {"name": "corner", "point": [1, 1]},
        {"name": "gauge", "from": [0.1, 0.2], "to": [0.8, 0.9]},
    ]
    found = assert_as_on_one_mesh(stretched(probes=probes, solver={"scheme": scheme}))
    assert list(found)[-2:] == ["cells", "volume"]
    np.testing.assert_allclose(found["displacement_inside_x"], 0.3 * found["time"], atol=1e-5)


def with_loads(plane):
    """Each is uniform, and they act on areas that change."""
    case = stretched(plane=plane, temperature="10*t", time={"end": 1, "step": 0.1})
    case["material"] = METAL | {
        "elasticity": {"young": "100 + T", "poisson": 0.3, "thermal_expansion": 0.01}
    }
    case["boundary_conditions"] += [
        {"name": "fluid", "where": "top", "pressure": "0.3*t", "foundation": 0.2},
        {"name": "dead", "where": "top", "traction": [0, "-0.2*t"]},
        {"name": "total", "where": "top", "force": [0, "0.1*t"]},
    ]
    return case


@pytest.mark.long
@pytest.mark.parametrize("plane", ["stress", "axisymmetric"])
def test_loads_keep_their_areas(plane):
    assert_as_on_one_mesh(with_loads(plane))


def sheared(material, **sections):
    condition = {"where": ["left", "right", "bottom", "top"], "displacement": ["t*y", 0]}
    moved = {"name": "lid", "where": "top", "displacement": ["t", 0]}
    case = stretched(material, boundary_conditions=[condition], **sections)
    return case | {"boundary_conditions": [condition, moved]}


@pytest.mark.long
def test_tensors_and_axes_keep_their_directions_in_a_long_shear():
    material = {
        "elasticity": METAL["elasticity"],
        "axes": {"angle": 20},
        "plasticity": {
            "criterion": "hill",
            "yield_stress": 1,
            "ratios": [1, 1.1, 0.9, 1.2, 1, 1],
            "kinematic_hardening": 1,
        },
        "creep": {"viscosity": 20},
        "viscoelasticity": {"viscosity": 0.1},
    }
    case = sheared(material, degree=1, time={"end": 4, "step": 0.2})
    found, expected = (run(each, name) for each, name in ((case, "a"), (on_one_mesh(case), "b")))
    assert len(found.summary["remeshes"]) >= 3
    for name in ("stress", "plastic_strain", "creep_strain"):
        uniform = np.asarray(expected.fields()[name]).mean(axis=0)
        assert np.abs(found.fields()[name] - uniform).max() < 1e-4 * np.abs(uniform).max()
    for name in ("creep", "viscoelastic", "hardening"):
        np.testing.assert_allclose(found.history[name], expected.history[name], rtol=1e-4)
    assert (
        [each for each in found.summary["warnings"] if "sheared by more" in each]
        == [each for each in found.summary["warnings"] if each.startswith("At t")]
        != []
    )


@pytest.mark.long
def test_a_rock_that_dilates_keeps_its_mass():
    """It must harden: else, as ψ < φ, round-off grows into a shear band (Rudnicki and Rice)."""
    rock = {"criterion": "drucker_prager", "cohesion": 1, "friction_angle": 30}
    plasticity = rock | {"dilation_angle": 20, "isotropic_hardening": HARDENING}
    material = METAL | {"plasticity": plasticity}
    case = stretched(material, degree=1, time={"end": 0.6, "step": 0.05})
    case["boundary_conditions"][-1]["displacement"] = {"x": "-t"}
    assert assert_as_on_one_mesh(case)["volume"][-1] > 1.5


def test_a_control_finds_the_same_loads():
    case = stretched(
        probes=[{"name": "length", "from": [0, 0.3], "to": [1, 0.3]}],
        control={"opening_length": "t"},
    )
    case["boundary_conditions"][-1]["displacement"] = {"x": "2*load"}
    found = assert_as_on_one_mesh(case)
    np.testing.assert_allclose(found["load"], found["time"] / 2, atol=1e-5)


def squeezed(**sections):
    """Between rough platens, with a stiff core and a weak quarter."""
    return {
        "mesh": block("triangle", 8) | {"remesh": {"size": 0.1}},
        "strain": "large",
        "degree": 2,
        "material": METAL,
        "regions": [
            {
                "where": {"x": [0.25, 0.5], "y": [0.25, 0.5]},
                "material": {"plasticity": {"yield_stress": 3}},
            }
        ],
        "boundary_conditions": [
            {"where": "left", "displacement": {"normal": 0}},
            {"name": "base", "where": {"y": 0, "x": [0, 0.75]}, "displacement": [0, 0]},
            {"name": "pin", "where": {"point": [0.875, 0.25]}, "force": [0, "0.01*t"]},
            {"name": "lid", "where": "top", "displacement": [0, "-t"]},
        ],
        "time": {"end": 0.3, "step": 0.03},
        **sections,
    }


def areas(points, grid):
    """Of quadratic triangles, by Simpson's rule along their edges."""
    nodes = points[grid.cells.reshape(-1, 7)[:, 1:], :2]
    first, last, middle = nodes[:, :3], nodes[:, [1, 2, 0]], nodes[:, 3:]

    def cross(a, b):
        return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]

    return np.sum(cross(first, last) / 2 + 2 / 3 * cross(middle - first, last - first), axis=1)


@pytest.mark.long
def test_interfaces_corners_and_the_ends_of_conditions_are_kept():
    result = run(squeezed())
    grid = result.fields()
    assert len(result.summary["remeshes"]) >= 2
    initial, moves = np.asarray(grid.points), np.asarray(grid["displacement"])
    kept = [[0, 0], [1, 0], [1, 1], [0, 1], [0.75, 0], [0.875, 0.25], [0.25, 0.25], [0.5, 0.5]]
    for point in kept:
        assert np.abs(initial[:, :2] - point).sum(axis=1).min() < 1e-9
    on_base = np.abs(initial[:, 1]) < 1e-9
    assert (np.abs(moves[on_base]).max(axis=1) < 1e-12).tolist() == (
        initial[on_base, 0] < 0.75 + 1e-9
    ).tolist()
    in_core = grid["region"] == 1
    core = initial[np.unique(grid.cells.reshape(-1, 7)[in_core, 1:]), :2]
    assert np.abs(core - 0.375).max() == pytest.approx(0.125, abs=1e-3)
    assert np.abs(areas(initial, grid)[in_core]).sum() == pytest.approx(0.0625, rel=2e-3)
    volume = np.abs(areas(initial + moves, grid)).sum()
    assert result.history["volume"][-1] == pytest.approx(volume, rel=1e-9)
    np.testing.assert_allclose(result.history["force_pin_y"], 0.01 * result.history["time"])


@pytest.mark.long
def test_formulas_and_the_weight_stay_with_their_material():
    case = stretched(gravity=[0, -0.01], time={"end": 1, "step": 0.1})
    graded = METAL["plasticity"] | {"yield_stress": "1 + 0.3*sqrt(y)"}
    case["material"] = METAL | {"density": "1 + x", "plasticity": graded}
    found, expected = history(case), history(on_one_mesh(case))
    assert np.count_nonzero(np.diff(found["cells"])) >= 2
    np.testing.assert_allclose(found["force_bottom_y"], 0.015, rtol=1e-3)
    np.testing.assert_allclose(found["force_right_x"], expected["force_right_x"], atol=3e-3)


@pytest.mark.slow
def test_a_random_field_stays_with_its_material():
    """Then the weight stays the same, though each mesh samples the density elsewhere."""
    case = stretched(gravity=[0, -0.01], time={"end": 1, "step": 0.1})
    case["mesh"] = block("triangle", 10) | {"remesh": {"size": 0.06}}
    density = {"mean": 1, "variation": 0.3, "correlation_length": 0.5, "seed": 1}
    found = history(case | {"material": METAL | {"density": density}})
    assert np.count_nonzero(np.diff(found["cells"])) >= 2
    weight = found["force_bottom_y"]
    assert abs(weight[0] / 0.01 - 1) > 0.02
    np.testing.assert_allclose(weight, weight[0], rtol=2e-3)


@pytest.mark.long
def test_an_old_fault_neither_heals_nor_spreads():
    """It lies in a part that stays rigid, and meets a support that holds v at 1."""
    case = stretched(FAULTING, size=0.05, cracks=[{"from": [0.2, 0], "to": [0.2, 0.6]}])
    case["mesh"] = block("triangle", 20) | {"remesh": {"size": 0.05}}
    case["material"] = FAULTING | {"fracture": FAULTING["fracture"] | {"length": 0.1}}
    case["boundary_conditions"] = [
        {"where": {"x": [0, 0.7]}, "displacement": [0, 0], "intact": False},
        {"where": {"y": 0, "x": [0, 0.5]}, "displacement": [0, 0], "name": "base"},
        {"where": "right", "displacement": [0, "t"], "intact": False},
    ]
    result = run(case | {"time": {"end": 0.6, "step": 0.02}})
    assert len(result.summary["remeshes"]) >= 5
    first, last = (
        result.fields(index).sample_over_line((0, 0.35, 0), (0.4, 0.35, 0), resolution=200)[
            "phase_field"
        ]
        for index in (0, -1)
    )
    assert last.min() ** 2 < 0.01  # The share of the lost strength that has come back.
    assert np.mean(1 - last) == pytest.approx(np.mean(1 - first), rel=0.05)
    grid = result.fields()
    assert grid["phase_field"][grid.find_closest_point((0.2, 0, 0))] < 1e-15


def compressed(**sections):
    case = stretched(size=0.12, probes=[{"name": "inside", "point": [0.7, 0.4]}], **sections)
    case["mesh"]["rectangle"]["cells"] = [4, 4]
    case["boundary_conditions"][-1]["displacement"] = {"x": "-t/3"}
    return case


@pytest.mark.slow
def test_an_interface_and_an_inner_line_change_no_uniform_state():
    layer = {"where": {"y": [0.25, 0.5]}, "material": {"density": 2}}
    case = compressed(regions=[layer])
    line = {"name": "line", "where": {"x": 0.5, "y": [0.5, 1]}, "displacement": {"x": "-t/6"}}
    case["boundary_conditions"].append(line)
    assert assert_as_on_one_mesh(case)["displacement_line_x"][-1] == pytest.approx(-1 / 3)


def from_geometry(text, case):
    Path("body.geo").write_text(f'SetFactory("OpenCASCADE");\n{text}')
    return case | {"mesh": {"file": "body.geo", "remesh": case["mesh"]["remesh"]}}


def test_pieces_that_pass_through_each_other_stay_apart():
    text = (
        "Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1.2, 0, 0, 1, 1}; Mesh.MeshSizeMin = 0.5;"
    )
    case = from_geometry(text, stretched(probes=[{"name": "inside", "point": [0.7, 0.4]}]))
    case["boundary_conditions"][-1] |= {"name": "end", "where": {"x": 1}}
    case["boundary_conditions"].append({"where": "right", "displacement": {"x": 0}})
    assert_as_on_one_mesh(case)


def test_a_body_that_has_passed_through_itself_is_not_laid_anew(monkeypatch):
    """A strip is rolled up by more than a turn."""
    bend = "(t*7/8 + 1e-3)"
    moves = [f"sin({bend}*x)/{bend} - x", f"(1 - cos({bend}*x))/{bend}"]
    case = stretched(time={"end": 1.3, "step": 0.05})
    case["mesh"] = {"rectangle": {"size": [8, 0.3], "cells": [32, 1]}, "remesh": {"size": 0.15}}
    case["boundary_conditions"] = [{"where": {"y": 0}, "displacement": moves}]
    monkeypatch.setattr(Remesher, "is_due", lambda _, model, *__: model.loads.instant.time > 1.22)
    (warning,) = (each for each in run(case).summary["warnings"] if "anew" in each)
    assert "the body has passed through itself" in warning


@pytest.mark.parametrize(("radius", "edges"), [slow(0.04, 24), long(0.04, 20), long(0.1, 24)])
def test_a_small_round_hole_keeps_its_outline(radius, edges):
    text = f"""Rectangle(1) = {{0, 0, 0, 1, 1}}; Disk(2) = {{0.5, 0.5, 0, {radius}}};
    BooleanDifference(3) = {{Surface{{1}}; Delete;}}{{Surface{{2}}; Delete;}};
    Mesh.MeshSizeFromCurvature = {edges}; Mesh.MeshSizeMax = 0.25; Mesh.ElementOrder = 2;"""
    case = from_geometry(text, stretched(size=0.1, time={"end": 1, "step": 0.04}))
    result = run(case)
    assert len(result.summary["remeshes"]) >= 3
    grid = result.fields()
    radii = np.linalg.norm(grid.points[:, :2] - 0.5, axis=1)
    assert np.count_nonzero(radii < 1.025 * radius) > 12
    assert radii.min() == pytest.approx(radius, abs=0.1 / 50)  # Of a cell.
    hole = 1 - np.abs(areas(np.asarray(grid.points), grid)).sum()
    assert hole == pytest.approx(np.pi * radius**2, rel=0.02)


def test_a_range_holds_the_same_part_on_every_mesh():
    case = compressed(time={"end": 0.4, "step": 0.1})
    punch = {"name": "punch", "where": {"y": 1, "x": [0.1, 0.9]}, "displacement": {"y": "-t/5"}}
    case["boundary_conditions"][-1] = punch
    result = run(case)
    assert result.summary["remeshes"]
    for index in (1, -1):
        grid = result.fields(index)
        is_held = np.abs(grid["displacement"][:, 1] + result.field_times[index] / 5) < 1e-12
        held = grid.points[is_held, 0]
        assert [held.min(), held.max()] == pytest.approx([0.25, 0.75])


@pytest.mark.slow
def test_a_wall_keeps_its_axis_as_it_tilts_and_a_formula_its_range():
    case = stretched(time={"end": 1, "step": 0.1})
    case["boundary_conditions"][-1]["displacement"] = {"normal": "1.5*t*y + 0*sqrt(y*(1 - y))"}
    result = run(case)
    assert not any("anew" in each for each in result.summary["warnings"])
    assert len(result.summary["remeshes"]) >= 2
    assert result.history["displacement_right_x"][-1] == pytest.approx(0.75, rel=1e-3)


def test_a_failed_step_gets_a_new_mesh_before_it_is_cut(monkeypatch):
    advance, failures = Stepper.advance, []

    def fail_once(self, start, records, time):
        if len(records) == 2 and not failures:
            failures.append(time)
            raise ConvergenceError("it is made to")
        return advance(self, start, records, time)

    monkeypatch.setattr(Stepper, "advance", fail_once)
    result = run(stretched(size=0.6, time={"end": 0.2, "step": 0.1}))
    assert [each["time"] for each in result.summary["remeshes"]] == [0.1]
    assert result.history["time"].tolist() == [0, 0.1, 0.2]


@pytest.mark.slow
@pytest.mark.parametrize(("owner", "method"), [(Mesher, "__call__"), (Stepper, "restore")])
def test_a_run_goes_on_with_a_warning_if_a_new_mesh_fails(monkeypatch, owner, method):
    def fail(*_):
        raise ConvergenceError("it is made to fail")

    case = stretched(time={"end": 0.6, "step": 0.2})
    monkeypatch.setattr(owner, method, fail)
    result = run(case)
    (warning,) = (each for each in result.summary["warnings"] if "anew" in each)
    assert "At t = 0.2, the mesh could not be laid anew: it is made to fail" in warning
    assert result.summary["remeshes"] == []
    expected = history(on_one_mesh(case))["force_right_x"]
    np.testing.assert_allclose(result.history["force_right_x"], expected, rtol=1e-5)


@pytest.mark.slow
def test_a_resume_goes_on_as_the_run_would_have():
    whole = run(stretched(), "whole")
    run(stretched(time={"end": 1, "step": 0.2}))
    command("resume", "out", "--set", "time.end=2", "--no-report")
    resumed = dissipfem.Result("out")
    assert resumed.history["cells"].tolist() == whole.history["cells"].tolist()
    assert len(resumed.summary["remeshes"]) == len(whole.summary["remeshes"]) > 1
    for name in ("force_right_x", "work", "volume"):
        np.testing.assert_allclose(resumed.history[name], whole.history[name], rtol=1e-5)


@pytest.mark.slow
def test_a_damaged_checkpoint_falls_back_to_one_on_an_earlier_mesh():
    whole = run(stretched(time={"end": 0.4, "step": 0.2}, output={"checkpoint_seconds": 0}))
    assert whole.history["cells"][1] < whole.history["cells"][2]
    Path("out/checkpoint/state-0000002.0of1.npz").write_bytes(b"")
    assert "Falling back" in command("resume", "out", "--no-report")
    for name in ("force_right_x", "cells"):
        np.testing.assert_allclose(dissipfem.Result("out").history[name], whole.history[name], 1e-5)


@pytest.mark.long
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM], ids=["killed", "terminated"])
def test_a_stopped_run_resumes_on_other_ranks(stop):
    case = squeezed(output={"checkpoint_seconds": 0}, time={"end": 0.3, "step": 0.01})
    expected = run(case, "whole").history
    arguments = python("-m", "dissipfem", "run", save(case), "-o", "out", "--no-report")
    with subprocess.Popen(arguments, env=environment(), stdout=subprocess.DEVNULL) as job:
        log = Path("out/run.log")
        while job.poll() is None and not (log.exists() and log.read_text().count("new mesh") > 1):
            time.sleep(0.01)
        job.send_signal(stop)
    assert dissipfem.Result("out").summary["status"] != "completed"
    command("resume", "out", "--no-report", ranks=2)
    found = dissipfem.Result("out")
    assert found.field_times.tolist() == expected["time"].tolist()
    assert [found.fields(i).n_cells for i in range(31)] == found.history["cells"].tolist()
    np.testing.assert_allclose(found.history["force_lid_y"], expected["force_lid_y"], rtol=0.01)


@pytest.mark.long
@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_change_no_uniform_state(ranks):
    case = with_loads("axisymmetric") | {"probes": [{"name": "inside", "point": [0.3, 0.7]}]}
    found, expected = run_on(ranks, case).history, history(on_one_mesh(case))
    assert np.count_nonzero(np.diff(found["cells"])) >= 2
    for name in ("force_right_x", "force_fluid_y", "displacement_inside_y", "total"):
        np.testing.assert_allclose(found[name], expected[name], rtol=2e-5, atol=1e-9)


def test_check_states_the_sizes():
    case = stretched(FAULTING) | {"mesh": block("triangle", 4) | {"remesh": True}}
    printed = command("check", save(case))
    assert "with h = 0.1 where the body deforms and up to 0.5 elsewhere" in printed
    assert "does not resolve" not in printed
    printed = command("check", "case.yaml", "--set", "mesh.remesh.size=0.2")
    assert "mesh.remesh.size does not resolve ℓ: its finest cells have h/ℓ = 1," in printed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"strain": "small"}, "mesh.remesh: needs strain: large"),
        ({"mesh": block("quadrilateral") | {"remesh": True}}, "the cells are quadrilaterals"),
        ({"mesh": block("triangle") | {"remesh": 0.1}}, "as in {size: 0.1}"),
        ({"mesh": block("triangle") | {"remesh": {"size": 2, "largest": 1}}}, "at least size, 2"),
        ({"mesh": block("triangle") | {"remesh": {"size": 1e-12}}}, "the memory cannot hold"),
        (
            {"material": FAULTING, "mesh": block("triangle") | {"remesh": True, "adapt": True}},
            "does not combine with mesh.adapt",
        ),
        (
            {"material": METAL | {"fracture": {"toughness": 1, "length": 1}}},
            "not the cracks that open in material.fracture",
        ),
    ],
)
def test_refusals(change, message):
    assert message in mistakes(stretched() | change)


def test_a_slit_is_refused():
    Path("slit.inp").write_text(
        "*NODE\n1, 0, 0\n2, 1, 0\n3, 1, 1\n4, 0, 1\n5, 0.5, 0.5\n6, 0.5, 1\n7, 0.5, 1\n"
        "*ELEMENT, TYPE=CPE3\n1, 1, 2, 5\n2, 2, 3, 5\n3, 3, 6, 5\n4, 7, 4, 5\n5, 4, 1, 5\n"
    )
    case = stretched() | {"mesh": {"file": "slit.inp", "remesh": True}}
    assert "at (0.5, 1) two nodes lie in one place" in mistakes(case)
