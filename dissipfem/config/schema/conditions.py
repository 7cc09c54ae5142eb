"""Boundary conditions and initial cracks."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from dissipfem.config.schema.load_values import Load, Value
from dissipfem.config.schema.material_values import PlaceValue
from dissipfem.config.schema.section import Section, refuse
from dissipfem.config.schema.where import Name, Point, Where, is_list

KINDS = ("displacement", "traction", "pressure", "force")

Vector = Annotated[
    list[Value],
    Field(min_length=1, max_length=3),
    BeforeValidator(
        lambda value: value if is_list(value) else [value],
        json_schema_input_type=Value | list[Value],
    ),
]


class Components(Section):
    x: Value | None = None
    """Along x. A component of a displacement that is left out is free."""
    y: Value | None = None
    """Along y."""
    z: Value | None = None
    """Along z."""
    normal: Value | None = None
    """Along the outward normal, on walls parallel to the axes."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        along_axes = any(value is not None for value in (self.x, self.y, self.z))
        if along_axes == (self.normal is not None):
            raise ValueError("give either some of x, y and z, or normal")
        return self


def _kind(value: Any) -> str:
    named = isinstance(value, Components) or (isinstance(value, dict) and "table" not in value)
    return "<components>" if named else "<vector>"


Displacement = Annotated[
    Annotated[Vector, Tag("<vector>")] | Annotated[Components, Tag("<components>")],
    Discriminator(_kind),
]


class BoundaryCondition(Section):
    where: Where
    """A group's name or number, a list of those, a side of the bounding box, or coordinates."""
    name: Name | None = None
    """Names the columns of `history.csv`. By default `where`, if that is a name."""
    displacement: Displacement | None = None
    """A vector of load values (one value in 1D), or some of its components."""
    traction: Vector | None = None
    """A force per area. With `strain: large` that is the initial area, and it does not turn."""
    pressure: Value | None = None
    """A force per area along the inward normal. With `strain: large` it follows the surface."""
    force: Displacement | None = None
    """A total force, or some of its components: at a point, or spread evenly over the facets."""
    foundation: PlaceValue | None = None
    """Springs, alone or beside the above: a pressure of this times the outward displacement."""
    intact: bool | None = None
    """Whether v = 1 is held here. By default true for a displacement and false for a force."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.kind == "foundation" and self.foundation is None:
            raise ValueError(f"give exactly one of {', '.join(KINDS)}, or a foundation")
        if self.force is not None and "normal" in self.components:
            refuse([(("force", "normal"), "a force is along x, y and z: use pressure for this")])
        if self.force is not None and any(
            Load(value).variables & set("xyz") for value in self.components.values()
        ):
            refuse([(("force",), "is a total, so it cannot depend on x, y or z: use traction")])
        if self.name and not self.name.isprintable():
            refuse([(("name",), "must be printable text on one line")])
        return self

    @property
    def kind(self) -> str:
        """What it gives beside a foundation, if anything."""
        is_given = any(getattr(self, each) is not None for each in KINDS)
        return self.one_of(*KINDS) if is_given else "foundation"

    @property
    def holds_intact(self) -> bool:
        return self.kind == "displacement" if self.intact is None else self.intact

    @property
    def components(self) -> dict[str, Value]:
        """The values by direction: x, y, z or normal."""
        if self.kind == "foundation":
            return {}
        given = getattr(self, self.kind)
        if isinstance(given, Components):
            return {direction: value for direction, value in given if value is not None}
        return dict(zip("xyz", given, strict=False)) if is_list(given) else {"normal": given}


def condition_names(conditions: list[BoundaryCondition]) -> list[str]:
    """A distinct name for each condition: its own, its group's, or `condition<index>`."""
    taken = {condition.name for condition in conditions}
    names = []
    for index, condition in enumerate(conditions):
        stem = condition.where if isinstance(condition.where, str) else f"condition{index}"
        name, repeat = condition.name or stem, 1
        while not condition.name and name in taken:
            repeat += 1
            name = f"{stem}_{repeat}"
        taken.add(name)
        names.append(name)
    return names


class Crack(Section):
    start: Point | None = Field(None, alias="from")
    """One end. In 3D, a corner of a rectangle with two sides along z, or at constant z."""
    end: Point | None = Field(None, alias="to")
    """The other end, or the opposite corner."""
    where: Where | None = None
    """Or a part of the mesh: a line or surface, nodes, or cells."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = (self.start is not None, self.end is not None, self.where is not None)
        if given not in ((True, True, False), (False, False, True)):
            raise ValueError("give either from and to, or where")
        return self
