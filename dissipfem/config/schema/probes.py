"""Probes, and the rule that ends a run early."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from dissipfem.config.schema.section import Positive, Section, refuse
from dissipfem.config.schema.where import Name, Point


class Disc(Section):
    centre: Point
    """At or near the crack's tip. In 3D the disc is a cylinder along z."""
    radius: Positive
    """The tip, and any plastic zone, should stay within three quarters of it."""
    direction: Point
    """In which the crack would grow. Its length does not matter."""

    @model_validator(mode="after")
    def _in_plane(self) -> Self:
        if not any(self.direction[:2]) or any(self.direction[2:]):
            refuse([(("direction",), "must be a direction in the x-y plane, such as [1, 0]")])
        return self


class Probe(Section):
    name: Name
    """Names the columns of `history.csv`."""
    point: Point | None = None
    """Gives `displacement_<name>_<axis>`, anywhere in the body."""
    start: Point | None = Field(None, alias="from")
    """With `to`, gives `opening_<name>`: how far two points have moved apart, along their line."""
    end: Point | None = Field(None, alias="to")
    """The other point."""
    j_integral: Disc | None = None
    """Gives `j_<name>`, per thickness, over the part of a disc that is meshed."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        kinds = [each for each in (self.point, self.start, self.j_integral) if each is not None]
        if len(kinds) != 1 or (self.start is None) != (self.end is None):
            raise ValueError("give either point, or from and to, or j_integral")
        if self.start is not None and self.start == self.end:
            message = "is the same point as from. Across a slit, move each a little to its side"
            refuse([(("to",), message)])
        if not self.name.isprintable():
            refuse([(("name",), "must be printable text on one line")])
        return self


class Stop(Section):
    force_falls_to: Annotated[Positive, Field(lt=1)] | None = None
    """Completes the run once the force has fallen to this share of its peak."""
    displacement_exceeds: Positive | None = None
    """Completes the run once some point has moved further than this, as in a collapse."""
