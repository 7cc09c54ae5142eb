"""Whether a mesh has grown poor, and how fine a new one is to be."""

import numpy as np

from dissipfem.mesh.remeshing import folds, simplices
from dissipfem.mesh.remeshing.body import Body
from dissipfem.runtime.arrays import Floats

POOR = {2: 0.35, 3: 0.28}
"""The quality that calls for a new mesh. A regular cell has 1, and 1/3 after a shear of 2."""
TOO_COARSE, COARSE_SHARE = 1.33, 0.1
"""So does this share of the flow in cells that are so many times their wanted size."""
STRAINED = 0.03
"""Of an edge, since it was laid. With less, a new mesh would be no better."""
FAST = {2: 0.2, 3: 0.7}
"""Of the typical rate of shear. Where the flow is faster, the cells are finest."""
GRADIENT = 0.4
"""How fast their size may grow with the distance."""


class Survey:
    def __init__(
        self, body: Body, laid: Floats, rates: Floats, limits: Floats, finest: float
    ) -> None:
        """By cell: its corners when it was laid, its rate of shear, and its largest size."""
        self.body, self.laid, count = body, laid, body.dimension + 1
        nodes, self._corners = body.points[body.cells], body.cells[:, :count]
        # Nearly at the corners, where a curved cell folds first.
        jacobians = simplices.jacobians(nodes, 0.7 * np.eye(count) + 0.3 / count)
        volumes = simplices.determinants(laid[:, 1:] - laid[:, :1])
        is_upright = simplices.determinants(jacobians) * volumes[:, None] > 0
        self._qualities = (is_upright * simplices.qualities(jacobians)).min(axis=1)
        self._lengths, before = map(simplices.edge_lengths, (nodes, laid))
        self.is_strained = np.abs(np.log(self._lengths / before)).max(axis=1) > STRAINED

        rates = np.maximum(rates, np.finfo(float).tiny ** 0.25)
        self._flows = np.abs(volumes) * rates
        fast = FAST[body.dimension] * (self._flows @ rates) / self._flows.sum()
        self.sizes = self._graded(np.minimum(finest * np.sqrt(fast / rates), limits).clip(finest))
        """Those that are wanted, at the corners."""

    @property
    def is_poor(self) -> bool:
        body, flows = self.body, self._flows
        is_coarse = self._lengths.mean(axis=1) > TOO_COARSE * self.sizes[self._corners].mean(axis=1)
        return bool(
            np.any(self.is_strained & (self._qualities < POOR[body.dimension]))
            or flows @ (self.is_strained & is_coarse) > COARSE_SHARE * flows.sum()
            or folds.is_closing(body.points[: body.corner_count], body.skeleton)
        )

    def _graded(self, by_cell: Floats) -> Floats:
        sizes = np.full(self.body.corner_count, np.inf)
        np.minimum.at(sizes, self._corners.ravel(), by_cell.repeat(self._corners.shape[1]))
        ends = self._corners[:, simplices.edges_of(self.body.dimension)]
        rises = GRADIENT * self._lengths[..., None]
        while True:
            before = sizes.copy()
            np.minimum.at(sizes, ends.ravel(), (sizes[ends[..., ::-1]] + rises).ravel())
            if np.array_equal(sizes, before):
                return sizes
