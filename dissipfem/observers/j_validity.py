"""What makes a J integral depend on its disc."""

from collections.abc import Iterator

import numpy as np
from ufl.algorithms import extract_coefficients

from dissipfem.loads.conditions import Condition
from dissipfem.mesh.domain import marked_anywhere
from dissipfem.mesh.sides import wall_normals
from dissipfem.model.imposed import LOADS
from dissipfem.model.model import Model
from dissipfem.observers.contact import closest_approach
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask

ASKEW = 0.3
"""The sine of the angle up to which a free face counts as parallel to the crack."""


def path_dependences(model: Model, weights: Floats, direction: Floats) -> Iterator[str]:
    """`weights` has q at each node."""
    comm, domain = model.comm, model.domain
    cells = (weights[domain.cell_nodes] > 0).any(axis=1)
    for condition in model.loading.conditions:
        touches = parallel.anywhere(comm, condition.selection.nodes & (weights > 0))
        if touches and not (
            _is_mirror(model, condition, direction)
            or loads_a_face(model, condition, weights, direction)
        ):
            yield f"the condition {condition.name} acts inside the disc"
    yield from _rigid_bodies(model, cells)
    yield from _loads_in_the_volume(model)
    if _rim_meets_edge(model, weights, direction):
        yield "the rim crosses an edge of the body that is not parallel to the direction"
    if _material_varies(model, cells):
        yield "the material varies inside the disc"
    keys = ("viscoelasticity.viscosity", "plasticity.viscosity")
    if any(model.materials.extremes(key)[1] > 0 for key in keys):
        yield "the material is viscous"
    yield from (f"the material has {each.law.name}" for each in model.energy.mechanisms)


def loads_a_face(model: Model, condition: Condition, weights: Floats, direction: Floats) -> bool:
    """Whether it is a force per area, which in the disc acts on faces along `direction` alone."""
    domain, facets = model.domain, condition.selection.boundary_facets
    inside = facets[(weights[domain.entity_nodes(domain.dimension - 1, facets)] > 0).any(axis=1)]
    askew = np.abs(domain.outward_normals(inside) @ direction) > ASKEW
    is_along = parallel.anywhere(model.comm, len(inside) > 0)
    is_along &= not parallel.anywhere(model.comm, askew)
    return is_along and condition.section.kind != "displacement"


def _rigid_bodies(model: Model, cells: Mask) -> Iterator[str]:
    space = model.spaces.displacement_space
    for contact in model.loading.contacts:
        inside = marked_anywhere(space, space.dofmap.list[cells].ravel())[contact.rim.nodes]
        is_near = closest_approach(model, contact) < contact.rim.sizes
        if parallel.anywhere(model.comm, inside & is_near):
            yield f"the rigid body {contact.name} acts inside the disc"


def _loads_in_the_volume(model: Model) -> Iterator[str]:
    imposed, fracture = model.energy.imposed, model.energy.fracture
    for part in model.loading.parts:
        if part.key[0] in ("body_force", "gravity"):
            yield "there is a body force"
        elif part.key[0] in LOADS and part.load.variables & {*"xyz"}:
            yield f"the {str(part.key[0]).replace('_', ' ')} varies in space"
    for each in model.diffusions:
        yield f"the {each.kind.title.lower()} is solved for"
    if imposed.initial_stress is not None and extract_coefficients(imposed.initial_stress):
        yield "the initial stress varies"
    if not model.energy.is_minimised or (fracture and fracture.is_fault):
        yield "the material slides, or has a fault"


def _is_mirror(model: Model, condition: Condition, direction: Floats) -> bool:
    """Whether it holds, at a constant, only the normal of a wall that lies along `direction`."""
    section, domain = condition.section, model.domain
    if section.kind != "displacement" or len(section.components) > 1:
        return False
    [(axis, value)] = section.components.items()
    normals = wall_normals(domain, condition.selection.boundary_facets)
    across = np.abs(normals @ direction) > 1e-6
    if axis != "normal":
        across |= np.abs(normals[:, "xyz".index(axis)]) < 1 - 1e-6
    is_wall = parallel.anywhere(model.comm, len(normals) > 0)
    return is_wall and not parallel.anywhere(model.comm, across) and isinstance(value, float)


def _rim_meets_edge(model: Model, weights: Floats, direction: Floats) -> bool:
    domain, facets = model.domain, model.domain.boundary_facets
    on_rim = np.ptp(weights[domain.entity_nodes(domain.dimension - 1, facets)], axis=1) > 0
    askew = np.abs(domain.outward_normals(facets) @ direction) > ASKEW
    return parallel.anywhere(model.comm, on_rim & askew)


def _material_varies(model: Model, cells: Mask) -> bool:
    """What only a crack's growth depends on does not count."""
    materials, comm = model.materials, model.comm
    keys = {key for constants in materials.constants.values() for key in constants}
    for key in sorted(key for key in keys if key.startswith(("elasticity", "plasticity", "axes."))):
        values = materials.by_cell(key)[cells]
        low, high = parallel.smallest(comm, values), parallel.largest(comm, values)
        if high - low > 1e-9 * abs(high):
            return True
    return False
