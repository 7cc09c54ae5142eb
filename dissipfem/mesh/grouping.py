"""A file's groups, placed on the cleaned body."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dissipfem.mesh.description import Group, as_keys
from dissipfem.mesh.midsides import edges_among
from dissipfem.mesh.quality import format_point
from dissipfem.mesh.raw import SHAPES, Block, RawMesh
from dissipfem.mesh.topology import are_entities
from dissipfem.runtime.arrays import Indices, Mask

MEMBERS = ("nodes", "edges", "faces")


@dataclass
class Body:
    shape: str
    corners: Indices
    ids: Indices
    """With `cells`, the file's elements and the cell that each has become."""
    cells: Indices
    renumbered: Indices
    """For each of the file's nodes, its new number, or -1."""
    has_node: Mask
    """The file's nodes that its cells use, with those on their sides."""
    with_sides: list[Block]
    """The file's cells with all their nodes, if the displacement has values on their sides."""


def place_groups(raw: RawMesh, body: Body, others: list[Block]) -> Iterator[Group]:
    """Split each group by dimension. `others` are the blocks of lower dimensions."""
    for group in raw.groups:
        name = unicodedata.normalize("NFC", group.name or "").strip() or None
        empty = Group(
            name, group.number, 0, np.zeros((0, 1), dtype=int), group.alias, remedy=raw.advice.group
        )
        if len(group.ids) == 0:
            yield empty
        inside = np.zeros(raw.element_count, dtype=bool)
        inside[group.ids] = True
        if len(cells := np.flatnonzero(np.bincount(body.cells[inside[body.ids]]))):
            yield replace(empty, dimension=SHAPES[body.shape].dimension, members=cells)
        for shape in dict.fromkeys(block.shape for block in others):
            dimension, corners = SHAPES[shape]
            rows = np.concatenate(
                [each.nodes[inside[each.ids], :corners] for each in others if each.shape == shape]
            )
            if shape == "interval":  # The side of a collapsed quadrilateral may have no length.
                rows = rows[rows[:, 0] != rows[:, 1]]
            if len(rows):
                rows = rows[np.unique(as_keys(rows), return_index=True)[1]]
                members = body.renumbered[rows]
                members = members[np.all(members >= 0, axis=1)]
                members = members[np.argsort(as_keys(members))]
                fault = _fault(raw, body, rows, dimension)
                edges = edges_among(rows, body.with_sides) if dimension == 0 else None
                midsides = None if edges is None else body.renumbered[edges]
                yield replace(
                    empty, dimension=dimension, members=members, fault=fault, midsides=midsides
                )


def _fault(raw: RawMesh, body: Body, rows: Indices, dimension: int) -> str | None:
    def counted(strays: Mask) -> str:
        place = format_point(raw.points[rows[strays][0]].mean(axis=0))
        return f"{strays.sum():,} of its {len(rows):,} {MEMBERS[dimension]}, as at {place},"

    if (strays := ~body.has_node[rows].all(axis=1)).any():
        return f"{counted(strays)} lie on a part that shares no nodes with the cells"
    if dimension == 0:
        return None
    strays = ~are_entities(body.renumbered[rows], dimension, body.shape, body.corners)
    if strays.any():
        return f"{counted(strays)} join nodes of the body, but are no {MEMBERS[dimension]} of cells"
    return None
