"""`crack_pressure` in cracks that meet the boundary, and J with loads on a crack's faces."""

import math
from pathlib import Path

import numpy as np
import pytest

from tests.support import block, both_schemes, history, run, run_on, slow

YOUNG = 1000
ELASTIC = {"elasticity": {"young": YOUNG, "poisson": 0}}


def brittle(length, model="AT1"):
    extra = {"strength": 50, "split": "none"} if model == "cohesive" else {}
    return ELASTIC | {"fracture": {"model": model, "toughness": 1, "length": length} | extra}


def edge_crack(shift, tip=(0.6, 1), model="AT1", **sections):
    return {
        "mesh": block("quadrilateral", 30, 2),
        "material": brittle(0.14, model),
        "cracks": [{"from": [0, 1], "to": list(tip)}],
        "crack_pressure": 1,
        "boundary_conditions": [{"where": "right", "displacement": shift}],
        "time": {"end": 1, "step": 1},
        **sections,
    }


@pytest.mark.slow
@both_schemes
@pytest.mark.parametrize(
    ("tip", "model"), [((0.6, 1), "AT1"), ((0.5, 1.4), "AT2"), slow((0.6, 1), "cohesive")]
)
def test_a_rigid_motion_changes_nothing_and_needs_no_force(tip, model, scheme):
    motion = ["t*(1 - y/10)", "t*(x/10 - 0.5)"]
    found = history(edge_crack(motion, tip, model, solver={"scheme": scheme}))
    for name in ("crack_volume", "surface", "elastic"):
        assert found[name][1] == pytest.approx(found[name][0], rel=1e-3), name
    assert np.abs([found["force_right_x"], found["force_right_y"]]).max() < 1e-4
    assert found["crack_volume"][0] > 0


@pytest.mark.slow
def test_an_edge_crack_on_two_ranks():
    data = edge_crack([0, 0], (0.5, 1.4), crack_pressure="10*t*(1 + x)")
    found, expected = run_on(2, data).history, history(data)
    for name in ("crack_volume", "surface", "elastic", "work"):
        assert found[name] == pytest.approx(expected[name], rel=1e-4), name


def graded(corners, length):
    """A body of cells of 0.4 ℓ along the crack, which lies on y = 0 from x = 0 to 1."""
    points = "".join(f"Point({i + 1}) = {{{x}, {y}, 0}};" for i, (x, y) in enumerate(corners))
    count = len(corners)
    Path("body.geo").write_text(
        f"{points}\nFor i In {{1:{count}}}\n Line(i) = {{i, i % {count} + 1}};\n EndFor\n"
        f"Curve Loop(1) = {{1:{count}}}; Plane Surface(1) = {{1}}; Field[1] = Box;"
        f"Field[1].VIn = {0.4 * length}; Field[1].VOut = 3; Field[1].Thickness = 12;"
        f"Field[1].XMax = 1.4; Field[1].YMin = {-3 * length}; Field[1].YMax = {3 * length};"
        "Background Field = 1; Mesh.MeshSizeExtendFromBoundary = 0;\n"
    )
    return {
        "mesh": {"file": "body.geo"},
        "material": brittle(length),
        "cracks": [{"from": [0, 0], "to": [1, 0]}],
    }


@pytest.mark.slow
def test_an_edge_crack_in_a_half_plane(verify):
    """Its area is 1.258 π p a²/E, and K = 1.1215 p √(πa) (Tada)."""
    critical = math.sqrt(YOUNG / math.pi) / 1.1215
    data = graded([(0, -20), (20, -20), (20, 20), (0, 20)], 0.025)
    data["probes"] = [
        {"name": "tip", "j_integral": {"centre": [1, 0], "radius": 0.5, "direction": [1, 0]}}
    ]
    result = run(data | {"crack_pressure": f"{critical}*t", "time": {"end": 0.9, "step": 0.3}})
    found = result.history
    area = 1.258 * math.pi * 0.3 * critical / YOUNG
    verify("Edge crack under pressure: area", area, found["crack_volume"][1], 0.03)
    verify("Edge crack under pressure: J", 0.3**2, found["j_tip"][1], 0.05)
    assert found["surface"][-1] < 1.01 * found["surface"][0]
    assert not result.summary["warnings"]


