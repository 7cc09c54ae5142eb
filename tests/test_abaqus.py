"""Abaqus files."""

from pathlib import Path

from mpi4py import MPI

import gmsh
import numpy as np
import pytest
from dolfinx import fem

import dissipfem
from dissipfem.mesh.build import build_domain
from dissipfem.mesh.files import read_mesh
from dissipfem.mesh.selection import select
from tests.mesh_files import (
    CUBE,
    PLATE_FORCE,
    PLATE_SCRIPT,
    POINTS,
    QUADRILATERALS,
    TRIANGLES,
    assert_facets,
    assert_force,
    inp,
    msh,
    pulled,
    write,
)
from tests.mesh_reading import assert_copy_runs_again
from tests.support import as_config, mistakes, run, run_on, slow

TETRAHEDRA = [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]]
EDGES = {
    "hexahedron": "01 12 23 30 45 56 67 74 04 15 26 37",
    3: "01 12 20",
    4: "01 12 23 30",
    "tetrahedron": "01 12 20 03 13 23",
}
ASSEMBLY = f"""*Heading
** A comment
*Part, name=Plate
{inp("CPE4R", POINTS[:, [1, 0]] * [1, -1])}
*Nset, nset=Near, generate
1, 4, 3
*Elset, elset=_Far_S2, internal
2,
*Surface, type=ELEMENT, name="Far side"
_Far_S2, S2
*Elset, elset=All, generate
1, 2
*End Part
*Part, name=Unused
{inp("CPS3", POINTS + 50, TRIANGLES)}
*End Part
*Assembly, name=Assembly
*Instance, name=Plate-1, part=Plate
5., 0., 0.
5., 0., 0., 5., 0., 1., 90.
*End Instance
*Nset, nset=Grip,
  instance=Plate-1
3, 6
*End Assembly
*Step
*Node Output
U
*End Step
"""
STIFFER = {"elasticity": {"young": 12}}


