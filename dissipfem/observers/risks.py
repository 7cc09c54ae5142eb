"""What can be said of a model before it is solved."""

import logging

import numpy as np

from dissipfem.config.schema.config import Config
from dissipfem.config.schema.fracture import Fracture
from dissipfem.mesh.refined import RefinedDomain
from dissipfem.mesh.sizing import wanted_sizes
from dissipfem.model.friction import nodal_pressure_space
from dissipfem.model.model import Model
from dissipfem.observers import symmetry
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Mask

log = logging.getLogger(__name__)

COARSEST_CELLS = 0.55
"""In lengths ℓ: half of it, and some room for the scatter of an unstructured mesh."""
COARSEST_REMESHED = 0.7
"""With quadratic cells, a fault's slip takes half of one. See docs/reference/extrusion.md."""
LONGEST_LENGTH = 1 / 3
COHESIVE_CELLS = 0.3
"""In lengths ℓ: a fifth of it, and some room for the scatter of an unstructured mesh."""
NEARLY_INCOMPRESSIBLE = 0.48
MOST_PRESSURES = 1.6
"""For each node. Interfaces add to them."""


def is_unresolved(model: Model) -> bool:
    is_quadratic = model.remeshing and model.spaces.degree > 1
    most = COARSEST_REMESHED if is_quadratic else COARSEST_CELLS
    return bool(model.materials.resolution and finest_cells(model) > most)


def finest_cells(model: Model, cells: Mask | bool = True) -> float:
    """The least h/ℓ among those that can break, or that which a later mesh will give them."""
    domain, lengths = model.domain, model.materials.least_by_cell("fracture.length")
    sizes, chosen = domain.cell_sizes, (lengths > 0) & cells
    if isinstance(domain, RefinedDomain):
        sizes = np.minimum(sizes, wanted_sizes(domain.given.adapt, lengths))
    if model.remeshing:
        sizes = np.broadcast_to(model.remeshing.size or lengths / 2, lengths.shape)
    return parallel.smallest(model.comm, sizes[chosen] / lengths[chosen])


def longest_length(fracture: Fracture) -> float:
    """Of a cohesive crack, in units of E Gc/f²."""
    return min(LONGEST_LENGTH, fracture.curve.longest_length if fracture.curve else 1)


def refinement(fracture: Fracture) -> float:
    """By this the cells must be finer, so that as many span the first band of a steep table."""
    return max(1, round(1 / fracture.curve.narrowest_band, 1)) if fracture.curve else 1


def is_suspect(model: Model, mirror: symmetry.Mirror) -> bool:
    """Whether it is plain before solving that `intact`, left to its default, is in the way."""
    return mirror.condition.section.intact is None and symmetry.is_ligament(model, mirror)


def warn_of_risks(config: Config, model: Model) -> None:
    """Choices that give a number, but probably not the one that is wanted."""
    motions = model.loading.free_motions
    if motions.exist and any(each.displacement is not None for each in config.boundary_conditions):
        log.warning(f"The body {motions.description}. No load drives that, so it is taken out.")
    if model.materials.resolution:
        _warn_of_cracks(config, model)
    if not model.energy.is_minimised:
        dilation = model.materials.values("plasticity.dilation_angle")
        friction = model.materials.values("plasticity.residual_friction_angle", absent=90)
        if parallel.anywhere(model.comm, dilation > friction):
            log.warning(
                "dilation_angle is above residual_friction_angle: under pressure, a fault then "
                "does more work by swelling than friction takes, which no real one does."
            )
    if model.energy.kinematics.size == 3:
        _warn_of_locking(config, model)


def _warn_of_cracks(config: Config, model: Model) -> None:
    domain = model.domain
    for mirror in symmetry.mirrors(model):
        if is_suspect(model, mirror):
            log.warning(mirror.warning)
    if is_unresolved(model):
        subject = "mesh.adapt.size" if config.mesh.adapt else "The mesh"
        subject = "mesh.remesh.size" if config.mesh.remesh else subject
        log.warning(
            f"{subject} does not resolve ℓ: its finest cells have "
            f"h/ℓ = {finest_cells(model):.2g}, and "
            "0.5 or less is needed. Cracks will be too tough."
        )
    if (ratio := model.materials.extremes("fracture.length_ratio")[1]) > LONGEST_LENGTH:
        log.warning(
            f"ℓ is {ratio:.2g} times E Gc/f², and a cohesive crack needs a third or less. "
            "Its strength and its softening will not be those that are given."
        )
    for index, material in model.materials.used.items():
        if material.fracture and material.fracture.curve:
            _warn_of_steep_table(model, material.fracture, model.materials.regions == index)
    _, length = model.materials.extremes("fracture.length")
    if length > (extent := np.max(domain.upper - domain.lower)):
        log.warning(f"ℓ = {length:g} is larger than the body ({extent:g}): damage cannot localise.")


def _warn_of_steep_table(model: Model, fracture: Fracture, cells: Mask) -> None:
    ratio = parallel.largest(model.comm, model.materials.by_cell("fracture.length_ratio")[cells])
    if (longest := longest_length(fracture)) < ratio <= LONGEST_LENGTH:
        log.warning(
            f"ℓ is {ratio:.2g} times E Gc/f², and a softening table as steep as this needs "
            f"{longest:.2g} or less. The stress will jump where the table is steepest."
        )
    finer, finest = refinement(fracture), finest_cells(model, cells)
    if finer > 1 and finest * finer > COHESIVE_CELLS:
        log.warning(
            "A softening table as steep as this starts with a narrow band, which needs cells of "
            f"about ℓ/{5 * finer:.0f}. The finest have h/ℓ = {finest:.2g}, so the stress will "
            "stray from the table."
        )


def _warn_of_locking(config: Config, model: Model) -> None:
    domain = model.domain
    isochoric = model.energy.would_lock
    _, poisson = model.materials.extremes("elasticity.poisson")
    crossed = config.mesh.rectangle and config.mesh.rectangle.pattern in (None, "crossed")
    pressures, nodes = nodal_pressure_space(model), domain.node_space.dofmap.index_map.size_global
    is_poor = pressures and pressures.dofmap.index_map.size_global <= MOST_PRESSURES * nodes
    if model.energy.elastic.follows_flow and config.degree == 1:
        log.warning(
            "With friction and a split by principal strains, cells of degree 1 lock where the "
            "flow is uneven, and forces then come out too high. Use degree: 2."
        )
    elif isochoric and model.spaces.has_one_point and not is_poor:
        flow = "von Mises" if model.energy.plasticity else "isochoric"
        flow = flow if model.energy.is_minimised else "frictional"
        flow = "a finely mixed material's frictional" if pressures else flow
        cause = " with a crack or a tensile_strength" * (flow == "frictional")
        exception = " (the crossed pattern least)" if crossed else ""
        log.warning(
            f"Linear {domain.shape} cells lock in {flow} flow{cause}{exception}, and forces "
            "come out too high. Use degree: 2, or quadrilaterals or hexahedra."
        )
    elif not isochoric and poisson > NEARLY_INCOMPRESSIBLE and config.degree == 1:
        log.warning(f"With poisson = {poisson:g}, cells of degree 1 may lock. Use degree: 2.")
