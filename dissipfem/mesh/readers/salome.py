"""Salome's `.med` files. meshio fails on names with accents and on families without groups."""

import string
from collections import defaultdict
from pathlib import Path

import numpy as np

from dissipfem.config.text.encodings import decode
from dissipfem.mesh.raw import RawGroup, RawMesh
from dissipfem.mesh.readers.damage import as_indices, refusing_damage
from dissipfem.mesh.readers.hdf5 import HDF5, Item
from dissipfem.runtime.arrays import Indices
from dissipfem.runtime.errors import InputError

TYPES = {
    "point": "PO1",
    "interval": "SE2 SE3",
    "triangle": "TR3 TR6 TR7",
    "quadrilateral": "QU4 QU8 QU9",
    "tetrahedron": "TE4 T10",
    "pyramid": "PY5 P13",
    "prism": "PE6 P15 P18",
    "hexahedron": "HE8 H20 H27",
}
SHAPE_OF = {name: shape for shape, names in TYPES.items() for name in names.split()}
NAME_BYTES = 80
WANTED = r"/(ENS_MAA|FAS)(/|$)|/(CHA|EQS|JNT)$"
UNUSED = {"CHA": "fields", "EQS": "equivalences", "JNT": "joints to other parts"}


def read_med(path: Path) -> RawMesh:
    with refusing_damage("it is damaged, truncated or no MED file"):
        file = HDF5.read(path, "/", WANTED, ["NBR", "NUM", "REP", "TYP"])
        name, mesh = _only_mesh(file)
        unused = [words for key, words in UNUSED.items() if file.below(key) or mesh.below(key)]
        families = mesh.below("FAS") or file.below(f"FAS/{name}")
        if "NOE" not in mesh.members:  # Since MED 3, a mesh has time steps.
            unused += ["later steps"] * (len(mesh.members) > 1)
            mesh = mesh[min(mesh.members)]
        unused += ["faces and edges by descent"] * bool(mesh.below("FAC") or mesh.below("ARE"))
        raw = _read(mesh, Item(None, {}, families))
    if unused:
        raw.notes.append(f"Not used from {path.name}: its {', '.join(unused)}.")
    raw.copy = {"mesh.med": path.read_bytes()}
    return raw


def _only_mesh(file: Item) -> tuple[str, Item]:
    if len(meshes := file["ENS_MAA"].members) != 1:
        raise InputError(f"it must hold one mesh, and holds {len(meshes)}: {', '.join(meshes)}")
    ((name, mesh),) = meshes.items()
    if mesh.attributes.get("TYP", 0) != 0:
        raise InputError("it holds a structured grid, which is not supported")
    if mesh.attributes.get("REP", 0) in (1, 2):
        raise InputError("its coordinates are cylindrical or spherical, which is not supported")
    return name, mesh


def _read(mesh: Item, families: Item) -> RawMesh:
    points = _rows(mesh["NOE/COO"]).astype(float)
    tags = np.arange(1, len(points) + 1)
    raw = RawMesh(tags, np.pad(points, ((0, 0), (0, 3 - points.shape[1]))))
    element_families = [np.zeros(0, dtype=int)]
    for kind, block in mesh.below("MAI").items():
        if kind not in SHAPE_OF:
            raise InputError(f"it has elements of an unsupported type: {kind}")
        rows = as_indices(_rows(block["NOD"]))
        if rows.shape[1] != int(kind.lstrip(string.ascii_uppercase)):
            raise ValueError(f"its {kind} elements have {rows.shape[1]} nodes")
        ids = raw.add(SHAPE_OF[kind], rows[:, : 6 if kind == "TR7" else None])
        element_families.append(_families(block, len(ids)))
    for name, numbers in _groups(families.below("ELEME")).items():
        ids = np.flatnonzero(np.isin(np.concatenate(element_families), numbers))
        raw.groups.append(RawGroup(name, None, ids))
    for name, numbers in _groups(families.below("NOEUD")).items():
        raw.add_node_set(name, tags[np.isin(_families(mesh["NOE"], len(tags)), numbers)])
    return raw


def _rows(dataset: Item) -> np.ndarray:
    return dataset.array.reshape(dataset.attributes["NBR"], -1, order="F")


def _families(block: Item, count: int) -> Indices:
    if "FAM" not in block.members:
        return np.zeros(count, dtype=int)
    return as_indices(block["FAM"].array).reshape(count)


def _groups(families: dict[str, Item]) -> dict[str, list[int]]:
    """The families of each group. An element has one family, which stands for all its groups."""
    groups = defaultdict(list)
    for family in families.values():
        names = family["GRO/NOM"].array.tobytes() if "GRO" in family.members else b""
        for start in range(0, len(names), NAME_BYTES):
            name = decode(names[start : start + NAME_BYTES].split(b"\0")[0])
            groups[name.strip()].append(int(family.attributes["NUM"]))
    return groups
