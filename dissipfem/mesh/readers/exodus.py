"""Exodus II files: blocks, node sets and side sets. meshio reads no side sets."""

import re
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from dissipfem.config.text.encodings import decode
from dissipfem.mesh.raw import SHAPES, RawGroup, RawMesh
from dissipfem.mesh.readers.damage import as_indices, refusing_damage
from dissipfem.mesh.readers.exodus_elements import (
    SIDE_SHAPES,
    ElementBlock,
    count_inner_sides,
    element_block,
)
from dissipfem.mesh.readers.hdf5 import Item
from dissipfem.mesh.readers.netcdf import read_variables
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InputError

WANTED = (
    r"coord[xyz]?|(eb|ns|ss|els)_(prop1|names|status)"
    r"|(connect|attrib|node_ns|elem_ss|side_ss|elem_els|dist_fact_[ns]s)\d+"
)
KINDS = {"eb": "block", "ns": "nodeset", "ss": "sideset", "els": "elemset"}
UNUSED = {
    r"vals_\w+": "results",
    r"(ed|fa)_prop1": "blocks of edges or faces",
    r"(es|fs)_prop1": "sets of edges or faces",
    r"n_comm_nids": "links to the other parts of a decomposed mesh",
}
# These are there in most files, with a neutral 1 or 0.
FACTORS = {r"attrib\d+": "attributes of elements", r"dist_fact_\w+": "distribution factors"}


def read_exodus(path: Path) -> RawMesh:
    content = path.read_bytes()
    with refusing_damage("it is damaged, truncated or no Exodus file"):
        file = read_variables(path, content, WANTED, ["elem_type"])
        raw = Exodus(file).read()
        if unused := list(_unused(file)):
            raw.notes.append(f"Not used from {path.name}: its {', '.join(unused)}.")
    raw.copy = {"mesh.exo": content}
    return raw


class Exodus:
    """Sets count nodes and elements from 1 as they are stored, whatever the number maps say."""

    def __init__(self, file: Item) -> None:
        self._file = file
        points = _points(file)
        self._coordinates = points.shape[1]
        points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
        self._raw = RawMesh(np.arange(1, len(points) + 1), points)
        self._blocks: list[ElementBlock] = []

    def read(self) -> RawMesh:
        for group, (connect,) in self._groups("eb", "connect"):
            kind = _text(connect.attributes["elem_type"])
            block = element_block(kind, as_indices(connect.array), self._coordinates)
            group.ids = self._raw.add(block.shape, block.nodes)
            self._blocks.append(block)
        if not self._blocks:
            raise InputError("it has no cells")
        self._starts = np.cumsum([0, *(len(block.nodes) for block in self._blocks)])
        self._dimension = max(SHAPES[block.shape].dimension for block in self._blocks)
        for group, (elements,) in self._groups("els", "elem_els"):
            group.ids = self._elements(elements, group)
        self._add_side_sets()
        centres = np.concatenate([block.centres for block in self._blocks])
        for group, (nodes,) in self._groups("ns", "node_ns"):
            group.ids = self._raw.add(
                "point", np.setdiff1d(as_indices(nodes.array), centres)[:, None]
            )
        self._raw.notes += _clashes(self._raw, self._dimension)
        return self._raw

    def _groups(self, kind: str, *stems: str) -> Iterator[tuple[RawGroup, list[Item]]]:
        """Add the groups of one kind, and yield those that have members, with their variables."""
        variables = self._file.members
        has_any = f"{kind}_prop1" in variables or f"{stems[0]}1" in variables
        numbers = as_indices(variables[f"{kind}_prop1"].array).tolist() if has_any else []
        names, status = variables.get(f"{kind}_names"), variables.get(f"{kind}_status")
        for index, number in enumerate(numbers):
            alias = f"{KINDS[kind]}:{number}"
            name = _text(names.array[index].tobytes()) if names else ""
            group = RawGroup(name or alias, number, np.zeros(0, dtype=int), alias)
            self._raw.groups.append(group)
            if f"{stems[0]}{index + 1}" in variables or (status and status.array[index] == 1):
                yield group, [variables[f"{stem}{index + 1}"] for stem in stems]

    def _elements(self, variable: Item, group: RawGroup) -> Indices:
        elements = as_indices(variable.array).ravel() - 1
        if np.any((elements < 0) | (elements >= self._starts[-1])):
            raise InputError(f"{group.name} has an element that is not defined")
        return elements

    def _add_side_sets(self) -> None:
        sets = [
            (group, np.column_stack([self._elements(elements, group), as_indices(sides.array) - 1]))
            for group, (elements, sides) in self._groups("ss", "elem_ss", "side_ss")
        ]
        if sets and self._coordinates == 3:
            self._settle_triangles(np.concatenate([pairs for _, pairs in sets]))
        for group, pairs in sets:
            group.ids = np.concatenate([group.ids, *self._sides(pairs, group)])

    def _sides(self, pairs: Indices, group: RawGroup) -> Iterator[Indices]:
        for block, start in zip(self._blocks, self._starts, strict=False):
            own = pairs[(start <= pairs[:, 0]) & (pairs[:, 0] < start + len(block.nodes))]
            for side in np.unique(own[:, 1]):
                if not 0 <= side < len(block.sides):
                    raise InputError(f"{group.name} has side {side + 1} of a {block.shape}")
                is_beam = block.shape == "interval" and self._dimension > 1
                corners = [0, 1] if is_beam else block.sides[side]
                rows = block.nodes[own[own[:, 1] == side, 0] - start]
                yield self._raw.add(SIDE_SHAPES[len(corners)], rows[:, corners])

    def _settle_triangles(self, pairs: Indices) -> None:
        """In space a triangle is a shell, with the edges 3 to 5. Some programs keep 1 to 3."""
        is_open = [block.shape == "triangle" and not block.is_shell for block in self._blocks]
        blocks = [block for block, chosen in zip(self._blocks, is_open, strict=True) if chosen]
        is_triangle = np.repeat(is_open, np.diff(self._starts))
        elements, sides = pairs[is_triangle[pairs[:, 0]]].T
        is_shell = True
        if len(sides) and sides.max() < 3 and self._dimension == 2:
            triangles = np.concatenate([block.nodes[:, :3] for block in blocks])
            elements = np.cumsum(is_triangle)[elements] - 1
            plain, shell = (count_inner_sides(triangles, elements, sides - n) for n in (0, 2))
            is_shell = bool(sides.min() == 2 and shell <= plain)
            if (shell if is_shell else plain) > 0 or plain == shell:
                self._raw.notes.append(
                    f"The edges of the mesh's triangles are taken to be their sides "
                    f"{'3 to 5' if is_shell else '1 to 3'}. Saving it in 2D leaves no doubt."
                )
        for block in blocks:
            block.is_shell = is_shell