def test_a_crack_on_a_plane_of_symmetry(verify):
    """A quarter of Sneddon's area, 2π p a²/E, and half of J = π p² a/E."""
    data = graded([(0, 0), (1, 0), (20, 0), (20, 20), (0, 20)], 0.04) | {
        "boundary_conditions": [
            {"where": "left", "displacement": {"x": 0}, "intact": False},
            {"where": {"y": 0, "x": [1, 20]}, "displacement": {"y": 0}, "intact": False},
        ],
        "probes": [
            {"name": "tip", "j_integral": {"centre": [1, 0], "radius": 0.5, "direction": [1, 0]}}
        ],
    }
    found = history(data | {"crack_pressure": "t", "time": {"end": 1, "step": 1}})
    verify(
        "Half a crack under pressure: area", math.pi / 2, found["crack_volume"][-1] * YOUNG, 0.06
    )
    verify("Half a crack under pressure: J", math.pi / 2, found["j_tip"][-1] * YOUNG, 0.06)


def test_a_crack_that_grows_to_the_boundary_is_named():
    data = edge_crack([0, 0], (1.2, 1), crack_pressure=0.01, time={"end": 0.3, "step": 0.1})
    data["boundary_conditions"] = [
        {"where": "bottom", "displacement": [0, 0]},
        {"where": "top", "displacement": [0, "t"]},
    ]
    assert "grown to the boundary at (1.9" in " ".join(run(data).summary["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "load",
    [
        {"pressure": "t"},
        {"traction": [0, "t"]},
        {"force": [0, "t"]},
        {"pressure": "2*t*x**2"},
    ],
)
def test_j_with_a_load_on_the_faces(load, verify):
    """K = 2 √(a/π) ∫ p/√(a² − x²), which is p √(πa) for a uniform one. The model is a quarter."""
    data = graded([(0, 0), (1, 0), (20, 0), (20, 20), (0, 20)], 0.05) | {
        "material": ELASTIC,
        "cracks": [],
        "degree": 2,
        "boundary_conditions": [
            {"where": "left", "displacement": {"x": 0}},
            {"where": {"y": 0, "x": [1, 20]}, "displacement": {"y": 0}},
            {"where": {"y": 0, "x": [0, 1]}, **load},
        ],
        "probes": [
            {"name": name, "j_integral": {"centre": [1, 0], "radius": size, "direction": [1, 0]}}
            for name, size in (("near", 0.3), ("far", 0.8))
        ],
        "time": {"end": 1, "step": 1 / 3},
    }
    result = run(data)
    for name in ("j_near", "j_far"):
        expected = math.pi / 2 / YOUNG
        verify(f"{name} with {load}", expected, result.history[name][-1], 0.02)
    assert not result.summary["warnings"]


def test_the_volume_does_not_depend_on_the_residual_stiffness_with_degree_2():
    volumes = []
    for share in (1e-5, 1e-8):
        data = edge_crack([0, 0], degree=2, mesh=block("quadrilateral", 16, 2))
        data["material"]["fracture"]["residual_stiffness"] = share
        volumes.append(history(data)["crack_volume"][-1])
    assert volumes[0] == pytest.approx(volumes[1], rel=0.01)


def test_only_the_excess_over_a_pressure_outside_opens_a_crack():
    data = edge_crack(
        [0, 0], crack_pressure="5 + t", initial_stress=dict.fromkeys(("xx", "yy", "zz"), -5)
    )
    data["boundary_conditions"].append(
        {"where": ["left", "top", "bottom"], "name": "outside", "pressure": 5}
    )
    found, alone = (
        history(each)["crack_volume"] for each in (data, edge_crack([0, 0], crack_pressure="t"))
    )
    assert found[1] - found[0] == pytest.approx(alone[1], rel=0.02)


def test_j_adds_the_loads_of_several_conditions():
    data = edge_crack([0, 0], crack_pressure=None, cracks=[], material=ELASTIC)
    data["probes"] = [
        {"name": "tip", "j_integral": {"centre": [1, 0], "radius": 0.6, "direction": [1, 0]}}
    ]
    held = [
        *data["boundary_conditions"],
        {"where": {"y": 0, "x": [1, 2]}, "displacement": {"y": 0}},
    ]
    found, whole = (
        history(
            data
            | {
                "boundary_conditions": [
                    *held,
                    *({"where": {"y": 0, "x": x}, "pressure": 1} for x in spans),
                ]
            }
        )
        for spans in ([[0, 0.8], [0.8, 1]], [[0, 1]])
    )
    assert found["j_tip"][-1] == pytest.approx(whole["j_tip"][-1])
