"""Bars that neck, against other codes."""

from pathlib import Path

import numpy as np
import pytest

from tests.reference import CURVES, NECK_RADIUS, SSNA303
from tests.support import ROOT, example, gap_to_reference, history, long, run, run_example

RADIUS = 6.297566
SECTION = (ROOT / "meshes/tensile_bar.geo").read_text()
NOTCHED = """
Point(1) = {0, 0, 0, 0.4}; Point(2) = {3, 0, 0, 0.4}; Point(3) = {5.4, 4.8, 0, 0.7};
Point(4) = {5.4, 30, 0, 3}; Point(5) = {0, 30, 0, 3}; Point(6) = {9, 0, 0};
Line(1) = {1, 2}; Circle(2) = {2, 6, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 1};
Curve Loop(1) = {1:5}; Plane Surface(1) = {1};
Mesh.ElementOrder = 2;
"""
QUARTER = """
DefineConstant[ across = 2, along = 12, grading = 30, bricks = 1, widening = 1 ];
For end In {0:1}
  r = widening * (end ? 6.413 : 6.297566); y = 26.667 * end; n = 10 * end; s = Sqrt(0.5);
  Point(n + 1) = {0, y, 0}; Point(n + 2) = {r/2, y, 0}; Point(n + 3) = {0.45*r, y, 0.45*r};
  Point(n + 4) = {0, y, r/2}; Point(n + 5) = {r, y, 0}; Point(n + 6) = {s*r, y, s*r};
  Point(n + 7) = {0, y, r};
EndFor
from[] = {1, 2, 3, 4, 2, 3, 4, 5, 6}; to[] = {2, 3, 4, 1, 5, 6, 7, 6, 7};
For k In {1:7}
  Line(20 + k) = {k, 10 + k};
EndFor
For k In {1:9}
  a = from[k - 1]; b = to[k - 1];
  For n In {0:10:10}
    If (k < 8)
      Line(n + k) = {n + a, n + b};
    Else
      Circle(n + k) = {n + a, n + 1, n + b};
    EndIf
  EndFor
  Curve Loop(20 + k) = {k, 20 + b, -10 - k, -20 - a}; Surface(20 + k) = {20 + k};
EndFor
For n In {0:10:10}
  Curve Loop(n + 1) = {n + 1, n + 2, n + 3, n + 4}; Plane Surface(n + 1) = {n + 1};
  Curve Loop(n + 2) = {n + 5, n + 8, -n - 6, -n - 2}; Plane Surface(n + 2) = {n + 2};
  Curve Loop(n + 3) = {n + 6, n + 9, -n - 7, -n - 3}; Plane Surface(n + 3) = {n + 3};
EndFor
Surface Loop(1) = {1, 11, 21, 22, 23, 24}; Volume(1) = {1};
Surface Loop(2) = {2, 12, 25, 28, 26, 22}; Volume(2) = {2};
Surface Loop(3) = {3, 13, 26, 29, 27, 23}; Volume(3) = {3};
Transfinite Curve{1:9, 11:19} = across + 1;
Transfinite Curve{21:27} = along + 1 Using Progression grading^(1 / (along - 1));
Transfinite Surface{:};
If (bricks)
  Recombine Surface{:}; Transfinite Volume{:};
Else
  Mesh.ElementOrder = 2;
EndIf
"""


def drawn(text, **parameters):
    (path := Path("bar.geo").absolute()).write_text(text)
    return {"file": str(path), "parameters": parameters}


def section(cell, degree, **parameters):
    text = SECTION.replace("Recombine Surface{1};", "") if cell == "triangle" else SECTION
    data = example("necking").model_dump(exclude_none=True)
    return data | {"mesh": drawn(text, **parameters), "degree": degree}


def rollers(dimension):
    sides = zip(("left", "bottom", "back")[:dimension], "xyz", strict=False)
    held = [{"where": side, "displacement": {axis: 0}} for side, axis in sides]
    return [*held, {"where": "top", "displacement": {"y": "t"}}]


