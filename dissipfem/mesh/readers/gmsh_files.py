"""gmsh's `.msh` files and `.geo` scripts."""

import json
import tempfile
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from dissipfem.config.text.encodings import decode
from dissipfem.mesh.capacity import machine_memory
from dissipfem.mesh.raw import SHAPES, RawGroup, RawMesh
from dissipfem.mesh.readers.geo_parameters import Parameters
from dissipfem.mesh.readers.geo_script import ScriptCopier
from dissipfem.mesh.readers.msh_sections import (
    Sections,
    joined,
    mesh_sections,
    normalised,
    physical_names,
)
from dissipfem.mesh.readers.msh_version_2 import read_version_2
from dissipfem.runtime import gmsh_process
from dissipfem.runtime.arrays import Indices
from dissipfem.runtime.errors import InputError

type Members = dict[tuple[int, int], list[Indices]]

# From gmsh's order of nodes to VTK's, where they differ.
ORDERS = {
    ("tetrahedron", 10): [*range(8), 9, 8],
    ("hexahedron", 20): [*range(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15],
}
ORDERS["hexahedron", 27] = [*ORDERS["hexahedron", 20], 22, 23, 21, 24, 20, 25, 26]


def read_geo(path: Path, values: dict[str, float]) -> RawMesh:
    with tempfile.TemporaryDirectory(prefix="dissipfem-") as scratch:
        parameters = Parameters(values)
        copier = ScriptCopier(Path(scratch), parameters)
        script, meshed = copier.copy_main(path), Path(scratch, "mesh.msh")

        def answer(request: str, subject: str) -> None:
            if request == "parsed":
                parameters.refuse_unused(path.name, overruled=json.loads(subject))
            else:
                copier.answer(request, subject)

        def in_users_terms(message: str) -> str:
            return message.replace(f"{script.parent}/", "").replace(str(copier.mirror.root), "")

        arguments = [str(meshed), str(machine_memory()), json.dumps(values)]
        raw, members = _read_with_gmsh(script, Path(scratch), in_users_terms, arguments, answer)
        content = meshed.read_bytes()
    return _named(raw, members, mesh_sections(content), content)


def read_msh(path: Path) -> RawMesh:
    content = normalised(path.read_bytes())
    sections = mesh_sections(content)
    if sections[0][1].lstrip().startswith(b"2") and "ParametricNodes" not in dict(sections):
        return _named(*_read_version_2(sections), sections, content)
    with tempfile.TemporaryDirectory(prefix="dissipfem-") as scratch:
        # Names are read here, as gmsh fails on some.
        bare = Path(scratch, "mesh.msh")
        bare.write_bytes(joined([each for each in sections if each[0] != "PhysicalNames"]))
        raw, members = _read_with_gmsh(
            bare, Path(scratch), lambda message: message.replace(str(bare), path.name), []
        )
    return _named(raw, members, sections, content)


def _read_version_2(sections: Sections) -> tuple[RawMesh, Members]:
    tags, points, runs = read_version_2(sections)
    raw = RawMesh(tags, points)
    members: Members = defaultdict(list)
    for shape, nodes, numbers in runs:
        ids = _add(raw, shape, nodes)
        for number in np.unique(numbers[numbers != 0]):
            members[SHAPES[shape].dimension, int(number)].append(ids[numbers == number])
    return raw, members


def _read_with_gmsh(
    source: Path,
    scratch: Path,
    reworded: Callable[[str], str],
    arguments: list[str],
    answer: Callable[[str, str], None] = lambda request, subject: None,
) -> tuple[RawMesh, Members]:
    target = scratch / "arrays.npz"
    job = [str(source), str(target), *arguments]
    status, said = gmsh_process.take().run(job, source.parent, answer)
    if status != 0 or not target.exists():
        reason = reworded(decode(said).strip()) or f"it stopped with status {status}"
        raise InputError(f"gmsh failed: {reason}")
    members: Members = defaultdict(list)
    with np.load(target) as arrays:
        notes = [reworded(str(note)) for note in arrays["notes"]]
        raw = RawMesh(arrays["tags"], arrays["points"], notes=notes)
        for key in (key.removeprefix("nodes ") for key in arrays if key.startswith("nodes ")):
            shape = key.split()[0].replace("line", "interval")
            if shape not in SHAPES:
                raise InputError(f"it has elements of an unsupported type: {shape}")
            ids = _add(raw, shape, arrays[f"nodes {key}"])
            for number in arrays[f"groups {key}"]:
                members[SHAPES[shape].dimension, int(number)].append(ids)
    return raw, members


def _add(raw: RawMesh, shape: str, nodes: Indices) -> Indices:
    return raw.add(shape, nodes[:, ORDERS.get((shape, nodes.shape[1]), slice(None))])


def _named(raw: RawMesh, members: Members, sections: Sections, content: bytes) -> RawMesh:
    names = physical_names(sections)
    # An empty group is kept, or a name such as `top` would pass for a side of the bounding box.
    for key in sorted(members.keys() | names.keys()):
        ids = np.concatenate([np.zeros(0, dtype=int), *members[key]])
        raw.groups.append(RawGroup(names.get(key), key[1], ids))
    raw.copy = {"mesh.msh": content}
    return raw
