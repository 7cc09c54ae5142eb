"""`crack_pressure` where an initial crack meets the boundary.

The energy holds the fluid as a stress in damaged material, which pushes the boundary outwards. On a
face of the crack, a pressure takes that back. At its mouth the push would burst the soft cells, so
it is moved to the sound material around them, with its resultant and its moment.
"""

from typing import Any

import numpy as np
from dolfinx import fem

from dissipfem.config.schema.load_values import Value
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.loads.forces import SpreadForce
from dissipfem.loads.placed import Instant
from dissipfem.mesh.domain import marked_anywhere
from dissipfem.mesh.initial_cracks import InitialCracks
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask

KEY = ("crack_pressure",)
# How far a push is moved, in lengths ℓ or in cells if that is more.
REACH = 4


class FluidAtBoundary:
    def __init__(
        self,
        pressure: Value,
        spaces: Discretisation,
        cracks: InitialCracks,
        length: float,
        held: Indices,
    ) -> None:
        """A support takes the push on the dofs that are `held`."""
        self._spaces, self._cracks, self._length, self._held = spaces, cracks, length, held
        domain, size = spaces.domain, spaces.domain.dimension
        self._faces = cracks.boundary_faces()
        others = np.setdiff1d(domain.boundary_facets, self._faces)
        nodes = domain.entity_nodes(size - 1, others)
        self._damage = fem.Function(domain.node_space)
        self._damage.x.array[:] = self._softness_at(domain.points)
        self.near_mouths = self._damage.x.array > 0
        """By node."""
        self._mouths = others[self.near_mouths[nodes].any(axis=1)]
        self._forces, self._unit_forces = self._pressing(pressure), self._pressing(1.0)
        self.on_faces = self._forces[0]
        self._givers = np.flatnonzero(self._on_mouths(self._unit_forces, Instant(0)).any(axis=1))
        points = spaces.displacement_points[self._givers]
        self._softness = self._softness_at(points)[:, None]
        self._softness = self._softness * ~np.isin(
            self._givers[:, None] * size + np.arange(size), held
        )
        self._shares = self._moving_least_squares()

    def nodal(self, instant: Instant, others: Floats) -> Floats:
        """The other loads on a mouth, such as a pressure from outside, are moved with the push."""
        return self._sum(self._forces, instant, others)

    def volume_weights(self) -> Floats:
        """Of the displacement, in the cracks' volume."""
        return self._sum(self._unit_forces, Instant(0), np.zeros(self._spaces.owned_dofs))

    def _pressing(self, pressure: Value) -> tuple[SpreadForce, SpreadForce]:
        return (
            SpreadForce(KEY, {"normal": pressure}, self._spaces, self._faces),
            SpreadForce(KEY, {"normal": pressure}, self._spaces, self._mouths, self._damage),
        )

    def _on_mouths(self, forces: tuple[SpreadForce, SpreadForce], instant: Instant) -> Floats:
        force = forces[1].nodal(instant)
        force[self._held] = 0
        return force.reshape(-1, self._spaces.domain.dimension)

    def _sum(
        self, forces: tuple[SpreadForce, SpreadForce], instant: Instant, others: Floats
    ) -> Floats:
        inwards = self._on_mouths(forces, instant)
        inwards[self._givers] -= self._softness * others.reshape(inwards.shape)[self._givers]
        given = np.concatenate(self._spaces.domain.comm.allgather(inwards[self._givers]))
        return forces[0].nodal(instant) + (inwards - self._shares @ given).ravel()

    def _softness_at(self, points: Floats) -> Floats:
        """At least 1 − v where v is small: there, too little push is harmless, too much is not."""
        distances = self._cracks.distances(points, self._cracks.broken, 2 * self._length)
        return np.asarray(np.clip(2 - distances / self._length, 0, 1))

    def _loose(self) -> Mask:
        """The nodes of u that broken cells alone hold."""
        space = self._spaces.displacement_space
        is_broken = self._cracks.broken[self._spaces.domain.cell_nodes].all(axis=1)
        return ~marked_anywhere(space, space.dofmap.list[~is_broken].ravel())

    def _moving_least_squares(self) -> Any:
        """A sparse matrix of shares, from the givers of all ranks to this rank's nodes."""
        from scipy import sparse, spatial  # Slow to import.

        spaces, comm, domain = self._spaces, self._spaces.domain.comm, self._spaces.domain
        points = spaces.displacement_points[: spaces.owned_dofs // domain.dimension]
        givers = np.concatenate(comm.allgather(points[self._givers]))
        sizes = domain.cell_sizes[self.near_mouths[domain.cell_nodes].any(axis=1)]
        reach = REACH * max(self._length, parallel.largest(comm, sizes))
        pairs = spatial.KDTree(points).sparse_distance_matrix(
            spatial.KDTree(givers), reach, output_type="ndarray"
        )
        taker, giver = pairs["i"], pairs["j"]
        soundness = (1 - self._softness_at(points)) ** 2
        soundness[self._loose()[: len(points)]] = 0
        weights = (soundness[taker] + 1e-12) * (1 - pairs["v"] / reach)
        arms = np.column_stack([np.ones(len(pairs)), (points[taker] - givers[giver]) / reach])
        moments = np.zeros((len(givers), 4, 4))
        np.add.at(moments, giver, np.einsum("p,pi,pj->pij", weights, arms, arms))
        first = np.linalg.pinv(parallel.summed(comm, moments), 1e-10)[:, 0]
        shares = weights * np.einsum("pi,pi->p", arms, first[giver])
        return sparse.csr_array((shares, (taker, giver)), shape=(len(points), len(givers)))
