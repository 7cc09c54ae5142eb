"""Rigid bodies against closed forms."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import bar, block, both_schemes, history, last_step, long, run

YOUNG, POISSON = 100.0, 0.3
ELASTIC = {"elasticity": {"young": YOUNG, "poisson": POISSON}, "density": 1}
PLASTIC = {
    "elasticity": {"young": 1000, "poisson": POISSON},
    "plasticity": {"criterion": "von_mises", "yield_stress": 1},
}
# The overlap at a platen adds a hundredth of a cell to a body's length.
PENALTY = 0.01


def along(dimension, value, otherwise=0):
    """A vector along y."""
    return [otherwise, value, otherwise][:dimension]


def floor(dimension=2, height=0, **keys):
    plane = {"point": along(dimension, height), "normal": along(dimension, 1)}
    return {"name": "floor", "plane": plane} | keys


def platen(dimension=2, travel="-t", height=1, **keys):
    plane = {"point": along(dimension, height), "normal": along(dimension, -1)}
    return {"name": "platen", "plane": plane, "displacement": along(dimension, travel)} | keys


def squeezed(mesh, material=ELASTIC, end=1e-3, steps=1, **sections):
    """Only two smooth platens hold it."""
    dimension = 3 if "box" in mesh else 2
    return {
        "mesh": mesh,
        "material": material,
        "rigid_bodies": [floor(dimension), platen(dimension)],
        "time": {"end": end, "step": end / steps},
    } | sections


def on_floor(travel, end=0.4, step=0.1, dimension=2, **sections):
    """A block of weight 4 on a rough floor, which moves. A wall holds its left side."""
    mesh = (
        block("triangle", [8, 2], [4, 1]) if dimension == 2 else block("hexahedron", 2, [4, 1, 1])
    )
    return {
        "mesh": mesh,
        "material": ELASTIC,
        "gravity": along(dimension, -1),
        "boundary_conditions": [
            {"where": "left", "displacement": dict.fromkeys("xz"[: dimension - 1], 0)}
        ],
        "rigid_bodies": [floor(dimension, friction=0.3, displacement=travel)],
        "time": {"end": end, "step": step},
    } | sections


def indented(shape, material=ELASTIC, mesh=None, end=0.02, steps=2, travel="-t", **sections):
    """Half of a square, under a rigid body."""
    return {
        "mesh": mesh or block("triangle", 8),
        "material": material,
        "boundary_conditions": [
            {"where": "bottom", "displacement": [0, 0]},
            {"where": "left", "displacement": {"x": 0}, "intact": False},
        ],
        "rigid_bodies": [{"name": "tool", "displacement": [0, travel]} | shape],
        "time": {"end": end, "step": end / steps},
    } | sections


def graded(size, fine, width):
    """A square below the origin, with `fine` cells up to `width` from there."""
    with Path("graded.geo").open("w") as script:
        script.write(
            f'SetFactory("OpenCASCADE"); Rectangle(1) = {{0, -{size}, 0, {size}, {size}}};\n'
            f'Field[1] = MathEval; Field[1].F = "{fine} + 0.3*Max(0, Sqrt(x^2 + y^2) - {width})";\n'
            "Background Field = 1; Mesh.MeshSizeExtendFromBoundary = 0;\n"
        )
    return {"file": "graded.geo"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "degree"),
    [
        *[(cell, degree) for cell in ("triangle", "quadrilateral") for degree in (1, 2)],
        ("tetrahedron", 1),
        *[long(*each) for each in [("tetrahedron", 2), ("hexahedron", 1), ("hexahedron", 2)]],
    ],
)
def test_smooth_platens_give_a_uniform_pressure(cell, degree):
    mesh = block(cell)
    result = run(squeezed(mesh, degree=degree))
    stress = 1e-3 * YOUNG / (1 if "box" in mesh else 1 - POISSON**2)
    found, fields = result.history, result.fields()
    assert -found["force_platen_y"][-1] == pytest.approx(stress, rel=1.2 * PENALTY)
    assert found["force_floor_y"][-1] == pytest.approx(-found["force_platen_y"][-1], rel=1e-5)
    assert found["displacement_platen_y"][-1] == -1e-3
    touches = np.abs(fields.points[:, 1] - 0.5) > 0.49
    pressure = fields["contact_pressure"]
    np.testing.assert_allclose(pressure[touches], found["force_floor_y"][-1], rtol=PENALTY)
    assert pressure[np.isclose(fields.points[:, 1], 0.5)].max() < 1e-12 * stress
    assert found["work"][-1] == pytest.approx(found["force_floor_y"][-1] * 1e-3 / 2, rel=1e-5)
    assert abs(found["balance"][-1]) < 1e-5 * found["work"][-1]
    assert not result.summary["warnings"]


@pytest.mark.parametrize(("length", "young", "strain"), [(1e-6, 2e11, 1e-7), (1e5, 1e-3, 1e-2)])
def test_the_units_and_the_size_of_the_strain_do_not_matter(length, young, strain):
    material = {"elasticity": {"young": young, "poisson": 0}}
    data = squeezed(block("triangle", 4, length), material, strain * length, thickness=3)
    data["rigid_bodies"][1] = platen(height=length)
    force = history(data)["force_floor_y"][-1]
    assert force == pytest.approx(3 * young * strain * length, rel=PENALTY / 2)


def test_a_bar_is_pressed_once_the_gap_has_closed_and_is_let_go():
    travel = {"table": [[0, 0], [3, -0.03], [6, 0]]}
    data = bar({"elasticity": {"young": YOUNG}}, end=6, step=1, cells=10)
    data["boundary_conditions"].pop()
    data["rigid_bodies"] = [{"name": "ram", "box": {"from": 1.01, "to": 2}, "displacement": travel}]
    expected = np.array([0, 0, -1, -2, -1, 0, 0]) / (1 + PENALTY / 10)
    np.testing.assert_allclose(history(data)["force_ram_x"], expected, atol=1e-6)


@pytest.mark.slow
@both_schemes
def test_a_cylinder_is_upset_to_half_its_height(scheme):
    data = squeezed(block("quadrilateral"), PLASTIC, 0.5, 10, strain="large", plane="axisymmetric")
    result = run(data | {"solver": {"scheme": scheme}})
    assert result.history["force_floor_y"][-1] == pytest.approx(2 * np.pi, rel=2e-3)
    assert result.fields()["contact_pressure"].max() == pytest.approx(1, rel=2e-3)
    assert not result.summary["warnings"]


def test_a_sphere_carries_the_force_of_hertz():
    radius, depth = 100, 0.01
    ball = {"sphere": {"centre": [0, radius], "radius": radius}}
    data = indented(ball, mesh=graded(300, 0.1, 1.2), end=depth, plane="axisymmetric", degree=2)
    result = run(data)
    force = 4 / 3 * YOUNG / (1 - POISSON**2) * radius**0.5 * result.history["time"] ** 1.5
    np.testing.assert_allclose(-result.history["force_tool_y"], force, rtol=0.01)
    peak = 1.5 * force[-1] / (np.pi * radius * depth)
    assert result.fields()["contact_pressure"].max() == pytest.approx(peak, rel=0.03)
    assert not result.summary["warnings"]


@pytest.mark.slow
def test_a_flat_punch_carries_the_load_of_prandtl():
    punch = {"box": {"from": [-1, 0], "to": [1, 1]}}
    material = PLASTIC | {"elasticity": {"young": 1e5, "poisson": POISSON}}
    data = indented(punch, material, graded(6, 0.06, 1.2), end=1e-3, steps=8, degree=2)
    data["boundary_conditions"].append({"where": "right", "displacement": {"x": 0}})
    force = -history(data)["force_tool_y"]
    np.testing.assert_allclose(force[-2:], (2 + np.pi) / 3**0.5, rtol=0.05)


@pytest.mark.parametrize("strain", ["small", "large"])
def test_a_sliding_block_carries_its_friction_and_dissipates_the_work(strain):
    found = history(on_floor(["t", 0], strain=strain))
    np.testing.assert_allclose(found["force_floor_y"], 4, rtol=1e-5)
    np.testing.assert_allclose(found["force_floor_x"][1:], 0.3 * 4, rtol=1e-5)
    for name in ("work", "friction", "total"):
        np.testing.assert_allclose(np.diff(found[name])[1:], 0.3 * 4 * 0.1, rtol=1e-3)


def test_friction_in_3d_opposes_the_direction_of_sliding():
    found = history(on_floor(["30*t", 0, "40*t"], end=1, step=0.5, dimension=3))
    force = [found[f"force_floor_{axis}"][-1] for axis in "xyz"]
    np.testing.assert_allclose(force, [1.2 * 0.6, 4, 1.2 * 0.8], rtol=1e-3)


def test_friction_turns_with_the_floor_whatever_the_step():
    travel = [{"table": [[0, 0], [1, 0.2], [2, -0.2]]}, 0]
    coarse, fine = (history(on_floor(travel, 2, step)) for step in (1, 0.05))
    np.testing.assert_allclose(coarse["force_floor_x"][1:], [1.2, -1.2], rtol=1e-5)
    assert coarse["elastic"][-1] == pytest.approx(fine["elastic"][-1], rel=1e-4)
    assert abs(fine["balance"][-1]) < 0.02 * fine["work"][-1]


def test_a_block_on_a_slope_does_not_creep():
    data = on_floor(None, end=20, step=1, gravity=[0.25, -1], boundary_conditions=[])
    first = last_step(data | {"time": {"end": 1, "step": 1}}).displacement.x.array
    last = last_step(data)
    np.testing.assert_allclose(last.displacement.x.array, first, atol=1e-6 * first.max())
    assert last.history["force_floor_x"] == pytest.approx(-1, rel=1e-5)
    assert last.history["friction"] < 1e-6 * last.history["elastic"]


@pytest.mark.parametrize("gap", [0, 3])
def test_a_block_comes_to_rest_on_a_floor(gap):
    data = on_floor(None, 1, 1, boundary_conditions=[], rigid_bodies=[floor(height=-gap)])
    step = last_step(data)
    assert step.history["force_floor_y"] == pytest.approx(4, rel=1e-6)
    moves = step.displacement.x.array.reshape(-1, 2)
    assert moves[:, 1].max() == pytest.approx(-gap, abs=1e-4)
    assert np.abs(moves[:, 0]).max() < 0.01


def beam_on_rollers(cells=40, friction=0, travel="-t", **sections):
    places = {"first": [1, -0.5], "second": [21, -0.5], "nose": [11, 1.5]}
    rollers = [
        {"name": name, "sphere": {"centre": centre, "radius": 0.5}, "friction": friction}
        for name, centre in places.items()
    ]
    rollers[2]["displacement"] = [0, travel]
    return {
        "mesh": block("quadrilateral", [cells, 2], [22, 1]),
        "degree": 2,
        "material": ELASTIC,
        "rigid_bodies": rollers,
        "time": {"end": 0.1, "step": 0.025},
    } | sections


@pytest.mark.parametrize(("cells", "friction"), [(176, 0), (201, 0), (44, 0.1)])
def test_a_beam_on_rollers_has_its_bending_stiffness(cells, friction):
    found = history(beam_on_rollers(cells, friction))
    compliance = 20**3 * (1 - POISSON**2) / (4 * YOUNG) + 1.2 * 20 * 2 * (1 + POISSON) / (4 * YOUNG)
    assert -found["force_nose_y"][-1] == pytest.approx(0.1 / compliance, rel=0.02)
    assert found["force_first_y"][-1] == pytest.approx(-found["force_nose_y"][-1] / 2, rel=0.01)


@pytest.mark.parametrize("friction", [0, 0.3])
def test_a_disc_between_platens_has_the_tension_of_the_brazilian_test(friction):
    with Path("disc.geo").open("w") as script:
        script.write(
            'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.MeshSizeMax = 0.12;\n'
        )
    bodies = [floor(height=-1, friction=friction), platen(friction=friction)]
    result = run(squeezed({"file": "disc.geo"}, end=0.02, steps=2, degree=2, rigid_bodies=bodies))
    fields, force = result.fields(), result.history["force_floor_y"][-1]
    centres = fields.cell_centers().points
    tension = fields["stress"].reshape(-1, 9)[np.linalg.norm(centres, axis=1).argmin(), 0]
    assert tension == pytest.approx(force / np.pi, rel=0.05)


@pytest.mark.parametrize("thickness", [1e-3, 5])
def test_one_long_step_passes_neither_through_a_box_nor_out_of_its_side(thickness):
    box = {"box": {"from": [-1, 1.5], "to": [1.2, 1.5 + thickness]}}
    material = {"elasticity": {"young": YOUNG, "poisson": 0}}
    found = history(indented(box, material, end=0.9, steps=1))
    assert len(found["time"]) == 2
    assert found["force_tool_y"][-1] == pytest.approx(-0.4 * YOUNG, rel=PENALTY / 4)


def test_a_platen_as_wide_as_the_body_presses_its_corners_too():
    data = squeezed(block("quadrilateral", 4))
    data["rigid_bodies"][1] = {"box": {"from": [0, 1], "to": [1, 2]}, "displacement": [0, "-t"]}
    force = history(data)["force_body1_y"][-1]
    assert -force == pytest.approx(1e-3 * YOUNG / (1 - POISSON**2), rel=PENALTY)
