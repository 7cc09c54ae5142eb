"""Rigid bodies, which push on the body where they touch it."""

from typing import Self

from pydantic import Field, model_validator

from dissipfem.config.schema.conditions import Vector
from dissipfem.config.schema.load_values import Load
from dissipfem.config.schema.section import NonNegative, Positive, Section, refuse
from dissipfem.config.schema.where import Name, Point


class RigidBox(Section):
    start: Point = Field(alias="from")
    """One corner. The sides are parallel to the axes."""
    end: Point = Field(alias="to")
    """The opposite corner."""
    radius: NonNegative = 0.0
    """It rounds the corners and edges."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if any(a == b for a, b in zip(self.start, self.end, strict=False)):
            raise ValueError("from and to must differ along every axis")
        return self


class RigidSphere(Section):
    centre: Point
    """In axisymmetry, a centre off the axis gives a ring."""
    radius: Positive
    """Of the sphere, or in 2D of the disc."""


class RigidPlane(Section):
    point: Point
    """Any point of it."""
    normal: Point
    """It points to the body."""

    @model_validator(mode="after")
    def _has_direction(self) -> Self:
        refuse([(("normal",), "must not be zero")] * (not any(self.normal)))
        return self


class RigidBody(Section):
    name: Name | None = None
    """Names the columns of `history.csv`. By default `body<index>`."""
    box: RigidBox | None = None
    """Give one of `box`, `sphere` and `plane`."""
    sphere: RigidSphere | None = None
    """A disc in 2D."""
    plane: RigidPlane | None = None
    """All that lies behind it is rigid."""
    displacement: Vector | None = None
    """A vector of load values. Without it, the rigid body rests."""
    friction: NonNegative = 0.0
    """Coulomb's coefficient."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _ = self.kind
        if any(Load(value).variables & set("xyz") for value in self.displacement or ()):
            refuse([(("displacement",), "is of a rigid body, so it cannot depend on x, y or z")])
        if self.name and not self.name.isprintable():
            refuse([(("name",), "must be printable text on one line")])
        return self

    @property
    def kind(self) -> str:
        return self.one_of("box", "sphere", "plane")


def body_names(bodies: list[RigidBody]) -> list[str]:
    return [body.name or f"body{index}" for index, body in enumerate(bodies)]