def second_order(points, cells, edges):
    points, rows, middles = list(points), [], {}
    for cell in cells:
        pairs = [frozenset(cell[int(end)] for end in edge) for edge in edges.split()]
        for pair in (pair for pair in pairs if pair not in middles):
            middles[pair] = len(points)
            points.append(np.mean([points[node] for node in pair], axis=0))
        rows.append([*cell, *(middles[pair] for pair in pairs)])
    return points, rows


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "points", "cells"),
    [
        ("CPE4", POINTS, QUADRILATERALS),
        ("cps3", POINTS[:, :2], TRIANGLES),
        ("CPS8R", *second_order(POINTS, QUADRILATERALS, EDGES[4])),
        ("CPE6MH", *second_order(POINTS, TRIANGLES, EDGES[3])),
        ("C3D8R", CUBE, [range(8)]),
        ("C3D4", CUBE, TETRAHEDRA),
        ("C3D10", *second_order(CUBE, TETRAHEDRA, EDGES["tetrahedron"])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_abaqus_element_names(kind, points, cells):
    file = write("BODY.INP", inp(kind, points, cells).upper(), newline="\r\n")
    is_solid = "3D" in kind
    assert_force(pulled(file, dimension=2 + is_solid), 6 if is_solid else PLATE_FORCE)


@pytest.mark.slow
def test_abaqus_instance_with_sets_and_a_surface():
    file = write("plate.inp", ASSEMBLY)
    assert_force(pulled(file, "near", "Grip"))
    assert_force(pulled(file, "Plate-1.Near", {"x": 7}))
    assert_force(pulled(file, regions=[{"where": "All", "material": STIFFER}]), 2 * PLATE_FORCE)
    assert_facets(file, "Far side")
    assert_facets(file, "Grip")
    assert run_on(2, pulled(file, "Near", "Far side")).history["force_pull_x"][-1] == pytest.approx(
        3
    )


def test_two_instances_of_one_part_keep_their_sets_apart():
    second = (
        "*Instance, name=B, part=Plate\n5., 3., 0.\n5., 3., 0., 5., 3., 1., 90.\n*End Instance\n"
    )
    file = write("plates.inp", ASSEMBLY.replace("*End Assembly", second + "*End Assembly"))
    assert_force(pulled(file, ["Plate-1.Near", "B.Near"]), 2 * PLATE_FORCE)
    assert "2 separate pieces" in mistakes(pulled(file, "B.Near", "B.Far side"))


@pytest.mark.parametrize(
    ("kind", "cells", "faces"),
    [("C3D8", [range(8)], "1, S4"), ("C3D4", TETRAHEDRA, "1, S3\n6, S3")],
)
def test_abaqus_faces_of_solids(kind, cells, faces):
    assert_facets(write("cube.inp", f"{inp(kind, CUBE, cells)}*Surface, name=A\n{faces}"), "A", 3)


def test_abaqus_includes_and_continued_lines():
    nodes, elements = inp("CPE4").split("*Element, type=CPE4\n")
    write("nodes.txt", nodes.removeprefix("*Node\n"))
    write("more.inp", "*Element, type=CPE4\n" + elements.replace(", 5", ",\n5"))
    file = write("main.inp", '*Node, input=nodes.txt\n*Include, input="more.inp"\n')
    assert_copy_runs_again(pulled(file))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ASSEMBLY[: ASSEMBLY.index("*Nset")], "truncated"),
        (inp("CPE4")[:-6], "truncated"),
        (inp("CCL12"), "unsupported type: CCL12"),
        (inp("U1"), "no *User Element gives"),
        (inp("CPE4", POINTS, TRIANGLES), "element 1 does not have the 4 nodes"),
        (inp("CPE3"), "element 1 does not have the 3 nodes"),
        (inp("CPE4") + "*Ncop, old set=A\n", "*Ncopy is not supported"),
        (inp("CPE4") + "*Nmap\n", "*Nmap is not supported"),
        (inp("CPE4") + "*Ngen, line=C\n1, 3, 1, 5\n", "*Ngen, line=C is not supported"),
        (inp("CPE4") + "*Nfill, bias=2\n", "*Nfill, bias is not supported"),
        (inp("CPE4") + "*Elcopy, reflect\n", "*Elcopy, reflect is not supported"),
        (inp("CPE4") + "*Elgen\n1, 99999, 1, 1, 99999, 1, 1\n", "more than 2,000,000"),
        (inp("CPE4") + "*Node\n7, <width>, 0\n", "*Parameter <width>"),
        (inp("CPE4") + "*Node\n7.5, 0, 0\n", "'7.5' is no whole number"),
        (inp("CPE4") + "*System\n0, 0, 0, 0, 0, 1\n", "no axis"),
        (inp("CPE4") + "*El\n", "'El' is too short"),
        (inp("CPE4") + "*Nset, nset=A, in\n", "INSTANCE or INTERNAL"),
        (inp("CPE4") + "*Surface, name=A\n1, S5\n", "'S5', which a quadrilateral lacks"),
        (ASSEMBLY.replace("3, 6\n*End", "3, 7\n*End"), "node Plate-1.7 is used but"),
        ("*Include, input=.", "no such file"),
        (inp("CPE4") + "*Nset, nset=A\nB\n", "'B' is used but not defined"),
        (inp("CPE4", POINTS[:5]), "node 6 is used but not defined"),
        ("*Include, input=bad.inp", "includes itself"),
    ],
    ids=lambda value: value[-12:],
)
def test_bad_abaqus_file(text, cause):
    message = mistakes(pulled(write("bad.inp", text)))
    assert "bad.inp" in message
    assert cause in message


def test_what_an_abaqus_file_may_have_lost_is_warned_of(caplog):
    extras = "*Element, type=MASS, elset=M\n9, 1\n*Tie\n*Nset, nset=A\n3,"
    assert_force(pulled(write("plate.inp", inp("CAX4") + extras)))
    for words in ("MASS are left out", "*Tie is not applied", "axisymmetric", "truncated"):
        assert words in caplog.text


PLATE = inp("CPE4")
NODES = PLATE[: PLATE.index("*Element")]
LOWER, UPPER = POINTS[:3, :2].tolist(), POINTS[3:, :2].tolist()


def read(text, degree=1):
    return read_mesh(Path(write("mesh.inp", text)), {}, degree)[0]


def warnings_of(data):
    """Of a run that ends while the strain is small."""
    return run(data | {"time": {"end": 0.001, "step": 0.001}}).summary["warnings"]


