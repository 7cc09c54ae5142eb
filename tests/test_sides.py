"""Sides whose nodes are not quite in a plane, and the shapes that must not pass for one."""

from itertools import product
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest

from dissipfem.config.schema.mesh import Mesh
from dissipfem.config.schema.where import Coordinates
from dissipfem.mesh.build import build_domain
from dissipfem.mesh.selection import select
from tests.mesh_files import inp, write
from tests.support import history, long, mistakes, run_on, slow

PARTIAL = "may select only a part of a side"


def body(inset, rows=10, dimension=2, cell="CPS4", keep=None):
    """A square or a cube of side 10, whose right side lies `inset(y)` further left."""
    counts = (5, rows, 3)[:dimension]
    points = np.array([*product(*(np.linspace(0, 10, each + 1) for each in counts))])
    is_right = points[:, 0] == 10
    points[:, 0] *= 1 - inset(points[:, 1]) / 10 * (is_right | (np.max(inset(points[:, 1])) > 1))
    numbers = np.arange(len(points)).reshape([each + 1 for each in counts])
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = square if dimension == 2 else [(*each, z) for z in (0, 1) for each in square]
    cells = np.array(
        [[numbers[tuple(np.add(at, each))] for each in corners] for at in np.ndindex(counts)]
    )
    cells = cells if keep is None else cells[keep(*points[cells].mean(axis=1).T)]
    if cell == "CPS3":
        cells = cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return write("body.inp", inp("C3D8" if dimension == 3 else cell, points, cells))


def selected(file, where="right"):
    domain = build_domain(Mesh(file=Path(file).resolve()), 1, MPI.COMM_SELF)
    return domain.points[select(domain, where).nodes]


def noise(y):
    return 0.004 * np.sin(1e3 * y) ** 2


def fillet(y):
    return 2 - np.sqrt(4 - np.maximum(np.abs(y - 5) - 3, 0) ** 2)


UNEVEN = {
    "a few nodes inside": lambda y: 0.002 * np.isin(y, (2, 8, 10)),
    "one node outside": lambda y: -0.002 * (y == 4),
    "a corner outside": lambda y: -0.01 * (y == 0),
    "tilted": lambda y: 0.002 * y,
    "rounded": lambda y: np.round(0.0007 * y, 3),
    "noisy": noise,
}


def pulled(file, load, dimension=2, **sections):
    return {
        "mesh": {"file": file} | sections.pop("mesh", {}),
        "plane": "stress" if dimension == 2 else "strain",
        "material": {"elasticity": {"young": 1000, "poisson": 0}} | sections.pop("material", {}),
        "boundary_conditions": [
            {"where": "left", "displacement": [0] * dimension},
            {"where": "right", **load},
        ],
        "time": {"end": 1, "step": 1},
        **sections,
    }


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("rows", [10, 200])
@pytest.mark.parametrize("kind", UNEVEN)
def test_an_uneven_side_is_selected_whole(kind, rows, dimension, caplog):
    file = body(UNEVEN[kind], rows, dimension)
    assert len(selected(file)) == (rows + 1) * (4 if dimension == 3 else 1)
    assert len(selected(file, "top")) == 6 * (4 if dimension == 3 else 1)
    assert PARTIAL not in caplog.text


def test_both_parts_of_a_notched_side_are_selected_but_not_the_notch(caplog):
    file = body(lambda y: 0.002 * (y > 5), keep=lambda x, y: (x < 8) | (np.abs(y - 5) > 1))
    assert sorted(selected(file)[:, 1]) == [0, 1, 2, 3, 4, 6, 7, 8, 9, 10]
    assert PARTIAL not in caplog.text


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("inset", [noise, lambda y: 0.001 * y], ids=["noisy", "tilted"])
def test_an_uneven_side_ends_where_its_fillets_begin(inset, dimension, caplog):
    found = selected(body(lambda y: fillet(y) + inset(y), 40, dimension))
    assert sorted(set(found[:, 1])) == np.linspace(2, 8, 25).tolist()
    assert PARTIAL not in caplog.text


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("inset", "rows", "ends"),
    [
        (lambda y: 6 - np.sqrt(36 - (y - 5) ** 2), 400, (5, 5)),
        (fillet, 400, (2, 8)),
        (lambda y: fillet(5 + np.maximum(100 * np.abs(y - 5) - 495, 0)) / 100, 1000, (0.02, 9.98)),
        (lambda y: 0.2 * np.maximum(y - 5, 0), 200, (0, 5)),
        (lambda y: 0.2 * y, 200, (0, 0)),
        (lambda y: 0.5 * (y > 5), 10, (0, 5)),
    ],
    ids=["round", "fillets", "tiny fillets", "taper", "wedge", "step"],
)
def test_a_real_shape_is_no_part_of_a_side(inset, rows, ends, dimension, caplog):
    found = selected(body(inset, rows, dimension))
    assert (found[:, 1].min(), found[:, 1].max()) == pytest.approx(ends)
    assert PARTIAL not in caplog.text


