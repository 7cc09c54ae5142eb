"""A distributed mesh with its named groups."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from dolfinx import fem, la
from dolfinx import mesh as meshes

from dissipfem.mesh.description import Group
from dissipfem.mesh.idealisation import Idealisation
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask

CELLS_AT_ONCE = 16_384


class Domain:
    """A *node* is a corner of a cell, numbered as the rank's P1 functions number their values."""

    def __init__(
        self,
        mesh: meshes.Mesh,
        groups: Sequence[Group] = (),
        pieces: Indices | None = None,
        copy: dict[str, bytes] | None = None,
        idealisation: Idealisation | None = None,
    ) -> None:
        self.mesh = mesh
        self.groups = groups
        self.copy = copy or {}
        """On rank 0, the files that give this mesh again."""
        self.idealisation = idealisation or Idealisation()
        self.comm: parallel.Communicator = mesh.comm
        self.dimension: int = mesh.topology.dim
        self.shape: str = mesh.topology.cell_name()
        self.cell_count: int = mesh.topology.index_map(self.dimension).size_local
        self.total_cells: int = mesh.topology.index_map(self.dimension).size_global
        self.original_cells: Indices = np.asarray(mesh.topology.original_cell_index)

        self.node_space = fem.functionspace(mesh, ("Lagrange", 1))
        self.owned_nodes: int = self.node_space.dofmap.index_map.size_local
        self.cell_nodes: Indices = self.node_space.dofmap.list
        nodes = self.node_space.dofmap.index_map
        geometry = np.zeros(nodes.size_local + nodes.num_ghosts, dtype=np.int32)
        self.geometry_nodes: Indices = mesh.geometry.dofmaps[0]
        """Each cell's rows of `mesh.geometry.x`. DOLFINx gives a new copy at every request."""
        geometry[self.cell_nodes] = self.geometry_nodes[:, : self.cell_nodes.shape[1]]
        self.points: Floats = mesh.geometry.x[geometry]
        self.initial_points = self.points
        """Where the material at the nodes was at first, if the mesh was laid on a deformed body."""
        self.original_nodes: Indices = np.asarray(mesh.geometry.input_global_indices)[geometry]
        self.pieces = np.zeros_like(geometry) if pieces is None else pieces[self.original_nodes]
        """The connected piece that each node lies in."""
        self.piece_count = 1 if pieces is None else int(pieces.max()) + 1

        self.lower = np.array([parallel.smallest(self.comm, axis) for axis in self.points.T])
        self.upper = np.array([parallel.largest(self.comm, axis) for axis in self.points.T])
        self.size = float(np.linalg.norm(self.upper - self.lower))

    @property
    def is_simplex(self) -> bool:
        return bool(self.cell_nodes.shape[1] == self.dimension + 1)

    @cached_property
    def cell_sizes(self) -> Floats:
        """The longest side of a simplex; of other cells, that of a cube with their diagonal."""
        diameters = self.mesh.h(self.dimension, np.arange(self.cell_count, dtype=np.int32))
        return np.asarray(diameters if self.is_simplex else diameters / np.sqrt(self.dimension))

    @cached_property
    def tolerance(self) -> float:
        """Wide enough for coordinates saved with 7 digits, and far below any cell's size."""
        reach = max(self.size, *np.abs(self.lower), *np.abs(self.upper))
        return float(min(1e-6 * reach, 1e-2 * parallel.smallest(self.comm, self.cell_sizes)))

    @cached_property
    def nodes_by_corner(self) -> Indices:
        """`cell_nodes` transposed, in the layout and type that NumPy gathers fastest with."""
        return np.ascontiguousarray(self.cell_nodes.T, dtype=np.intp)

    @cached_property
    def centres(self) -> Floats:
        return np.asarray(sum(self.points[nodes] for nodes in self.cell_nodes.T)) / len(
            self.cell_nodes.T
        )

    @property
    def initial_centres(self) -> Floats:
        if self.initial_points is self.points:
            return self.centres
        return np.asarray(self.initial_points[self.cell_nodes].mean(axis=1))

    @cached_property
    def boundary_facets(self) -> Indices:
        """Without the collapsed sides of cells at a crack's tip, which have no normal."""
        self.mesh.topology.create_connectivity(self.dimension - 1, self.dimension)
        facets = meshes.exterior_facet_indices(self.mesh.topology)
        if self.is_simplex:
            return facets
        cells = self.mesh.topology.connectivity(self.dimension - 1, self.dimension)
        whole = self.cell_sizes[cells.array[cells.offsets[facets]]] ** (self.dimension - 1)
        sizes = facet_sizes(self.points[self.entity_nodes(self.dimension - 1, facets)])
        return np.asarray(facets[sizes > 1e-7 * whole])

    @cached_property
    def boundary_normals(self) -> Floats:
        return self.outward_normals(self.boundary_facets)

    def chunks(self) -> Iterator[slice]:
        """This rank's cells, so few at a time that their values take next to no memory."""
        for first in range(0, self.cell_count, CELLS_AT_ONCE):
            yield slice(first, min(first + CELLS_AT_ONCE, self.cell_count))

    def batches(self) -> Iterator[Indices]:
        """The same as lists."""
        return (np.arange(each.start, each.stop, dtype=np.int32) for each in self.chunks())

    def summed_at_nodes(self, by_corner: Floats) -> Floats:
        """At the owned nodes, from values that are laid out like `nodes_by_corner`."""
        nodes, sums = self.nodes_by_corner.ravel(), self._nodal
        sums.array[:] = np.bincount(nodes, by_corner.ravel(), len(sums.array))
        sums.scatter_reverse(la.InsertMode.add)
        return np.array(sums.array[: self.owned_nodes])

    @cached_property
    def _nodal(self) -> la.Vector:
        return la.vector(self.node_space.dofmap.index_map)

    def gathered(self, by_cell: np.ndarray) -> np.ndarray:
        """The rows of all ranks, on each, in the order of the cells' original numbers."""
        numbers, rows = zip(*self.comm.allgather((self.original_cells, by_cell)), strict=True)
        return np.asarray(np.concatenate(rows)[np.argsort(np.concatenate(numbers))])

    def entity_nodes(self, dimension: int, entities: Indices | None = None) -> Indices:
        """The nodes of some or all edges or facets, one row each."""
        topology = self.mesh.topology
        topology.create_connectivity(dimension, 0)
        links = topology.connectivity(dimension, 0)
        vertices = links.array.reshape(links.num_nodes, -1)
        return self._vertex_nodes[vertices if entities is None else vertices[entities]]

    @cached_property
    def _vertex_nodes(self) -> Indices:
        nodes = np.zeros(len(self.points), dtype=np.int32)
        nodes[self.mesh.topology.connectivity(self.dimension, 0).array] = self.cell_nodes.ravel()
        return nodes

    def outward_normals(self, facets: Indices) -> Floats:
        """Of boundary facets, taken as flat."""
        corners = self.points[self.entity_nodes(self.dimension - 1, facets)]
        cells = self.mesh.topology.connectivity(self.dimension - 1, self.dimension)
        outwards = corners.mean(axis=1) - self.centres[cells.array[cells.offsets[facets]]]
        normals = _vector_areas(corners) / facet_sizes(corners)[:, None]
        return np.asarray(normals * np.sign(np.sum(normals * outwards, axis=1, keepdims=True)))


