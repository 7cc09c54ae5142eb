"""The `axes` of an anisotropic material."""

from collections.abc import Callable
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from dissipfem.config.schema.material_values import AnyValue, Varying
from dissipfem.config.schema.section import Section, refuse
from dissipfem.runtime.arrays import Floats

Direction = Annotated[list[AnyValue], Field(min_length=2, max_length=3)]


class Axes(Section):
    angle: AnyValue | None = None
    """From x to the first axis, in degrees about z. Give this or `first`."""
    first: Direction | None = None
    """The first axis, as a vector of any length."""
    second: Direction | None = None
    """The second axis, or any vector in its plane with the first. Needed in 3D."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.one_of("angle", "first") == "angle" and self.second:
            refuse([(("second",), "goes with first, not with angle")])
        if self.first and len(self.first) == 3 and not self.second:
            refuse([(("second",), "is required with a first axis in 3D")])
        return self

    def at(self, sample: Callable[[Varying], Floats | float]) -> Floats:
        """As the rows of a matrix: one, or one for each point."""

        def vector(entries: list[Floats | float]) -> Floats:
            return np.stack(np.broadcast_arrays(*entries, 0.0)[:3], axis=-1)

        if self.first:
            first = vector([sample(each) for each in self.first])
        else:
            assert self.angle is not None
            angle = np.radians(sample(self.angle))
            first = vector([np.cos(angle), np.sin(angle)])
        second = np.cross([0, 0, 1], first)
        if self.second:
            second = vector([sample(each) for each in self.second])
        third = np.cross(first, second)
        axes = np.stack(np.broadcast_arrays(first, np.cross(third, first), third), axis=-2)
        with np.errstate(all="ignore"):
            return np.asarray(axes / np.linalg.norm(axes, axis=-1, keepdims=True))
