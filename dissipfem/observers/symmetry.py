"""Rollers that hold v = 1, and so keep a crack off what may be a plane of symmetry."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dissipfem.loads.conditions import Condition
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.sides import unevenness, wall_normals
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.runtime.errors import dotted

# A roller on less of its side than this is a support, not what a crack has left of a plane.
LEAST_LIGAMENT = 0.15


@dataclass(frozen=True)
class Mirror:
    """A flat part of the boundary that is held along its normal alone, and at v = 1."""

    condition: Condition
    axis: int
    lower: Floats
    upper: Floats
    """With `lower`, its bounding box."""

    def distances(self, points: Floats) -> Floats:
        return np.linalg.norm(points - points.clip(self.lower, self.upper), axis=1)

    @property
    def warning(self) -> str:
        return (
            f"{dotted(self.condition.key[:2])} ({self.condition.name}) looks like a plane of "
            "symmetry, but it holds v = 1 (intact), so a crack cannot reach it or run along it, "
            "and forces come out too high. If it is one, give it intact: false."
        )


def mirrors(model: Model) -> Iterator[Mirror]:
    domain = model.domain
    for condition in model.loading.conditions:
        section, facets = condition.section, condition.selection.boundary_facets
        is_roller = section.kind == "displacement" and list(section.components.values()) == [0]
        if not (is_roller and section.holds_intact and domain.dimension > 1):
            continue
        normals = wall_normals(domain, facets)
        corners = domain.points[domain.entity_nodes(domain.dimension - 1, facets)]
        for axis in range(domain.dimension):
            for sign in (-1, 1) if section.components.keys() & {"xyz"[axis], "normal"} else ():
                wall = corners[sign * normals[:, axis] > 1 - 1e-8].reshape(-1, 3)
                lower, upper = _bounds(domain, wall)
                if 0 <= upper[axis] - lower[axis] <= domain.tolerance + unevenness(domain):
                    yield Mirror(condition, axis, lower, upper)


def is_ligament(model: Model, mirror: Mirror) -> bool:
    """Whether its plane goes on at one end only, as the free or broken face of a crack."""
    domain = model.domain
    tolerance = domain.tolerance + unevenness(domain)
    on_plane = np.abs(domain.points[:, mirror.axis] - mirror.lower[mirror.axis]) <= tolerance
    if parallel.anywhere(domain.comm, on_plane & model.cracked):
        return True
    lower, upper = _bounds(domain, domain.points[on_plane])
    gaps = np.concatenate([mirror.lower - lower, upper - mirror.upper]) > tolerance
    share = np.linalg.norm(mirror.upper - mirror.lower) / np.linalg.norm(upper - lower)
    free: Mask = on_plane & ~mirror.condition.selection.nodes
    for other in model.loading.conditions:
        if other.section.kind == "displacement" and other is not mirror.condition:
            is_parallel = not parallel.anywhere(domain.comm, other.selection.nodes & ~on_plane)
            if is_parallel and other.area > 0:
                return False
    return bool(parallel.anywhere(domain.comm, free) and gaps.sum() < 2 and share > LEAST_LIGAMENT)


def _bounds(domain: Domain, points: Floats) -> tuple[Floats, Floats]:
    return (
        np.array([parallel.smallest(domain.comm, axis) for axis in points.T]),
        np.array([parallel.largest(domain.comm, axis) for axis in points.T]),
    )
