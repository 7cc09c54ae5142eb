"""Where, when and at what temperature a material's values are taken."""

from dataclasses import dataclass, field

import numpy as np

from dissipfem.config.schema.config import Config, transports
from dissipfem.config.schema.diffusion import HEAT, STEADY, Transport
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
    """With the temperature that the config prescribes. One that is solved for is at its start."""
    change: Floats | float
    if HEAT in transports(config):
        change = 0 * time  # It changes in time.
    elif isinstance(config.temperature, Table):
        change = np.interp(time, *Load(config.temperature).columns)
    else:
        change = value_at(config.temperature or 0.0, points, t=time, load=0.0)
    return Sampler(points, time, start_of(config, HEAT, points) + change)


def start_of(config: Config, kind: Transport, points: Floats) -> Floats | float:
    """For a steady start, a first guess: the mean of the values that the conditions give."""
    if (given := getattr(config, kind.initial)) != STEADY:
        return value_at(given or 0.0, points)
    values = [
        Load(value)(np.zeros(1), np.zeros((1, 3)))[0, 0]
        for condition in config.boundary_conditions
        for key, value in condition.values_of(kind).items()
        if key[-1] == kind.unknown
    ]
    finite = [each for each in values if np.isfinite(each)]
    return float(np.mean(finite or [0]))
