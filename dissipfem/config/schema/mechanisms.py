"""The sections of `material` that mechanisms declare."""

import functools
import inspect
from typing import Annotated, Any, ClassVar, Self

from pydantic import ConfigDict, Field, TypeAdapter, create_model, model_validator

from dissipfem.config.schema.material_values import BY_KIND, FOLDED, NUMBER, Formula, Random
from dissipfem.config.schema.section import Number, Section, refuse
from dissipfem.laws.law import Law, Parameter
from dissipfem.laws.mechanism import Mechanism
from dissipfem.laws.plugins import load_installed
from dissipfem.runtime.errors import Key


class MechanismSection(Section):
    law: ClassVar[type[Mechanism]]

    def __reduce__(self) -> tuple[Any, ...]:
        """For other ranks and workers, which make the class anew."""
        return read_mechanism, (self.law.name, self.model_dump(exclude_none=True))

    @model_validator(mode="after")
    def _has_one_alternative(self) -> Self:
        groups = self.law.alternatives
        used = [group for group in groups if any(getattr(self, key) is not None for key in group)]
        if groups and len(used) != 1:
            raise ValueError(f"give either {', or '.join(' and '.join(each) for each in groups)}")
        refuse(
            [((key,), "is required") for each in used for key in each if getattr(self, key) is None]
        )
        return self


class HasMechanisms(Section):
    """Beside its fields, it has the keys of the mechanisms that name it as their section."""

    model_config = ConfigDict(extra="allow")

    @classmethod
    def further_keys(cls) -> list[str]:
        return Mechanism.names_in(cls.__name__.lower())

    @classmethod
    def read_further(cls, key: str, value: Any) -> Any:
        return read_mechanism(key, value)

    @classmethod
    def unknown_keys(cls, data: dict[Any, Any]) -> list[tuple[Key, str]]:
        if super().unknown_keys(data):
            load_installed()
        return [
            (key, message + ". A law of your own needs --laws" * isinstance(data.get(key[0]), dict))
            for key, message in super().unknown_keys(data)
        ]


def section_of(name: str) -> type[MechanismSection]:
    if name not in Mechanism.members():
        load_installed()
    return _section(Mechanism.members()[name])  # type: ignore[arg-type]


@functools.cache
def _section(law: type[Mechanism]) -> type[MechanismSection]:
    optional = {key for group in law.alternatives for key in group}
    fields: dict[str, Any] = {
        key: _field(each, key in optional) for key, each in law.parameters().items()
    }
    summary = inspect.cleandoc(law.__doc__ or law.name).splitlines()[0]
    section = create_model(law.name.title(), __base__=MechanismSection, __doc__=summary, **fields)
    section.law = law
    return section


@functools.cache
def parameters_of(law: type[Law], are_optional: bool = False) -> type[Section]:
    """Of a law whose keys stand among those of another section."""
    fields: dict[str, Any] = {
        key: _field(each, are_optional) for key, each in law.parameters().items()
    }
    return create_model("Parameters", __base__=Section, **fields)


def read_mechanism(name: str, given: Any) -> MechanismSection | list[MechanismSection] | None:
    section = section_of(name)
    if given is None or given == []:
        return None
    if isinstance(given, list) and section.law.may_repeat:
        return TypeAdapter(list[section]).validate_python(given)  # type: ignore[valid-type]
    return section.model_validate(given)


def without_alternatives(name: str, section: dict[str, Any], changes: dict[str, Any]) -> None:
    """Take from a raw section the keys that say in another way what `changes` now says."""
    groups = law.alternatives if (law := Mechanism.members().get(name)) else ()
    changed = [group for group in groups if any(changes.get(key) is not None for key in group)]
    for key in (key for group in groups if changed and group not in changed for key in group):
        section.pop(key, None)


def _field(parameter: Parameter, is_optional: bool) -> tuple[Any, Any]:
    bounds = Field(
        gt=parameter.above, ge=parameter.at_least, lt=parameter.below, le=parameter.at_most
    )
    kind: Any = Annotated[Annotated[Number, bounds, NUMBER] | Formula | Random, BY_KIND, FOLDED]
    if is_optional:
        return kind | None, Field(None, description=parameter.meaning)
    default = ... if parameter.default is None else parameter.default
    return kind, Field(default, description=parameter.meaning)
