"""Refined meshes, and what moves to them. Few tests here solve anything."""

from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
import ufl

from dissipfem.discretisation.compiler import Integral
from dissipfem.evolution.problem import Problem
from dissipfem.evolution.transfer import Transfer
from dissipfem.loads.placed import Instant
from dissipfem.mesh.selection import select
from dissipfem.runtime.stopwatch import Stopwatch
from tests.support import as_config, bar, block, example, mistakes, slow, uniaxial

BRITTLE = {"elasticity": {"young": 1, "poisson": 0.3}, "fracture": {"toughness": 1, "length": 0.1}}
SIMPLICES = pytest.mark.parametrize("cell", ["triangle", "tetrahedron"])


def adaptive(cell="triangle", cells=4, material=BRITTLE, **sections):
    return uniaxial(block(cell, cells) | {"adapt": True}, material) | sections


def set_up(config):
    return Problem(as_config(config), MPI.COMM_WORLD, Stopwatch())


def refine(problem, centre=0.3, radius=0.15):
    """Around a point. Returns the model of before."""
    before = problem.model

    def zone(corners, sizes, *_):
        return np.linalg.norm(corners.mean(axis=1) - centre, axis=1) < radius + sizes / 2

    problem.move_to(problem.refiner.refined(before.domain, zone))
    assert problem.model.domain.total_cells > 1.3 * before.domain.total_cells
    return before


def volumes(domain):
    corners = domain.points[domain.cell_nodes, : domain.dimension]
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / (2, 6)[domain.dimension - 2]


@pytest.fixture
def unsolved(monkeypatch):
    monkeypatch.setattr(Problem, "stepper", None)


@SIMPLICES
@pytest.mark.usefixtures("unsolved")
def test_refinement_is_conforming_and_follows_from_the_halved_edges(cell):
    problem = set_up(adaptive(cell, 3))
    refine(problem, 0.3, 0.05)
    refine(problem, 0.7, 0.05)
    domain = problem.model.domain
    assert volumes(domain).sum() == pytest.approx(1)
    # A hanging node would leave facets inside the body with one cell.
    outside = domain.points[domain.entity_nodes(domain.dimension - 1, domain.boundary_facets)]
    assert np.all(np.abs(outside.mean(axis=1)[:, : domain.dimension] - 0.5).max(axis=1) > 0.49999)
    near = np.linalg.norm(domain.centres[:, : domain.dimension] - 0.3, axis=1) < 0.05
    assert 0.025 < domain.cell_sizes[near].min() <= domain.cell_sizes[near].max() <= 0.055
    assert (volumes(domain) / domain.cell_sizes**domain.dimension).min() > 0.02
    again = problem.refiner.restored(domain.bisection.halved)
    np.testing.assert_array_equal(again.all_cells, domain.all_cells)


@SIMPLICES
@pytest.mark.usefixtures("unsolved")
def test_ranges_keep_the_part_that_they_select_on_the_given_mesh(cell):
    data = adaptive(cell, regions=[{"where": {"x": [0, 0.26]}, "material": {"density": 1}}])
    data["boundary_conditions"].append({"where": {"x": [0, 0.33], "y": 1}, "pressure": 1})
    data["boundary_conditions"].append({"where": {"x": 0.5, "y": [0.5, 1]}, "force": {"x": 1}})
    problem = set_up(data)
    before = refine(problem, np.array([0.35, 0.9, 0.5])[: problem.model.domain.dimension])
    for model in (before, problem.model):
        *_, pressed, pushed = model.loading.conditions
        assert volumes(model.domain) @ model.materials.regions == pytest.approx(0.25)
        assert pressed.area == pytest.approx(0.25)
        x, y, _ = model.domain.points.T
        np.testing.assert_array_equal(pushed.selection.nodes, (x == 0.5) & (y >= 0.5))
        line_of_action = pushed.weights @ model.spaces.displacement_points[pushed.blocks, 1]
        assert line_of_action == pytest.approx(0.75)