def _points(file: Item) -> Floats:
    if "coord" in file.members:
        return np.column_stack(list(file["coord"].array)).astype(float)
    count = 3 if "coordz" in file.members else 2 if "coordy" in file.members else 1
    return np.column_stack([file[f"coord{axis}"].array for axis in "xyz"[:count]]).astype(float)


def _text(value: bytes | str) -> str:
    content = value.encode() if isinstance(value, str) else value
    if not isinstance(content, bytes):
        raise ValueError("a name is not text")
    return decode(content.split(b"\0")[0]).strip()


def _unused(file: Item) -> Iterator[str]:
    for pattern, words in (UNUSED | FACTORS).items():
        found = [each for name, each in file.members.items() if re.fullmatch(pattern, name)]
        if any(pattern in UNUSED or set(np.unique(v.array)) not in ({0}, {1}) for v in found):
            yield words


def _clashes(raw: RawMesh, dimension: int) -> Iterator[str]:
    """Where `where` would join two sets, or pass over one, without a word."""
    for one, other in combinations(raw.groups, 2):
        if one.number == other.number or one.name == other.name:
            (low, few), (high, many) = sorted(
                (_extent(raw, group) for group in (one, other)), key=lambda each: each[0]
            )
            is_joined = low == high and few != many
            if few and (is_joined or (high < dimension and few < many)):
                shared = one.number if one.number == other.number else one.name
                yield (
                    f"The mesh's {one.alias} and {other.alias} differ, and both are called "
                    f"{shared}. Use those longer names in `where`."
                )


def _extent(raw: RawMesh, group: RawGroup) -> tuple[int, set[int]]:
    """The dimension of a group, and its corners."""
    parts = [(each, np.isin(each.ids, group.ids)) for each in raw.blocks]
    shapes = [(SHAPES[each.shape], each.nodes[rows]) for each, rows in parts if rows.any()]
    corners = {n for shape, nodes in shapes for n in np.unique(nodes[:, : shape.corners]).tolist()}
    return max((shape.dimension for shape, _ in shapes), default=0), corners
