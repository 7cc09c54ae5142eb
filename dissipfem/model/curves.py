"""Hardening curves on the mesh.

Each point holds the piece of its curve that its p̄ lies on. So the energy has its exact value and
derivatives there, and a curve of any length compiles nothing.
"""

import numpy as np

from dissipfem.config.schema.curves import hardening_curve
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.laws.curve import HardeningCurve
from dissipfem.laws.hardening import YieldStress
from dissipfem.model.materials import Materials
from dissipfem.runtime.arrays import Floats, Indices


def curves_of(materials: Materials) -> dict[int, HardeningCurve]:
    return {
        index: curve
        for index, material in materials.used.items()
        if material.plasticity and (curve := hardening_curve(material.plasticity.yield_stress))
    }


class YieldCurves:
    def __init__(self, materials: Materials, spaces: Discretisation) -> None:
        self._curves = curves_of(materials)
        self._regions = materials.regions.repeat(len(spaces.points))
        shape = (spaces.domain.cell_count, len(spaces.points))
        self._first = np.broadcast_to(materials.values("plasticity.yield_stress"), shape).ravel()
        self._function = spaces.point_function(len(YieldStress._fields))
        self.current = YieldStress(*self._function)

    def pieces(self, points: Indices | slice, accumulated: Floats) -> Floats:
        """The fields of `YieldStress`, with a row for each of `points`."""
        pieces = np.zeros((len(accumulated), len(YieldStress._fields)))
        pieces[:, 0], regions = self._first[points], self._regions[points]
        for index, curve in self._curves.items():
            inside = regions == index
            pieces[inside] = curve.pieces(accumulated[inside])
        return pieces

    def update(self, accumulated: Floats) -> None:
        self._function.x.array[:] = self.pieces(slice(None), accumulated).ravel()
