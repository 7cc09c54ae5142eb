"""Material values on the mesh. They are coefficients, so that a new value compiles nothing."""

from collections import ChainMap
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.config.constants import Constants, constants_at, out_of_range, varies
from dissipfem.config.schema.config import Config, materials
from dissipfem.config.schema.material import Material
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.mesh.quality import format_point
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import Key, Mistake, Mistakes


class Materials:
    """The materials that some cell has."""

    def __init__(
        self, config: Config, spaces: Discretisation, regions: Indices, mistakes: Mistakes
    ) -> None:
        every = materials(config)
        used = np.unique(np.concatenate(spaces.domain.comm.allgather(np.unique(regions))))
        self.used: dict[int, Material] = {int(index): every[index] for index in used}
        self.regions, self.has_regions = regions, len(every) > 1
        self._spaces = spaces
        self.has_faults = any(each.weakens == "strength" for each in self.sections("fracture"))
        self.constants = {index: self._constants(index, mistakes) for index in self.used}
        """For each material, numbers, or arrays over this rank's cells of it and their points."""

    def _constants(self, index: int, mistakes: Mistakes) -> Constants:
        material, domain, cells = self.used[index], self._spaces.domain, self.regions == index
        if not varies(material):
            return constants_at(material, np.zeros((0, 3)))
        found = {}
        root: Key = ("regions", index - 1, "material") if index else ("material",)
        for points in (
            domain.points[np.unique(domain.cell_nodes[cells])],
            self._spaces.places[cells],
        ):
            constants = constants_at(material, points)
            for key, problem, at in out_of_range(material, constants) if cells.any() else ():
                place = format_point(points.reshape(-1, 3)[at, : domain.dimension])
                found[key] = Mistake(f"{problem} at {place}", (*root, *key))
        mistakes += dict(ChainMap(*domain.comm.allgather(found))).values()
        return constants

    def sections(self, name: str) -> list[Any]:
        """The sections called `name`, of the materials that have one."""
        return [section for material in self.used.values() if (section := getattr(material, name))]

    def groups[Label](self, label: Callable[[Material], Label | None]) -> dict[Label, Expr]:
        """For each label, 1 in the materials that have it, else 0. A lone one is 1 everywhere."""
        labels = {index: label(material) for index, material in self.used.items()}
        found = list(dict.fromkeys(each for each in labels.values() if each is not None))
        if len(found) == 1:
            return {found[0]: 1}
        return {
            each: self.coefficient(self.where(lambda material: label(material) == each))  # noqa: B023
            for each in found
        }

    def where(self, holds: Callable[[Material], object]) -> Floats:
        """1 or 0, in a row for each cell."""
        indices = [index for index, material in self.used.items() if holds(material)]
        return np.isin(self.regions, indices).astype(float)[:, None]

    def values(self, key: str, absent: float = 0.0) -> Floats:
        """By a dotted key, or 1 by a section's name. They broadcast to (cells, points)."""
        parts = {index: each.get(key, absent) for index, each in self.constants.items()}
        width = max(np.shape(part)[1] if np.ndim(part) else 0 for part in parts.values())
        if not width and len(set(parts.values())) == 1:
            return np.full((1, 1), float(next(iter(parts.values()))))
        values = np.zeros((len(self.regions), width or 1))
        for index, part in parts.items():
            values[self.regions == index] = part
        return values

    def has(self, key: str) -> bool:
        return any(key in each for each in self.constants.values())

    def listed(self, key: str, otherwise: Floats) -> list[Floats]:
        """The three entries of a list, or `otherwise` in a material that has none."""
        entries = (self.values(f"{key}.{index}", np.nan) for index in range(3))
        return [np.where(np.isnan(each), otherwise, each) for each in entries]

    def axes(self) -> Floats:
        """As the rows of matrices, which broadcast to (cells, points)."""
        entries = [self.values(f"axes.{i}.{j}", float(i == j)) for i in range(3) for j in range(3)]
        stacked = np.stack(np.broadcast_arrays(*entries), axis=-1)
        return stacked.reshape(*stacked.shape[:2], 3, 3)

    def by_cell(self, key: str, absent: float = 0.0) -> Floats:
        return np.broadcast_to(self.values(key, absent).mean(axis=1), self.regions.shape)

    def extremes(self, key: str) -> tuple[float, float]:
        """Over all ranks, and over the materials that have the key."""
        values = self.values(key, np.nan)
        values = values[~np.isnan(values)]
        comm = self._spaces.domain.comm
        return parallel.smallest(comm, values), parallel.largest(comm, values)

    def coefficient(self, values: Floats) -> Expr:
        """A constant if `values` are one everywhere."""
        domain = self._spaces.domain
        if (least := parallel.smallest(domain.comm, values)) == parallel.largest(
            domain.comm, values
        ):
            return fem.Constant(domain.mesh, least)
        return self._spaces.cell_function(
            np.broadcast_to(values, (domain.cell_count, values.shape[1]))
        )

    def value(self, key: str, absent: float = 0.0) -> Expr:
        return self.coefficient(self.values(key, absent))

    @cached_property
    def resolution(self) -> tuple[float, float] | None:
        """The least and the greatest h/ℓ among the cells that can break."""
        if not self.sections("fracture"):
            return None
        domain, lengths = self._spaces.domain, self.by_cell("fracture.length")
        ratios = domain.cell_sizes[lengths > 0] / lengths[lengths > 0]
        return parallel.smallest(domain.comm, ratios), parallel.largest(domain.comm, ratios)
