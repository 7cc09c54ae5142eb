"""Points, openings and the J integral."""

from pathlib import Path

import numpy as np
import pytest

from dissipfem import InputError, Simulation
from tests.support import as_config, bar, block, history, long, run_on, slow, uniaxial

ELASTIC = {"elasticity": {"young": 1, "poisson": 0.25}}
CELLS = ["triangle", "quadrilateral", slow("tetrahedron"), slow("hexahedron")]


@pytest.mark.parametrize("cell", CELLS)
def test_points_and_openings_follow_a_uniform_strain(cell):
    size = 2 if cell in ("triangle", "quadrilateral") else 3
    start, end = np.array([0.13, 0.5, 0.77])[:size], np.array([1, 1, 0])[:size]
    probes = [
        {"name": "a", "point": start.tolist()},
        {"name": "a", "from": start.tolist(), "to": end.tolist()},
    ]
    columns = history(uniaxial(block(cell), ELASTIC, "0.01*t", probes=probes))
    strains = 0.01 * np.array([1, -1 / 3] if size == 2 else [1, -0.25, -0.25])
    moved = [columns[f"displacement_a_{axis}"][-1] for axis in "xyz"[:size]]
    assert moved == pytest.approx(strains * start)
    line = end - start
    assert columns["opening_a"][-1] == pytest.approx(strains @ line**2 / np.linalg.norm(line))
    assert list(columns)[-1] == "opening_a"


@pytest.mark.parametrize("ranks", [1, long(2)])
def test_many_probes_each_read_their_own_place(ranks):
    points = np.random.default_rng(0).uniform(0, 1, (300, 2)).round(2)
    probes = [{"name": f"p{at}", "point": each.tolist()} for at, each in enumerate(points)]
    data = uniaxial(block("triangle", 10), ELASTIC, "0.01*t", probes=probes)
    columns = history(data) if ranks == 1 else run_on(ranks, data).history
    moved = [[columns[f"displacement_p{at}_{axis}"][-1] for axis in "xy"] for at in range(300)]
    np.testing.assert_allclose(moved, 0.01 * points * [1, -1 / 3], atol=1e-12)


def test_a_point_between_the_nodes_of_degree_two():
    probes = [{"name": "p", "point": 0.3}]
    config = bar(ELASTIC, 0, step=1, cells=2, degree=2, body_force=["0.01*t"], probes=probes)
    assert history(config)["displacement_p_x"][-1] == pytest.approx(0.01 * 0.3 * 0.7 / 2)


@pytest.mark.parametrize(
    ("probe", "message"),
    [
        ({"point": [1.01, 0.5]}, r"probes.0.point: \(1.01, 0.5\) is outside the body"),
        ({"from": [0, 0], "to": [30, -8]}, r"probes.0.to: .* is outside the body"),
        ({"point": [0.5]}, "needs 2 coordinate"),
        ({"from": [0, 0]}, "give either point, or from and to"),
        ({"from": [0, 0], "to": [0, 0]}, "same point"),
        ({"point": [0, 0], "name": "left"}, "displacement_left_x already"),
        ({"j_integral": {"centre": [5, 5], "radius": 1, "direction": [1, 0]}}, "no node"),
        ({"j_integral": {"centre": [0, 0], "radius": 9, "direction": [1, 0]}}, "so large"),
        ({"j_integral": {"centre": [0, 0], "radius": 1, "direction": [0, 0]}}, "x-y plane"),
    ],
)
def test_a_misplaced_probe_is_refused(probe, message):
    with pytest.raises(InputError, match=message):
        history(uniaxial(block("triangle"), ELASTIC, probes=[{"name": "p"} | probe]))


def mode_one(kappa, tip, height="abs(y)", intensity="0.01*t"):
    """The displacement around a tip, for a shear modulus of 0.4."""
    angle = f"atan2({height}, x - {tip})"
    size = f"{intensity}/0.8*sqrt(hypot(x - {tip}, {height})/(2*pi))*({kappa} - cos({angle}))"
    return [f"{size}*cos({angle}/2)", f"{size}*sin({angle}/2)"]


def half_plate(cell, cells, kappa=2, **sections):
    """The upper half, with the tip at x = 1."""
    return {
        "mesh": block(cell, [2 * cells, cells], [2, 1]),
        "material": ELASTIC,
        "boundary_conditions": [
            {"where": ["left", "top", "right"], "displacement": mode_one(kappa, "1")},
            {"where": {"x": [1, 2], "y": 0}, "displacement": {"y": 0}},
        ],
        "time": {"end": 1, "step": 1},
        "probes": [
            {"name": name, "j_integral": {"centre": [1, 0], "radius": radius, "direction": [2, 0]}}
            for name, radius in (("near", 0.4), ("far", 0.9))
        ],
        **sections,
    }


@pytest.mark.parametrize(
    ("cell", "cells", "sections", "modulus"),
    [
        ("quadrilateral", 48, {}, 1 / (1 - 0.25**2)),
        slow("triangle", 24, {"degree": 2, "plane": "stress", "kappa": 2.75 / 1.25}, 1),
    ],
)
def test_j_in_a_mode_one_field(cell, cells, sections, modulus, caplog):
    columns = history(half_plate(cell, cells, **sections))
    found = [2 * columns[name][-1] for name in ("j_near", "j_far")]
    assert found == pytest.approx([0.01**2 / modulus] * 2, rel=0.01)
    assert not caplog.messages


def test_j_is_per_thickness_and_says_when_it_depends_on_the_radius(caplog):
    plain, thick = (history(half_plate("triangle", 8, thickness=each)) for each in (None, 7))
    assert thick["j_far"] == pytest.approx(plain["j_far"])
    material = {"elasticity": ELASTIC["elasticity"] | {"thermal_expansion": 1e-3}}
    Simulation(as_config(half_plate("triangle", 8, material=material, temperature="t")))
    assert not caplog.messages
    Simulation(as_config(half_plate("triangle", 8, material=material, temperature="x")))
    assert "as the temperature varies in space." in caplog.messages[0]


