"""The nodes, edges, facets and cells that a `where` selects."""

import logging
from dataclasses import dataclass, field

import numpy as np
from dolfinx import fem

from dissipfem.config.schema.where import Where
from dissipfem.mesh import inheritance
from dissipfem.mesh.description import Group, as_keys
from dissipfem.mesh.domain import Domain, marked_anywhere
from dissipfem.mesh.lookup import (
    Box,
    inside,
    on_the_body,
    preferred,
    resolve,
    why_empty,
)
from dissipfem.mesh.refined import RefinedDomain
from dissipfem.mesh.remeshing.layout import RemeshedDomain, mark_of
from dissipfem.mesh.sides import nodes_in, warn_of_strays
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask
from dissipfem.runtime.errors import InputError

log = logging.getLogger(__name__)


@dataclass
class Selection:
    """Nodes, with the boxes, edges, facets or cells that they came from."""

    domain: Domain
    nodes: Mask
    boxes: list[Box] = field(default_factory=list)
    entities: list[tuple[int, Indices]] = field(default_factory=list)
    midsides: list[Indices] = field(default_factory=list)
    """Edges of which the middle is selected, whatever their ends."""
    given: "Selection | None" = None
    """If it is derived: what the `where` selects on the given mesh."""
    is_inherited: bool = False
    """Whether the mesh is not the given one."""

    @property
    def boundary_facets(self) -> Indices:
        parts = [
            each for dimension, each in self.entities if dimension == self.domain.dimension - 1
        ]
        facets = np.concatenate([np.zeros(0, np.int32), *parts])
        return np.intersect1d(facets, self.domain.boundary_facets).astype(np.int32)

    def dofs(self, space: fem.FunctionSpace, points: Floats) -> Mask:
        """Which blocks of a Lagrange space, whose dofs lie at `points`, are selected."""
        domain = self.domain
        cell_dofs = space.dofmap.list[:, : domain.cell_nodes.shape[1]]
        parts = [cell_dofs[self.nodes[domain.cell_nodes]]]
        parts += [np.flatnonzero(inside(domain, box, points)) for box in self.boxes]
        for dimension, entities in self.entities:
            domain.mesh.topology.create_connectivity(dimension, domain.dimension)
            parts.append(fem.locate_dofs_topological(space, dimension, entities, remote=False))
        for edges in self.midsides:
            domain.mesh.topology.create_connectivity(1, domain.dimension)
            with_ends = fem.locate_dofs_topological(space, 1, edges, remote=False)
            parts.append(np.setdiff1d(with_ends, cell_dofs))
        return marked_anywhere(space, np.concatenate(parts))


def select(domain: Domain, where: Where) -> Selection:
    """For a condition or a crack. Of groups with one name, that of facets is preferred."""
    if isinstance(domain, RefinedDomain):
        return _inherited(domain, where)
    if isinstance(domain, RemeshedDomain):
        return marked(domain, mark_of(where))
    return select_anew(domain, where)


def select_anew(domain: Domain, where: Where) -> Selection:
    """On this very mesh. If it is a refined one, `where` must not name a group."""
    selection = Selection(domain, np.zeros(len(domain.points), dtype=bool))
    for part in where if isinstance(where, list) else [where]:
        found, known = resolve(domain, part), len(selection.midsides)
        if isinstance(found, dict):
            nodes = nodes_in(domain, part, found)
            warn_of_strays(domain, part, found)
            selection.boxes.append(found)
            selection.entities.append(facets_among(domain, nodes))
        else:
            groups = [on_the_body(group) for group in preferred(domain, found)]
            nodes = np.any([_add(selection, group) for group in groups], axis=0)
        has_midsides = any(map(len, selection.midsides[known:]))
        if not parallel.anywhere(domain.comm, nodes.any() or has_midsides):
            raise InputError(f"selects no node. {why_empty(domain, part)}")
        selection.nodes |= nodes
    return selection


def _inherited(domain: RefinedDomain, where: Where) -> Selection:
    """The same part of the body as on the given mesh, so that refining changes no load."""
    given = select(domain.given.domain, where)
    selection = Selection(domain, inheritance.nodes(domain, given.nodes), given=given)
    selection.is_inherited = True
    for dimension, entities in extent(given, where):
        pieces, nodes = inheritance.entities(domain, dimension, entities)
        selection.entities.append((dimension, pieces))
        selection.nodes[nodes] = True
    for edges in given.midsides:
        whole, middles = inheritance.midsides(domain, edges)
        selection.midsides.append(whole)
        selection.nodes |= middles
    selection.nodes = marked_anywhere(domain.node_space, selection.nodes)
    return selection


