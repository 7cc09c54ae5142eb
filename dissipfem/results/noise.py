"""How large the errors of a run are, on the scales of its own body and loads."""

import numpy as np

from dissipfem.config.schema.diffusion import FLUID, TRANSPORTS
from dissipfem.model.model import Model
from dissipfem.observers.diffusion import Gauges
from dissipfem.observers.records import Records
from dissipfem.results.events import Noise
from dissipfem.runtime import parallel

# Of the energy that the prescribed displacements would store if they all went into strain.
# A rigid motion leaves 1e-30 to 1e-20 of it, and bending a beam of 1000 by 1 takes 1e-7.
LEAST_ENERGY = 1e-14
# Of the force that goes with the stored energy.
LEAST_FORCE = 1e-9


class NoiseGauge:
    """Made by all ranks together. A call does not communicate."""

    def __init__(self, model: Model, tolerance: float) -> None:
        domain, values = model.domain, model.materials.values
        yield_strains = values("plasticity.yield_stress", np.inf) / values("elasticity.young")
        least = parallel.smallest(model.comm, yield_strains)
        self._least_yield = tolerance * least if model.energy.plasticity else 0
        volume = np.prod((domain.upper - domain.lower)[: domain.dimension])
        cell_size = (volume / domain.total_cells) ** (1 / domain.dimension)
        young, _ = model.materials.extremes("elasticity.young")
        self._stiffness = young * volume / domain.size**2
        self._stiffness_of_cells = young * volume / cell_size**2
        self._size, self._imposed = domain.size, _imposed_strain(model)
        self._diffusing = {
            Gauges.of(each.kind).extreme: _unit_strain(model, each.kind.unknown)
            for each in model.diffusions
        }
        self._held = max(parallel.total(model.comm, len(model.loads.prescribed)), 1)

    def __call__(self, records: Records) -> Noise:
        mean_square = records.column("load_factor").max(initial=0) ** 2 / self._held
        stored = records.column("elastic").max(initial=0)
        strain = self._imposed + sum(
            unit * records.column(name).max(initial=0) for name, unit in self._diffusing.items()
        )
        return Noise(
            plastic_strain=self._least_yield,
            energy=LEAST_ENERGY * self._stiffness * (mean_square + (strain * self._size) ** 2),
            work=np.finfo(float).eps * self._stiffness_of_cells * mean_square,
            force=LEAST_FORCE * np.sqrt(self._stiffness * stored),
        )


def _imposed_strain(model: Model) -> float:
    """About the largest strain that a temperature or an imposed stress gives a free body."""
    loading, stress = model.loading, model.energy.imposed.largest_stress
    strain = stress / model.materials.extremes("elasticity.young")[1]
    for kind in TRANSPORTS:
        for part in (each for each in loading.parts if each.key == (kind.unknown,)):
            largest = parallel.largest(model.comm, np.array(part.largest_over(loading.times)))
            strain += largest * _unit_strain(model, kind.unknown)
    return strain


def _unit_strain(model: Model, field: str) -> float:
    if field == FLUID.unknown:
        return 1 / model.materials.extremes("elasticity.young")[1]
    expansions = np.abs(model.materials.extremes("elasticity.thermal_expansion"))
    return float(expansions[np.isfinite(expansions)].max(initial=0))
