"""Whether a body at large strain has passed a point where it would buckle or neck.

It has if the consistent tangent is not positive (Hill, 1958). A few solves with the tangent's last
factors find its softest modes, and only a negative energy in one of them counts.
"""

import numpy as np

from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.solvers.blocks.equilibrium import Equilibrium
from dissipfem.solvers.blocks.newton import LEAST_SHIFT, LINEAR_TOLERANCE

MODES = 3


class Bifurcation:
    def __init__(self, equilibrium: Equilibrium) -> None:
        self._equilibrium, self._comm = equilibrium, equilibrium.model.comm
        self._renewals, spaces = 0, equilibrium.model.spaces
        size, dimension = spaces.domain.size, spaces.domain.dimension
        points = spaces.displacement_points[: spaces.owned_dofs // dimension] / size
        # No mode misses this load, which is the same on any number of ranks.
        waves = np.random.default_rng(0).normal(0, 3, (3, dimension))
        self._load = np.sin(points @ waves + np.arange(1, dimension + 1)).ravel()

    def is_passed(self) -> bool:
        """At a solution."""
        equilibrium = self._equilibrium
        is_recent, self._renewals = equilibrium.renewals > self._renewals, equilibrium.renewals
        if not equilibrium.has_factors or (is_recent and not self._has_negative_mode()):
            return False
        equilibrium.renew_tangent(LEAST_SHIFT)  # That was the tangent of an iterate.
        self._renewals += 1
        return self._has_negative_mode()

    def _has_negative_mode(self) -> bool:
        """By Rayleigh and Ritz, among the first vectors of an inverse iteration."""
        comm, basis, vector = self._comm, list[Floats](), self._load
        for _ in range(MODES):
            vector = self._equilibrium.inverse_times(vector, LINEAR_TOLERANCE)
            size = parallel.norm(comm, vector)
            for earlier in 2 * basis:
                vector -= parallel.dot(comm, earlier, vector) * earlier
            if not (left := parallel.norm(comm, vector)) > 1e-10 * size:
                break
            basis.append(vector := vector / left)
        forces = [self._equilibrium.tangent @ each for each in basis]
        return (
            bool(basis)
            and np.linalg.eigvalsh(parallel.summed(comm, np.inner(basis, forces)))[0] < 0
        )