def members(mesh, name):
    """Indices of cells, or rows of nodes. The nodes of these files are in order."""
    (group,) = (each for each in mesh.groups if each.name == name)
    rows = group.members
    return sorted((np.sort(rows, axis=1) if rows.ndim == 2 else rows).tolist())


def elements(kind, cells, first=1, options=""):
    rows = (", ".join(map(str, [n, *np.add(cell, 1)])) for n, cell in enumerate(cells, first))
    return f"*Element, type={kind}{options}\n" + "\n".join(rows) + "\n"


def user_elements(kind, cells, first=1, options=""):
    declaration = f"*User element, nodes={len(cells[0])}, type={kind}, coordinates=3\n1, 2, 3\n"
    return declaration + elements(kind, cells, first, options)


@pytest.mark.parametrize(
    "card",
    [
        "*NSET, NSET=A, GEN\n1, 3",
        "*ns, n=A, g\n1, 3, ,",
        "*N SET, NSET = A,\n** between\n  GENERATE\n1, 3",
        "*Nset,\nunsorted,\nnset=A,\n1, 2,\n3",
        "*Nset, nset=G1\n1, 2\n*Nset, nset=A,\nG1, 3",
        "*Nset, nset=A\n1\n*Nset, nset=a\nA, A, +2, 3",
    ],
)
def test_spellings_of_a_set_before_or_after_its_nodes(card):
    for text in (f"{PLATE}{card}\n", f"{card}\n{PLATE}"):
        mesh = read(text)
        assert (members(mesh, "A"), mesh.notes) == ([[0], [1], [2]], [])


def test_an_abbreviated_range_is_pulled_as_a_whole():
    text = (
        inp("CPE4", POINTS[:, [1, 0]]) + "*NSET, NSET=HELD, GEN\n1, 3\n*NSET, NSET=FAR, GEN\n4, 6\n"
    )
    assert_force(pulled(write("mesh.inp", text), "HELD", "FAR"), 6 * 2)


@pytest.mark.parametrize(
    ("before", "node", "expected"),
    [
        ("*System\n2, 1\n*Node", "0.5, 0.25", [2.5, 1.25]),
        ("*System\n2, 1, 0, 2, 5, 9\n*Node", "0.5, -0.25", [2.25, 1.5]),
        ("*System\n2, 1, 0, 3, 1, 0\n7, -4, 0\n*Node", "0.5, -0.25", [2.5, 1.25]),
        ("*System\n9, 9\n*System\n*Node", "2.5D0, 125d-2", [2.5, 1.25]),
        ("*Node, system=C", "4, 30", [12**0.5, 2]),
        ("*System\n2, 0\n*Node, sys=cyl", "2, 90", [2, 2]),
        ("*System\n0, 0, 0, 1, 0, 0\n0, 0, -1\n*Node, system=S", "4, 0, 30", [12**0.5, 2]),
    ],
)
def test_local_and_polar_coordinates(before, node, expected):
    text = PLATE.replace("6, 2.0, 1.0, 0.0", f"{before}\n6, {node}")
    np.testing.assert_allclose(read(text).points, [*LOWER, *UPPER[:2], expected], atol=1e-14)


def test_a_system_comes_before_its_instance_and_ends_with_it():
    parts = f"*Part, name=P\n*System\n1, 0\n{PLATE}*End Part\n*Part, name=Q\n{PLATE}*End Part\n"
    instances = "*Instance, name=A, part=P\n0, 0\n0, 0, 0, 0, 0, 1, 180\n*End Instance\n"
    mesh = read(f"{parts}{instances}*Instance, name=B, part=Q\n*End Instance\n")
    np.testing.assert_allclose(mesh.points, np.r_[-POINTS - [1, 0, 0], POINTS][:, :2], atol=1e-14)


