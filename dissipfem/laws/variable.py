"""What a law remembers from step to step."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Literal


class Tensor(Enum):
    """A symmetric 3 × 3 tensor. Only the components that the body can have are stored."""

    DEVIATOR = "deviator"
    SYMMETRIC = "symmetric"


DEVIATOR, SYMMETRIC = Tensor.DEVIATOR, Tensor.SYMMETRIC


@dataclass(frozen=True, eq=False)
class Variable:
    """Checkpoints, backtracking, refinement and the fields treat all variables alike."""

    shape: tuple[()] | tuple[int] | Tensor = ()
    start: float = 0.0
    lower: float | tuple[float, ...] = -math.inf
    upper: float | tuple[float, ...] = math.inf
    """For all components or for each. An update and a transfer to another mesh keep to them."""
    is_solved: bool = False
    """Whether a step solves for its increment. If not, the law says how it is updated."""
    in_series: bool = False
    """Whether it is a strain that is taken off the elastic one. It is then solved for."""
    is_shown: bool = True
    """Whether the fields have it under its name."""
    place: Literal["points", "nodes", "displacement"] = "points"
    """The quadrature points, the corners of the cells, or the dofs of u."""

    @property
    def is_unknown(self) -> bool:
        return self.is_solved or self.in_series
