"""A distributed mesh that is a refinement of the given one."""

import basix
import numpy as np
from dolfinx import mesh as meshes

from dissipfem.config.schema.mesh import Adaptation
from dissipfem.mesh.bisection import Bisection, edge_keys
from dissipfem.mesh.domain import Domain
from dissipfem.runtime.arrays import Floats, Indices


class GivenMesh:
    """The user's mesh, and all its cells on every rank, by their original numbers."""

    def __init__(self, domain: Domain, adapt: Adaptation) -> None:
        self.domain, self.adapt, geometry = domain, adapt, domain.mesh.geometry
        self.cells = domain.gathered(domain.original_nodes[domain.cell_nodes].astype(np.int64))
        self.places = domain.gathered(geometry.x[geometry.dofmaps[0], : domain.dimension])
        """Of each cell's corners, and then of the middles of its edges if they are curved."""
        self.pieces = domain.gathered(domain.pieces[domain.cell_nodes[:, 0]])
        points = np.zeros((self.cells.max() + 1, domain.dimension))
        points[self.cells] = self.places[:, : self.cells.shape[1]]
        self.unrefined = Bisection(points)


class RefinedDomain(Domain):
    """Its cells are shared out anew. Its groups are those of `given`, on which `where` selects."""

    def __init__(self, given: GivenMesh, bisection: Bisection) -> None:
        self.given, self.bisection = given, bisection
        self.all_cells, self.roots = bisection.divide(given.cells)
        """By original numbers: each cell's nodes, and the given cell that it lies in."""
        coarse, cells, points = given.domain, self.all_cells, bisection.points
        element = coarse.mesh.ufl_domain().ufl_coordinate_element()
        if element.degree > 1:
            cells, points = self._curved(element.basix_element)
        comm = coarse.comm
        cells = np.array_split(cells, comm.size)[comm.rank]
        points = np.array_split(points, comm.size)[comm.rank]
        pieces = np.zeros(len(bisection.points), dtype=int)
        pieces[self.all_cells] = given.pieces[self.roots, None]
        mesh = meshes.create_mesh(comm, cells, element, points)
        super().__init__(mesh, coarse.groups, pieces, coarse.copy, coarse.idealisation)
        self.comm = comm  # A mesh frees its own, and others keep this one for the whole run.

    def _curved(self, element: basix.finite_element.FiniteElement) -> tuple[Indices, Floats]:
        """With nodes on the edges. All follow the curved cells of the given mesh."""
        corners, count = self.all_cells, len(self.bisection.points)
        pairs = np.array(basix.topology(element.cell_type)[1])
        edges, numbers = np.unique(edge_keys(corners[:, pairs].reshape(-1, 2)), return_inverse=True)
        cells = np.hstack([corners, count + numbers.reshape(len(corners), -1)])
        weights = self.bisection.weights(corners, self.given.cells[self.roots])
        weights = np.concatenate([weights, weights[:, pairs].mean(axis=2)], axis=1)
        points = np.zeros((count + len(edges), self.bisection.points.shape[1]))
        points[cells] = shapes_at(element, weights) @ self.given.places[self.roots]
        return cells, points


def shapes_at(element: basix.finite_element.FiniteElement, weights: Floats) -> Floats:
    """The shape functions at barycentric coordinates, both along the last axis."""
    reference = np.ascontiguousarray(weights[..., 1:]).reshape(-1, weights.shape[-1] - 1)
    return np.reshape(element.tabulate(0, reference)[0], (*weights.shape[:-1], -1))
