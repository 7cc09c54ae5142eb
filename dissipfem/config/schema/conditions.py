"""Boundary conditions and initial cracks."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from dissipfem.config.schema.diffusion import TRANSPORTS, Convection, Transport
from dissipfem.config.schema.load_values import Load, Value
from dissipfem.config.schema.material_values import PlaceValue
from dissipfem.config.schema.section import Section, refuse
from dissipfem.config.schema.where import Name, Point, Where, is_list

KINDS = ("displacement", "traction", "pressure", "force")
MOTION = "motion"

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
    temperature: Value | None = None
    """With `material.heat`: the value of T. Where two such conditions meet, the later one holds."""
    heat_flux: Value | None = None
    """The heat that enters, per area and time."""
    convection: Convection | None = None
    """Newton's law of cooling."""
    pore_pressure: Value | None = None
    """With `material.pores`: its value. Where two such conditions meet, the later one holds."""
    fluid_flux: Value | None = None
    """The volume of fluid that enters, per area and time."""
    injection: Value | None = None
    """The volume of fluid that enters per time, in all: at a point, or evenly over a part."""
    intact: bool | None = None
    """Whether v = 1 is held here. By default true for a displacement and false for a force."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if not self.subjects:
            others = ", ".join(name for kind in TRANSPORTS for name in kind.conditions)
            raise ValueError(
                f"give exactly one of {', '.join(KINDS)}, or a foundation, or some of {others}"
            )
        _ = self.kind
        for kind in TRANSPORTS:
            if kind.unknown in (given := self.keys_of(kind)) and given[1:]:
                refuse([((given[1],), f"would have no effect where {kind.unknown} is fixed")])
        if self.injection is not None and Load(self.injection).variables & set("xyz"):
            refuse([(("injection",), "is a total, so it cannot depend on x, y or z")])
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
        """What it gives beside a foundation, heat and fluid, or else the first of those."""
        if any(getattr(self, each) is not None for each in KINDS):
            return self.one_of(*KINDS)
        others = ("foundation", *(name for kind in TRANSPORTS for name in kind.conditions))
        return next(name for name in others if getattr(self, name) is not None)

    @property
    def subjects(self) -> set[str]:
        """What it acts on. Each has its own columns, so conditions on others may share its name."""
        moves = any(getattr(self, each) is not None for each in (*KINDS, "foundation"))
        return {*[MOTION] * moves, *(kind.quantity for kind in TRANSPORTS if self.keys_of(kind))}

    def keys_of(self, kind: Transport) -> list[str]:
        return [name for name in kind.conditions if getattr(self, name) is not None]

    def values_of(self, kind: Transport) -> dict[tuple[str, ...], Value]:
        values: dict[tuple[str, ...], Value] = {}
        for name in self.keys_of(kind):
            given = getattr(self, name)
            is_section = isinstance(given, Convection)
            values |= {(name, key): each for key, each in given} if is_section else {(name,): given}
        return values

    @property
    def holds_intact(self) -> bool:
        return self.kind == "displacement" if self.intact is None else self.intact

    @property
    def components(self) -> dict[str, Value]:
        """The values by direction: x, y, z or normal."""
        if self.kind not in KINDS:
            return {}
        given = getattr(self, self.kind)
        if isinstance(given, Components):
            return {direction: value for direction, value in given if value is not None}
        return dict(zip("xyz", given, strict=False)) if is_list(given) else {"normal": given}


def condition_names(conditions: list[BoundaryCondition]) -> list[str]:
    """For each condition its own, its group's, or `condition<index>`. No two share a column."""
    taken = {(each.name, subject) for each in conditions for subject in each.subjects}
    names = []
    for index, condition in enumerate(conditions):
        stem = condition.where if isinstance(condition.where, str) else f"condition{index}"
        name, repeat = condition.name or stem, 1
        while not condition.name and any((name, each) in taken for each in condition.subjects):
            repeat += 1
            name = f"{stem}_{repeat}"
        taken |= {(name, each) for each in condition.subjects}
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
