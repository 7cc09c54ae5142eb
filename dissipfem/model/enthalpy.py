"""The heat that a capacity stores if it depends on T, as that of a change of phase does."""

import numpy as np
import ufl
from dolfinx import fem

from dissipfem.discretisation.compiler import CellTensors
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.model.materials import Materials
from dissipfem.runtime.arrays import Floats

PANELS = 16
"""Of a change of T. With four Gauss points in each, a peak may be a twentieth as wide."""


class Enthalpy:
    """Lumped: each corner of a cell has its share of the volume, at its own temperature."""

    def __init__(self, spaces: Discretisation, materials: Materials) -> None:
        self._domain, self._materials = spaces.domain, materials
        test = ufl.TestFunction(self._domain.node_space)
        self._volumes = CellTensors(test * spaces.rule.dx, self._domain)()
        points, weights = np.polynomial.legendre.leggauss(4)
        self._shares = ((np.arange(PANELS)[:, None] + (points + 1) / 2) / PANELS).ravel()
        self._weights = np.tile(weights / 2 / PANELS, PANELS)

    def mean_capacities(self, start: fem.Function, end: fem.Function, time: float) -> Floats:
        """At the owned nodes, over the way from one temperature to the other."""
        domain, materials, means = self._domain, self._materials, np.zeros_like(self._volumes)
        for index in materials.used:
            nodes = domain.cell_nodes[cells := materials.regions == index]
            first, last = start.x.array[nodes], end.x.array[nodes]
            way = first + self._shares[:, None, None] * (last - first)
            values = materials.heat_capacity(index, domain.initial_points[nodes], time, way)
            means[cells] = np.tensordot(self._weights, np.broadcast_to(values, way.shape), 1)
        return domain.summed_at_nodes((means * self._volumes).T)
