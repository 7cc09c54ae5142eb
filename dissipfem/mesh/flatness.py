"""Which facets of a boundary make up one flat side, though their nodes are not quite in a plane."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np

from dissipfem.mesh.description import label_pieces
from dissipfem.runtime.arrays import Floats, Indices, Mask

FACING, ROUGH, GENTLE = np.cos(np.radians([40, 14, 5]))
"""Between a facet's normal and the side's. Past the first a facet is of another side, and past
the second it is not merely uneven. A slope or a curve past the third is surely meant."""
DOUBTFUL = 3.0
"""In allowances: a parallel face that lies further back is surely another one."""
FLAT_SHARE = 1 / 3
"""Of a face's area. Less of a circle or a sphere is gentle."""
LEVEL = np.sin(np.radians(1))
"""An uneven side may lead down to its fillets all along, but by less than this slope."""
SCATTER = 1.5
"""Times the depth of a side's deepest node: how deep its ends may lie, where a fillet begins."""


@dataclass
class Relief:
    """The whole boundary, seen from a plane."""

    facets: Indices
    """Rows of nodes, which are numbered from 0."""
    points: Floats
    depths: Floats
    """Of the nodes from the plane, and exactly 0 on it."""
    cosines: Floats
    areas: Floats
    allowance: float
    """The depth up to which a node may be off by accident."""
    tolerance: float
    level: float = 0.0
    """The slope up to which the way to a fillet does not count as downhill."""

    def sorted_nodes(self) -> tuple[Mask, Mask]:
        """The nodes off the plane that belong to its side, and those that may."""
        sure, unclear = self._sorted_nodes()
        if unclear.any() and not (again := replace(self, level=LEVEL)._sorted_nodes())[1].any():
            return again
        return sure, unclear

    def _sorted_nodes(self) -> tuple[Mask, Mask]:
        sure, unclear = np.zeros((2, len(self.depths)), dtype=bool)
        for face in self._near_pieces(np.flatnonzero(self.cosines > FACING)):
            is_slope = self._on_slopes[self.facets[face]].any(axis=1)
            shares = self.areas[face] / self.areas[face].sum()
            is_round = shares[~is_slope].sum() < FLAT_SHARE
            for patch in self._near_pieces(face[~is_slope]):
                nodes, deepest = self.facets[patch], self.depths[self.facets[patch]].max()
                is_step = self._under_steps[nodes].any()
                if is_step and self.depths[nodes].min() > self.allowance:
                    continue
                is_even = deepest <= self.allowance and self.cosines[patch].min() > ROUGH
                if is_even and not (is_round or is_step):
                    sure[self._with_ends(patch, face, SCATTER * float(deepest))] = True
                else:
                    unclear[nodes] = True
            if shares[gentle := is_slope & (self.cosines[face] > GENTLE)].sum() > FLAT_SHARE:
                unclear[self.facets[face[gentle]]] = True
        return sure & (self.depths > 0), unclear & ~sure & (self.depths > 0)

    def _near_pieces(self, chosen: Indices) -> list[Indices]:
        """The connected sets among these facets that come near the plane."""
        if len(chosen) == 0:
            return []
        rows = self.facets[chosen]
        labels = label_pieces(rows, len(self.depths))[rows[:, 0]]
        is_near = self.depths[rows].min(axis=1) <= DOUBTFUL * self.allowance
        return [chosen[labels == label] for label in np.unique(labels[is_near])]

    def _with_ends(self, patch: Indices, face: Indices, depth: float) -> Indices:
        level = face[self.depths[self.facets[face]].max(axis=1) <= depth]
        pieces = (each for each in self._near_pieces(level) if np.isin(patch[0], each))
        return self.facets[next(pieces)]

    @cached_property
    def _on_slopes(self) -> Mask:
        """The nodes from which it is downhill all the way to a fillet, a notch or a taper."""
        is_facing = self.cosines > FACING
        on_rim, is_rough, is_steep = np.zeros((3, len(self.depths)), dtype=bool)
        on_rim[self.facets[~is_facing]] = True
        is_rough[self.facets[is_facing & (self.cosines < ROUGH)]] = True
        is_steep[self.facets[is_facing & (self.cosines < GENTLE)]] = True
        reached = (on_rim & is_rough & (self.depths > 0)) | (
            is_steep & (self.depths > self.allowance)
        )
        lower, upper = self._rises(self.facets[is_facing], self.level)
        is_open = self.depths[upper] > 0
        while (climbed := is_open & reached[lower]).any():
            reached[upper[climbed]] = True
            is_open &= ~reached[upper]
        return np.asarray(reached)

    @cached_property
    def _under_steps(self) -> Mask:
        """The nodes from which the boundary rises steeply towards the plane."""
        return np.isin(np.arange(len(self.depths)), self._rises(self.facets, FACING)[0])

    def _rises(self, rows: Indices, slope: float) -> tuple[Indices, Indices]:
        """The pairs of nodes in one facet of which the first lies deeper, by this sine."""
        lower, upper = rows[:, list(permutations(range(rows.shape[1]), 2))].reshape(-1, 2).T
        lengths = np.linalg.norm(self.points[lower] - self.points[upper], axis=1)
        rises = self.depths[lower] - self.depths[upper] > slope * lengths + self.tolerance / 100
        return lower[rises], upper[rises]
