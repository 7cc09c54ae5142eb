"""Quadrilaterals and bricks that are collapsed at a crack's tip, as Abaqus users mesh it."""

from pathlib import Path

import numpy as np
import pytest

from tests.mesh_files import inp, write
from tests.mesh_reading import read, refusal
from tests.support import history, long, run, run_on, slow

YOUNG, POISSON = 1000, 0.3
SECTORS, RADII = 16, (0, 0.1, 0.2, 0.35, 0.55, 0.75, 1)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TIPS = ("one node", "coincident nodes", "a node for each face")


def web(kind, tip, quarter=0.25, centre=0, turn=0, fineness=1):
    """A unit disc, slit along −x: a fan of collapsed quadrilaterals, and rings of ordinary ones.

    Nodes lie on a polar lattice of half steps. `turn` moves each cell's first corner.
    """
    rings, sectors = fineness * (len(RADII) - 1), fineness * SECTORS
    radii = np.interp(np.arange(2 * rings + 1) / 2 / fineness, range(len(RADII)), RADII)
    radii[1] = quarter * radii[2]
    angles = np.linspace(-np.pi, np.pi, 2 * sectors + 1)
    rays = np.column_stack([np.cos(angles), np.sin(angles).round(12)])
    rays[1::2] = (rays[:-1:2] + rays[2::2]) / 2
    points = (radii[:, None, None] * rays + [centre, 0]).reshape(-1, 2).round(8)
    numbers = np.arange(len(points)).reshape(len(radii), -1)
    if tip != "coincident nodes":
        numbers[0] = (tip == TIPS[2]) * (angles > 0)
    steps = np.roll([(0, 0), (2, 0), (2, 2), (0, 2)], turn, axis=0)
    if "8" in kind:
        steps = np.vstack([steps, (steps + np.roll(steps, -1, axis=0)) // 2])
    starts = 2 * np.array([*np.ndindex(rings, sectors)])
    cells = numbers[*(starts[:, None] + steps).transpose(2, 0, 1)]
    text = inp(kind, points, cells)
    sets = {"upper": numbers[-1, sectors:], "lower": numbers[-1, : sectors + 1], "tip": numbers[0]}
    for name, nodes in sets.items():
        text += f"*Nset, nset={name}\n{', '.join(map(str, np.intersect1d(nodes, cells) + 1))}\n"
    text += f"*Elset, elset=fan, generate\n1, {sectors}\n*Surface, name=skin\n,\n"
    return write("web.inp", text)


def elastic(file, conditions, kind, **sections):
    return {
        "mesh": {"file": file},
        "plane": {"CPS": "stress", "CPE": "strain", "CAX": "axisymmetric"}[kind[:3]],
        "degree": 1 + ("8" in kind),
        "material": {"elasticity": {"young": YOUNG, "poisson": POISSON}},
        "boundary_conditions": conditions,
        "time": {"end": 1, "step": 1},
        **sections,
    }


def in_mode_one(file, kind, **sections):
    """The rim follows Williams's field for K = 1. Returns the config, J and the rim's opening."""
    is_stress = kind.startswith("CPS")
    kolosov = (3 - POISSON) / (1 + POISSON) if is_stress else 3 - 4 * POISSON
    scale, angle = (1 + POISSON) / YOUNG / (2 * np.pi) ** 0.5, "atan2(abs(y), x)"
    size = f"t*{scale}*(x**2 + y**2)**0.25*({kolosov} - cos({angle}))"
    conditions = [
        {
            "where": name,
            "displacement": [f"{size}*cos({angle}/2)", f"{sign}*{size}*sin({angle}/2)"],
        }
        for name, sign in (("upper", 1), ("lower", -1))
    ]
    probes = [
        {"name": "tip", "j_integral": {"centre": [0, 0], "radius": 0.7, "direction": [1, 0]}},
        {"name": "face", "point": [-0.025, 1e-4]},
    ]
    data = elastic(file, conditions, kind, probes=probes, **sections)
    return data, (1 if is_stress else 1 - POISSON**2) / YOUNG, scale * (kolosov + 1) * 0.025**0.5


@pytest.mark.slow
@pytest.mark.parametrize("tip", TIPS)
@pytest.mark.parametrize("kind", ["CPS8R", slow("CPE8")])
def test_quarter_points_give_j_and_the_root_shape_of_the_faces(kind, tip, verify):
    data, j, opening = in_mode_one(web(kind, tip), kind)
    found = history(data)
    verify(f"J, {kind}, {tip}", j, found["j_tip"][-1], 0.005)
    verify(f"Opening, {kind}, {tip}", opening, found["displacement_face_y"][-1], 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("tip", TIPS)
@pytest.mark.parametrize(("kind", "degree"), [("CPS4", 1), ("CPS8", 1), ("CPS8", 2)])
def test_without_quarter_points_j_converges(kind, degree, tip, verify):
    """The tip's singularity allows the first order only."""
    errors = []
    for fineness in (2, 8):
        data, j, _ = in_mode_one(web(kind, tip, 0.5, fineness=fineness), kind, degree=degree)
        errors.append(history(data)["j_tip"][-1] - j)
    assert abs(errors[1]) < abs(errors[0]) / 3
    verify(f"J, {kind}, degree {degree}, {tip}", j, j + errors[1], 0.01)


@pytest.mark.parametrize("tip", TIPS)
@pytest.mark.parametrize(
    ("kind", "turn"), [("CPS4", 0), ("CPS8", 1), ("CPS8", 2), ("CPS8", 3), ("CAX4", 1), ("CAX8", 0)]
)
def test_a_pressure_all_over_gives_a_uniform_stress(kind, turn, tip):
    """It also acts on the crack's faces, and on the collapsed sides."""
    conditions = [{"where": "skin", "pressure": "t"}]
    found = history(elastic(web(kind, tip, centre=3, turn=turn), conditions, kind))
    area = SECTORS / 2 * np.sin(2 * np.pi / SECTORS)
    density = 1.5 * (1 - 2 * POISSON) * 6 * np.pi if "X" in kind else 1 - POISSON
    assert found["elastic"][-1] == pytest.approx(density * area / YOUNG, rel=1e-5)


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("tip", TIPS)
def test_sets_keep_their_cells_and_the_faces_stay_apart(tip, degree):
    mesh = read(web("CPE8", tip), degree=degree)
    groups = {group.name: group for group in mesh.groups}
    assert not any(group.fault for group in mesh.groups)
    assert len(groups["fan"].members) == SECTORS
    assert not mesh.points[groups["tip"].members].any()
    on_slit = (mesh.points[:, 1] == 0) & (mesh.points[:, 0] < 0)
    assert on_slit.sum() == 2 * degree * (len(RADII) - 1)


@pytest.mark.slow
@pytest.mark.parametrize("tip", [TIPS[0], long(TIPS[1])])
def test_the_fields_and_the_report_are_finite(tip):
    data, _, _ = in_mode_one(web("CPE8", tip), "CPE8")
    data["material"]["plasticity"] = {
        "criterion": "von_mises",
        "yield_stress": 1,
        "isotropic_hardening": 100,
    }
    data["material"]["fracture"] = {"toughness": 1, "length": 0.3}
    result = run(data, report=True)
    grid = result.fields()
    for name in grid.array_names:
        assert np.isfinite(grid[name]).all(), name
    assert result.history["p_max"][-1] > 0
    assert "could not" not in Path("out/report.html").read_text()


@pytest.mark.long
@pytest.mark.parametrize("tip", TIPS[:2])
def test_two_ranks_give_the_same_j(tip):
    data, _, _ = in_mode_one(web("CPS8", tip), "CPS8")
    assert run_on(2, data).history["j_tip"] == pytest.approx(history(data)["j_tip"], rel=1e-6)


@pytest.mark.long
def test_quarter_point_cells_can_be_refined():
    data, j, _ = in_mode_one(web("CPS8", "one node"), "CPS8")
    data["mesh"]["adapt"] = {"size": 0.002}
    data["material"]["fracture"] = {"model": "AT1", "toughness": 8 * j, "length": 0.05}
    found = history(data)
    assert found["cells"][-1] > found["cells"][0]
    assert found["j_tip"][-1] == pytest.approx(j, rel=0.05)


def bricks(tip):
    """Four around the axis of a cube of side 2."""
    flat = [[0, 0], [2, 0], [2, 2], [0, 2], *[[1, 1]] * 4]
    tips = [4] * 4 if tip == "one node" else [4, 5, 6, 7]
    fan = np.array([[i, (i + 1) % 4, tips[(i + 1) % 4], tips[i]] for i in range(4)])
    points = [[*each, z] for z in (0, 2) for each in flat]
    return write("bricks.inp", inp("C3D8", points, np.hstack([fan, fan + 8])))


def test_bricks_with_coincident_nodes_pass_the_patch_test():
    conditions = [
        {"where": side, "displacement": {"normal": 0}} for side in ("left", "bottom", "back")
    ]
    conditions.append({"where": ["right", "top", "front"], "pressure": "t"})
    found = history(elastic(bricks("coincident nodes"), conditions, "CPE"))
    assert found["elastic"][-1] == pytest.approx(8 * 1.5 * (1 - 2 * POISSON) / YOUNG)


def test_bricks_with_a_node_twice_are_refused():
    assert "is collapsed to a wedge" in refusal(bricks("one node"))
