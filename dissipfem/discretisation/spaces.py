"""Function spaces and quadrature rules."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx import mesh as meshes
from ufl.core.expr import Expr

from dissipfem.mesh.domain import Domain
from dissipfem.mesh.remeshing.layout import RemeshedDomain
from dissipfem.runtime.arrays import Floats, Indices


@dataclass(frozen=True)
class Measure:
    """One of UFL's, times the thickness or the circumference."""

    plain: ufl.Measure
    weight: Expr

    def __rmul__(self, density: Expr) -> ufl.Form:
        return self.weight * density * self.plain


@dataclass(frozen=True)
class Rule:
    """A quadrature rule. Each point stands for the part of the cell around it."""

    domain: Domain
    degree: int
    weight: Expr = dataclasses.field(default=1, compare=False)

    @property
    def dx(self) -> Measure:
        metadata = {"quadrature_degree": self.degree}
        return Measure(ufl.Measure("dx", self.domain.mesh, metadata=metadata), self.weight)

    @property
    def points(self) -> Floats:
        return np.asarray(basix.make_quadrature(basix.CellType[self.domain.shape], self.degree)[0])

    def point_space(self, *shape: int) -> fem.FunctionSpace:
        element = basix.ufl.quadrature_element(self.domain.shape, shape, degree=self.degree)
        return fem.functionspace(self.domain.mesh, element)

    def exact_mean(self, quadratic: Callable[[Expr], Expr], field: Expr) -> Expr:
        """Of a quadratic function of a P1 field, over what a point stands for.

        So on linear simplices one point integrates every term exactly, and the plastic strain
        sees the mean of v², not v² at the centre.
        """
        curvature = 2 * (quadratic(0.0) - 2 * quadratic(0.5) + quadratic(1.0))
        if self.degree > 1 or not curvature:
            return quadratic(field)
        return quadratic(field) + curvature * self.covariance(field, field)

    def covariance(self, first: Expr, second: Expr) -> Expr:
        """Of two P1 fields, over what a point stands for."""
        slopes = [reference_gradient(each, self.domain) for each in (first, second)]
        return ufl.dot(slopes[0], ufl.as_matrix(self._covariance().tolist()) * slopes[1])

    def spread(self, field: Expr) -> list[Expr]:
        """Values of a P1 field, of equal weight, over what a point stands for."""
        slope = reference_gradient(field, self.domain)
        return [field + ufl.dot(slope, ufl.as_vector(each)) for each in self._offsets().tolist()]

    def samples(self, field: Expr) -> list[Expr]:
        """Those of a field in [0, 1]. Round-off must not lead a root out of its domain."""
        return [ufl.max_value(ufl.min_value(value, 1), 0) for value in self.spread(field)]

    def sample_shapes(self) -> Floats:
        """The weights of a cell's nodal values in `samples`, for each point: (samples, nodes)."""
        tables = self.domain.node_space.element.basix_element.tabulate(1, self.points)[..., 0]
        shapes = tables[0][:, None] + np.einsum("sa,api->psi", self._offsets(), tables[1:])
        return np.asarray(shapes.reshape(-1, shapes.shape[2]))

    def _offsets(self) -> Floats:
        """A steep function of v needs more than one point a cell."""
        if self.degree > 1:
            return np.zeros((1, self.domain.dimension))
        if self.domain.is_simplex:
            return Rule(self.domain, 2).points - self.points
        # On the axes. Gauss's points have the same covariance, but could lead v out of [0, 1].
        axes = np.sqrt(self.domain.dimension * self._covariance())
        return np.concatenate([axes, -axes])

    def square_hessians(self) -> Floats:
        """Of the `exact_mean` of a square, in a cell's nodal values: flattened, for each point."""
        tables = self.domain.node_space.element.basix_element.tabulate(1, self.points)[..., 0]
        products = np.einsum("pi,pj->pij", tables[0], tables[0])
        products += np.einsum("api,ab,bpj->pij", tables[1:], self._covariance(), tables[1:])
        return 2 * products.reshape(len(products), -1)

    def _covariance(self) -> Floats:
        """Of the reference coordinates, over what one point stands for."""
        size = self.domain.dimension
        if self.degree > 1:
            return np.zeros((size, size))
        if self.domain.is_simplex:
            return ((size + 1) * np.eye(size) - 1) / ((size + 1) ** 2 * (size + 2))
        return np.eye(size) / 12


def reference_gradient(field: Expr, domain: Domain) -> Expr:
    return ufl.dot(ufl.grad(field), ufl.Jacobian(domain.mesh))


