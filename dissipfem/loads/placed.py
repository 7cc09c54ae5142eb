"""A load value at points of the mesh."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from dissipfem.config.schema.load_values import Load, Value
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InputError, Key, Mistake

# The most values of a load that are held at once, when it is checked at all times.
VALUES_AT_ONCE = 2_000_000
FORMULA_POINTS = 32


class Instant(NamedTuple):
    time: float
    load: float = 0.0
    """The variable that a control solves for."""


class PlacedLoad:
    """A load value at some of this rank's dofs, times a sign."""

    def __init__(self, key: Key, value: Value, points: Floats, sign: float = 1.0) -> None:
        self.key = key
        self.load = Load(value)
        self.points = points
        self.dofs: Indices = np.arange(len(points))
        self._sign = sign

    @classmethod
    def at_dofs(
        cls, key: Key, value: Value, dofs: Indices, spaces: Discretisation, sign: float = 1.0
    ) -> Self:
        """Of the displacement."""
        placed = cls(key, value, spaces.displacement_points[dofs // spaces.domain.dimension], sign)
        placed.dofs = dofs
        return placed

    def over(
        self, times: Floats, subset: Indices | slice = slice(None), load: float = 1.0
    ) -> Floats:
        """Values that broadcast to (times, dofs). Raises on this rank if one is not finite."""
        points = self.points[subset]
        if len(points) == 0:
            return np.zeros((1, 0))
        values = self.load(times, points, load)
        if not np.all(np.isfinite(values)):
            when = times[np.argwhere(~np.isfinite(values))[0, 0]]
            problem = f"the formula '{self.load.value}' is not finite at t = {when:g}"
            raise InputError(Mistake(problem, self.key))
        return self._sign * values

    def at(self, instant: Instant) -> Floats:
        values = self.over(np.array([instant.time]), load=instant.load)
        return np.broadcast_to(values[0], self.dofs.shape)

    def mean(self, instant: Instant, duration: float) -> Floats:
        """Over the time up to `instant`. Of a table it is exact."""
        if not duration or "t" not in self.load.variables:
            return self.at(instant)
        end, corners = instant.time, self.load.columns[0]
        ends = np.array(
            [end - duration, *corners[(corners > end - duration) & (corners < end)], end]
        )
        points, weights = np.polynomial.legendre.leggauss(1 if len(corners) else FORMULA_POINTS)
        times = ends[:-1, None] + np.diff(ends)[:, None] * (points + 1) / 2
        shares = (np.diff(ends)[:, None] * weights).ravel()
        values = np.broadcast_to(self.over(times.ravel()), (len(shares), len(self.dofs)))
        return np.asarray(shares @ values / shares.sum())

    def any_over(self, times: Floats, test: Callable[[Floats, Floats], bool]) -> bool:
        """Whether `test(times, values)` holds for some stretch of `times`."""
        return any([test(each, self.over(each)) for each in self._stretches(times)])  # noqa: C419

    def largest_over(self, times: Floats) -> float:
        return max(float(np.abs(self.over(each)).max(initial=0)) for each in self._stretches(times))

    def _stretches(self, times: Floats) -> list[Floats]:
        width = len(self.dofs) if self.load.variables & set("xyz") else 1
        stretches = np.array_split(times, len(times) * width // VALUES_AT_ONCE + 1)
        return [each for each in stretches if len(each)]
