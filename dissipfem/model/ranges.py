"""Whether a material's values are in their ranges, all over its cells and all through the run."""

from collections import ChainMap
from dataclasses import replace

import numpy as np

from dissipfem.config.constants import Constants, constants_at, out_of_range, variables_of
from dissipfem.config.sampling import Sampler, sampler_at
from dissipfem.config.schema.config import Config
from dissipfem.config.schema.material import Material
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.quality import format_point
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import Key, Mistake

VALUES_AT_ONCE = 100_000


class Ranges:
    """Of the material with this index. It keeps what this rank finds, until `mistakes` asks."""

    def __init__(self, material: Material, index: int, domain: Domain) -> None:
        self._material, self._domain = material, domain
        self._root: Key = ("regions", index - 1, "material") if index else ("material",)
        self._found: dict[Key, Mistake] = {}

    def over(self, config: Config, points: Floats, times: Floats) -> tuple[Constants, Constants]:
        """Check the `times`, and give each constant's least and most, at (cells, points)."""
        least: Constants = {}
        most: Constants = {}
        first = Sampler(points)
        stretches = min(len(times), len(times) * (points.size // 3) // VALUES_AT_ONCE + 1)
        for stretch in np.array_split(times, stretches):
            sample = replace(
                sampler_at(config, points, stretch[:, None, None]), fields=first.fields
            )
            constants = constants_at(self._material, sample)
            self.check(sample, constants)
            for key, values in constants.items():
                ends = (values.min(axis=0), values.max(axis=0)) if np.ndim(values) > 2 else [values]
                least[key] = np.minimum(least.get(key, np.inf), ends[0])
                most[key] = np.maximum(most.get(key, -np.inf), ends[-1])
        return least, most

    def check(self, sample: Sampler, constants: Constants) -> None:
        for key, problem, at in (
            out_of_range(self._material, constants) if sample.points.size else ()
        ):
            self._found.setdefault(
                key, Mistake(problem + self._where(sample, at), self._root + key)
            )

    def mistakes(self) -> list[Mistake]:
        """Of all ranks."""
        found, self._found = self._found, {}
        return list(ChainMap(*self._domain.comm.allgather(found)).values())

    def _where(self, sample: Sampler, at: tuple[int, ...]) -> str:
        arrays = np.broadcast_arrays(
            *np.moveaxis(sample.points, -1, 0), sample.time, sample.temperature
        )
        *point, time, temperature = (each[(0,) * (each.ndim - len(at)) + at] for each in arrays)
        used = variables_of(self._material)
        return (
            f" at {format_point(np.array(point[: self._domain.dimension]))}"
            + f", t = {time:g}" * bool(used & {"t", "T"})
            + f", T = {temperature:g}" * ("T" in used)
        )
