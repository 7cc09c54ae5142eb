"""How the config points at a part of the mesh."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from dissipfem.config.schema.section import Number, Section, refuse


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _as_list(value: Any) -> Any:
    return value if is_list(value) else [value]


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


Point = Annotated[
    list[Number],
    Field(min_length=1, max_length=3),
    BeforeValidator(_as_list, json_schema_input_type=float | list[float]),
]
Range = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[tuple[Number, Number], Tag("<range>")],
    Discriminator(lambda value: "<range>" if is_list(value) else "<number>"),
]
Name = Annotated[
    str, Field(min_length=1), BeforeValidator(_as_name, json_schema_input_type=str | int)
]


class Coordinates(Section):
    x: Range | None = None
    """A value of x, or an inclusive range `[low, high]`."""
    y: Range | None = None
    """The same for y."""
    z: Range | None = None
    """The same for z."""
    point: Point | None = None
    """The node at this point."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.ranges) == (self.point is not None):
            raise ValueError("give either some of x, y and z, or point")
        backwards = [axis for axis, (low, high) in self.ranges.items() if low > high]
        refuse([(("xyz"[axis],), "a range is [low, high]") for axis in backwards])
        return self

    @property
    def ranges(self) -> dict[int, tuple[float, float]]:
        """The range on each given axis."""
        return {
            axis: value if isinstance(value, tuple) else (value, value)
            for axis, value in enumerate((self.x, self.y, self.z))
            if value is not None
        }


def _kind(value: Any) -> str:
    if isinstance(value, dict | Coordinates):
        return "<coordinates>"
    return "<names>" if is_list(value) else "<name>"


Where = Annotated[
    Annotated[Name, Tag("<name>")]
    | Annotated[list[Name], Field(min_length=1), Tag("<names>")]
    | Annotated[Coordinates, Tag("<coordinates>")],
    Discriminator(_kind),
]
