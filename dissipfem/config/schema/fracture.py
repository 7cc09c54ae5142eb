"""The `fracture` section of a material."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import TypeAdapter, model_validator

from dissipfem.config.schema.choices import MemberOf
from dissipfem.config.schema.curves import Degradation, degradation_of
from dissipfem.config.schema.failure_strain import FailureStrain
from dissipfem.config.schema.material_values import (
    AnyValue,
    PositiveValue,
    Share,
)
from dissipfem.config.schema.mechanisms import (
    HasMechanisms,
    parameters_of,
)
from dissipfem.config.schema.section import Section, refuse
from dissipfem.config.schema.softening import Softening, SofteningTable
from dissipfem.laws.cohesive import Cohesive
from dissipfem.laws.cracks import AT1, CrackModel
from dissipfem.laws.degradation import with_degradation
from dissipfem.laws.plugins import load_installed
from dissipfem.laws.softening_curve import SofteningCurve
from dissipfem.laws.splits import Split
from dissipfem.laws.stress_spline import spline_in_ufl

RESIDUAL_STIFFNESS = 1e-6


class Fracture(HasMechanisms):
    toughness: PositiveValue | None = None
    """Gc, the energy of a crack per area. Required, unless a `softening` table gives it."""
    epsilon: PositiveValue | None = None
    """The paper's regularisation length ε. Give this or `length`."""
    length: PositiveValue | None = None
    """The usual regularisation length ℓ = 2ε."""
    strength: PositiveValue | None = None
    """The tensile strength. `cohesive` needs it, unless a `softening` table gives it. With the
    others it stands in place of ℓ."""
    toughness_ratio: PositiveValue | None = None
    """A crack across the first of the `axes` costs this many times `toughness`."""
    residual_stiffness: Share = RESIDUAL_STIFFNESS
    """η: the share of its stiffness that broken material keeps."""
    model: Annotated[str, MemberOf(CrackModel)] = "AT2"
    """`AT1` has no damage below a threshold. `cohesive` has a strength that ℓ does not change."""
    softening: Softening | None = None
    """The stress against the opening of a `cohesive` crack. By default `linear`. A
    [table](../theory/models.md#a-softening-table) gives `strength` and `toughness`. If one of
    those stands beside it, the table is scaled to that."""
    split: Annotated[str, MemberOf(Split)] = "none"
    """The part of the elastic energy that is degraded. For `cohesive`, by default `no_tension`,
    which plasticity without friction refuses."""
    weakens: Literal["stiffness", "strength"] = "stiffness"
    """`stiffness` makes a crack. `strength` makes a fault, which stays stiff and slides."""
    degradation: Degradation | None = None
    """A formula in `v`, in place of v². It must rise from 0 at v = 0 to 1 at v = 1."""
    failure_strain: FailureStrain | None = None
    """The plastic strain at which a [ductile crack](../how-to/large-strain.md#ductile-cracks)
    starts: a number, a table over the triaxiality, or a formula in `triaxiality` and `lode`."""

    @classmethod
    def expand(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("failure_strain") is not None:
            data = {"model": AT1.name} | data
        if not (law := crack_model_of(data)):
            return data
        numbers = {key: each.default for key, each in law.parameters().items()}
        return (
            {key: each for key, each in numbers.items() if each is not None} | law.defaults | data
        )

    @classmethod
    def further_keys(cls) -> list[str]:
        numbers = (key for law in CrackModel.members().values() for key in law.parameters())
        return [*super().further_keys(), *dict.fromkeys(numbers)]

    @classmethod
    def read_further(cls, key: str, value: Any) -> Any:
        if key in super().further_keys():
            return super().read_further(key, value)
        return TypeAdapter(AnyValue | None).validate_python(value)

    def owner_of(self, key: str) -> type[Section]:
        return parameters_of(self.law) if key in self.law.parameters() else type(self)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        law = CrackModel.members()[self.model]
        if self.toughness is None and not self.curve:
            refuse([(("toughness",), "is required")])
        self.one_of("epsilon", "length", *([] if law.has_strength else ["strength"]))
        others = {key for each in CrackModel.members().values() for key in _own_keys(each)}
        unused = [key for key in others - _own_keys(law) if getattr(self, key, None) is not None]
        if law.has_strength and self.degradation:
            unused.append("degradation")
        problems = [((key,), f"does not apply to model: {self.model}") for key in unused]
        if self.failure_strain and (self.law is not AT1 or self.weakens == "strength"):
            problems.append(
                (("failure_strain",), "needs a crack of model: AT1, with no degradation")
            )
        if self.curve and "softening" not in unused and not issubclass(law, Cohesive):
            problems.append((("softening",), f"can be a table only with model: {Cohesive.name}"))
        needs_strength = law.has_strength and not self.curve
        needed = [*law.defaults, *law.parameters(), *["strength"] * needs_strength]
        missing = [key for key in needed if getattr(self, key, None) is None]
        refuse([*problems, *(((key,), f"is required with model: {self.model}") for key in missing)])
        parameters_of(law).model_validate({key: getattr(self, key) for key in law.parameters()})
        return self

    @property
    def law(self) -> type[CrackModel]:
        return _crack_law(CrackModel.members()[self.model], self.degradation)

    @property
    def split_law(self) -> type[Split]:
        return Split.members()[self.split]

    @property
    def curve(self) -> SofteningCurve | None:
        """Of a softening table."""
        return self.softening.curve if isinstance(self.softening, SofteningTable) else None

    @property
    def form(self) -> Hashable:
        """Sections with the same one differ in their numbers alone, as all tables do."""
        return self.law, SofteningTable if self.curve else self.softening

    @property
    def steepness(self) -> float:
        return (self.curve or self.build(lambda _: 1.0)).steepness

    def numbers_of_table(self) -> dict[str, float]:
        """Its shape is without units, so another strength or toughness scales it."""
        if not (curve := self.curve):
            return {}
        shape = {f"softening.{key}": each for key, each in curve.spline.numbers().items()}
        return {"strength": curve.strength, "toughness": curve.toughness} | shape

    def build(self, number: Callable[[str], Any]) -> CrackModel:
        """The law, with its words from here and each of its numbers from `number`."""
        softening = (
            spline_in_ufl(lambda key: number(f"softening.{key}")) if self.curve else self.softening
        )
        return self.law.build(lambda key: softening if key == "softening" else number(key))


@functools.cache
def _crack_law(law: type[CrackModel], degradation: str | None) -> type[CrackModel]:
    return with_degradation(law, degradation_of(degradation)) if degradation else law


def crack_model_of(data: Any) -> type[CrackModel] | None:
    """Of a raw section."""
    if not isinstance(data, dict):
        return None
    if not CrackModel.named(name := data.get("model", "AT2")):
        load_installed()
    return CrackModel.named(name)


def _own_keys(law: type[CrackModel]) -> set[str]:
    """Those that not every model takes."""
    keys = {each.name for each in fields(law)} - {each.name for each in fields(CrackModel)}
    return keys | {*law.parameters()}
