"""The `mesh` section."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from dissipfem.config.schema.load_values import resolve_path
from dissipfem.config.schema.section import Count, Number, Positive, Section, refuse

XDMF_SUFFIXES = (".xdmf", ".xmf")

DIMENSIONS = {"interval": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3}
"""Of the shapes that a mesh's cells may have."""


class Interval(Section):
    size: Positive
    """The length, from x = 0."""
    cells: Count
    """The number of cells."""


class Rectangle(Section):
    size: tuple[Positive, Positive]
    """The lengths along x and y, from the origin."""
    cells: tuple[Count, Count]
    """The numbers of divisions."""
    cell: Literal["triangle", "quadrilateral"] = "triangle"
    """The shape of the cells."""
    pattern: Literal["crossed", "left", "right"] | None = None
    """How a division is cut into triangles. By default `crossed`."""

    @model_validator(mode="after")
    def _pattern_is_for_triangles(self) -> Self:
        if self.pattern and self.cell != "triangle":
            refuse([(("pattern",), "applies to triangles only")])
        return self


class Box(Section):
    size: tuple[Positive, Positive, Positive]
    """The lengths along x, y and z, from the origin."""
    cells: tuple[Count, Count, Count]
    """The numbers of divisions."""
    cell: Literal["tetrahedron", "hexahedron"] = "tetrahedron"
    """The shape of the cells."""


class Adapt(Section):
    size: Positive
    """The longest edge of the cells in a crack, in place of ℓ/2."""


SWITCH_OR_SECTION = Discriminator(
    lambda value: "<section>" if isinstance(value, dict | Section) else "<switch>"
)
Adaptation = Annotated[
    Annotated[bool, Tag("<switch>")] | Annotated[Adapt, Tag("<section>")], SWITCH_OR_SECTION
]


class Remesh(Section):
    size: Positive | None = None
    """Of the cells where the body deforms. By default ℓ/2, or else that of the finest given."""
    largest: Positive | None = None
    """Of the cells elsewhere. By default five times `size`, or the largest given cell."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.size and self.largest and self.largest < self.size:
            refuse([(("largest",), f"must be at least size, {self.size:g}")])
        return self


Remeshing = Annotated[
    Annotated[bool, Tag("<switch>")] | Annotated[Remesh, Tag("<section>")], SWITCH_OR_SECTION
]


class Mesh(Section):
    interval: Interval | None = None
    """A bar."""
    rectangle: Rectangle | None = None
    """A plate."""
    box: Box | None = None
    """A block."""
    file: Path | None = None
    """A `.msh`, `.geo`, `.med`, `.inp`, `.xdmf` or Exodus II file, relative to the config."""
    tags: list[Path] | None = None
    """XDMF files with tags for an `.xdmf` mesh. If left out, those beside it are read
    when a `where` names a group that the mesh lacks."""
    scale: Positive = 1.0
    """Multiplies the coordinates. The rest of the config uses the scaled ones."""
    parameters: dict[str, Number] = Field(default_factory=dict)
    """Values for the numbers of a `.geo` file."""
    adapt: Adaptation = False
    """Refine triangles or tetrahedra to ℓ/2 wherever a crack or fault is, or is about to be."""
    remesh: Remeshing = False
    """At large strain, [remesh](../how-to/remeshing.md) triangles or tetrahedra that grow poor."""

    @field_validator("adapt", mode="before", json_schema_input_type=bool | Adapt)
    @classmethod
    def _adapt_is_no_number(cls, adapt: Any) -> Any:
        return _no_number(adapt)

    @field_validator("remesh", mode="before", json_schema_input_type=bool | Remesh)
    @classmethod
    def _remesh_is_no_number(cls, remesh: Any) -> Any:
        return _no_number(remesh)

    @field_validator("file", mode="before")
    @classmethod
    def _find(cls, file: Any, info: ValidationInfo) -> Any:
        return _existing(file, info)

    @field_validator("tags", mode="before", json_schema_input_type=Path | list[Path] | None)
    @classmethod
    def _find_each(cls, files: Any, info: ValidationInfo) -> Any:
        files = [files] if isinstance(files, str | Path) else files
        return [_existing(file, info) for file in files] if isinstance(files, list) else files

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.one_of("interval", "rectangle", "box", "file")
        if self.parameters and not (self.file and self.file.suffix.lower() == ".geo"):
            refuse([(("parameters",), "applies to .geo files only")])
        if self.tags and not (self.file and self.file.suffix.lower() in XDMF_SUFFIXES):
            refuse([(("tags",), "applies to .xdmf files only")])
        return self

    @property
    def remeshing(self) -> Remesh | None:
        return Remesh() if self.remesh is True else self.remesh or None

    @property
    def cell(self) -> str | None:
        """Their shape. Unknown for a file, until it is read."""
        shape = self.rectangle or self.box
        return shape.cell if shape else "interval" if self.interval else None

    @property
    def dimension(self) -> int | None:
        return DIMENSIONS[self.cell] if self.cell else None


def _no_number(switch: Any) -> Any:
    if type(switch) in (int, float):
        raise ValueError(f"must be true, false or a size, as in {{size: {switch}}}")
    return switch


def _existing(file: Any, info: ValidationInfo) -> Any:
    if not isinstance(file, str | Path):
        return file
    path = resolve_path(file, info)
    if not (os.path.lexists(path) and path.is_file()):
        raise ValueError(f"there is no file {path}")
    return path