class Discretisation:
    """u is continuous of the given degree, v is P1, and p lives at the points of `rule`."""

    def __init__(
        self,
        domain: Domain,
        degree: int,
        is_axisymmetric: bool = False,
        thickness: float | None = None,
    ) -> None:
        self.domain = domain
        self.is_axisymmetric = is_axisymmetric
        self.breadth: Expr = 1 if thickness is None else fem.Constant(domain.mesh, thickness)
        """The thickness, or the circumference."""
        if is_axisymmetric:
            self.breadth = 2 * np.pi * ufl.SpatialCoordinate(domain.mesh)[0]
        self.degree = degree
        self.displacement_space = fem.functionspace(
            domain.mesh, ("Lagrange", degree, (domain.dimension,))
        )
        points = self.displacement_space.tabulate_dof_coordinates()
        # Round-off would flip the sign of atan2(y, x) on the plane y = 0.
        self.mesh_points = np.where(np.abs(points) < 1e-15 * domain.size, 0.0, points)
        self.displacement_points = self.mesh_points
        """Where the material at those nodes of u was at first."""
        # The least rule that integrates the stiffness of an undistorted cell exactly.
        rule = Rule(domain, degree if domain.is_simplex else 2 * degree + 1)
        self.points = rule.points
        self.shift: fem.Function | None = None
        """The displacement at which the body has the shape of the mesh, unless that is zero."""
        self.initial_volume: Expr = 1
        """For a unit of the mesh's. Densities are per initial volume."""
        if isinstance(domain, RemeshedDomain):
            self._follow_layout(domain)
        self.weight = self.breadth * self.initial_volume
        self.rule = dataclasses.replace(rule, weight=self.weight)
        self.dx = Measure(ufl.dx(domain.mesh), self.weight)
        """For integrals that need no values at the points of `rule`."""
        self.has_one_point = len(self.points) == 1
        self.owned_dofs: int = (
            self.displacement_space.dofmap.index_map.size_local * domain.dimension
        )

    def _follow_layout(self, domain: RemeshedDomain) -> None:
        space, size, cells = self.displacement_space, domain.dimension, domain.original_cells
        self.displacement_points = np.zeros_like(self.mesh_points)
        self.displacement_points[space.dofmap.list, :size] = domain.layout.initial_points[cells]
        self.shift = fem.Function(space)
        self.shift.x.array[:] = (self.mesh_points - self.displacement_points)[:, :size].ravel()
        self.initial_volume = self.cell_function(domain.layout.initial_volumes[cells])

    def from_mesh(self, displacement: Expr) -> Expr:
        """The part of it that takes the body on from the shape of the mesh."""
        return displacement if self.shift is None else displacement - self.shift

    def initial_area(self) -> Expr:
        """Nanson's vector of the initial surface, for a unit of the mesh's."""
        normal = ufl.FacetNormal(self.domain.mesh)
        if self.shift is None:
            return normal
        area = ufl.cofac(ufl.Identity(len(normal)) - ufl.grad(self.shift)) * normal
        if not self.is_axisymmetric:
            return area
        radius = ufl.SpatialCoordinate(self.domain.mesh)[0]
        return (1 - self.shift[0] / ufl.max_value(radius, np.finfo(float).tiny ** 0.5)) * area

    def ds(self, facets: Indices, is_initial: bool = True) -> Measure:
        """Of the initial surface, or else of the mesh's."""
        mesh, weight = self.domain.mesh, self.breadth
        if is_initial and self.shift is not None:
            weight *= ufl.sqrt(ufl.dot(area := self.initial_area(), area))
        tags = meshes.meshtags(mesh, self.domain.dimension - 1, facets.astype(np.int32), 1)
        return Measure(ufl.Measure("ds", mesh, subdomain_id=1, subdomain_data=tags), weight)

    def pressure_space(self) -> fem.FunctionSpace:
        """Of one degree less than u, with a mass matrix that is diagonal on undistorted cells."""
        if self.domain.is_simplex:
            return self.rule.point_space()
        variant = (
            basix.LagrangeVariant.gl_warped if self.degree > 1 else basix.LagrangeVariant.unset
        )
        element = basix.ufl.element("DG", self.domain.shape, self.degree - 1, variant)
        return fem.functionspace(self.domain.mesh, element)

    def at_points(self, linear: fem.Function) -> Floats:
        """A function on the corners, at the quadrature points."""
        return np.ravel(linear.x.array[self.domain.cell_nodes] @ self._shapes(self.points))

    def at_nodes(self, linear: fem.Function) -> Floats:
        """The same at this rank's nodes of u, with their ghosts."""
        space, values = self.displacement_space, np.zeros(len(self.displacement_points))
        shapes, dofs = self._shapes(space.element.interpolation_points), space.dofmap.list
        for chunk in self.domain.chunks():
            values[dofs[chunk]] = linear.x.array[self.domain.cell_nodes[chunk]] @ shapes
        return values

    def _shapes(self, points: Floats) -> Floats:
        """The weights of a cell's corners: (corners, points)."""
        element = self.domain.node_space.element.basix_element
        return np.asarray(element.tabulate(0, points)[0, :, :, 0].T)

    def point_function(self, *shape: int) -> fem.Function:
        return fem.Function(self.rule.point_space(*shape))

    def cell_space(self, *shape: int) -> fem.FunctionSpace:
        element = basix.ufl.element("DG", self.domain.shape, 0, shape=shape or None)
        return fem.functionspace(self.domain.mesh, element)

    def cell_function(self, values: Floats) -> fem.Function:
        """With one value for each cell, or with a polynomial through one at each of its points.

        Unlike a `point_function`, it has values for other rules too.
        """
        degree = 0 if values.shape[1] == 1 else self.degree - self.domain.is_simplex
        element = basix.ufl.element("DG", self.domain.shape, degree)
        function = fem.Function(fem.functionspace(self.domain.mesh, element))
        self.fill(function, values)
        return function

    def fill(self, function: fem.Function, values: Floats) -> None:
        """A `cell_function`."""
        space = function.function_space
        if values.shape[1] > 1:
            values = np.linalg.solve(space.ufl_element().tabulate(0, self.points)[0], values.T).T
        function.x.array[space.dofmap.list] = values

    @cached_property
    def places(self) -> Floats:
        """Where the material at the points of `rule` was at first: (cells, points, 3)."""
        mesh, space = self.domain.mesh, self.displacement_space
        if isinstance(self.domain, RemeshedDomain):
            shapes = space.element.basix_element.tabulate(0, self.points)[0, :, :, 0]
            places, given = shapes @ self.displacement_points[space.dofmap.list], self.domain.given
            return places.clip(given.lower, given.upper)  # A formula may end with the body.
        element = mesh.ufl_domain().ufl_coordinate_element().basix_element
        return (
            element.tabulate(0, self.points)[0, :, :, 0] @ mesh.geometry.x[mesh.geometry.dofmaps[0]]
        )
