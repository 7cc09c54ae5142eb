"""Rigid bodies beside the other features, and what is refused or warned of."""

import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageColor

import dissipfem
from dissipfem.config.schema.rigid_bodies import RigidBody
from dissipfem.config.shapes import shape_of
from dissipfem.report import rigid_bodies
from tests.support import (
    assert_same_history,
    block,
    command,
    example,
    history,
    last_step,
    mistakes,
    run,
    run_on,
    save,
)
from tests.test_contact import (
    ELASTIC,
    PLASTIC,
    POISSON,
    YOUNG,
    beam_on_rollers,
    floor,
    indented,
    on_floor,
    platen,
    squeezed,
)

BALL = {"sphere": {"centre": [0, 2], "radius": 1}}
BRITTLE = ELASTIC | {"fracture": {"toughness": 0.01, "length": 0.3}}


def warnings_of(data):
    return " ".join(run(data).summary["warnings"])


def half_stuck(end):
    """The floor turns back, and each step's friction depends on that of the one before."""
    return on_floor([{"table": [[0, 0], [2, 0.04], [4, 0.02]]}, 0], end, 1)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_resume_keeps_the_friction(ranks):
    run_on(ranks, half_stuck(3))
    command("resume", "out", "--set", "time.end=4", "--no-report")
    found, expected = dissipfem.Result("out").history, history(half_stuck(4))
    assert abs(expected["force_floor_x"][-1]) < 1
    assert_same_history(found, expected)
    np.testing.assert_allclose(found["friction"], expected["friction"], rtol=1e-4)


def test_a_refined_mesh_keeps_the_friction_and_the_travel():
    """Rough platens shear the block in step 1, and only press it from then on."""
    material = ELASTIC | {"fracture": {"model": "AT1", "toughness": 0.05, "length": 0.2}}
    top = platen(friction=1) | {"displacement": [{"table": [[0, 0], [0.005, 0.002]]}, "-t"]}
    data = squeezed(block("triangle", [8, 2], [4, 1]), material, end=0.025, steps=5)
    data["rigid_bodies"] = [floor(friction=1), top]
    found = history(data | {"mesh": data["mesh"] | {"adapt": True}})
    fine = history(data | {"mesh": block("triangle", [40, 10], [4, 1])})
    assert found["cells"][1] == found["cells"][0] < found["cells"][-1]
    for name in ("force_platen_x", "force_platen_y"):
        assert found[name][-1] == pytest.approx(fine[name][-1], rel=0.03)
    assert abs(found["balance"][-1]) < 0.01 * found["work"][-1]


def test_a_beam_on_rollers_breaks_and_stops():
    data = beam_on_rollers(44, material=BRITTLE, stop={"force_falls_to": 0.5})
    data["material"] = ELASTIC | {"fracture": {"model": "AT1", "toughness": 0.003, "length": 0.5}}
    result = run(data | {"time": {"end": 2, "step": 0.05}})
    peak, force = result.summary["peak_force"], result.history["force_nose_y"]
    assert result.summary["stopped"]
    assert (peak["column"], peak["value"]) == ("force_nose_y", force.min())
    assert force[-1] > force.min() / 2


@pytest.mark.parametrize("strain", ["small", "large"])
def test_a_control_moves_a_rigid_body(strain):
    probes = [{"name": "width", "from": [0, 0.5], "to": [1, 0.5]}]
    data = squeezed(block("triangle", 4), steps=2, probes=probes, strain=strain, plane="stress")
    data |= {"rigid_bodies": [floor(), platen(travel="-load")], "control": {"opening_width": "t"}}
    found = history(data)
    np.testing.assert_allclose(found["force_floor_y"], YOUNG * found["time"] / POISSON, rtol=5e-3)
    np.testing.assert_allclose(found["load"], found["time"] / POISSON, rtol=0.01)


