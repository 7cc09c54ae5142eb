"""What a scheme knows of a global unknown."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
from dolfinx import fem

from dissipfem.discretisation.functions import assign, owned
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats


class Block(ABC):
    """One global unknown, which is solved for while the others are held."""

    @abstractmethod
    def values(self) -> Floats:
        """A copy of those that this rank owns."""

    @abstractmethod
    def place(self, values: Floats) -> None:
        """Move to these values, or as near as the bounds allow."""

    @abstractmethod
    def solve(self, tolerance: float) -> float:
        """From the current values. Returns the relative error that is left."""


class DisplacementBlock(Block):
    """u, with the local variables eliminated. Every scheme has it first."""

    def begin(self) -> None:
        """At a first guess."""

    def end(self) -> None:
        """At the result."""

    def follow(self, fields: list["Field"], tolerance: float) -> None:
        """After these have been solved for to `tolerance`, a control may move the load."""

    def imbalance(self) -> float:
        """The relative force residual at the last `place`, if convergence is judged by it."""
        return 0.0

    def error(self) -> float:
        """That, or the distance from the target of a control if it is more."""
        return self.imbalance()


class Constraint(Protocol):
    """A field without which u alone may have no equilibrium. It joins each of Newton's steps."""

    def joined(self, step: Floats) -> Floats:
        """Of u, with what the field's answer to that step adds to it."""

    def follow(self, share: float) -> None:
        """Take this share of that answer."""


class Field(Block):
    """Any other block. The states have it under `name`, and `scale` is a typical change of it."""

    is_iterative = False
    """Whether its solve gains from a good guess."""
    is_guessed = True
    """Whether the predictor places it, as it does u."""
    minimises = True
    """Whether its solve lowers the energy of the step."""

    def __init__(self, model: Model, name: str, function: fem.Function, scale: float) -> None:
        self.model, self.name, self.function, self.scale = model, name, function, scale

    def before_guess(self) -> None:
        """In a new step, before u is guessed."""

    def after_guess(self) -> None:
        """At a guess of u, which it may correct."""

    def values(self) -> Floats:
        return owned(self.function).copy()

    def place(self, values: Floats) -> None:
        assign(self.function, values)

    def distance(self, values: Floats) -> float:
        """From the current values, as an error that the tolerance bounds."""
        change = parallel.largest(self.model.comm, np.abs(owned(self.function) - values))
        return change / self.scale / 10

    def extrapolated(self, earlier: Floats, now: Floats, ratio: float) -> Floats:
        """A guess, for a step that is `ratio` times the last one."""
        return now + ratio * (now - earlier)
