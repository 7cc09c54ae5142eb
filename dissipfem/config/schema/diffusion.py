"""Heat and pore fluid: their sections, and the keys that belong to each."""

from typing import NamedTuple

from dissipfem.config.schema.load_values import Value
from dissipfem.config.schema.material_values import (
    AnyValue,
    Fraction,
    NonNegativeValue,
    PositiveValue,
)
from dissipfem.config.schema.section import Section

STEADY = "steady"


class Transport(NamedTuple):
    """The names of one thing that diffuses."""

    section: str
    """Of the material."""
    unknown: str
    """Its field and its probes' columns, the condition that fixes it, and the load in its stead."""
    quantity: str
    """What is conserved. It names the conditions' columns."""
    inflows: tuple[str, ...]
    """The other conditions."""
    anchors: tuple[str, ...]
    """The conditions that fix a steady state."""

    @property
    def initial(self) -> str:
        return f"initial_{self.unknown}"

    @property
    def title(self) -> str:
        return self.unknown.replace("_", " ").capitalize()

    @property
    def conditions(self) -> tuple[str, ...]:
        return self.unknown, *self.inflows


HEAT = Transport(
    "heat", "temperature", "heat", ("heat_flux", "convection"), ("temperature", "convection")
)
FLUID = Transport(
    "pores", "pore_pressure", "fluid", ("fluid_flux", "injection"), ("pore_pressure",)
)
TRANSPORTS = HEAT, FLUID


class Heat(Section):
    conductivity: NonNegativeValue
    """k: the flux of heat is −k∇T. With 0, the heat stays where it is made."""
    capacity: PositiveValue
    """Per volume: the density times the specific heat."""
    source: AnyValue = 0.0
    """The heat that is made, per volume and time."""
    dissipation: Fraction = 0.0
    """χ: the share of the plastic, frictional, creep and viscous work that becomes heat."""


class Pores(Section):
    mobility: NonNegativeValue
    """m: the permeability over the fluid's viscosity. With 0, the body is undrained."""
    biot_coefficient: Fraction = 1.0
    """α: the share of the pore pressure that strains the solid."""
    biot_modulus: PositiveValue | None = None
    """M: the rise of the pressure for a unit of fluid, at constant volume. By default infinite."""
    fluid_density: NonNegativeValue = 0.0
    """The mass per volume of the fluid, which `gravity` acts on."""
    fault_mobility: PositiveValue | None = None
    """The mobility at v = 0, in a fault or a crack. By default it stays."""


class Convection(Section):
    coefficient: Value
    """h: the flux into the body is h times (`temperature` − T)."""
    temperature: Value
    """That of the surroundings."""
