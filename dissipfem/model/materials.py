"""Material values on the mesh. They are coefficients, so that a new value compiles nothing."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.config.constants import (
    Constants,
    changes_surface,
    changing_keys,
    constants_at,
    varies,
)
from dissipfem.config.load_peaks import step_times
from dissipfem.config.sampling import Sampler, sampler_at, start_of
from dissipfem.config.schema.config import Config, materials, transports
from dissipfem.config.schema.diffusion import HEAT, STEADY
from dissipfem.config.schema.material import Material
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.model.ranges import Ranges
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import Mistake, Mistakes

type Coefficient = Callable[[Floats], Expr]
"""It puts values on the mesh."""


class Materials:
    """The materials that some cell has, at t = 0 or where `move_to` has taken them."""

    def __init__(
        self, config: Config, spaces: Discretisation, regions: Indices, mistakes: Mistakes
    ) -> None:
        every, domain = materials(config), spaces.domain
        used = np.unique(np.concatenate(domain.comm.allgather(np.unique(regions))))
        self.used: dict[int, Material] = {int(index): every[index] for index in used}
        self.regions, self.has_regions = regions, len(every) > 1
        self._config, self._spaces, self._is_heated = config, spaces, HEAT in transports(config)
        self.starts_steady = config.initial_temperature == STEADY
        self.has_faults = any(each.weakens == "strength" for each in self.sections("fracture"))
        changing = {index: changing_keys(config, each) for index, each in self.used.items()}
        self.changing: set[str] = set().union(*changing.values())
        """The keys whose values change in time."""
        self.changes_surface = any(map(changes_surface, self.used.values(), changing.values()))
        self.constants: dict[int, Constants] = {}
        """For each material, numbers, or arrays over this rank's cells of it and their points."""
        self._least, self._most = dict[int, Constants](), dict[int, Constants]()
        self._moving: dict[int, tuple[Sampler, Floats | float, Ranges]] = {}
        self._recipes: list[Callable[[], object]] = []
        self._instant: tuple[float, Floats] = np.nan, np.zeros(0)
        self._has_read_a_change = False
        for index in self.used:
            mistakes += self._place(index, bool(changing[index]))

    def _place(self, index: int, changes: bool) -> list[Mistake]:
        config, material, domain = self._config, self.used[index], self._spaces.domain
        cells, ranges = self.regions == index, Ranges(material, index, domain)
        places = self._spaces.places[cells] if varies(material) else np.zeros((0, 1, 3))
        sample = sampler_at(config, places)
        if changes:  # The arrays must have the shapes that they will have.
            sample = replace(sample, temperature=sample.temperature + np.zeros(places.shape[:2]))
            initial = start_of(config, HEAT, places)
            self._moving[index] = sample, initial, ranges
        constants = constants_at(material, sample)
        self.constants[index] = self._least[index] = self._most[index] = constants
        times = step_times(config) if changes else np.zeros(1)
        ranges.check(sample, constants)
        if changes:
            self._least[index], self._most[index] = ranges.over(config, places, times)
        if varies(material):
            ranges.over(
                config, domain.initial_points[np.unique(domain.cell_nodes[cells]), None], times
            )
        return ranges.mistakes()

    def move_to(self, time: float, heating: Floats) -> None:
        """`heating` is what has been added to the initial T at each quadrature point, or empty.

        Raises `InputError` if a value leaves its range.
        """
        if not self._recipes:
            return
        is_new = time != self._instant[0] or not np.array_equal(heating, self._instant[1])
        if not parallel.anywhere(self._spaces.domain.comm, is_new):
            return
        shape, mistakes = self._spaces.places.shape[:2], Mistakes()
        by_cell = heating.reshape(shape) if len(heating) else np.zeros(shape)
        constants = dict(self.constants)
        for index, (first, initial, ranges) in self._moving.items():
            sample = replace(first, time=time, temperature=initial + by_cell[self.regions == index])
            constants[index] = constants_at(self.used[index], sample)
            ranges.check(sample, constants[index])
            mistakes += ranges.mistakes()
        mistakes.raise_any()
        self.constants, self._instant = constants, (time, heating.copy())
        if time == 0 and self.starts_steady:  # It was set up at a guess of T.
            self._least = self._most = constants
        for refill in self._recipes:
            refill()

    def follow[Made](self, recipe: Callable[[Coefficient], Made]) -> Made:
        """What `recipe` makes of the `values` that it reads. If one of them changes, `move_to`
        runs the recipe again, and its calls then refill the coefficients that they first made."""
        made: list[tuple[Expr, bool]] = []

        def create(values: Floats) -> Expr:
            made.append((self._coefficient(values), self._has_read_a_change))
            return made[-1][0]

        def refill(values: Floats) -> Expr:
            made.append(made.pop(0))  # After a whole run they are in order again.
            coefficient, changes = made[-1]
            if changes:
                self._spaces.fill(coefficient, values)
            return coefficient

        self._has_read_a_change = False
        result = recipe(create)
        if self._has_read_a_change:
            self._recipes.append(lambda: recipe(refill))
        return result

    def value(self, key: str, absent: float = 0.0) -> Expr:
        return self.follow(lambda coefficient: coefficient(self.values(key, absent)))

    def apart(self) -> Self:
        """The same materials, with a time and coefficients of their own."""
        other = copy.copy(self)
        other._recipes = []
        return other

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
            each: self.follow(lambda make: make(self.where(lambda m: label(m) == each)))  # noqa: B023
            for each in found
        }

    def where(self, holds: Callable[[Material], object]) -> Floats:
        """1 or 0, in a row for each cell."""
        indices = [index for index, material in self.used.items() if holds(material)]
        return np.isin(self.regions, indices).astype(float)[:, None]

    def values(self, key: str, absent: float = 0.0) -> Floats:
        """By a dotted key, or 1 by a section's name. They broadcast to (cells, points)."""
        self._has_read_a_change |= key in self.changing
        return self._gathered(self.constants, key, absent)

    def _gathered(self, constants: dict[int, Constants], key: str, absent: float) -> Floats:
        parts = {index: each.get(key, absent) for index, each in constants.items()}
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

    def least_by_cell(self, key: str) -> Floats:
        """Over the run."""
        return np.broadcast_to(self._gathered(self._least, key, 0).mean(axis=1), self.regions.shape)

    def extremes(self, key: str) -> tuple[float, float]:
        """Over all ranks, the whole run, and the materials that have the key."""
        least, most = (self._gathered(each, key, np.nan) for each in (self._least, self._most))
        comm, least, most = self._spaces.domain.comm, least[~np.isnan(least)], most[~np.isnan(most)]
        return parallel.smallest(comm, least), parallel.largest(comm, most)

    def is_ever_set(self, key: str) -> bool:
        """Whether it may be other than 0. A temperature that is solved for is not foreseen."""
        least, most = self.extremes(key)
        return most > 0 or least < 0 or (key in self.changing and self._is_heated)

    def constants_at(
        self, index: int, points: Floats, time: float, solved: Floats | None = None
    ) -> Constants:
        """Of one material, away from the quadrature points. `solved` is T there, if it is."""
        sample = sampler_at(self._config, points, time)
        sample = sample if solved is None else replace(sample, temperature=solved)
        return constants_at(self.used[index], sample)

    def heat_capacity(
        self, index: int, points: Floats, time: float, temperature: Floats
    ) -> Floats | float:
        """Of one material, without its other constants."""
        heat = self.used[index].heat
        assert heat is not None
        return Sampler(points, time, temperature)(heat.capacity)

    def _coefficient(self, values: Floats) -> Expr:
        """A constant if `values` are one everywhere, and stay so."""
        domain = self._spaces.domain
        least, most = parallel.smallest(domain.comm, values), parallel.largest(domain.comm, values)
        if least == most and not self._has_read_a_change:
            return fem.Constant(domain.mesh, least)
        return self._spaces.cell_function(
            np.broadcast_to(values, (domain.cell_count, values.shape[1]))
        )

    @cached_property
    def resolution(self) -> tuple[float, float] | None:
        """The least and the greatest h/ℓ among the cells that can break."""
        if not self.sections("fracture"):
            return None
        domain, lengths = self._spaces.domain, self.least_by_cell("fracture.length")
        ratios = domain.cell_sizes[lengths > 0] / lengths[lengths > 0]
        return parallel.smallest(domain.comm, ratios), parallel.largest(domain.comm, ratios)
