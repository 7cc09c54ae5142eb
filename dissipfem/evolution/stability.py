"""Uniform damage is an equilibrium at every load. No iteration leaves it when it turns unstable."""

import numpy as np

from dissipfem.discretisation.functions import assign, owned
from dissipfem.model.model import Model
from dissipfem.runtime import parallel

UNIFORM = 1e-5
DEPTH = 1e-2
# In the bounding box, and off its centre, so that no mode of the body misses the dent.
PLACE = np.array([0.45, 0.42, 0.47])


def needs_testing(model: Model) -> bool:
    """Whether v has fallen in this step, and to one value wherever it is below 1."""
    # A force cannot pass the peak, where it would turn unstable.
    if model.loading.has_forces or model.loading.is_controlled or not model.energy.is_minimised:
        return False
    if model.energy.ductility or model.loading.contacts or model.pores:
        return False
    values, comm = owned(model.energy.phase_field), model.comm
    fall = parallel.largest(comm, model.start.phase_field - values)
    damaged = values[values < 1 - UNIFORM]
    spread = parallel.largest(comm, damaged) - parallel.smallest(comm, damaged)
    return fall > 100 * UNIFORM and spread < UNIFORM


def dent(model: Model) -> None:
    """Lower v a little around one place, which is the same on any number of ranks."""
    domain, values = model.domain, owned(model.energy.phase_field)
    offsets = domain.points[: len(values)] - domain.lower - PLACE * (domain.upper - domain.lower)
    shape = np.exp(-8 * np.linalg.norm(offsets, axis=1) / domain.size) * (values < 1 - UNIFORM)
    assign(
        model.energy.phase_field, values * (1 - DEPTH * shape / parallel.largest(model.comm, shape))
    )