def test_generated_nodes_and_elements():
    mesh = read(
        "*Node\n1, 0, 0\n4, 3, 0\n21, 0, 4\n24, 3, 4\n*Ngen, nset=Low\n1, 4\n"
        "*Ngen, nset=High\n24, 21, -1\n*Nfill, nset=All\nLow, High, 2, 10\n"
        "*Element, type=CPE4\n1, 1, 2, 12, 11\n*Elgen, elset=Row\n1, 3\n"
        "*Elcopy, old set=Row, new set=Next, element shift=3, shift nodes=10\n"
    )
    square = np.array([[0, 0], [1, 0], [1, 2], [0, 2]])
    expected = [square + np.array([x, y]) for y in (0, 2) for x in (0, 1, 2)]
    np.testing.assert_allclose(mesh.points[mesh.cells], expected, atol=1e-14)
    assert (members(mesh, "Next"), len(members(mesh, "All")), mesh.notes) == ([3, 4, 5], 12, [])


def test_generated_rows_and_layers():
    grid = np.indices((3, 3, 3)).reshape(3, -1).T[:, ::-1]
    master = inp("C3D8", grid, [[0, 1, 4, 3, 9, 10, 13, 12]])
    mesh = read(f"{master}*Elgen\n1, 2, 1, 1, 2, 3, 10, 2, 9, 100\n*Elset, elset=A\n111\n")
    assert len(mesh.cells) == 8
    assert mesh.points[mesh.cells[members(mesh, "A")[0]]].mean(axis=0).tolist() == [0.5, 1.5, 1.5]


def test_the_last_definition_counts():
    mesh = read(inp("CPE3", POINTS + 1, TRIANGLES[[2, 3]]) + inp("CPE3", POINTS, TRIANGLES))
    np.testing.assert_array_equal(mesh.points[mesh.cells], POINTS[TRIANGLES][..., :2])
    assert all("is defined twice" in note for note in mesh.notes)
    assert len(mesh.notes) == 2


