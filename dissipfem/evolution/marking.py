"""Whether a mesh resolves a solved step, and the finer mesh if it does not."""

import numpy as np

from dissipfem.mesh.domain import marked_anywhere
from dissipfem.mesh.fronts import paths_ahead
from dissipfem.mesh.refined import RefinedDomain
from dissipfem.mesh.sizing import SLACK, Refiner, wanted_sizes
from dissipfem.model.model import Model
from dissipfem.observers.refinement_indicator import RefinementIndicator
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask

CAUTION = 2.0
"""A new mesh costs a solve, so it also refines the cells that would soon ask for the next."""
SHRINKING = 2.0
"""Of a cell's size, at one go. The next solve shows which of its parts need more."""
AHEAD, ASIDE = {2: 10.0, 3: 4.0}, 2.5
"""In lengths ℓ: the fine cells laid for a crack that grows. In 3D they cost more than a set-up."""
BROKEN, DAMAGED = 0.2, 0.5
"""Bounds on v."""


class Marker:
    """For one mesh. `is_resolved` looks at the model's functions, and the others follow it."""

    def __init__(self, model: Model, refiner: Refiner) -> None:
        domain = model.domain
        assert isinstance(domain, RefinedDomain)
        self.model, self._refiner, self._domain = model, refiner, domain
        cells = domain.all_cells[domain.original_cells]
        self._centres = domain.bisection.points[cells].mean(axis=1)
        _, self._sizes = domain.bisection.longest_edges(cells)
        self._lengths = refiner.lengths(self._centres, domain.roots[domain.original_cells])
        wanted = wanted_sizes(refiner.given.adapt, self._lengths)
        self._coarseness = self._sizes / (SLACK * wanted)
        self._indicator = RefinementIndicator(refiner.config, model, wanted)

    def is_resolved(self) -> bool:
        self._indicator.measure()
        return not parallel.anywhere(self.model.comm, self._indicator()[self._coarseness > 1] >= 1)

    def crack_met_coarse_cells(self) -> bool:
        """If not, only its surroundings were too coarse, and its path can be trusted."""
        least = self._indicator.least[self._coarseness > 1]
        return parallel.anywhere(self.model.comm, least < DAMAGED)

    def finer_mesh(self, attempt: int) -> RefinedDomain:
        """The longer a crack keeps running in one step, the further ahead it gets fine cells."""
        from scipy.spatial import KDTree  # Slow to import.

        limits = np.where(self._indicator(CAUTION) >= 1, self._sizes / SHRINKING, np.inf)
        limits = self._domain.gathered(limits)
        paths = KDTree(self._paths(attempt * AHEAD[self._domain.dimension]))

        def zone(corners: Floats, sizes: Floats, lengths: Floats, parents: Indices) -> Mask:
            distances, _ = paths.query(corners.mean(axis=1))
            is_ahead = distances < ASIDE * lengths + sizes / 2
            return np.asarray(is_ahead | (sizes > SLACK * limits[parents]))

        return self._refiner.refined(self._domain, zone)

    def _paths(self, reach: float) -> Floats:
        """Points that the growing cracks are heading for."""
        model, domain = self.model, self._domain
        before = np.zeros(len(domain.points), dtype=bool)
        before[: len(model.start.phase_field)] = model.start.phase_field < BROKEN
        is_new = ~marked_anywhere(domain.node_space, before)[domain.cell_nodes].any(axis=1)
        is_broken = (self._indicator.least < BROKEN) & (self._coarseness <= 2) & (self._lengths > 0)
        rows = np.column_stack([is_broken, is_new, self._lengths, self._centres])
        rows = domain.gathered(rows)
        broken = rows[rows[:, 0] > 0]
        return paths_ahead(broken[:, 3:], broken[:, 2], broken[:, 1] > 0, reach)
