"""How fine an adaptive mesh gets, and its refinement around cracks."""

from collections.abc import Callable

import numpy as np

from dissipfem.config.constants import constants_at
from dissipfem.config.sampling import sampler_at
from dissipfem.config.schema.config import Config, materials
from dissipfem.config.schema.mesh import Adapt, Adaptation
from dissipfem.mesh.bisection import Bisection
from dissipfem.mesh.capacity import check_capacity
from dissipfem.mesh.cracks import crack_corners
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.forecast import Forecast
from dissipfem.mesh.refined import GivenMesh, RefinedDomain
from dissipfem.mesh.regions import assign_regions
from dissipfem.runtime.arrays import Floats, Indices, Mask
from dissipfem.runtime.errors import Mistakes

type Zone = Callable[[Floats, Floats, Floats, Indices], Mask]
"""Which cells to halve, from their corners, sizes and ℓ, and the cells that they came from."""

SLACK = 1.1
"""A cell is fine if its longest edge is at most this many times the size asked for."""
CRACK_MARGIN = 2.0
"""In lengths ℓ, on each side of an initial crack."""


class Refiner:
    """Raises `InputError` if the mesh cannot be refined. It halves no cell that is fine."""

    def __init__(self, config: Config, domain: Domain) -> None:
        self.config, mistakes = config, Mistakes()
        self._regions = domain.gathered(assign_regions(domain, config.regions, mistakes))
        mistakes.raise_any()
        self.given = GivenMesh(domain, config.mesh.adapt)

    def around_cracks(self) -> RefinedDomain:
        """The first mesh. Initial cracks are laid on it, so that they are as thin as later ones."""
        given, mistakes, outlines = self.given, Mistakes(), []
        for index, crack in enumerate(self.config.cracks):
            with mistakes.under("cracks", index):
                outlines += crack_corners(given.domain, crack)
        mistakes.raise_any()
        with mistakes.under("mesh", "adapt", *["size"] * isinstance(given.adapt, Adapt)):
            centres = given.unrefined.points[given.cells].mean(axis=1)
            lengths = self.lengths(centres, np.arange(len(centres)))
            forecast = Forecast(
                given, lengths, wanted_sizes(given.adapt, lengths), self.config.degree
            )
            forecast.check_initial_cracks(outlines)
            forecast.check_new_cracks(self._regions, has_cracks=bool(outlines))
        mistakes.raise_any()

        def zone(corners: Floats, _: Floats, lengths: Floats, __: Indices) -> Mask:
            return _are_near(corners, outlines, CRACK_MARGIN * lengths)

        return self._refined(given.unrefined, given.cells, np.arange(len(given.cells)), zone)

    def refined(self, domain: RefinedDomain, zone: Zone) -> RefinedDomain:
        return self._refined(domain.bisection, domain.all_cells, domain.roots, zone)

    def restored(self, halved: Indices) -> RefinedDomain:
        return RefinedDomain(self.given, self.given.unrefined.with_halved(halved))

    def lengths(self, centres: Floats, roots: Indices) -> Floats:
        """ℓ at points in cells of the given mesh, or 0 where nothing can break."""
        points, lengths = np.pad(centres, ((0, 0), (0, 3 - centres.shape[1]))), 0.0 * roots
        for index, material in enumerate(materials(self.config)):
            if material.fracture and (inside := self._regions[roots] == index).any():
                sample = sampler_at(self.config, points[inside])
                lengths[inside] = constants_at(material, sample)["fracture.length"]
        return np.where(np.isfinite(lengths) & (lengths > 0), lengths, 0.0)

    def _refined(
        self, bisection: Bisection, cells: Indices, roots: Indices, zone: Zone
    ) -> RefinedDomain:
        domain, count = self.given.domain, len(cells)

        def is_too_large(corners: Floats, sizes: Floats, parents: Indices) -> Mask:
            nonlocal count
            lengths = self.lengths(corners.mean(axis=1), roots[parents])
            marked = sizes > SLACK * wanted_sizes(self.given.adapt, lengths)
            marked[marked] = zone(corners[marked], sizes[marked], lengths[marked], parents[marked])
            count += int(marked.sum())
            check_capacity(domain.shape, count, self.config.degree, domain.comm)
            return marked

        mistakes = Mistakes()
        with mistakes.under("mesh", "adapt"):
            bisection = bisection.refined(cells, is_too_large)
        mistakes.raise_any()
        return RefinedDomain(self.given, bisection)


def wanted_sizes(adapt: Adaptation, lengths: Floats) -> Floats:
    """Of cells in a crack, from their ℓ. Infinite where nothing can break."""
    return np.where(lengths > 0, lengths / 2 if isinstance(adapt, bool) else adapt.size, np.inf)


def _are_near(corners: Floats, outlines: list[Floats], margins: Floats) -> Mask:
    """Whether no axis of an outline, nor of the coordinates, has a gap above the margin."""
    near, size = np.zeros(len(corners), dtype=bool), corners.shape[2]
    lowest, highest = corners.min(axis=1) - margins[:, None], corners.max(axis=1) + margins[:, None]
    for outline in (each[:, :size] for each in outlines):
        overlaps = (lowest <= outline.max(axis=0)) & (highest >= outline.min(axis=0))
        cells = np.flatnonzero(overlaps.all(axis=1) & ~near)
        axes = np.linalg.svd(outline - outline.mean(axis=0))[2].T
        own, other = corners[cells] @ axes, outline @ axes
        gaps = np.maximum(own.min(axis=1) - other.max(axis=0), other.min(axis=0) - own.max(axis=1))
        near[cells] = gaps.max(axis=1) <= margins[cells]
    return near