def facet_normals(corners: Floats) -> Floats:
    """Unit normals, of either sign, from the corners of facets: (facets, corners, 3)."""
    if corners.shape[1] == 1:
        return np.tile([1.0, 0.0, 0.0], (len(corners), 1))
    across = corners[:, 2] - corners[:, 0] if corners.shape[1] > 2 else np.array([0.0, 0.0, 1.0])
    normals = np.cross(corners[:, 1] - corners[:, 0], across)
    return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True))


def facet_sizes(corners: Floats) -> Floats:
    """Lengths or areas, from corners in DOLFINx's order."""
    return np.asarray(np.linalg.norm(_vector_areas(corners), axis=1))


def _vector_areas(corners: Floats) -> Floats:
    """A quadrilateral's is from its diagonals, as one of its sides may have no length."""
    if corners.shape[1] == 1:
        return np.tile([1.0, 0.0, 0.0], (len(corners), 1))
    if corners.shape[1] == 2:
        return np.cross(corners[:, 1] - corners[:, 0], [0.0, 0.0, 1.0])
    return np.cross(corners[:, -1] - corners[:, 0], corners[:, 2] - corners[:, 1]) / 2


def marked_anywhere(space: fem.FunctionSpace, dofs: Indices | Mask) -> Mask:
    """Which of this rank's dofs (blocks, with ghosts) any rank has in `dofs`."""
    marks = la.vector(space.dofmap.index_map)
    marks.array[dofs] = 1
    marks.scatter_reverse(la.InsertMode.add)
    marks.scatter_forward()
    return np.asarray(marks.array > 0)
