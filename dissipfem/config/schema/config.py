"""The whole config."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from dissipfem.config.schema.conditions import BoundaryCondition, Crack, Vector
from dissipfem.config.schema.diffusion import TRANSPORTS, Transport
from dissipfem.config.schema.initial_stress import InitialStress
from dissipfem.config.schema.load_values import Value
from dissipfem.config.schema.material import Material
from dissipfem.config.schema.material_values import InitialValue
from dissipfem.config.schema.measurements import Measurement
from dissipfem.config.schema.mesh import Mesh
from dissipfem.config.schema.probes import Probe, Stop
from dissipfem.config.schema.regions import Region, merged
from dissipfem.config.schema.rigid_bodies import RigidBody
from dissipfem.config.schema.section import (
    CountFromZero,
    Number,
    Positive,
    Section,
    explain,
    refuse,
)
from dissipfem.config.schema.solver import Solver
from dissipfem.config.schema.time import Time
from dissipfem.config.text.document import Source
from dissipfem.runtime.errors import InputError, Key, Mistake


class Output(Section):
    every: CountFromZero = 1
    """Steps between field files; 0 for the last alone. The last step is always written."""
    checkpoint_seconds: Annotated[Number, Field(ge=0)] = 30.0
    """Elapsed time between checkpoints; 0 for one after each step."""


class Cycling(Section):
    ratio: Annotated[Number, Field(ge=0, lt=1)]
    """R: each cycle's lowest load over its peak."""


class Config(Section):
    """A validated simulation. Make one with `dissipfem.load` or `Config.model_validate`."""

    mesh: Mesh
    """A built-in shape or a file."""
    plane: Literal["strain", "stress", "axisymmetric"] = "strain"
    """The hypothesis in 2D. With `axisymmetric`, x is the radius and y the axis."""
    strain: Literal["small", "large"] = "small"
    """With `large`, the body's [change of shape](../how-to/large-strain.md) counts."""
    thickness: Positive | None = None
    """Of a plane body. It multiplies forces and energies, and is 1 if left out."""
    degree: Literal[1, 2] = 1
    """The polynomial degree of the displacement."""
    material: Material
    """The base material."""
    regions: list[Region] = Field(default_factory=list)
    """Parts with other material values."""
    cracks: list[Crack] = Field(default_factory=list)
    """Initial cracks."""
    boundary_conditions: list[BoundaryCondition] = Field(default_factory=list)
    """Supports, loads, heat and fluid. The rest of the boundary is free, insulated and sealed."""
    rigid_bodies: list[RigidBody] = Field(default_factory=list)
    """Indenters, platens, rollers and walls, in [contact](../how-to/contact.md) with the body."""
    body_force: Vector | None = None
    """A force per volume."""
    gravity: Vector | None = None
    """An acceleration, which `material.density` multiplies."""
    initial_stress: InitialStress | None = None
    """The stress at zero strain."""
    initial_temperature: InitialValue | None = None
    """T at the start, which is free of stress. By default 0. With `heat` it may be `steady`."""
    initial_pore_pressure: InitialValue | None = None
    """With `pores`: before the loads of t = 0, by default 0. Or `steady`, after them."""
    temperature: Value | None = None
    """The change of T from the stress-free state, which `thermal_expansion` multiplies."""
    crack_pressure: Value | None = None
    """The pressure of a fluid in the cracks."""
    pore_pressure: Value | None = None
    """A prescribed one. The laws see the [effective stress](../how-to/rock.md#pore-pressure)."""
    control: dict[str, Value] | None = None
    """One column (`surface`, `opening_<name>`, `crack_volume`) and the value that it must follow.
    Each step then solves for the variable `load`, which any load may use."""
    cycling: Cycling | None = None
    """For fatigue: `t` counts cycles, and the loads are their peaks. A step may span many."""
    time: Time
    """The time steps. A list stands for `intervals`."""
    probes: list[Probe] = Field(default_factory=list)
    """Gauges, which add columns to `history.csv`."""
    measurements: list[Measurement] = Field(default_factory=list)
    """Measured curves, for the report, the misfit and `dissipfem fit`."""
    stop: Stop = Field(default_factory=Stop)
    """When to complete the run before `time.end`."""
    solver: Solver = Field(default_factory=Solver)
    """How each step is solved."""
    output: Output = Field(default_factory=Output)
    """What is written when."""

    _source: Source = PrivateAttr(default_factory=Source)

    @classmethod
    def expand(cls, data: Any) -> Any:
        match data:
            case {"material": base, "regions": list() as regions}:
                return data | {"regions": [_completed(region, base) for region in regions]}
        return data

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        """Validate a mapping laid out as the YAML file is. Raises `InputError`."""
        try:
            return super().model_validate(obj, **options)
        except ValidationError as error:
            problems = explain(error)
            # A mistake in the base material shows again in each region that inherits it.
            raise InputError(
                *(
                    Mistake(message, key)
                    for key, message in problems
                    if not (key[:1] == ("regions",) and (key[2:], message) in problems)
                )
            ) from None

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        conditions = self.boundary_conditions
        refuse(
            [
                (("boundary_conditions", index, "name"), f"'{each.name}' is used twice")
                for index, each in enumerate(conditions)
                if each.name
                and any(
                    other.name == each.name and other.subjects & each.subjects
                    for other in conditions[:index]
                )
            ]
        )
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Config) and self.model_dump() == other.model_dump()


def _completed(region: Any, base: Any) -> Any:
    if isinstance(region, dict) and "material" in region:
        return region | {"material": merged(base, region["material"])}
    return region


def materials(config: Config) -> list[Material]:
    """The base material, then those of the regions."""
    return [config.material, *(region.material for region in config.regions)]


def transports(config: Config) -> list[Transport]:
    """Those that are solved for."""
    every = materials(config)
    return [kind for kind in TRANSPORTS if any(getattr(each, kind.section) for each in every)]


def frictional_criterion(config: Config) -> str | None:
    """The name of one that the body has."""
    laws = (each.plasticity.law for each in materials(config) if each.plasticity)
    return next((law.name for law in laws if not law.has_energy), None)


def keyed_materials(config: Config) -> Iterator[tuple[Key, Material]]:
    yield ("material",), config.material
    for index, region in enumerate(config.regions):
        yield ("regions", index, "material"), region.material


def source_of(config: Config) -> Source:
    if not isinstance(config, Config):
        raise InputError("a config comes from dissipfem.load or dissipfem.Config.model_validate")
    return config._source