@pytest.mark.usefixtures("unsolved")
def test_groups_of_cells_facets_edges_and_points_keep_their_place():
    Path("cube.geo").write_text(
        'SetFactory("OpenCASCADE");\nBox(1) = {0, 0, 0, 1, 1, 0.5};\n'
        "Box(2) = {0, 0, 0.5, 1, 1, 0.5};\nCoherence;\nMesh.MeshSizeMin = 0.5;\n"
        'Physical Volume("lower") = {1};\nPhysical Volume("upper") = {2};\n'
        'Physical Surface("joint") = Surface In BoundingBox{-1, -1, 0.4, 2, 2, 0.6};\n'
        'Physical Curve("edge") = Curve In BoundingBox{-0.1, -0.1, -1, 0.1, 0.1, 2};\n'
        'Physical Point("corner") = Point In BoundingBox{-0.1, -0.1, -0.1, 0.1, 0.1, 0.1};\n'
    )
    regions = [{"where": "lower", "material": {"density": 1}}]
    data = adaptive("tetrahedron", mesh={"file": "cube.geo", "adapt": {"size": 0.1}})
    refine(problem := set_up(data | {"regions": regions}), np.array([0, 0, 0.3]), 0.3)
    domain = problem.model.domain
    x, y, z = domain.points.round(9).T
    places = {"lower": z <= 0.5, "joint": z == 0.5, "edge": x + y == 0, "corner": x + y + z == 0}
    for name, expected in places.items():
        np.testing.assert_array_equal(select(domain, name).nodes, expected)
    np.testing.assert_array_equal(problem.model.materials.regions, domain.centres[:, 2] < 0.5)


@pytest.mark.usefixtures("unsolved")
def test_sets_of_nodes_take_in_what_lies_between_them():
    nodes = "".join(f"{1 + i + 3 * j}, {i / 2}, {j / 2}\n" for j in range(3) for i in range(3))
    cells = [row for n in (1, 2, 4, 5) for row in ((n, n + 1, n + 3), (n + 1, n + 4, n + 3))]
    Path("plate.inp").write_text(
        f"*Node\n{nodes}*Element, type=CPE3\n"
        + "".join(f"{index}, {a}, {b}, {c}\n" for index, (a, b, c) in enumerate(cells, 1))
        + "*Nset, nset=corner\n1, 2, 4\n*Nset, nset=line\n4, 5\n*Nset, nset=patch\n1, 2, 4, 5\n"
    )
    refine(problem := set_up(adaptive(mesh={"file": "plate.inp", "adapt": True})), 0.25, 0.4)
    x, y, _ = (domain := problem.model.domain).points.T
    patch = np.maximum(x, y) <= 0.5
    places = {"patch": patch, "corner": patch & (x * y == 0), "line": patch & (y == 0.5)}
    for name, expected in places.items():
        np.testing.assert_array_equal(select(domain, name).nodes, expected)


@pytest.mark.slow
@pytest.mark.usefixtures("unsolved")
def test_curved_cells_stay_curved():
    Path("ring.geo").write_text(
        'SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 1, 1};\nDisk(2) = {0, 0, 0, 0.5};\n'
        "BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}\n"
        "Mesh.MeshSizeMax = 0.2;\nMesh.ElementOrder = 2;\n"
    )
    problem, bore = set_up(adaptive(mesh={"file": "ring.geo", "adapt": True}, degree=2)), 0.5
    before = refine(problem, 0.35)
    areas = [Integral(1 * ufl.dx(m.domain.mesh), m.domain)() for m in (before, problem.model)]
    assert areas[1] == pytest.approx(areas[0], rel=1e-12)
    radii = np.linalg.norm(problem.model.domain.mesh.geometry.x, axis=1)
    assert radii.min() == pytest.approx(bore, rel=1e-3)


PLASTIC = BRITTLE | {
    "plasticity": {"criterion": "von_mises", "yield_stress": 1, "kinematic_hardening": 1},
    "viscoelasticity": {"viscosity": 1},
}
FAULT = BRITTLE | {
    "plasticity": {"criterion": "drucker_prager", "cohesion": 1, "friction_angle": 30},
    "fracture": BRITTLE["fracture"] | {"weakens": "strength"},
}


@pytest.mark.parametrize(
    ("cell", "degree", "material"),
    [
        ("triangle", 1, PLASTIC),
        slow("triangle", 2, PLASTIC),
        slow("tetrahedron", 2, PLASTIC),
        slow("triangle", 1, FAULT),
    ],
)
@pytest.mark.usefixtures("unsolved")
def test_a_state_keeps_every_energy(cell, degree, material):
    problem, random = set_up(adaptive(cell, 2, material, degree=degree)), np.random.default_rng(1)
    rest = problem.model.at_rest()
    state = rest.changed(**{k: random.uniform(0.9, 1, v.shape) for k, v in rest.items()})
    if degree == 2:  # Its rule is exact only without v² in the elastic term.
        state = state.changed(phase_field=0 * state.phase_field + 0.5)
    problem.model.show(state, Instant(0), 1)
    expected = problem.bookkeeper.measures.energies().stored
    moved = Transfer(refine(problem, radius=0.01), problem.model)(state)
    problem.model.show(moved, Instant(0), 1)
    assert problem.bookkeeper.measures.energies().stored == pytest.approx(expected, rel=1e-10)
    assert min(expected[name] for name in ("elastic", "surface", "plastic")) > 0