@pytest.mark.slow
def test_j_of_a_penny_crack(verify):
    """K = 2σ√(a/π). The cylinder is eight radii wide."""
    data = half_plate("quadrilateral", 1, plane="axisymmetric", degree=2)
    data["mesh"] = block("quadrilateral", [96, 72], [8, 6])
    data["boundary_conditions"] = [
        {"where": "top", "traction": [0, "1e-3*t"]},
        {"where": {"x": [1, 8], "y": 0}, "displacement": {"y": 0}},
    ]
    found = history(data)
    for name in ("j_near", "j_far"):
        verify(f"Penny crack, {name}", 4e-6 / np.pi * (1 - 0.25**2), 2 * found[name][-1], 0.03)


@pytest.mark.slow
def test_j_of_a_crack_that_a_moving_field_drives(verify):
    """With AT1, a crack one cell wide costs Gc (1 + 3h/(8ℓ))."""
    fracture = {"model": "AT1", "toughness": 1e-4, "length": 0.1}
    field = mode_one(2.2, "(0.6 + t)", "y - 0.62", intensity=0.0105)
    disc = {"centre": [1.2, 0.62], "radius": 0.56, "direction": [1, 0]}
    data = {
        "mesh": block("quadrilateral", [55, 31], [2.2, 1.24]),
        "plane": "stress",
        "material": ELASTIC | {"fracture": fracture},
        "cracks": [{"from": [0, 0.62], "to": [0.6, 0.62]}],
        "boundary_conditions": [
            {"where": ["left", "top", "right", "bottom"], "displacement": field, "intact": False}
        ],
        "time": {"end": 0.6, "step": 0.1},
        "probes": [{"name": "tip", "j_integral": disc}],
    }
    found = history(data)["j_tip"][-2:].mean()
    verify("J behind a moving K field", 1e-4 * (1 + 3 * 0.04 / (8 * 0.1)), found, 0.03)


SLIT = """
Point(1) = {0, 0, 0}; Point(2) = {-1, 0, 0}; Point(3) = {0, -1, 0}; Point(4) = {1, 0, 0};
Point(5) = {0, 1, 0}; Point(6) = {-1, 0, 0};
Line(1) = {1, 2}; Circle(2) = {2, 1, 3}; Circle(3) = {3, 1, 4}; Line(4) = {4, 1};
Circle(5) = {4, 1, 5}; Circle(6) = {5, 1, 6}; Line(7) = {6, 1};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1};
Curve Loop(2) = {-4, 5, 6, 7}; Plane Surface(2) = {2};
Physical Curve("rim") = {2, 3, 5, 6}; Physical Surface("disc") = {1, 2};
Mesh.MeshSizeMax = 0.3; Mesh.ElementOrder = 2;
"""


def slit_disc(*probes):
    """Curved cells, in a uniform stress along the slit."""
    Path("disc.geo").write_text("Geometry.AutoCoherence = 0;" + SLIT)
    rim = {"where": "rim", "displacement": ["0.03*x*t", "-0.01*y*t"]}
    data = {"mesh": {"file": "disc.geo"}, "degree": 2, "material": ELASTIC, "probes": list(probes)}
    return data | {"boundary_conditions": [rim], "time": {"end": 1, "step": 1}}


def test_a_point_on_a_slit_is_refused():
    with pytest.raises(InputError, match="both faces of a slit"):
        Simulation(as_config(slit_disc({"name": "p", "point": [-0.4, 0]})))


@pytest.mark.long
def test_probes_in_curved_cells_on_three_ranks():
    points = {"rim": [0.6, 0.8], "tip": [0, 0], "face": [-0.4, 1e-4], "seam": [0.5, 0]}
    probes = [{"name": f"at_{name}", "point": point} for name, point in points.items()]
    probes.append({"name": "a", "from": [0, -1], "to": [0, 1]})
    disc = {"centre": [0, 0], "radius": 0.6, "direction": [1, 0]}
    found = run_on(3, slit_disc(*probes, {"name": "a", "j_integral": disc})).history
    for name, (x, y) in points.items():
        moved = [found[f"displacement_at_{name}_{axis}"][-1] for axis in "xy"]
        assert moved == pytest.approx([0.03 * x, -0.01 * y], abs=1e-6)
    assert [found["opening_a"][-1], found["j_a"][-1]] == pytest.approx([-0.02, 0], abs=1e-8)


@pytest.mark.slow
def test_j_around_a_small_plastic_zone_with_b_bar(verify):
    plasticity = {"criterion": "von_mises", "yield_stress": 0.02, "isotropic_hardening": 0.1}
    found = history(half_plate("quadrilateral", 48, material=ELASTIC | {"plasticity": plasticity}))
    assert found["p_max"][-1] > 0
    for name in ("j_near", "j_far"):
        verify(f"Small-scale yielding, {name}", 1e-4 * (1 - 0.25**2), 2 * found[name][-1], 0.02)


@pytest.mark.slow
def test_j_of_a_slab_is_that_of_plane_strain():
    plane, slab = half_plate("quadrilateral", 8), half_plate("quadrilateral", 8)
    slab["mesh"] = block("hexahedron", [16, 8, 2], [2, 1, 0.3])
    slab["boundary_conditions"][0]["displacement"].append(0)
    slab["boundary_conditions"].append({"where": ["back", "front"], "displacement": {"z": 0}})
    assert history(slab)["j_far"] == pytest.approx(history(plane)["j_far"], rel=1e-4)
