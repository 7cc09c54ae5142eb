"""Who carries the loads inside an initial crack or a tear.

Only the residual stiffness holds a node that broken cells surround, so its own weight would throw
it far away. Its load goes to the nearest nodes that sound cells hold, which keeps the resultant.
"""

import numpy as np
from dolfinx import la

from dissipfem.discretisation.spaces import Discretisation
from dissipfem.mesh.domain import marked_anywhere
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask


class Carriers:
    def __init__(self, spaces: Discretisation, cracked: Mask) -> None:
        self._space = space = spaces.displacement_space
        is_broken = cracked[spaces.domain.cell_nodes].all(axis=1)
        cells = space.dofmap.list[is_broken]
        held = marked_anywhere(space, space.dofmap.list[~is_broken].ravel())
        self.has_loose_node = ~held[space.dofmap.list].all(axis=1)
        """For each cell."""
        self._domain = spaces.domain
        self._layers: list[tuple[Mask, Indices, Indices, Floats]] = []
        """From the faces inwards: the loose nodes, and givers with their takers and shares."""
        while True:
            cell, loose, firm = np.nonzero(~held[cells][:, :, None] & held[cells][:, None, :])
            if not parallel.anywhere(spaces.domain.comm, len(cell) > 0):
                return
            givers, takers = cells[cell, loose], cells[cell, firm]
            counts = self._summed(givers, np.ones((len(givers), 1)))
            self._layers.append((counts[:, 0] > 0, givers, takers, 1 / counts[givers]))
            held |= counts[:, 0] > 0

    def firm(self, facets: Indices) -> Indices:
        """Those of the boundary's `facets` whose cells pass nothing on."""
        size = self._domain.dimension
        cells = self._domain.mesh.topology.connectivity(size - 1, size)
        return facets[~self.has_loose_node[cells.array[cells.offsets[facets]]]]

    def passed_on(self, force: Floats) -> Floats:
        """From and to the values that this rank owns."""
        if not self._layers:
            return force
        rows = force.reshape(-1, self._space.dofmap.index_map_bs)
        loads = self._summed(np.arange(len(rows)), rows)
        for loose, givers, takers, shares in reversed(self._layers):
            loads += self._summed(takers, loads[givers] * shares)
            loads[loose] = 0
        return loads[: len(rows)].ravel()

    def _summed(self, nodes: Indices, rows: Floats) -> Floats:
        """Over repeats and ranks, at every node of this rank."""
        vector = la.vector(self._space.dofmap.index_map, rows.shape[1])
        np.add.at(vector.array.reshape(-1, rows.shape[1]), nodes, rows)
        vector.scatter_reverse(la.InsertMode.add)
        vector.scatter_forward()
        return np.array(vector.array).reshape(-1, rows.shape[1])
