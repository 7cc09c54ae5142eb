"""Large flows that need new meshes: against a second solver, a closed form, and one mesh."""

from pathlib import Path

import numpy as np
import pytest

import dissipfem
from tests.reference import EXTRUSION, extrusion_forces
from tests.support import ROOT, command, example, gap_to_reference, long, run
from tests.test_paraview import assert_as_in_pyvista, paraview

pytestmark = pytest.mark.slow

TURN, FIRST_EXIT, SECOND_EXIT = 30, 0.55, 0.78
"""Of an independent NumPy solver: the first block's turn at a travel of 0.3, and the material
points at which the faults meet the free side."""


def at(result, time):
    return result.fields(int(np.abs(result.field_times - time).argmin()))


def rates_at_the_side(grid):
    """Against the initial height."""
    nodes = grid.cells.reshape(-1, 7)[:, 4:]  # The middles of the edges.
    cells, edges = np.nonzero(grid.points[nodes, 0] > 0.995)
    return grid.points[nodes[cells, edges], 1], np.asarray(grid["shear_rate"])[cells]


def turn(grid):
    near = np.linalg.norm(grid.points[:, :2] - [1, 0], axis=1) < 0.15
    places = np.column_stack([grid.points[near, :2], np.ones(near.sum())])
    slopes = np.linalg.lstsq(places, grid["displacement"][near, :2])[0]
    return np.degrees(np.arctan2(slopes[0, 1], 1 + slopes[0, 0]))


@pytest.mark.parametrize(("size", "ranks"), [(0.02, 1), long(0.02, 2), long(0.014, 1)])
def test_the_plasticine_gets_its_second_fault(size, ranks, verify):
    options = "--no-report", "--set", f"mesh.remesh.size={size}", "--set", "output.every=20"
    command("run", ROOT / "configs/extrusion.yaml", "-o", "out", *options, ranks=ranks)
    result, name = dissipfem.Result("out"), f"extrusion, cells of {size}, {ranks} rank(s)"
    travel, force = result.history["time"], result.history["force_indenter_y"]
    found = extrusion_forces(result.history)
    for label, expected in EXTRUSION.items():
        verify(f"{name}: {label}", expected, found[label], 0.1)
    assert force[travel > 0.3].min() < 0.9 * found["second peak"]
    verify(f"{name}: turn", TURN, turn(at(result, 0.3)), 6 / TURN)

    heights, rates = rates_at_the_side(at(result, 0.1))
    assert heights[rates.argmax()] == pytest.approx(FIRST_EXIT, abs=0.05)
    last = result.fields()
    heights, rates = rates_at_the_side(last)
    assert heights[rates.argmax()] == pytest.approx(SECOND_EXIT, abs=0.05)
    assert rates[heights < FIRST_EXIT + 0.1].max() < 0.01 * rates.max()
    x, y, _ = last.points.T
    assert last["phase_field"][(x > 0.97) & (np.abs(y - FIRST_EXIT) < 0.1)].min() < 0.3

    remeshes = result.summary["remeshes"]
    assert max(abs(each["force_jump"]) for each in remeshes) < 0.03
    after = np.searchsorted(travel, [each["time"] for each in remeshes]) + 1
    trend = 2 * force[after - 1] - force[after - 2]
    assert np.abs(force[after] / trend - 1).max() < 0.03
    assert abs(sum(each["volume_change"] for each in remeshes)) < 0.005
    assert 1 - result.history["volume"][-1] < 0.005 + 0.005  # The rest is elastic.
    assert np.all(np.diff(result.history["v_min"]) <= 1e-12)
    assert result.summary["warnings"] == []
    if ranks > 1:
        assert_as_in_pyvista(paraview("out/fields.pvd"), result)


@pytest.mark.long
def test_a_remeshed_bar_necks_as_on_one_mesh(verify):
    """That is of quadrilaterals, whose last force has converged to 0.2 %. Triangles lock."""
    cells = {"across": 8, "grading": 25}
    plain = run(example("necking", mesh__parameters=cells), "plain").history
    triangles = cells | {"triangles": 1}
    result = run(example("necking", mesh__parameters=triangles, mesh__remesh={"size": 0.4}))
    found = result.history
    assert len(result.summary["remeshes"]) >= 5
    for name in ("force_top_y", "displacement_neck_x"):
        worst = np.abs(found[name] - plain[name]).argmax()
        verify(f"necking, remeshed: {name}", plain[name][worst], found[name][worst], 0.02)
    assert gap_to_reference("necking", found["force_top_y"]) < 0.02
    assert result.summary["warnings"] == []


