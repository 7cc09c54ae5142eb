"""The `material` section."""

from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, TypeAdapter, model_validator

from dissipfem.config.schema.axes import Axes
from dissipfem.config.schema.choices import MemberOf
from dissipfem.config.schema.curves import YieldValue
from dissipfem.config.schema.diffusion import Heat, Pores
from dissipfem.config.schema.fracture import Fracture
from dissipfem.config.schema.material_values import (
    Angle,
    AnyValue,
    Expansions,
    Moduli,
    NonNegativeValue,
    PositiveValue,
    RandomField,
    Ratios,
)
from dissipfem.config.schema.mechanisms import (
    HasMechanisms,
    MechanismSection,
    parameters_of,
)
from dissipfem.config.schema.section import Section, refuse
from dissipfem.config.schema.tensile_test import TensileTest
from dissipfem.laws.criteria import Criterion, Frobenius
from dissipfem.laws.elasticity import CONSTANTS, is_stable, young_and_poisson

UNSTABLE = "these give no stable solid, with E > 0 and −1 < ν < 0.5"


class Elasticity(Section):
    young: Moduli | None = None
    """Young's modulus E (the paper's K). Give any two of these five; a bar needs only this one.
    For orthotropy, give the lists `[E1, E2, E3]` here, and in `poisson` and `shear`."""
    poisson: Ratios | None = None
    """Poisson's ratio ν, or `[ν12, ν13, ν23]`."""
    shear: Moduli | None = None
    """The shear modulus μ, or `[G12, G13, G23]`."""
    bulk: PositiveValue | None = None
    """The bulk modulus."""
    lame: AnyValue | None = None
    """Lamé's λ."""
    thermal_expansion: Expansions | None = None
    """α: the strain of a unit of `temperature`. A list has one for each axis."""

    @property
    def constants(self) -> dict[str, Any]:
        return {name: value for name in CONSTANTS if (value := getattr(self, name)) is not None}

    @property
    def is_orthotropic(self) -> bool:
        return any(isinstance(value, list) for value in self.constants.values())

    @property
    def nominal_young(self) -> float | None:
        """One number for the material, along its first axis. None if a formula gives it."""
        given = {}
        for name, value in self.constants.items():
            first = value[0] if isinstance(value, list) else value
            given[name] = first.mean if isinstance(first, RandomField) else first
        if isinstance(young := given.get("young"), float):
            return young
        if any(isinstance(value, str) for value in given.values()):
            return None
        return float(young_and_poisson(given)[0])

    @model_validator(mode="after")
    def _two_constants(self) -> Self:
        given = self.constants
        if self.is_orthotropic:
            if {name: type(value) for name, value in given.items()} != dict.fromkeys(
                CONSTANTS[:3], list
            ):
                raise ValueError("orthotropy needs young, poisson and shear as lists, and no more")
            return self
        if len(given) > 2:
            raise ValueError(f"give two constants, not {', '.join(given)}: set the others to null")
        if len(given) < 2 and "young" not in given:
            refuse([(("young",), f"is required, or else two of {', '.join(CONSTANTS[1:])}")])
        are_numbers = all(isinstance(value, float) for value in given.values())
        if are_numbers and not is_stable(*young_and_poisson(given)):
            raise ValueError(UNSTABLE)
        return self


class Viscoelasticity(Section):
    viscosity: NonNegativeValue
    """β₁: the stress gains β₁ times the strain rate."""