def marked(domain: RemeshedDomain, mark: str) -> Selection:
    nodes = np.isin(domain.original_nodes, domain.marked(mark, 0))
    selection = Selection(domain, nodes, is_inherited=True)
    for dimension in range(1, domain.dimension + 1):
        entities, corners = inheritance.located(domain, domain.marked(mark, dimension))
        selection.entities.append((dimension, entities))
        nodes[corners] = True
    selection.nodes = marked_anywhere(domain.node_space, nodes)
    return selection


def extent(selection: Selection, where: Where) -> list[tuple[int, Indices]]:
    """Its edges, facets and cells, with those that a range or a set of nodes spans."""
    domain, entities = selection.domain, [each for each in selection.entities if each[0] > 0]
    for part in where if isinstance(where, list) else [where]:
        if isinstance(found := resolve(domain, part), dict):
            entities += inheritance.spanned(domain, nodes_in(domain, part, found))
        elif all(group.dimension == 0 and group.midsides is None for group in found):
            nodes = np.isin(domain.original_nodes, np.concatenate([each.members for each in found]))
            entities += [] if _is_boundary(domain, nodes) else inheritance.spanned(domain, nodes)
    return entities


def in_whole_parts(selection: Selection, where: Where) -> Selection:
    """Without the middles of edges that it has only in part, which a new mesh could not keep."""
    if not parallel.anywhere(selection.domain.comm, selection.nodes):
        raise InputError("selects no corner of a cell, which mesh.remesh needs")
    entities = extent(selection, where)
    return Selection(selection.domain, selection.nodes, entities=entities, given=selection)


def _is_boundary(domain: Domain, nodes: Mask) -> bool:
    """Whether they only make up facets of it. They then do not stand for a cell in its corner."""
    on_facets = domain.entity_nodes(*facets_among(domain, nodes)).ravel()
    return not parallel.anywhere(
        domain.comm, nodes != marked_anywhere(domain.node_space, on_facets)
    )


def _add(selection: Selection, group: Group) -> Mask:
    """Add a group's entities to the selection, and return its nodes."""
    domain = selection.domain
    if group.dimension == domain.dimension:
        cells = np.flatnonzero(np.isin(domain.original_cells, group.members)).astype(np.int32)
        nodes = marked_anywhere(domain.node_space, domain.cell_nodes[cells].ravel())
        selection.entities += [(domain.dimension, cells), facets_among(domain, nodes)]
        return nodes
    nodes = np.isin(domain.original_nodes, group.members)
    if group.dimension > 0:
        corners = domain.entity_nodes(group.dimension)
        near = np.flatnonzero(nodes[corners].all(axis=1)).astype(np.int32)
        if corners.shape[1] == group.members.shape[1]:
            listed = np.isin(as_keys(domain.original_nodes[corners[near]]), as_keys(group.members))
            selection.entities.append((group.dimension, near[listed]))
        return nodes
    if group.midsides is not None and len(group.midsides):
        _add_with_midsides(selection, group, nodes)
        return nodes
    dimension, entities = facets_among(domain, nodes)
    if domain.dimension > 1 and not parallel.anywhere(domain.comm, len(entities) > 0):
        dimension = 1  # A line of nodes, on an edge of the body or inside it.
        entities = np.flatnonzero(nodes[domain.entity_nodes(1)].all(axis=1)).astype(np.int32)
    selection.entities.append((dimension, entities))
    is_bare = group.midsides is not None and domain.dimension > 1
    if is_bare and parallel.anywhere(domain.comm, len(entities) > 0):
        log.warning(
            f"The set {group.label} has corners only. The sides between them are taken in too, "
            "with their midside nodes."
        )
    return nodes


def _add_with_midsides(selection: Selection, group: Group, nodes: Mask) -> None:
    """A face or a cell is selected, with its centre, if all its corners and edges are."""
    assert group.midsides is not None
    domain, topology = selection.domain, selection.domain.mesh.topology
    topology.create_entities(1)
    listed = np.isin(
        as_keys(domain.original_nodes[domain.entity_nodes(1)]), as_keys(group.midsides)
    )
    selection.midsides.append(np.flatnonzero(listed).astype(np.int32))
    for dimension in range(domain.dimension + 1):
        whole = nodes[domain.entity_nodes(dimension)].all(axis=1)
        if dimension > 0:
            topology.create_connectivity(dimension, 1)
            edges = topology.connectivity(dimension, 1).array.reshape(len(whole), -1)
            whole &= listed[edges].all(axis=1)
        selection.entities.append((dimension, np.flatnonzero(whole).astype(np.int32)))


def facets_among(domain: Domain, nodes: Mask) -> tuple[int, Indices]:
    facets = domain.boundary_facets
    corners = domain.entity_nodes(domain.dimension - 1, facets)
    return domain.dimension - 1, facets[nodes[corners].all(axis=1)]