def assert_necks(found, verify, case, share=1.0, widening=1.0):
    """`share` is the part of the section that is modelled."""
    gap = gap_to_reference("necking", found["force_top_y"] / share)
    verify(f"necking, {case}: gap", 0, gap, 0.02)
    radius = RADIUS + np.interp(6, found["time"], found["displacement_neck_x"]) / widening
    verify(f"necking, {case}: radius", NECK_RADIUS, radius, 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_the_example_necks_as_the_reference_does(ranks, verify):
    result = run_example("necking", ranks)
    assert_necks(result.history, verify, f"{ranks} ranks")
    assert not result.summary["warnings"]


@pytest.mark.slow
def test_quadratic_triangles_neck_without_locking(verify):
    assert_necks(history(section("triangle", 2, across=10)), verify, "triangles")


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "across", "along"), [(1, 4, 40), (2, 2, 12)])
def test_flat_cells_neck_without_hourglass_modes(degree, across, along, verify):
    """With B-bar alone, the force is too low by a tenth of its peak."""
    config = section("quadrilateral", degree, across=across, along=along, grading=40)
    assert_necks(history(config), verify, f"flat cells of degree {degree}")


def quarter(degree, widening=1.0, **sizes):
    config = section("quadrilateral", degree) | {
        "mesh": drawn(QUARTER, widening=widening, **sizes),
        "boundary_conditions": rollers(3),
        "probes": [{"name": "neck", "point": [widening * RADIUS, 0, 0]}],
    }
    del config["plane"]
    return config


@pytest.mark.long
@pytest.mark.parametrize(("degree", "across", "along"), [(1, 2, 40), (2, 1, 14)])
def test_a_quarter_of_the_solid_bar_necks(degree, across, along, verify):
    angle = np.pi / 4 / across  # Hexahedra have flat sides: their polygon gets the circle's area.
    widening = float(np.sqrt(angle / np.sin(angle)))
    found = history(quarter(degree, widening, across=across, along=along))
    assert_necks(found, verify, f"hexahedra of degree {degree}", 1 / 4, widening)


@pytest.mark.long
def test_tetrahedra_neck_and_warn_before_they_lock(verify):
    result = run(quarter(2, across=1, along=20, bricks=0) | {"output": {"every": 0}})
    (warning,) = (each for each in result.summary["warnings"] if "Tetrahedra lock" in each)
    time, times = float(warning.split()[3].rstrip(",")), result.history["time"][1:]
    expected = np.array(CURVES["necking"].split(), dtype=float)
    gaps = np.abs(4 * result.history["force_top_y"][1:] - expected) / expected.max()
    assert time > 5
    verify(
        f"necking, tetrahedra: gap before the warning at {time}", 0, gaps[times < time].max(), 0.02
    )


@pytest.mark.long
def test_a_strip_necks_on_triangles_as_on_quadrilaterals(verify):
    """In plane strain, until bands of shear form."""
    strip = {
        "plane": "strain",
        "boundary_conditions": rollers(2),
        "time": {"end": 5, "step": 0.05},
    }
    found, expected = (
        history(section(cell, 2, across=across) | strip)["force_top_y"]
        for cell, across in (("triangle", 8), ("quadrilateral", 12))
    )
    assert expected[-1] < 0.85 * expected.max()
    verify("necking of a strip: gap", 0, np.abs(found - expected).max() / expected.max(), 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["triangle", long("quadrilateral")])
def test_the_notched_bar_of_ssna303(cell, verify):
    text = NOTCHED + "Recombine Surface{1}; Mesh.RecombinationAlgorithm = 3;" * (cell != "triangle")
    config = section(cell, 2) | {
        "mesh": drawn(text),
        "material": {
            "elasticity": {"young": 200_000, "poisson": 0.3},
            "plasticity": {"criterion": "von_mises", "yield_stress": "200 + 22222*p"},
        },
        "probes": [{"name": "neck", "point": [3, 0]}],
        "time": {"end": 6, "step": 0.1},
    }
    found = history(config)
    for column, expected in zip(("force_top_y", "displacement_neck_x"), SSNA303, strict=True):
        verify(f"SSNA303, {cell}: {column}", expected, found[column][-1], 0.01)