@pytest.mark.parametrize(
    ("shape", "points", "cells"),
    [
        ("quadrilateral", POINTS, QUADRILATERALS),
        ("triangle", POINTS, TRIANGLES),
        ("quadrilateral", *second_order(POINTS, QUADRILATERALS, EDGES[4])),
        ("triangle", *second_order(POINTS, TRIANGLES, EDGES[3])),
        ("hexahedron", CUBE, [range(8)]),
        ("tetrahedron", CUBE, TETRAHEDRA),
        ("tetrahedron", *second_order(CUBE, TETRAHEDRA, EDGES["tetrahedron"])),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_user_elements_alone(shape, points, cells):
    mesh = read(inp("U1", points, cells).partition("*Element")[0] + user_elements("U1", cells), 2)
    assert (mesh.shape, len(mesh.cells)) == (shape, len(cells))
    assert ["user elements" in note for note in mesh.notes] == [True]


def test_layers_of_user_elements_are_one_body():
    text = (
        NODES
        + user_elements("U1", QUADRILATERALS, 1, ", elset=Phase")
        + user_elements("U2", QUADRILATERALS, 11)
        + elements("CPS4", QUADRILATERALS, 21)
        + "*Elset, elset=Far\n12\n*Surface, name=End\n2, S2\n*Surface, name=Skin\nPhase\n"
    )
    mesh = read(text)
    assert (members(mesh, "Phase"), members(mesh, "Far")) == ([0, 1], [1])
    assert members(mesh, "Skin") == [[0, 1], [0, 3], [1, 2], [2, 5], [3, 4], [4, 5]]
    assert_force(pulled("mesh.inp", moved="End"))


def test_triangles_drawn_as_collapsed_quadrilaterals():
    drawn = elements("CPS4", TRIANGLES[:, [0, 1, 2, 2]], 11, ", elset=Drawn")
    mesh = read(f"{NODES}{user_elements('U1', TRIANGLES, 1)}{drawn}*Surface, name=Skin\nDrawn\n")
    assert (len(mesh.cells), members(mesh, "Drawn")) == (4, [0, 1, 2, 3])
    assert_force(pulled("mesh.inp"))
    mesh = read(f"{NODES}{drawn}*Surface, name=Skin\nDrawn\n")
    assert members(mesh, "Skin") == [[0, 1], [0, 3], [1, 2], [2, 5], [3, 4], [4, 5]]


def test_layers_with_nodes_of_their_own_count_once():
    again = "".join(f"{label}, {x}, {y}\n" for label, (x, y, _) in enumerate(POINTS, 11))
    layers = user_elements("U1", QUADRILATERALS, 1) + elements("CPS4", QUADRILATERALS + 10, 21)
    mesh = read(f"{NODES}{again}{layers}*Nset, nset=End\n13, 16\n")
    assert (len(mesh.cells), members(mesh, "End")) == (2, [[2], [5]])
    assert_force(pulled("mesh.inp"))


def test_user_elements_without_a_standard_shape_are_no_cells():
    cohesive = "*Node\n7, 2, 0\n8, 2, 1\n" + user_elements("U1", [[2, 5, 7, 6]], 3)
    mesh = read(PLATE + cohesive)
    assert len(mesh.cells) == 2
    assert "U1 are left out" in mesh.notes[0]
    points, cells = second_order(POINTS, QUADRILATERALS, EDGES[4])
    around = np.array(cells)[:, [0, 4, 1, 5, 2, 6, 3, 7]]
    with pytest.raises(dissipfem.InputError, match="no elements of a standard shape"):
        read("*User element, type=U1, nodes=8\n" + inp("U1", points, around))


@pytest.mark.parametrize(
    ("kind", "surface", "expected"),
    [
        ("CPE4", "\n1, S1\n2, s3", [[0, 1], [4, 5]]),
        ("CPE4", ", type=el\n1,", [[0, 1], [0, 3], [3, 4]]),
        ("CPE4", "\n1, interior", [[1, 4]]),
        ("CPE4", ", type=no\n3, 1.\n6, 1.", [[2], [5]]),
        ("CPE4", "\n9, SNEG", [[2, 5]]),
        ("CPE4", "\n9", [[2, 5]]),
        ("CPE4", "\n9, END2", [[5]]),
        ("S4R", "\n2, SPOS", [1]),
        ("S4R", "\n2, E2", [[2, 5]]),
        ("S4R", "\n2, EDGE", [[1, 2], [2, 5], [4, 5]]),
        ("CPE4", ", combine=union\nB, C", [[0, 1], [1, 2], [2, 5]]),
        ("CPE4", ", combine=inter\nB, C", [[1, 2]]),
        ("CPE4", ", comb=difference\nB, C", [[0, 1]]),
    ],
)
def test_surfaces(kind, surface, expected):
    others = "*Surface, name=B\n1, S1\n2, S1\n*Surface, name=C\n2, S1\n2, S2\n"
    text = f"*Surface, name=A{surface}\n{inp(kind)}{elements('R2D2', [[2, 5]], 9)}{others}"
    assert members(read(text), "A") == expected


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("*Embedded Element\nRebar", "*Embedded Element is not applied"),
        ("*KINEMATIC COUP, REF NODE=5\n1, 1, 2", "*Kinematic Coupling is not applied"),
        ("*Equa\n2", "*Equation is not applied"),
        ("*Transform, nset=A", "*Transform is not applied"),
        ("*Step\n*Contact Pair\n*End Step", "*Contact Pair is not applied"),
        ("*Periodic Media", "*Periodic Media is not read"),
        ("*Nset, nset=A, generated\n1, 3", "parameter 'generated' of *Nset"),
        ("*Element, type=COH2D4\n3, 2, 5, 5, 2", "COH2D4 are left out"),
        ("*Element, type=SPRING1, elset=A\n3, 2,\n4, 3,", "SPRING1 are left out"),
        ("*Element, type=T2D2\n3, 1, 2", "T2D2 are no part of the body"),
        ("*Element, type=T3D2, elset=A\n3, 1, 2\n*Solid Sect, els=A", "T3D2 are no part"),
        ("*Solid Section, elset=A\n<depth>,", "size <depth>, which is not read: `thickness`"),
        ("*Surface, type=segments, name=Tool\nstart, 0, 0", "'Tool' is of type SEGMENTS"),
        ("*Elset, elset=A\n2, 3", "element 3 of the set 'A' is not defined"),
    ],
    ids=lambda value: value[:14],
)
def test_what_changes_the_mechanics_is_named(extra, words):
    mesh = read(f"{PLATE}{extra}\n")
    assert len(mesh.cells) == 2
    assert [words in note for note in mesh.notes] == [True]


