"""A mesh as its file has it, before any cleaning."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dissipfem.mesh.advice import Advice
from dissipfem.mesh.idealisation import Idealisation
from dissipfem.runtime.arrays import Floats, Indices


class Shape(NamedTuple):
    dimension: int
    corners: int


SHAPES = {
    "point": Shape(0, 1),
    "interval": Shape(1, 2),
    "triangle": Shape(2, 3),
    "quadrilateral": Shape(2, 4),
    "tetrahedron": Shape(3, 4),
    "pyramid": Shape(3, 5),
    "prism": Shape(3, 6),
    "hexahedron": Shape(3, 8),
}
CURVABLE = {("triangle", 6), ("quadrilateral", 8), ("quadrilateral", 9), ("tetrahedron", 10)}
SECOND_ORDER = CURVABLE | {("interval", 3), ("hexahedron", 20), ("hexahedron", 27)}


@dataclass
class Block:
    """Elements of one shape: node tags in VTK's order, corners first."""

    shape: str
    nodes: Indices
    ids: Indices


@dataclass
class RawGroup:
    """Elements by id. They may be of several dimensions."""

    name: str | None
    number: int | None
    ids: Indices
    alias: str | None = None


@dataclass
class RawMesh:
    node_tags: Indices
    points: Floats
    blocks: list[Block] = field(default_factory=list)
    groups: list[RawGroup] = field(default_factory=list)
    copy: dict[str, bytes] = field(default_factory=dict)
    """Files that give this mesh again on their own, by name. The first is the one to read."""
    notes: list[str] = field(default_factory=list)
    """What the reader left out or assumed. Each becomes a warning."""
    element_count: int = 0
    idealisation: Idealisation = field(default_factory=Idealisation)
    advice: Advice = field(default_factory=Advice)

    def add(self, shape: str, nodes: Indices) -> Indices:
        """Add elements, and return their ids."""
        ids = np.arange(self.element_count, self.element_count + len(nodes))
        self.element_count += len(ids)
        if len(ids):
            self.blocks.append(Block(shape, np.asarray(nodes, dtype=np.int64), ids))
        return ids

    def add_node_set(self, name: str, tags: Indices) -> None:
        self.groups.append(RawGroup(name, None, self.add("point", np.reshape(tags, (-1, 1)))))
