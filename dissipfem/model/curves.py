"""Hardening curves on the mesh.

Each point holds the piece of its curve that its p̄ lies on. So the energy has its exact value and
derivatives there, and a curve of any length compiles nothing.
"""

from dissipfem.config.schema.curves import hardening_curve
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.laws.curve import HardeningCurve
from dissipfem.laws.hardening import YieldStress
from dissipfem.model.materials import Materials
from dissipfem.runtime.arrays import Floats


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
        self.function = spaces.point_function(len(YieldStress._fields))
        self.current = YieldStress(*self.function)

    def update(self, accumulated: Floats) -> None:
        pieces = self.function.x.array.reshape(len(accumulated), len(YieldStress._fields))
        for index, curve in self._curves.items():
            inside = self._regions == index
            pieces[inside] = curve.pieces(accumulated[inside])