@pytest.mark.parametrize(
    ("kind", "size", "sections", "words"),
    [
        ("CAX4", "", {"plane": "axisymmetric"}, None),
        ("CAX4R", "2.5", {"plane": "axisymmetric"}, None),
        ("CAX4", "", {}, "has axisymmetric elements, but they are solved in plane strain"),
        ("CGAX4", "", {"plane": "axisymmetric"}, "without a twist"),
        ("CPE4", "", {"plane": "axisymmetric"}, "in plane strain, but they are solved as rings"),
        ("CPS4", "1.", {}, "give `plane: stress`"),
        ("CPS4", "2.5D0", {"plane": "stress", "thickness": 2.5}, None),
        ("CPE4", "2.5", {"thickness": 0.0025, "mesh": {"scale": 0.001}}, None),
        ("CPE4", "", {"thickness": 3}, None),
        ("CPE4", "2.5", {}, "thickness of 2.5, but forces and energies are per unit thickness"),
        ("CPE4", "2.5", {"thickness": 3}, "thickness of 2.5, but 3 is used"),
        ("CPE4", "1.", {"thickness": 3}, "thickness of 1, but 3 is used"),
    ],
)
def test_only_what_disagrees_with_the_config_is_said(kind, size, sections, words, caplog):
    section = f"*Elset, elset=A\n1, 2\n*Solid Section, elset=A\n{size},\n"
    data = pulled(write("mesh.inp", inp(kind) + section), **sections)
    dissipfem.Simulation(dissipfem.Config.model_validate(data))
    assert [words in each for each in caplog.messages] == [True] * bool(words)


@pytest.mark.parametrize(("kind", "cells"), [("B31", [[0, 1], [1, 5]]), ("S4R", QUADRILATERALS)])
def test_beams_and_shells_get_advice_for_abaqus(kind, cells):
    with pytest.raises(dissipfem.InputError, match="continuum elements") as refusal:
        read(inp(kind, POINTS + np.outer(POINTS[:, 0] ** 2, [0, 0, 1]), cells))
    assert "gmsh" not in str(refusal.value)


def test_a_rigid_tool_in_a_system_of_its_own_leaves_the_body_alone(caplog):
    tool = "*System\n1., 2., 0., 2., 2., 0.\n*Node\n7, 0, 0\n8, 0.5, 0\n"
    tool += elements("R2D2", [[6, 7]], 3) + "*System\n*Surface, name=Tool\n3, SNEG\n"
    assert_force(pulled(write("mesh.inp", PLATE + tool)))
    assert "R2D2 are no part of the body" in caplog.text


def test_an_ordinary_job_gets_no_warning():
    rest = "*Solid Section, elset=All, material=M\n1.,\n*Material, name=M\n*Elastic\n1, 0.3\n"
    assert read(ASSEMBLY.replace("*Step\n", f"{rest}*Step\n*Static\n*Boundary\n")).notes == []


def test_what_gmsh_exports_gets_no_warning():
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        groups = 'Physical Curve("End") = {2}; Physical Surface("All") = {1};\n'
        gmsh.open(write("plate.geo", PLATE_SCRIPT + groups))
        gmsh.model.mesh.generate(2)
        gmsh.write("plate.inp")
    finally:
        gmsh.finalize()
    assert_facets("plate.inp", "End")
    assert warnings_of(pulled("plate.inp")) == []


def test_files_that_multiply_by_including_each_other_are_refused():
    for level in range(15):
        write(f"{level}.inp", f"*Inc, inp={level + 1}.inp\n" * 9)
    write("15.inp", "")
    with pytest.raises(dissipfem.InputError, match="too often"):
        read("*Include, input=0.inp\n")


def strip(kind, order):
    """Three unit cells in a row, and a function that writes the set of the nodes at some x."""
    if "3D" in kind:
        points = [[x, y, z] for x in range(4) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))]
        cells = [range(4 * x, 4 * x + 8) for x in range(3)]
    else:
        points = [[x, y] for x in range(4) for y in (0, 1)]
        cells = np.array([[0, 2, 3, 1], [2, 4, 5, 3], [4, 6, 7, 5]])
        cells = cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3) if kind == "CPE6" else cells
    points, cells = second_order(points, cells, order)

    def with_set(chosen):
        labels = (str(label) for label, point in enumerate(points, 1) if chosen(*point))
        node_set = f"*Nset, nset=Grip\n{','.join(labels)}\n"
        return write("strip.inp", inp(kind, points, cells) + node_set)

    return with_set


