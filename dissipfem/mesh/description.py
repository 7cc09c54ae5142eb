"""One description for meshes from every format."""

from dataclasses import dataclass, field

import numpy as np

from dissipfem.mesh.idealisation import Idealisation
from dissipfem.runtime.arrays import Floats, Indices


@dataclass(frozen=True)
class Group:
    """A set of one dimension: indices of cells, or else a row of corner nodes for each member."""

    name: str | None
    number: int | None
    dimension: int
    members: Indices
    alias: str | None = None
    fault: str | None = None
    """Why some of the file's members are no part of the body."""
    midsides: Indices | None = None
    """Of a set of nodes among second-order cells: the ends of the edges whose middles it holds."""
    remedy: str = ""
    """For the fault."""

    @property
    def other_names(self) -> list[str]:
        return [str(each).casefold() for each in (self.number, self.alias) if each is not None]

    @property
    def label(self) -> str:
        if self.name and self.number is not None:
            return f"{self.name} ({self.number})"
        return self.name or str(self.number)


@dataclass
class MeshDescription:
    """Cells of one shape with their nodes in VTK's order, and only the nodes that they use."""

    shape: str
    degree: int
    points: Floats
    cells: Indices
    groups: list[Group]
    notes: list[str] = field(default_factory=list)
    idealisation: Idealisation = field(default_factory=Idealisation)


@dataclass(frozen=True)
class UsedNames:
    """What a config's `where` entries name, in folded case."""

    in_regions: set[str]
    in_conditions: set[str]
    """And in cracks. These prefer facets to cells."""


def label_pieces(cells: Indices, node_count: int) -> Indices:
    """For each node, the number of the connected piece that it lies in."""
    labels = np.arange(node_count)
    while True:
        roots = np.ascontiguousarray(labels[cells].T)
        lowest = roots.min(axis=0)
        if np.all(roots == lowest):
            return np.unique(labels, return_inverse=True)[1]
        np.minimum.at(labels, roots.ravel(), np.tile(lowest, cells.shape[1]))
        while not np.array_equal(shortcut := labels[labels], labels):
            labels = shortcut


def as_keys(rows: Indices) -> np.ndarray:
    """One comparable value for each row of nodes, whatever their order."""
    ordered = np.ascontiguousarray(np.sort(rows, axis=1), dtype=np.int64)
    return ordered.view(f"V{8 * rows.shape[1]}").ravel()
