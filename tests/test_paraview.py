"""What we write, as the real ParaView and meshio read it."""

import json
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest

import dissipfem
from dissipfem.results import vtu
from dissipfem.results.files import write_atomically
from tests.mesh_files import POINTS, QUADRILATERALS, TRIANGLES, pulled
from tests.support import ROOT, block, execute, python, run, run_on, slow
from tests.test_adaptivity import plate
from tests.test_diffusion_pairings import ground
from tests.test_docs import BLOCK
from tests.test_xdmf import write_dolfinx
from tests.xdmf_files import grid, item, tag, tags, xdmf

GRADIENT = np.array([[1, 2, 3], [5, 7, 11], [13, 17, 19]]) / 100
SIDES = ["left", "right", "bottom", "top", "back", "front"]
DIMENSIONS = {"interval": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3}


def paraview(file, reader="PVDReader"):
    """The grids at each time."""
    assert shutil.which("pvpython"), "scripts/setup python3-paraview"
    clean = ["env", "-u", "PYTHONPATH", "-u", "PYTHONHOME"]
    script = ROOT / "tests/paraview_reader.py"
    output = execute([*clean, "pvpython", script, reader, Path(file).absolute()])
    assert "ERR|" not in output, output[:2000]
    return dict(json.loads(output.split("read:")[1].splitlines()[0]))


def strained(cell, degree=1, cells=3):
    """u = t ∇u x. With E = 1 and ν = 0, the stress is the strain."""
    count = DIMENSIONS[cell]
    moved = [
        "t*(" + " + ".join(f"{row[axis]}*{'xyz'[axis]}" for axis in range(count)) + ")"
        for row in GRADIENT[:count]
    ]
    return {
        "mesh": block(cell, cells)
        if count > 1
        else {"interval": {"size": 1, "cells": 100 * cells}},
        "degree": degree,
        "material": {"elasticity": {"young": 1, "poisson": 0}},
        "boundary_conditions": [{"where": SIDES[: 2 * count], "displacement": moved}],
        "time": {"end": 1, "step": 0.5},
    }


def assert_strained(points, arrays, cell, time):
    inside = np.arange(3) < DIMENSIONS[cell]
    gradient = time * GRADIENT * np.outer(inside, inside)
    np.testing.assert_allclose(arrays["displacement"], points @ gradient.T, atol=1e-6)
    np.testing.assert_allclose(arrays["stress"] - (gradient + gradient.T).ravel() / 2, 0, atol=1e-6)


def assert_as_in_pyvista(found, result):
    assert list(found) == result.field_times.tolist()
    for index, (seen,) in enumerate(found.values()):
        expected, cells = result.fields(index), np.array(seen["cells"])
        own = expected.cells.reshape(expected.n_cells, -1)[:, 1:]
        at_nodes = seen["arrays"] | {"points": seen["points"]}
        for name, values in (*expected.point_data.items(), ("points", expected.points)):
            # Two ranks differ by round-off at a node that they share.
            np.testing.assert_allclose(np.array(at_nodes[name])[cells], values[own], atol=1e-14)
        np.testing.assert_array_equal(seen["arrays"]["stress"], expected["stress"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "degree", "cells", "ranks"),
    [
        *((cell, degree, 3, 1) for cell in DIMENSIONS for degree in (1, 2)),
        ("hexahedron", 2, 3, 2),
        ("triangle", 1, 100, 2),  # Its tensors take more than one compressed block.
    ],
)
def test_paraview_reads_a_uniform_strain(cell, degree, cells, ranks):
    run_on(ranks, strained(cell, degree, cells))
    found = paraview("out/fields.pvd")
    assert list(found) == [0, 0.5, 1]
    for time, (seen,) in found.items():
        points = np.array(seen["points"])
        assert_strained(points, seen["arrays"], cell, time)
    for name in ("stress", "plastic_strain"):
        assert seen["components"][name] == [row + column for row in "XYZ" for column in "XYZ"]
    # The cells are affine: each node must lie where ParaView's kind of cell has it.
    reference = np.reshape(seen["reference"], (-1, 3))[:, : DIMENSIONS[cell]]
    affine = np.c_[reference, np.ones(len(reference))]
    nodes = points[seen["cells"]]
    np.testing.assert_allclose(affine @ np.linalg.pinv(affine) @ nodes, nodes, atol=1e-12)


@pytest.mark.long
def test_paraview_follows_an_adaptive_mesh():
    result = run_on(2, plate(end=0.12, step=0.04))
    found = paraview("out/fields.pvd")
    counts = [len(seen["cells"]) for (seen,) in found.values()]
    assert counts == result.history["cells"].tolist()
    assert counts[0] < counts[-1]
    assert_as_in_pyvista(found, result)
    result.fields().save("step.vtu")
    ((seen,),) = paraview("step.vtu", "XMLUnstructuredGridReader").values()
    np.testing.assert_array_equal(seen["arrays"]["pressure"], result.fields()["pressure"])