class Plasticity(Section):
    """Beside its fields, it has the parameters that criteria declare."""

    model_config = ConfigDict(extra="allow")

    yield_stress: YieldValue | None = None
    """τ with `frobenius`, σy with `von_mises`. Also a table, a test, or a formula in `p`."""
    criterion: Annotated[str, MemberOf(Criterion)] | None = None
    """`frobenius` is the paper's: the norm of the whole stress. Required in 2D and 3D."""
    ratios: Annotated[list[PositiveValue], Field(min_length=6, max_length=6)] | None = None
    """`[R11, R22, R33, R12, R13, R23]`, for `hill`: each yield stress over that of von Mises."""
    cohesion: NonNegativeValue | None = None
    """c, for `mohr_coulomb` and `drucker_prager`: see [rock](../how-to/rock.md)."""
    friction_angle: Angle | None = None
    """φ, in degrees."""
    dilation_angle: Angle | None = None
    """ψ, in degrees, at most φ. By default 0."""
    tensile_strength: NonNegativeValue | None = None
    """With friction, the largest principal stress is cut off here. By default it is not."""
    residual_cohesion: NonNegativeValue | None = None
    """What is left of c in a fault. By default 0."""
    residual_friction_angle: Angle | None = None
    """φ in a fault, which may be above the peak's. By default the same."""
    residual_yield_stress: NonNegativeValue | None = None
    """What is left of σy in a fault, with `von_mises`. By default 0."""
    kinematic_hardening: NonNegativeValue = 0.0
    """k in ½k|p|². With `von_mises` the uniaxial modulus is 3k/2."""
    isotropic_hardening: NonNegativeValue = 0.0
    """H in ½Hp̄², with p̄ the accumulated plastic strain."""
    viscosity: NonNegativeValue = 0.0
    """β₂: the overstress is β₂ times the plastic strain rate."""
    degraded: bool = False
    """Whether the degradation also multiplies the plastic and hardening energies."""

    @property
    def law(self) -> type[Criterion]:
        return Criterion.members()[self.criterion] if self.criterion else Frobenius

    @classmethod
    def further_keys(cls) -> list[str]:
        laws = Criterion.members().values()
        return list(dict.fromkeys(key for law in laws for key in law.parameters()))

    @classmethod
    def read_further(cls, key: str, value: Any) -> Any:
        return TypeAdapter(AnyValue | None).validate_python(value)

    def owner_of(self, key: str) -> type[Section]:
        is_declared = key in (self.model_extra or ()) and key in self.law.parameters()
        return parameters_of(self.law, True) if is_declared else type(self)

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None}

    @model_validator(mode="after")
    def _has_the_keys_of_its_criterion(self) -> Self:
        law, given = self.law, self.given
        others = {key for each in Criterion.members().values() for key in each.taken_keys()}
        unused = sorted((others - law.taken_keys()) & {*given})
        problems = [((key,), f"does not apply to criterion: {law.name}") for key in unused]
        refuse([*problems, *(((key,), "is required") for key in law.keys if key not in given)])
        parameters_of(law, True).model_validate({key: given.get(key) for key in law.parameters()})
        return self


class Material(HasMechanisms):
    elasticity: Elasticity
    """Linear elasticity."""
    axes: Axes | None = None
    """Of an anisotropic material. By default x, y and z."""
    viscoelasticity: Viscoelasticity | None = None
    """Kelvin–Voigt viscosity. Off if left out."""
    plasticity: Plasticity | None = None
    """Off if left out."""
    fracture: Fracture | None = None
    """Phase-field fracture. Off if left out."""
    heat: Heat | None = None
    """With it, the [temperature](../how-to/heat-and-fluid.md) is solved for."""
    pores: Pores | None = None
    """With it, the [pore pressure](../how-to/heat-and-fluid.md#pore-fluid) is solved for."""
    density: NonNegativeValue | None = None
    """The mass per volume, which `gravity` acts on."""

    @model_validator(mode="after")
    def _with_its_test_converted(self) -> Self:
        """That needs Young's modulus. It gives a copy, as materials may share a section."""
        if self.plasticity and isinstance(test := self.plasticity.yield_stress, TensileTest):
            try:
                test = test.converted(self.elasticity.nominal_young)
            except ValueError as error:
                refuse([(("plasticity", "yield_stress", "table"), str(error))])
            plasticity = self.plasticity.model_copy(update={"yield_stress": test})
            return self.model_copy(update={"plasticity": plasticity})
        return self

    @property
    def is_anisotropic(self) -> bool:
        ratios = (
            self.plasticity and self.plasticity.ratios,
            self.fracture and self.fracture.toughness_ratio,
        )
        return any(ratios) or any(isinstance(value, list) for _, value in self.elasticity)

    @property
    def is_degraded(self) -> bool:
        """Whether a crack takes the yield stress away."""
        is_ductile = self.fracture and self.fracture.failure_strain
        return bool(self.plasticity and (self.plasticity.degraded or is_ductile))

    @property
    def flows(self) -> list[str]:
        """The keys of the laws that take a strain off the elastic one."""
        return ["plasticity"] * bool(self.plasticity) + [
            name
            for name, _, section in self.mechanisms()
            if any(each.in_series for each in section.law.variables().values())
        ]

    def mechanisms(self) -> Iterator[tuple[str, int, MechanismSection]]:
        """Each with its key, and its place in the list that this key may hold."""
        within = self.fracture.model_extra if self.fracture else None
        for name, given in ((self.model_extra or {}) | (within or {})).items():
            for index, section in enumerate(given if isinstance(given, list) else [given]):
                if isinstance(section, MechanismSection):
                    yield name, index, section