@pytest.mark.slow
def test_a_control_follows_a_beam_on_rollers_through_its_snap_back():
    material = ELASTIC | {"fracture": {"model": "AT1", "toughness": 0.003, "length": 0.5}}
    probes = [{"name": "mouth", "from": [10, 0], "to": [12, 0]}]
    data = beam_on_rollers(44, 0.1, "-load", material=material, probes=probes)
    found = history(
        data | {"control": {"opening_mouth": "t"}, "time": {"end": 0.02, "step": 0.0025}}
    )
    np.testing.assert_allclose(found["opening_mouth"], found["time"], rtol=1e-5)
    assert found["load"][-1] < 0.9 * found["load"].max()
    moved = history(beam_on_rollers(44, 0.1, time={"end": found["load"][1], "step": 0.1}))
    assert found["force_nose_y"][1] == pytest.approx(moved["force_nose_y"][-1], rel=1e-3)


def test_a_measurement_is_compared_with_the_columns_of_a_rigid_body():
    with Path("test.csv").open("w") as rows:
        rows.write("x,y\n" + "".join(f"{x},{YOUNG * x}\n" for x in (0, 2e-4, 5e-4, 9e-4)))
    measured = {"file": "test.csv", "x": "-displacement_platen_y", "y": "-force_platen_y"}
    result = run(squeezed(block("triangle", 4), plane="stress", measurements=[measured]))
    assert 0 < result.summary["misfits"][0] < 0.005


def test_a_pressure_that_follows_the_surface_is_carried_by_a_floor():
    top = [{"where": "top", "pressure": "t"}]
    data = squeezed(block("triangle"), end=10, steps=2, strain="large", boundary_conditions=top)
    step = last_step(data | {"rigid_bodies": [floor()]})
    width = 1 + np.ptp(step.displacement.x.array[::2])
    assert step.history["force_floor_y"] == pytest.approx(10 * width, rel=1e-3)


@pytest.mark.slow
def test_a_sweep_varies_the_friction():
    vary = "rigid_bodies.0.friction=0.1,0.2"
    command("sweep", save(on_floor(["t", 0])), "--vary", vary, "-o", "out", "-j", "1")
    with Path("out/sweep.csv").open() as table:
        peaks = [float(row["peak_force"]) for row in csv.DictReader(table)]
    np.testing.assert_allclose(np.abs(peaks), [0.4, 0.8], rtol=1e-4)


def test_rock_between_platens_has_its_strength():
    rock = {"criterion": "drucker_prager", "cohesion": 1, "friction_angle": 20}
    data = squeezed(block("triangle"), PLASTIC | {"plasticity": rock}, end=0.02, steps=4)
    held = [
        {"where": "left", "displacement": {"x": 0}},
        {"where": "bottom", "displacement": {"y": 0}},
        {"where": "top", "displacement": {"y": "-t"}},
    ]
    expected = history(data | {"rigid_bodies": [], "boundary_conditions": held})
    force = history(data)["force_floor_y"][-1]
    assert force == pytest.approx(expected["force_bottom_y"][-1], rel=1e-3)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({}, "exactly one of box, sphere, plane"),
        (BALL | {"displacement": [0, "x"]}, "cannot depend on x"),
        (BALL | {"displacement": [0, "1/(t - 0.01)"]}, "not finite"),
        (BALL | {"displacement": [0, "log(t)"]}, "not finite"),
        (BALL | {"displacement": "t"}, "needs 2 value"),
        (BALL | {"name": "left"}, "names a condition"),
        (BALL | {"friction": -1}, "friction"),
        ({"sphere": {"centre": [0, 2, 0], "radius": 1}}, "needs 2 value"),
        ({"box": {"from": [0, 1], "to": [1, 1]}}, "must differ"),
        ({"box": {"from": [0, 1], "to": [1, 2], "radius": 0.6}}, "at most 0.5"),
        ({"plane": {"point": [0, 1], "normal": [0, 0]}}, "must not be zero"),
        ({"plane": {"point": [0, 1], "normal": [0, 1]}}, "normal points to the body"),
    ],
)
def test_a_wrong_rigid_body_is_refused(body, words):
    assert words in mistakes(indented(body))


