"""A mesh that was laid on the deformed body, and its distributed domain."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import basix.ufl
import numpy as np
from dolfinx import mesh as meshes

from dissipfem.mesh.description import label_pieces
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.remeshing.skeleton import Part, Skeleton
from dissipfem.runtime.arrays import Floats, Indices, Mask

type Marks = Mapping[str, Mask]
"""For each `where` and each region, by label: whether it has what bears that label."""

CRACKS = "cracks"
"""The mark of the nodes where an initial fault overrides a condition's `intact`."""


def mark_of(where: object) -> str:
    return f"where {where!r}"


def mark_of_region(index: int) -> str:
    return f"region {index}"


@dataclass(frozen=True)
class Layout:
    """All of one mesh. Its cells are straight: where the body is curved, u says so."""

    points: Floats
    skeleton: Skeleton
    initial_points: Floats
    """Where the material at each cell's nodes of u was at first."""
    initial_volumes: Floats
    """For a unit of the mesh's, at each cell's quadrature points."""

    def as_arrays(self) -> dict[str, np.ndarray]:
        arrays = {name: each for name, each in vars(self).items() if name != "skeleton"}
        for dimension, part in enumerate(self.skeleton):
            arrays |= {f"{name}_{dimension}": each for name, each in part._asdict().items()}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        dimensions = range(arrays["points"].shape[1] + 1)
        return cls(
            arrays["points"],
            [Part(*(arrays[f"{name}_{each}"] for name in Part._fields)) for each in dimensions],
            arrays["initial_points"],
            arrays["initial_volumes"],
        )


class RemeshedDomain(Domain):
    """Its coordinates are those of the body when it was laid. `where` selects by its labels."""

    def __init__(self, given: Domain, marks: Marks, layout: Layout) -> None:
        self.given, self.marks, self.layout = given, marks, layout
        comm, whole = given.comm, layout.skeleton[-1].corners.astype(np.int64)
        cells, points = (
            np.array_split(each, comm.size)[comm.rank] for each in (whole, layout.points)
        )
        element = basix.ufl.element("Lagrange", given.shape, 1, shape=(given.dimension,))
        super().__init__(
            meshes.create_mesh(comm, cells, element, points),
            pieces=label_pieces(whole, len(layout.points)),
            idealisation=given.idealisation,
        )
        self.comm = comm  # A mesh frees its own, and others keep this one for the whole run.
        self.initial_points = np.zeros_like(self.points)
        corners = layout.initial_points[self.original_cells, : self.dimension + 1]
        self.initial_points[self.cell_nodes, : self.dimension] = corners

    def marked(self, mark: str, dimension: int) -> Indices:
        """The rows of original nodes that have this mark, on all ranks."""
        part = self.layout.skeleton[dimension]
        return part.corners[self.marks[mark][part.labels]]

    def marked_cells(self, mark: str) -> Mask:
        return self.marks[mark][self.layout.skeleton[-1].labels[self.original_cells]]
