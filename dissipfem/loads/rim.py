"""The nodes of u on the boundary, at which contact acts."""

import itertools
from functools import cached_property

import basix
import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.functions import assign, owned
from dissipfem.loads.followers import Surface
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices

# The corners of a quadratic triangle stand for no area, and get this share of an equal one.
LEAST_AREA = 0.1


class Rim:
    """Its arrays have a row for each of those nodes that this rank owns."""

    def __init__(self, surface: Surface, facets: Indices, young: Floats) -> None:
        """`young` is by cell."""
        self.surface, self._facets = surface, facets
        spaces, domain = surface.spaces, surface.spaces.domain
        self.comm, self.dimension = domain.comm, domain.dimension
        self._measure = surface.measure(facets)
        self._at_nodes = self._measure.plain.reconstruct(metadata=self._nodal_rule())
        test = ufl.TestFunction(spaces.displacement_space)

        def summed(form: ufl.Form) -> Floats:
            return LinearForm(form, domain)().reshape(-1, self.dimension)

        def total(by_cell: Floats) -> Floats:
            return summed(spaces.cell_function(by_cell[:, None]) * test[0] * self._at_nodes)[:, 0]

        shares, heights = total(np.ones(domain.cell_count)), self._shortest_sides()
        self.nodes = nodes = np.flatnonzero(shares > 1e-12 * parallel.largest(self.comm, shares))
        self._shares = shares[nodes]
        self.points = spaces.displacement_points[nodes, : self.dimension]
        self.sizes = total(heights)[nodes] / self._shares
        self.stiffnesses = total(young / heights)[nodes] / self._shares
        """Of the cells there, for a unit of area."""
        normals = summed(ufl.dot(surface.normal, test) * self._at_nodes)[nodes]
        self.normals = normals / self._shares[:, None]
        """The mean of the facets' at rest, so shorter at a corner."""
        if spaces.is_axisymmetric:
            breadth = 2 * np.pi * np.maximum(spaces.mesh_points[nodes, 0], self.sizes / 4)
        else:
            breadth = np.full(len(nodes), float(spaces.breadth))
        areas = summed(test[0] * self._measure)[nodes, 0]
        self.areas = np.maximum(areas, LEAST_AREA * breadth * self._shares)
        self.area = parallel.total(self.comm, self.areas.sum())

    def rows(self, values: Floats) -> Floats:
        """Of the owned values of a vector like u."""
        return values.reshape(-1, self.dimension)[self.nodes]

    def spread(self, rows: Floats) -> Floats:
        """The reverse, with zeros inside the body."""
        values = np.zeros((self.surface.spaces.owned_dofs // self.dimension, *rows.shape[1:]))
        values[self.nodes] = rows
        return values.ravel()

    def displacement(self) -> Floats:
        return self.rows(owned(self.surface.displacement))

    def function(self, *shape: int) -> fem.Function:
        spaces = self.surface.spaces
        return fem.Function(
            fem.functionspace(spaces.domain.mesh, ("Lagrange", spaces.degree, shape))
        )

    def form(self, integrand: Expr) -> ufl.Form:
        """A sum over the nodes, of what `fill` has put in a `function`."""
        return integrand * self._at_nodes

    def fill(self, function: fem.Function, by_area: Floats) -> None:
        assign(function, self.spread((by_area.T * self.areas / self._shares).T))

    def pressure_of(self, traction: Floats) -> Floats:
        """At the owned corners of the cells: the force around each, over the area that faces it."""
        given, *forms = self._at_corners
        self.fill(given, traction)
        force, area = (form().reshape(-1, self.dimension) for form in forms)
        size = np.linalg.norm(force, axis=1)
        least = LEAST_AREA * size * np.linalg.norm(area, axis=1)
        facing = np.maximum(-np.sum(force * area, axis=1), least)
        return np.asarray(np.divide(size**2, facing, out=0 * size, where=facing > 0))

    @cached_property
    def links(self) -> Indices:
        """Pairs of neighbouring nodes on this rank's facets, among all its nodes of u."""
        spaces, domain = self.surface.spaces, self.surface.spaces.domain
        space, topology, size = spaces.displacement_space, domain.mesh.topology, self.dimension
        to_cells = topology.connectivity(size - 1, size)
        cells = to_cells.array[to_cells.offsets[self._facets]]
        topology.create_connectivity(size, size - 1)
        sides = topology.connectivity(size, size - 1).array.reshape(domain.cell_count, -1)[cells]
        element, pairs = space.element.basix_element, [np.zeros((0, 2), dtype=np.int32)]
        for side, dofs in enumerate(element.entity_closure_dofs[size - 1]):
            nodes = space.dofmap.list[cells[sides[:, side] == self._facets]]
            for pair in itertools.combinations(dofs, 2):
                if np.ptp(element.points[list(pair)], axis=0).max() < 1.01 / spaces.degree:
                    pairs.append(nodes[:, list(pair)])
        return np.concatenate(pairs)

    @cached_property
    def _at_corners(self) -> tuple[fem.Function, LinearForm, LinearForm]:
        surface, domain = self.surface, self.surface.spaces.domain
        test = ufl.TestFunction(fem.functionspace(domain.mesh, ("Lagrange", 1, (self.dimension,))))
        given, area = self.function(self.dimension), surface.normal + surface.area_change()
        forces, areas = self.form(ufl.dot(given, test)), ufl.dot(area, test) * self._measure
        return given, LinearForm(forces, domain), LinearForm(areas, domain)

    def _nodal_rule(self) -> dict[str, object]:
        spaces = self.surface.spaces
        if self.dimension == 1:
            return {}
        facet = basix.cell.subentity_types(basix.CellType[spaces.domain.shape])[-2][0]
        points = basix.create_lattice(facet, spaces.degree, basix.LatticeType.equispaced, True)
        return {
            "quadrature_rule": "custom",
            "quadrature_points": points,
            "quadrature_weights": np.full(len(points), basix.cell.volume(facet) / len(points)),
        }

    def _shortest_sides(self) -> Floats:
        domain = self.surface.spaces.domain
        sides = domain.cell_sizes.copy()
        for first, second in itertools.combinations(domain.cell_nodes.T, 2):
            lengths = np.linalg.norm(domain.points[first] - domain.points[second], axis=1)
            sides = np.where(lengths > domain.tolerance, np.minimum(sides, lengths), sides)
        return sides