@pytest.mark.parametrize(
    "sections",
    [
        {"solver": {"backtracking": True}},
        {"solver": {"stability": True}},
        {"control": {"surface": "t"}},
        {"cycling": {"ratio": 0}},
    ],
)
def test_what_needs_a_smooth_energy_is_refused(sections):
    assert "rigid_bodies" in mistakes(indented(BALL, BRITTLE, **sections))


def test_a_block_that_slides_away_fails_with_the_cause():
    data = on_floor(None, 1, 1, gravity=[0.4, -1], boundary_conditions=[])
    with pytest.raises(dissipfem.ConvergenceError, match="slide, tip or lift off"):
        history(data)


def test_check_tells_of_an_overlap_and_of_a_body_that_never_touches():
    bodies = [floor(height=1e-3), platen(height=2)]
    said = command("check", save(squeezed(block("triangle"), rigid_bodies=bodies)))
    assert "floor overlaps the body at t = 0, by 0.001" in said
    assert "platen never touches the body, unless that moves by 0.999" in said


def test_a_body_that_has_never_pressed_is_warned_of():
    assert "tool has never pressed" in warnings_of(indented(BALL, travel="t"))


def test_a_blade_between_two_nodes_is_warned_of():
    blade = {"box": {"from": [0.28, 1], "to": [0.3, 2]}}
    assert "tool overlaps the body by 0.01 " in warnings_of(indented(blade))


def test_a_body_that_presses_on_a_support_is_warned_of():
    data = indented(BALL)
    assert "a support holds in its way" not in warnings_of(data)  # The roller holds it sideways.
    data["boundary_conditions"][1]["displacement"] = [0, 0]
    assert "a support holds in its way" in " ".join(run(data, "held").summary["warnings"])


def test_rollers_that_sink_in_between_the_nodes_are_warned_of():
    assert "may then rise in steps" in warnings_of(beam_on_rollers(44))


def test_the_pictures_show_a_rigid_body_where_it_has_moved_to():
    data = squeezed(block("triangle"), end=0.3, strain="large", plane="stress")
    [picture] = run(data).figure("contact_pressure").axes[0].images
    _, _, bottom, top = picture.get_extent()
    column = np.asarray(picture.get_array())[::-1, picture.get_size()[1] // 2]
    is_rigid = (column == ImageColor.getrgb(rigid_bodies.COLOUR)).all(axis=1)
    heights = np.linspace(bottom, top, len(column))
    assert not is_rigid[(heights > 0.01) & (heights < 0.69)].any()
    assert is_rigid[(heights < -0.01) | ((heights > 0.71) & (heights < 0.99))].all()


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_sketch_has_the_outline_of_a_sphere(dimension):
    ball = RigidBody.model_validate({"sphere": {"centre": [0] * dimension, "radius": 1}})
    corner = 2 * (np.arange(3) < dimension)
    points = np.vstack([*rigid_bodies.outlines(shape_of(ball, False), -corner, corner)])
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1, rtol=0.01)


@pytest.mark.slow
def test_the_hardness_is_that_of_tabor():
    """The mean pressure is about 2.8 flow stresses, at a strain of 0.2 a/R."""
    result = run(example("hardness"))
    loaded, force = result.fields(20), -result.history["force_ball_y"]
    x, y, _ = (loaded.points + loaded["displacement"]).T
    last = x[np.hypot(x, y - 4.7) < 5].max()
    radius = (last + x[(loaded.points[:, 1] == 0) & (x > last)].min()) / 2
    flow_stress = 250 * (1 + 0.2 * radius / 5 / 0.005) ** 0.15
    assert force[20] / (np.pi * radius**2) == pytest.approx(2.8 * flow_stress, rel=0.1)
    assert force[-1] == 0
    assert not result.summary["warnings"]