def critical_slope(friction_angle, basal_friction):
    """Of a dry wedge without cohesion, on a level floor (Dahlen, 1984). In degrees."""

    def inclination(angle):
        return (np.arcsin(np.sin(angle) / np.sin(np.radians(friction_angle))) - angle) / 2

    slope = 0.0
    for _ in range(100):
        slope = inclination(np.arctan(basal_friction)) - inclination(slope)
    return np.degrees(slope)


@pytest.mark.long
def test_thrusts_stack_sand_into_a_critical_wedge(verify):
    result = run(example("sandbox", output__every=5))
    toes = []
    for index in range(1, len(result.field_times)):
        grid = result.fields(index)
        x, y, _ = grid.cell_centers().points.T
        toes.append(x[(y > 0.026) & (grid["accumulated_shear"] > 0.5)].max(initial=0))
    # The front rests in the material while a thrust slips, and then leaps ahead.
    assert np.count_nonzero(np.diff(toes) > 0.02) >= 3
    assert np.mean(np.abs(np.diff(toes)) < 0.005) > 0.6
    assert np.diff(toes).min() > -0.005
    top = np.abs(grid.points[:, 1] - 0.03) < 1e-4
    x, y, _ = (grid.points + grid["displacement"])[top].T
    along = np.linspace(x.min(), x[y > 0.031].max(), 200)
    slope = -np.polyfit(along, np.interp(along, np.sort(x), y[x.argsort()]), 1)[0]
    expected = critical_slope(32, 0.3)
    verify("sandbox: slope", expected, np.degrees(np.arctan(slope)), 3 / expected)
    assert result.summary["warnings"] == []


def pressed(mesh, punch, **sections):
    axis = [0, "-t", 0][: 3 if "rectangle" not in mesh else 2]
    sides = {"bottom": "y", "left": "x", "back": "z"}
    return {
        "mesh": mesh,
        "degree": 2,
        "strain": "large",
        "material": {
            "elasticity": {"young": 200, "poisson": 0.3},
            "plasticity": {"criterion": "von_mises", "yield_stress": "1 + 0.5*p"},
        },
        "boundary_conditions": [
            {"where": side, "displacement": {sides[side]: 0}} for side in list(sides)[: len(axis)]
        ],
        "rigid_bodies": [{"name": "punch", "displacement": axis, **punch}],
        "time": {"end": 1, "step": 0.025},
        "output": {"every": 0},
        **sections,
    }


@pytest.mark.long
def test_a_ball_in_a_solid_carries_what_it_does_in_axisymmetry(verify):
    Path("quarter.geo").write_text(
        'SetFactory("OpenCASCADE"); Cylinder(1) = {0, 0, 0, 0, 2, 0, 2, Pi/2};\n'
        "Mesh.MeshSizeMax = 0.5; Mesh.ElementOrder = 2;"
    )
    solid = {"file": "quarter.geo", "remesh": {"size": 0.2}}
    section = {"rectangle": {"size": [2, 2], "cells": [16, 16]}, "remesh": {"size": 0.06}}
    forces = []
    for mesh, plane, centre in (
        (solid, "strain", [0, 2.6, 0]),
        (section, "axisymmetric", [0, 2.6]),
    ):
        ball = {"sphere": {"centre": centre, "radius": 0.6}}
        result = run(pressed(mesh, ball, plane=plane, time={"end": 0.6, "step": 0.03}), plane)
        assert len(result.summary["remeshes"]) >= 3
        forces.append(-result.history["force_punch_y"][-8:].mean())
    verify("a ball in tetrahedra, remeshed", forces[1], 4 * forces[0], 0.1)


@pytest.mark.long
def test_a_punch_sinks_into_a_solid_by_its_width():
    """A quarter of both."""
    mesh = {"box": {"size": [2, 2, 2], "cells": [6, 6, 6]}, "remesh": {"size": 0.22}}
    punch = {"box": {"from": [-0.5, 2, -0.5], "to": [0.5, 5, 0.5], "radius": 0.25}}
    result = run(pressed(mesh, punch), report=True)
    remeshes, grid = result.summary["remeshes"], result.fields()
    assert len(remeshes) >= 5
    assert abs(sum(each["volume_change"] for each in remeshes)) < 0.005
    assert not any("could not" in each for each in result.summary["warnings"])
    assert grid["displacement"][grid.find_closest_point((0, 2, 0)), 1] == pytest.approx(-1, 1e-3)
    # Deep indentation takes four to six yield stresses.
    assert 4 < -result.history["force_punch_y"][-1] / 0.5**2 < 6
    assert (result.folder / "figures/mesh.png").exists()
