"""Where, when and at what temperature a material's values are taken."""

from dataclasses import dataclass, field

import numpy as np

from dissipfem.config.schema.config import Config
from dissipfem.config.schema.load_values import Load, Table
from dissipfem.config.schema.material_values import RandomField, Varying, value_at
from dissipfem.runtime.arrays import Floats


@dataclass(frozen=True)
class Sampler:
    """The time and the temperature broadcast with the points, and so do the values."""

    points: Floats
    time: Floats | float = 0.0
    temperature: Floats | float = 0.0
    fields: dict[RandomField, Floats | float] = field(default_factory=dict)
    """They are slow to draw, so a copy for another time shares them."""

    def __call__(self, value: Varying, plastic_strain: float = 0.0) -> Floats | float:
        if not isinstance(value, RandomField):
            return value_at(value, self.points, t=self.time, T=self.temperature, p=plastic_strain)
        if value not in self.fields:
            self.fields[value] = value_at(value, self.points)
        return self.fields[value]


def sampler_at(config: Config, points: Floats, time: Floats | float = 0.0) -> Sampler:
    """With the temperature that the config prescribes."""
    change: Floats | float
    if isinstance(config.temperature, Table):
        change = np.interp(time, *Load(config.temperature).columns)
    else:
        change = value_at(config.temperature or 0.0, points, t=time, load=0.0)
    return Sampler(points, time, value_at(config.initial_temperature or 0.0, points) + change)
