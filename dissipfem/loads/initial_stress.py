"""The stress at zero strain."""

import numpy as np

from dissipfem.config.schema.initial_stress import InitialStress
from dissipfem.config.schema.material_values import value_at
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.mesh.quality import format_point
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError, Mistakes


def initial_stress(
    section: InitialStress, spaces: Discretisation, mistakes: Mistakes
) -> dict[tuple[int, int], Floats]:
    """By row and column. The values broadcast to (cells, points)."""
    entries = {}
    for name, value in section.components.items():
        row, column = map("xyz".index, name)
        entries[row, column] = values = np.atleast_2d(value_at(value, spaces.places))
        with mistakes.under("initial_stress", name), parallel.together(spaces.domain.comm):
            if not np.all(finite := np.isfinite(values)):
                place = spaces.places.reshape(-1, 3)[finite.argmin(), : spaces.domain.dimension]
                raise InputError(f"is not finite at {format_point(place)}")
    return entries
