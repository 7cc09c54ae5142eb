"""Where the material jumps, and so the mean stress may too."""

from collections.abc import Iterator

import numpy as np

from dissipfem.config.constants import constants_at, varies
from dissipfem.config.schema.material import Material
from dissipfem.laws.elasticity import moduli
from dissipfem.mesh.domain import Domain
from dissipfem.model.materials import Materials
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

# Of a formula's value from its mean around a node. Smoothing one costs about its square.
JUMP = 0.05
# The share of the way from a cell's centre to its corner over which a formula's slope is taken.
NUDGE = 1e-3


def interface_features(materials: Materials, domain: Domain) -> Iterator[tuple[Floats, Floats]]:
    """For `split_space`: regions that deform differently, and jumps in elastic formulas."""

    def laws(material: Material) -> tuple[object, ...]:
        return material.elasticity, material.viscoelasticity, material.plasticity

    every, labels = [*map(laws, materials.used.values())], np.zeros(domain.cell_nodes.shape)
    for index, material in materials.used.items():
        labels[materials.regions == index] = every.index(laws(material))
    yield labels, np.array(0.25)
    if not any(map(varies, materials.used.values())):
        return
    centres = np.broadcast_to(domain.centres[:, None], (*domain.cell_nodes.shape, 3))
    nudged = centres + NUDGE * (domain.points[domain.cell_nodes] - centres)
    for here, near in zip(_elastic(materials, centres), _elastic(materials, nudged), strict=True):
        # Carried to a node along their slopes, the values of a smooth formula meet there.
        at_nodes = here + (near - here) / NUDGE
        round_off = 1e-9 * parallel.largest(domain.comm, np.abs(here))
        yield at_nodes, JUMP * np.maximum(np.abs(here), np.abs(at_nodes)) + round_off


def _elastic(materials: Materials, points: Floats) -> Floats:
    """The two moduli and the thermal expansion, at some points of each cell."""
    values = np.zeros((3, *points.shape[:2]))
    for index, material in materials.used.items():
        cells = materials.regions == index
        at = constants_at(material, points[cells])
        bulk, shear = moduli(at["elasticity.young"], at["elasticity.poisson"], 3)
        values[0, cells], values[1, cells] = bulk, shear
        values[2, cells] = at.get("elasticity.thermal_expansion", 0)
    return values