@pytest.mark.usefixtures("unsolved")
def test_a_random_field_and_a_varying_length_are_sampled_anew():
    random = {"mean": 1, "variation": 0.2, "correlation_length": 0.3, "seed": 1}
    material = BRITTLE | {"fracture": {"toughness": random, "length": "0.03 + 0.2*x"}}
    refine(problem := set_up(adaptive(material=material)), radius=2)
    domain, values = problem.model.domain, problem.model.materials.by_cell
    ratios = domain.cell_sizes / (0.03 + 0.2 * domain.centres[:, 0])
    assert 0.25 < ratios.min() < ratios.max() <= 0.55
    uniform = set_up(uniaxial(block("triangle", 16), material)).model
    places = [list(map(tuple, each.centres.round(9))) for each in (domain, uniform.domain)]
    found = dict(zip(places[0], values("fracture.toughness"), strict=True))
    expected = dict(zip(places[1], uniform.materials.by_cell("fracture.toughness"), strict=True))
    assert len(shared := found.keys() & expected.keys()) > 50
    assert [found[at] for at in shared] == pytest.approx([expected[at] for at in shared])


@pytest.mark.parametrize(
    "crack",
    [
        {"from": [0.1, 0.2], "to": [0.63, 0.57]},
        {"where": {"x": [0.3, 0.45], "y": [0.3, 0.36]}},
        {"where": "top"},
    ],
)
def test_an_initial_crack_is_that_of_the_uniform_mesh(crack):
    problems = adaptive(cracks=[crack]), uniaxial(block("triangle", 16), BRITTLE, cracks=[crack])
    problems[0]["mesh"]["adapt"] = {"size": 1 / 16}
    models = [set_up(each).model for each in problems]
    found, expected = ({*map(tuple, m.domain.points[m.cracked].round(9))} for m in models)
    assert found == expected
    assert models[0].domain.total_cells < 0.7 * models[1].domain.total_cells


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (adaptive("quadrilateral"), "mesh.adapt: refines triangles and tetrahedra only"),
        (adaptive("hexahedron"), "the cells are hexahedra"),
        (bar(BRITTLE, mesh={"interval": {"size": 1, "cells": 4}, "adapt": True}), "are intervals"),
        (adaptive(material={"elasticity": BRITTLE["elasticity"]}), "needs material.fracture"),
        (adaptive(mesh=block("triangle") | {"adapt": 0.1}), "as in {size: 0.1}"),
        (adaptive(mesh=block("triangle") | {"adapt": {"size": 0}}), "mesh.adapt.size: must be"),
        (adaptive(solver={"backtracking": True}), "is not valid here: with mesh.adapt"),
        (adaptive(cracks=[{"from": [2, 2], "to": [3, 3]}]), "lies outside the mesh"),
        (adaptive(cracks=[{"where": "nowhere"}]), "there is no group 'nowhere'"),
    ],
)
def test_refusals(data, message):
    assert message in mistakes(data)


def test_only_a_size_that_is_too_coarse_is_warned_of(caplog):
    set_up(adaptive())
    assert not caplog.messages
    set_up(adaptive(mesh=block("triangle") | {"adapt": {"size": 0.1}}))
    (warning,) = caplog.messages
    assert "mesh.adapt.size does not resolve ℓ: its finest cells have h/ℓ = 1," in warning


def test_check_says_what_will_be_done(capsys):
    from dissipfem.cli.check import check

    check(example("adaptive_crack"), None, False)
    printed = " ".join(capsys.readouterr().out.split())
    assert "400 cells" in printed
    assert "refined to h = 0.00625 wherever a crack is" in printed
    assert "h/ℓ = 0.5, suit ℓ" in printed


def test_a_size_can_be_set_over_the_switch():
    assert example("adaptive_crack", mesh__adapt__size=0.005).mesh.adapt.size == 0.005
