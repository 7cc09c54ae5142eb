"""Where the material jumps, and so the mean stress may too."""

from collections.abc import Iterator

import numpy as np

from dissipfem.config.constants import varies
from dissipfem.config.schema.material import Material
from dissipfem.laws.elasticity import moduli
from dissipfem.model.materials import Materials
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

# Of a formula's value from its mean around a node. Smoothing one costs about its square.
JUMP = 0.05
# The share of the way from a cell's centre to its corner over which a formula's slope is taken.
NUDGE = 1e-3


def interface_features(model: Model) -> Iterator[tuple[Floats, Floats]]:
    """For `split_space`: regions that deform differently, and jumps in formulas."""

    def laws(material: Material) -> tuple[object, ...]:
        return (
            material.elasticity,
            material.viscoelasticity,
            material.plasticity,
            material.pores and material.pores.biot_coefficient,
            material.model_extra,
        )

    materials, domain = model.materials, model.domain
    every, labels = [*map(laws, materials.used.values())], np.zeros(domain.cell_nodes.shape)
    for index, material in materials.used.items():
        labels[materials.regions == index] = every.index(laws(material))
    yield labels, np.array(0.25)
    # Carried to a node along their slopes, the values of a smooth formula meet there.
    centres = np.broadcast_to(domain.initial_centres[:, None], (*domain.cell_nodes.shape, 3))
    nudged = centres + NUDGE * (domain.initial_points[domain.cell_nodes] - centres)
    times = _few_times(model) if materials.changing else [0.0]
    for time in times if any(map(varies, materials.used.values())) else ():
        moduli_at = (_elastic(materials, at, time) for at in (centres, nudged))
        for here, near in zip(*moduli_at, strict=True):
            at_nodes = here + (near - here) / NUDGE
            round_off = 1e-9 * parallel.largest(domain.comm, np.abs(here))
            yield at_nodes, JUMP * np.maximum(np.abs(here), np.abs(at_nodes)) + round_off
    for here, near in zip(*(_imposed(model, at) for at in (centres, nudged)), strict=True):
        largest = parallel.largest(domain.comm, np.abs(here))
        yield here + (near - here) / NUDGE, np.array(JUMP * largest)


def _few_times(model: Model) -> Floats:
    return model.loading.times[[1, len(model.loading.times) // 2, -1]]


def _imposed(model: Model, points: Floats) -> list[Floats]:
    """The temperature and the pore pressure at a few times, if they vary in space."""
    return [
        values.reshape(points.shape[:2])
        for part in model.loading.parts
        if part.key[0] in ("temperature", "pore_pressure") and part.load.variables & set("xyz")
        for values in part.load(_few_times(model), points.reshape(-1, 3), 1.0)
    ]


def _elastic(materials: Materials, points: Floats, time: float) -> Floats:
    """The two moduli and the thermal expansion, at some points of each cell."""
    values = np.zeros((3, *points.shape[:2]))
    for index in materials.used:
        cells = materials.regions == index
        at = materials.constants_at(index, points[cells], time)
        bulk, shear = moduli(at["elasticity.young"], at["elasticity.poisson"], 3)
        values[0, cells], values[1, cells] = bulk, shear
        values[2, cells] = at.get("elasticity.thermal_expansion", 0)
    return values
