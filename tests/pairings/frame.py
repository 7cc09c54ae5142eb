"""The units and the place that a specimen is described in."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation


@dataclass(frozen=True)
class Frame:
    """The specimen's own coordinates are across, along and through it. A bar has only `along`."""

    dimension: int
    is_round: bool
    stress: float = 1
    length: float = 1
    time: float = 1
    is_moved: bool = False
    may_turn_over: bool = True

    @property
    def turn(self):
        """From the specimen's axes to x, y and z. A bar or a ring can only be turned over."""
        upwards = -1.0 if self.is_moved and self.may_turn_over else 1.0
        if self.dimension == 1:
            return np.array([[0, upwards, 0]])
        if not self.is_moved:
            return np.eye(3)[: self.dimension]
        if self.is_round:
            return np.diag([1, upwards, 1])[:2]
        axis = [0, 0, 0.7] if self.dimension == 2 else [0.4, -0.9, 0.7]
        return Rotation.from_rotvec(axis).as_matrix()[: self.dimension]

    @property
    def origin(self):
        shift = np.array([0 if self.is_round else 7, -30, 11]) * self.is_moved
        return self.length * (shift + np.array([0.5, 0, 0]))[: self.dimension]

    @property
    def area(self):
        """A plane body's is for a unit of thickness."""
        return self.length ** (self.dimension - 1 + self.is_round)

    @property
    def volume(self):
        return self.area * self.length

    @property
    def t(self):
        """A formula that goes from 0 to 1 in the run."""
        return f"(t/{self.time!r})"

    @property
    def along(self):
        """A formula for that coordinate."""
        rows = zip("xyz", self.turn[:, 1].tolist(), self.origin.tolist(), strict=False)
        return f"(({' + '.join(f'{a!r}*({x} - {b!r})' for x, a, b in rows)})/{self.length!r})"

    def points(self, own):
        return self.origin + self.length * np.asarray(own, dtype=float) @ self.turn.T

    def point(self, *own):
        return self.points(own).tolist()

    def direction(self, *own):
        return (self.turn @ own).tolist()

    def vector(self, own, unit, factor):
        return [f"{each * unit!r}*{factor}" for each in self.direction(*own)]

    def tensor(self, own, unit):
        """Its components by name. A plane body has a normal one beside those in its plane."""
        turned = unit * self.turn @ own @ self.turn.T
        pairs = zip(*np.triu_indices(self.dimension), strict=True)
        return {"xyz"[i] + "xyz"[j]: float(turned[i, j]) for i, j in pairs}

    def unit_of(self, column):
        """Of a column of the history. Any other than these is an energy."""
        units = {
            ("step", "converged", "cells", "v_min", "p_max", "load", "temperature_"): 1,
            ("time",): self.time,
            ("displacement_", "opening_"): self.length,
            ("force_",): self.stress * self.area,
            ("pore_pressure_",): self.stress,
            ("crack_length", "crack_area"): self.area,
            ("volume", "crack_volume", "fluid_", "stored_fluid"): self.volume,
        }
        found = (unit for names, unit in units.items() if column.startswith(names))
        return next(found, self.stress * self.volume)

    def in_own_terms(self, history):
        """The columns without units, and each vector as one array along the specimen's axes."""
        columns = {name: np.array(each) / self.unit_of(name) for name, each in history.items()}
        del columns["iterations"]
        for name in [name[:-2] for name in columns if name.endswith("_x")]:
            parts = [columns.pop(f"{name}_{axis}") for axis in "xyz"[: self.dimension]]
            columns[name] = np.transpose(parts) @ self.turn
        return columns