@pytest.mark.parametrize(
    "inset",
    [
        lambda y: 0.02 * y,
        lambda y: 0.01 * np.maximum(y - 5, 0),
        lambda y: 0.002 * (y - 5) ** 2,
        lambda y: 0.01 * y + fillet(y),
        lambda y: 0.03 * (y == 5),
    ],
    ids=["tilt", "slight taper", "crown", "tilt with fillets", "dent"],
)
def test_what_is_unclear_is_left_out_with_a_warning(inset, caplog):
    found = selected(body(inset, 20))
    assert np.ptp(found[:, 0]) < 1e-5
    assert f"where: right {PARTIAL}" in caplog.text


def test_a_tiny_step_that_is_meshed_is_not_swallowed(caplog):
    points = [[x, y] for y in (0, 5, 10) for x in (0, 9.99, 10)]
    write("step.inp", inp("CPS4", points, [[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6]]))
    assert sorted(selected("step.inp")[:, 1]) == [0, 5]
    assert "up to 0.01 off it" in caplog.text


@pytest.mark.parametrize(
    ("where", "is_partial"),
    [
        ({"x": 10}, True),
        ({"x": 9.998}, True),
        ({"x": (9.999, 11)}, True),
        ({"x": 10, "y": (0, 3)}, True),
        ({"x": 10, "y": (3, 7)}, False),
        ({"x": (9.998, 10)}, False),
        ({"x": 8}, False),
        ({"y": 10}, False),
    ],
)
def test_coordinates_that_take_a_part_of_a_side_say_so(where, is_partial, caplog):
    selected(body(UNEVEN["a few nodes inside"]), Coordinates(**where))
    assert (PARTIAL in caplog.text) == is_partial


@pytest.mark.parametrize(("dimension", "degree"), [(2, 1), (2, 2), slow(3, 1)])
@pytest.mark.parametrize(
    "load",
    [{"displacement": {"x": 0.1}}, {"displacement": {"normal": 0.1}}, {"pressure": -10}, None],
    ids=["displacement", "normal", "pressure", "traction"],
)
def test_every_condition_acts_on_all_of_an_uneven_side(load, dimension, degree):
    load = load or {"traction": [10, 0, 0][:dimension]}
    found = history(pulled(body(noise, 10, dimension), load, dimension, degree=degree))
    assert found["force_right_x"][-1] == pytest.approx(10**dimension, rel=1e-3)
    assert found["displacement_right_x"][-1] == pytest.approx(0.1, rel=1e-3)


def test_normal_is_still_refused_on_a_real_slope():
    data = pulled(body(lambda y: 0.02 * y), {"displacement": {"normal": 0.1}})
    data["boundary_conditions"][1]["where"] = {"x": [9, 10]}
    assert "tilted or curved" in mistakes(data)


def test_a_probe_on_the_nominal_side_is_read_on_the_real_one():
    probes = [{"name": "edge", "point": [10, 5]}]
    file = body(lambda y: 0.001 + 0.002 * y)
    found = history(pulled(file, {"displacement": {"x": 0.1}}, probes=probes))
    assert found["displacement_edge_x"][-1] == pytest.approx(0.1, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, long(2)])
def test_an_adaptive_mesh_keeps_an_uneven_side(ranks):
    def force(inset):
        data = pulled(
            body(inset, cell="CPS3"),
            {"displacement": {"normal": "0.1*t"}},
            mesh={"adapt": True},
            material={"fracture": {"model": "AT1", "toughness": 100, "length": 0.6}},
            cracks=[{"from": [7, 5], "to": [9.5, 5]}],
        )
        found = history(data) if ranks == 1 else run_on(ranks, data, inset.__name__).history
        return found["force_right_x"][-1]

    def even(y):
        return 0 * y

    assert force(noise) == pytest.approx(force(even), rel=5e-3)
