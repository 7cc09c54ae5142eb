"""Whether a mode lets v fall in one zone, and heal in another that does not touch it."""

import numpy as np
from dolfinx import fem

from dissipfem.discretisation.functions import assign
from dissipfem.mesh.description import label_pieces
from dissipfem.mesh.domain import Domain
from dissipfem.runtime.arrays import Floats, Mask

# Of the largest zone's net fall. A zone with less takes no part in the mode.
LEAST_SHARE = 1e-2


def has_competing_cracks(fall: Floats, moving: Mask, domain: Domain) -> bool:
    """A zone is a connected set of the owned nodes that are `moving`, over all ranks."""
    numbering, marks = domain.node_space.dofmap.index_map, fem.Function(domain.node_space)
    assign(marks, moving.astype(float))
    numbers = numbering.local_to_global(np.arange(len(marks.x.array), dtype=np.int32))
    corners = np.where(marks.x.array > 0, numbers, -1)[domain.cell_nodes]
    cells, places = np.nonzero(corners >= 0)
    links = np.column_stack([corners[cells, places], corners.max(axis=1)[cells]])
    zones = label_pieces(np.vstack(domain.comm.allgather(links)), numbering.size_global)
    falls = np.concatenate(domain.comm.allgather(fall))
    net, whole = np.bincount(zones, falls), np.bincount(zones, np.abs(falls))
    # A zone that both falls and heals is only shifting or narrowing.
    net[np.abs(net) < whole / 2] = 0
    return bool(min(net.max(), -net.min()) > LEAST_SHARE * whole.max())