@pytest.mark.long
def test_paraview_reads_the_temperature_and_the_pore_pressure():
    result = run_on(2, ground("quadrilateral", 4, time={"end": 0.2, "step": 0.1}))
    assert {"temperature", "pore_pressure"} <= {*result.fields().point_data}
    assert_as_in_pyvista(paraview("out/fields.pvd"), result)


@pytest.mark.slow
def test_paraview_reads_wherever_the_header_ends():
    """It parses 4,096 bytes at a time."""
    cells = {"connectivity": np.arange(2), "offsets": np.array([2]), "types": np.uint8([3])}
    noise = np.random.default_rng(0).random((1, 2000))

    def content(length):
        sections = {"Points": {"points": np.eye(2, 3)}, "Cells": cells}
        return vtu.piece(sections | {"CellData": {"n" * length: noise}}, vtu.Encoder())

    shortest = b"".join(content(0)).index(b"<AppendedData")
    lengths = [end - shortest for block in (4096, 8192) for end in range(block - 40, block + 5)]
    for length in lengths:
        write_atomically(Path(f"{length}.vtu"), content(length))
    entries = "".join(vtu.index_entry(length, f"{length}.vtu") for length in lengths)
    Path("all.pvd").write_text(vtu.INDEX_HEADER + entries + vtu.INDEX_FOOTER)
    found = [seen["arrays"] for (seen,) in paraview("all.pvd").values()]
    assert found == [{"n" * length: noise.tolist()} for length in lengths]


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["1/plate", "2/plate", "2/adaptive"])
def test_the_manuals_remedy_shows_an_older_folder(folder):
    shutil.copytree(ROOT / "tests/formats" / folder, "out")
    blocks = BLOCK.findall((ROOT / "docs/reference/results.md").read_text(encoding="utf-8"))
    (remedy,) = (text for _, name, text in blocks if name == "for_paraview.py")
    execute(python("-c", remedy, "out", "copy"))
    assert_as_in_pyvista(paraview("copy/fields.pvd"), dissipfem.Result("out"))


def mixed_with_sets():
    cells = [5, *QUADRILATERALS[0], 4, *TRIANGLES[2], 4, *TRIANGLES[3]]
    body = tag(
        "Grid",
        tag("Topology", item(cells), TopologyType="Mixed", NumberOfElements=3),
        tag("Geometry", item(POINTS), GeometryType="XYZ"),
        tags([4, 7, 7]),
        tag("Set", item([1]), Name="core", SetType="Cell"),
        tag("Set", item([2, 5]), Name="end", SetType="Node"),
    )
    return xdmf(body, grid(POINTS, [[2, 5]], tags([9], "edges"), kind="Polyline"))


@pytest.mark.long
@pytest.mark.parametrize("reader", ["XDMFReader", "Xdmf3ReaderS", "Xdmf3ReaderT"])
@pytest.mark.parametrize(
    ("write", "expected"),
    [
        (write_dolfinx, {"facets": ([7] * 2, [2, 0.5, 0]), "cells": ([7] * 8, [1.5, 0.5, 0])}),
        (mixed_with_sets, {"edges": ([9], [2, 0.5, 0])}),
    ],
    ids=["dolfinx", "mixed"],
)
def test_paraview_reads_the_copy_of_a_mesh_with_its_tags(write, expected, reader):
    run(pulled(write()))
    (found,) = paraview("out/mesh.xdmf", reader).values()
    assert np.ptp(found[0]["points"], axis=0).tolist() == [2, 1, 0]
    for name, (values, centre) in expected.items():
        (seen,) = (each for each in found if name in each["arrays"])
        assert seen["arrays"][name] == values
        nodes = np.array(seen["points"])[seen["cells"]]
        np.testing.assert_allclose(nodes.mean(axis=(0, 1)), centre)


@pytest.mark.parametrize(
    ("cell", "degree", "kind"),
    [
        ("quadrilateral", 1, "quad"),
        slow("triangle", 2, "triangle6"),
        slow("hexahedron", 2, "hexahedron27"),
    ],
)
def test_meshio_reads_the_fields(cell, degree, kind):
    run(strained(cell, degree))
    mesh = meshio.read("out/fields/step-000002.vtu")
    assert [each.type for each in mesh.cells] == [kind]
    assert_strained(mesh.points, mesh.point_data | {"stress": mesh.cell_data["stress"][0]}, cell, 1)


def test_meshio_mixes_no_arrays_up():
    """It finds an array by its offset, while it replaces the offsets by those of its own text."""
    generator, path = np.random.default_rng(0), Path("step.vtu")
    for count in range(1, 60):
        cells = {
            "connectivity": np.arange(count + 1).repeat(2)[1:-1],
            "offsets": 2 * np.arange(1, count + 1),
            "types": np.full(count, 3, np.uint8),
        }
        fields = {name: generator.random(count) for name in "abcdefgh"}
        sections = {"Points": {"points": np.ones((count + 1, 3))}, "Cells": cells}
        write_atomically(path, vtu.piece(sections | {"CellData": fields}, vtu.Encoder()))
        for name, (values,) in meshio.read(path).cell_data.items():
            np.testing.assert_array_equal(values, fields[name])
