"""A boundary condition, placed on the mesh."""

from dataclasses import dataclass

import numpy as np
import ufl

from dissipfem.config.schema.conditions import BoundaryCondition
from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.mesh.coverage import warn_of_short_range
from dissipfem.mesh.inheritance import shares_by_size
from dissipfem.mesh.selection import Selection, in_whole_parts, select
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InputError, Key


@dataclass
class Condition:
    name: str
    key: Key
    section: BoundaryCondition
    selection: Selection
    blocks: Indices
    weights: Floats
    """With `blocks`, this rank's part of the mean: by area if there are facets, else by node."""
    area: float


def place_condition(
    name: str, key: Key, section: BoundaryCondition, spaces: Discretisation, is_remeshed: bool
) -> Condition:
    """Raises `InputError` for its `where`."""
    domain, space = spaces.domain, spaces.displacement_space
    selection = select(domain, section.where)
    if is_remeshed and domain.is_simplex and not selection.is_inherited:
        selection = in_whole_parts(selection, section.where)
    form = ufl.TestFunction(space)[0] * spaces.ds(selection.boundary_facets)
    weights = LinearForm(form, domain)()[:: domain.dimension]
    area = parallel.total(domain.comm, weights.sum())
    kind = section.kind if section.foundation is None else "foundation"
    is_per_area = kind in ("traction", "pressure", "foundation")
    if area == 0:
        if is_per_area or "normal" in section.components:
            need = f"a {kind}" if is_per_area else "normal"
            if not parallel.anywhere(domain.comm, len(selection.boundary_facets) > 0):
                raise InputError(f"selects no whole facet of the boundary, which {need} needs")
            if is_per_area:
                raise InputError(f"lies on the axis, which has no area for {need}")
        weights = selection.dofs(space, spaces.displacement_points)[: len(weights)].astype(float)
        if selection.is_inherited:
            weights *= _by_size(selection, spaces)[: len(weights)]
    has_flux = any(each is not None for each in (section.heat_flux, section.fluid_flux))
    warn_of_short_range(name, selection, is_force=is_per_area or has_flux)
    blocks = np.flatnonzero(weights)
    shares = weights[blocks] / parallel.total(domain.comm, weights.sum())
    return Condition(name, key, section, selection, blocks, shares, area)


def _by_size(selection: Selection, spaces: Discretisation) -> Floats:
    """For each block of dofs. Equal shares would gather a force where the cells get fine."""
    domain, shares = spaces.domain, np.zeros(len(spaces.displacement_points))
    corners = spaces.displacement_space.dofmap.list[:, : domain.cell_nodes.shape[1]]
    by_node = shares_by_size(domain, selection.entities, selection.nodes)
    shares[corners] = by_node[domain.cell_nodes]
    return shares if parallel.anywhere(domain.comm, by_node > 0) else shares + 1