@pytest.mark.parametrize(
    ("kind", "order"),
    [("CPE8", EDGES[4]), slow("CPE6", EDGES[3]), slow("C3D20", EDGES["hexahedron"])],
)
def test_a_gripped_cell_is_held_with_its_midside_nodes(kind, order):
    file = strip(kind, order)(lambda x, *_: x <= 1)
    assert_force(pulled(file, "Grip", dimension=2 + ("3D" in kind), degree=2), 6 / 2)


@pytest.mark.slow
def test_midside_nodes_on_two_ranks():
    data = pulled(strip("CPE6", EDGES[3])(lambda x, _: x <= 2), "Grip", degree=2)
    assert run_on(2, data).history["force_pull_x"][-1] == pytest.approx(6)


@pytest.mark.parametrize(
    ("chosen", "facets"),
    [
        (lambda x, y: y != 0.5, 6),
        (lambda x, y: (x, y) == (1, 0.5), 0),
        (lambda x, y: y == 0 and x <= 1.5, 1),
    ],
)
def test_a_set_holds_its_own_nodes_and_no_others(chosen, facets):
    section = as_config(pulled(strip("CPE8", EDGES[4])(chosen))).mesh
    domain = build_domain(section, 2, MPI.COMM_SELF)
    space = fem.functionspace(domain.mesh, ("Lagrange", 2))
    points, selection = space.tabulate_dof_coordinates(), select(domain, "Grip")
    expected = [chosen(x, y) for x, y, _ in points.round(9)]
    np.testing.assert_array_equal(selection.dofs(space, points), expected)
    assert len(selection.boundary_facets) == facets


def test_a_set_of_corners_holds_the_sides_between_them(caplog):
    file = strip("CPE8", EDGES[4])(lambda x, y: x == 0 and y != 0.5)
    assert_force(pulled(file, "Grip", degree=2), 6 / 3)
    assert "Grip has corners only" in caplog.text


def test_an_empty_set_is_not_blamed_on_gmsh():
    message = mistakes(pulled(write("mesh.inp", PLATE + "*Nset, nset=Grip\n"), "Grip"))
    assert "is empty" in message
    assert "gmsh" not in message


@pytest.mark.parametrize(("encoding", "count"), [("cp1251", 1), ("utf-8", 0), ("utf-16", 0)])
def test_a_guess_at_a_name_is_said(encoding, count):
    write("sets.inp", "*Nset, nset=Щуп\n1\n", encoding)
    notes = read(PLATE + "*Include, input=sets.inp\n").notes
    assert ["sets.inp is not in UTF-8" in note for note in notes] == [True] * count


def test_huge_coordinates_are_refused():
    write("mesh.msh", msh([(3, 1, cell) for cell in QUADRILATERALS], points=POINTS * 1e200))
    assert "beyond 1e+50" in mistakes(pulled("mesh.msh"))


def test_a_name_that_instances_share_is_no_side_of_the_mesh():
    part = f"*Part, name=P\n{PLATE}*Nset, nset=Top\n4, 5\n*End Part\n"
    instances = "*Instance, name=A, part=P\n*End Instance\n"
    instances += "*Instance, name=B, part=P\n3, 0\n*End Instance\n"
    file = write("mesh.inp", part + instances)
    for name in ("Top", "top"):
        assert "A.Top, B.Top" in mistakes(pulled(file, "bottom", name))


@pytest.mark.parametrize(
    ("kind", "plane", "count"),
    [("CPS4R", "strain", 1), ("CPE4", "stress", 1), ("CPS4", "stress", 0)],
)
def test_elements_of_the_other_plane_are_warned_of(kind, plane, count):
    warnings = warnings_of(pulled(write("mesh.inp", inp(kind)), plane=plane))
    assert [f"solved in plane {plane}" in each for each in warnings] == [True] * count


@pytest.mark.slow
def test_midside_nodes_of_a_bar():
    text = inp("T2D3", [[x / 2] for x in range(7)], [[0, 1, 2], [2, 3, 4], [4, 5, 6]])
    file = write("bar.inp", f"{text}*Nset, nset=Grip\n1, 2, 3\n")
    data = pulled(file, "Grip", dimension=1, degree=2)
    assert_force(data, 6 / 2)
