"""Which cells have grown poor, and how fine a new mesh is to be."""

from dataclasses import dataclass

import numpy as np

from dissipfem.mesh.remeshing import folds, simplices
from dissipfem.mesh.remeshing.body import Body
from dissipfem.runtime.arrays import Floats, Indices, Mask

# Qualities: of a cell that calls for a new mesh, and of one that a new mesh replaces.
POOR, FAIR = {2: 0.4, 3: 0.3}, {2: 0.7, 3: 0.55}
# The same, as a cell's size over the one that is wanted. The last is that of a cell to coarsen.
TOO_COARSE, COARSE, TOO_FINE = 1.7, 1.3, 0.4
# A cell that has been strained by less since it was laid calls for nothing.
STRAINED = 0.03
# Of the typical rate of shear. Where the flow is faster, cells are finest.
FAST = 0.1
# How fast the size may grow with the distance.
GRADIENT = 0.35


@dataclass
class Survey:
    """Of the cells of a deformed body."""

    body: Body
    laid: Floats
    """Where each cell's corners were when it was laid."""
    rates: Floats
    limits: Floats
    """By cell: the rate of shear, and the largest size that keeps its history."""
    finest: float

    def __post_init__(self) -> None:
        body, count = self.body, self.body.dimension + 1
        nodes, self._corners = body.points[body.cells], body.cells[:, :count]
        # Nearly at the corners, where a curved cell folds first.
        jacobians = simplices.jacobians(nodes, 0.7 * np.eye(count) + 0.3 / count)
        at_rest = self.laid[:, 1:] - self.laid[:, :1]
        is_upright = (
            simplices.determinants(jacobians) / simplices.determinants(at_rest)[:, None] > 0
        )
        self.qualities = (is_upright * simplices.qualities(jacobians)).min(axis=1)
        first, second = simplices.edges_of(body.dimension).T
        now, then = (np.linalg.norm(p[:, first] - p[:, second], axis=2) for p in (nodes, self.laid))
        self.is_strained: Mask = np.abs(np.log(now / then)).max(axis=1) > STRAINED
        self._edges, self._lengths = (self._corners[:, first], self._corners[:, second]), now
        self.sizes = self._wanted(np.abs(simplices.determinants(at_rest)))
        """At the corners."""
        self._coarseness = now.mean(axis=1) / self.sizes[self._corners].mean(axis=1)

    @property
    def is_poor(self) -> bool:
        is_poor = (self.qualities < POOR[self.body.dimension]) | (self._coarseness > TOO_COARSE)
        points = self.body.points[: self.body.corner_count]
        return bool(np.any(is_poor & self.is_strained)) or folds.is_closing(
            points, self.body.skeleton
        )

    def kept_cells(self) -> Indices:
        """Those that neither need to change nor touch one that does. They lose no detail."""
        is_good = (self.qualities > FAIR[self.body.dimension]) & (self._coarseness < COARSE)
        is_free = np.zeros(self.body.corner_count, dtype=bool)
        is_free[self._corners[~is_good | (self._coarseness < TOO_FINE)]] = True
        return np.flatnonzero(~is_free[self._corners].any(axis=1))

    def _wanted(self, volumes: Floats) -> Floats:
        """Sizes go as 1/√rate, and are then graded along the edges."""
        rates = np.maximum(self.rates, np.finfo(float).tiny ** 0.25)
        typical = volumes @ rates**2 / (volumes @ rates)
        by_cell = np.minimum(self.finest * np.sqrt(FAST * typical / rates), self.limits)
        sizes = np.full(self.body.corner_count, np.inf)
        np.minimum.at(sizes, self._corners.ravel(), by_cell.repeat(self._corners.shape[1]))
        sizes, before = np.maximum(sizes, self.finest), sizes
        ends = np.concatenate(self._edges).ravel()
        others, rises = np.concatenate(self._edges[::-1]).ravel(), GRADIENT * self._lengths.ravel()
        while not np.array_equal(sizes, before):
            before = sizes.copy()
            np.minimum.at(sizes, ends, sizes[others] + np.tile(rises, 2))
        return sizes
