"""The value of a finite element function at a point, as weights of its dofs."""

from typing import NamedTuple

import basix
import numpy as np
from dolfinx import fem

from dissipfem.discretisation.spaces import Discretisation
from dissipfem.mesh.quality import format_point
from dissipfem.mesh.sides import unevenness
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InputError

CHORD_GAP = 0.05
"""In cell sizes: how far a curved edge may lie outside the cells that stand for it."""
NEWTON_STEPS = 20


class Sample(NamedTuple):
    """The point of one cell that is nearest to the one sought."""

    distance: float
    place: Floats
    cell_size: float
    weights: dict[int, float]
    """By the global index of each block of dofs."""
    corners: dict[int, float]
    """The same for a function on the corners."""


class Sampler:
    """Holds the boxes of the cells, for any number of points."""

    def __init__(self, spaces: Discretisation) -> None:
        """Points are those of the initial shape."""
        self.space, self.domain = space, domain = spaces.displacement_space, spaces.domain
        self._is_remeshed, mesh = spaces.shift is not None, domain.mesh
        self._points, self._nodes = mesh.geometry.x, mesh.geometry.dofmaps[0]
        self._geometry = mesh.ufl_domain().ufl_coordinate_element().basix_element
        if self._is_remeshed:
            self._points, self._nodes = spaces.displacement_points, space.dofmap.list
            self._geometry = space.element.basix_element
        corners = domain.initial_points[domain.cell_nodes, : domain.dimension]
        self._lows = np.ascontiguousarray(corners.min(axis=1).T)
        self._highs = np.ascontiguousarray(corners.max(axis=1).T)
        self._unevenness = unevenness(domain)

    def at(self, point: Floats) -> Sample:
        """The same on every rank. Raises `InputError` if the point is outside, or on a slit."""
        domain, local = self.domain, self._samples_near(point)
        samples = [sample for each in domain.comm.allgather(local) for sample in each]
        best = min(samples, key=lambda sample: sample.distance)
        if self._is_remeshed:  # The point was found on the given mesh.
            return best
        tolerance, size = domain.tolerance, domain.dimension
        in_box = np.all(
            (point >= domain.lower[:size] - tolerance) & (point <= domain.upper[:size] + tolerance)
        )
        if best.distance > tolerance + max(in_box * CHORD_GAP * best.cell_size, self._unevenness):
            raise InputError(
                f"{format_point(point)} is outside the body, whose nearest point is about "
                f"{format_point(best.place)}"
            )
        rivals = [each for each in samples if each.distance <= best.distance + tolerance / 2]
        if any(_differ(best, each, tolerance) for each in rivals):
            raise InputError(
                f"{format_point(point)} is on both faces of a slit, which move apart. Move the "
                f"point to one side, by {10 * tolerance:.1g} or more"
            )
        return best

    def _samples_near(self, point: Floats) -> list[Sample]:
        """Of the cells that may hold the point, with room for curved sides; or else the nearest."""
        domain, samples = self.domain, dict[int, Sample]()
        if not domain.cell_count:
            return []
        gaps = np.maximum(self._lows - point[:, None], point[:, None] - self._highs).max(axis=0)
        near = np.flatnonzero(gaps <= np.maximum(domain.cell_sizes / 2, gaps.min()))
        is_straight, least = self._geometry.degree == 1, np.inf
        for cell in near[np.argsort(gaps[near])].tolist():
            # A straight cell is no nearer than its box.
            if is_straight and gaps[cell] > least + domain.tolerance:
                break
            samples[cell] = self._sample(cell, point)
            least = min(least, samples[cell].distance)
        return [samples[cell] for cell in sorted(samples)]

    def _sample(self, cell: int, point: Floats) -> Sample:
        space, domain, geometry = self.space, self.domain, self._geometry
        nodes = self._points[self._nodes[cell], : domain.dimension]
        reference = _pull_back(geometry, nodes, point, domain.is_simplex)[None]
        place = geometry.tabulate(0, reference)[0, 0, :, 0] @ nodes
        weights = (_weights(each, cell, reference) for each in (space, domain.node_space))
        return Sample(
            float(np.linalg.norm(place - point)), place, domain.cell_sizes[cell], *weights
        )


def _weights(space: fem.FunctionSpace, cell: int, reference: Floats) -> dict[int, float]:
    shapes = space.element.basix_element.tabulate(0, reference)[0, 0, :, 0]
    blocks = space.dofmap.index_map.local_to_global(space.dofmap.list[cell])
    return dict(zip(blocks.tolist(), shapes.tolist(), strict=True))


def owned_weights(space: fem.FunctionSpace, by_block: dict[int, float]) -> tuple[Indices, Floats]:
    """The blocks of dofs that this rank owns, by their local indices, and their weights."""
    first, end = space.dofmap.index_map.local_range
    blocks, weights = np.array(list(by_block)), np.array(list(by_block.values()))
    owned = (first <= blocks) & (blocks < end)
    return blocks[owned] - first, weights[owned]


def _differ(first: Sample, second: Sample, tolerance: float) -> bool:
    """By more than two cells that share the point could."""
    shift = np.linalg.norm(first.place - second.place) + tolerance
    bound = 1e-3 + 10 * shift / min(first.cell_size, second.cell_size)
    return any(
        weight > min(bound, 0.2) and block not in other.weights
        for one, other in ((first, second), (second, first))
        for block, weight in one.weights.items()
    )


def _pull_back(
    geometry: basix.finite_element.FiniteElement, nodes: Floats, point: Floats, is_simplex: bool
) -> Floats:
    """Newton's method, kept inside the cell. DOLFINx's own raises for some points outside."""
    reference = np.full(len(point), 0.25)
    for _ in range(NEWTON_STEPS):
        place, *slopes = geometry.tabulate(1, reference[None])[:, 0, :, 0] @ (nodes - point)
        step = np.linalg.lstsq(np.transpose(slopes), place)[0]
        before, reference = reference, np.maximum(reference - step, 0)
        reference = reference / max(reference.sum(), 1) if is_simplex else np.minimum(reference, 1)
        if np.abs(reference - before).max() < 1e-14:
            break
    return reference
