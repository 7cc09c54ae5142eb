"""What acts on the body through its energy: an initial stress, a temperature, a fluid."""

from collections.abc import Mapping

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.config.schema.config import Config
from dissipfem.config.schema.diffusion import FLUID, HEAT, Transport
from dissipfem.config.schema.load_values import Load, Value
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.laws.elasticity import Elasticity
from dissipfem.laws.orthotropy import as_coefficients
from dissipfem.laws.tensors import block
from dissipfem.loads.initial_stress import initial_stress
from dissipfem.loads.loading import Loads
from dissipfem.model.diffused import Diffused
from dissipfem.model.materials import Materials
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import Mistakes

EXPANSION = "elasticity.thermal_expansion"
LOADS = "temperature", "crack_pressure", "pore_pressure"


def _expansions(materials: Materials) -> Floats:
    axes, along = materials.axes(), materials.listed(EXPANSION, materials.values(EXPANSION))
    return np.asarray(np.einsum("k...,...ki,...kj->...ij", np.broadcast_arrays(*along), axes, axes))


def _first_values(load: Value, places: Floats) -> Floats:
    values = Load(load)(np.zeros(1), places.reshape(-1, 3), 0.0)
    return np.broadcast_to(values[0], places[..., 0].size).reshape(places.shape[:2])


class Imposed:
    """The laws see Terzaghi's stress. With α < 1 the fluid also squeezes the grains, which is a
    strain of the same kind as the temperature's."""

    def __init__(
        self,
        config: Config,
        spaces: Discretisation,
        materials: Materials,
        solved: Mapping[Transport, Diffused],
        mistakes: Mistakes,
    ) -> None:
        self._spaces, self._heat = spaces, solved.get(HEAT)
        zeros = np.zeros((spaces.domain.cell_count, len(spaces.points)))
        self._prescribed = {
            name: spaces.cell_function(zeros) for name in LOADS if getattr(config, name) is not None
        }
        self.functions = self._prescribed | {
            kind.unknown: each.value for kind, each in solved.items()
        }
        """The temperature and the pressures, whether they are prescribed or solved for."""
        self.temperature, self.crack_pressure, self.pore_pressure = map(self.functions.get, LOADS)
        """The first is the change from the stress-free state."""
        if heat := self._heat:
            expands = materials.has(EXPANSION)
            self.temperature = heat.value - heat.initial if expands else None
        is_needed = config.temperature is not None and FLUID in solved
        self.earlier_temperature = spaces.cell_function(zeros) if is_needed else None
        """The prescribed one when the step began, which `Seepage` fills in."""
        self.largest_stress = 0.0
        self.initial_stress = self._initial_stress(config, materials, mistakes)
        """The effective one."""
        self.stress = self.initial_stress
        """The effective one at zero strain."""
        self.porous: Expr = 1
        self.swelling_pressure: Expr = 0
        """α times the part of the pore pressure that the initial stress does not balance."""
        if config.pore_pressure is not None:
            first = _first_values(config.pore_pressure, spaces.places) * bool(config.initial_stress)
            self.swelling_pressure = self.pore_pressure - spaces.cell_function(first)
        if pores := solved.get(FLUID):
            self._add_pores(pores, materials)
        self.expansion: Expr = 0
        self._thermal_strain = ufl.zero(3, 3)
        """Of a unit of temperature."""
        if self.temperature is not None:
            coefficient = materials.value(EXPANSION)
            self.expansion = coefficient * self.temperature
            self._thermal_strain = coefficient * ufl.Identity(3)
            if materials.has(f"{EXPANSION}.0"):
                self._thermal_strain = materials.follow(
                    lambda make: as_coefficients(_expansions(materials), make)
                )

    def _initial_stress(
        self, config: Config, materials: Materials, mistakes: Mistakes
    ) -> Expr | None:
        if not config.initial_stress:
            return None
        entries = initial_stress(config.initial_stress, self._spaces, mistakes)
        if config.pore_pressure is not None:
            first = _first_values(config.pore_pressure, self._spaces.places)
            entries |= {(axis, axis): entries.get((axis, axis), 0) + first for axis in range(3)}
        sizes = np.array([np.abs(each).max(initial=0) for each in entries.values()])
        self.largest_stress = parallel.largest(self._spaces.domain.comm, sizes)
        coefficients = materials.follow(
            lambda make: {pair: make(each) for pair, each in entries.items()}
        )
        return ufl.as_matrix(
            [[coefficients.get((min(i, j), max(i, j)), 0) for j in range(3)] for i in range(3)]
        )

    def _add_pores(self, pores: Diffused, materials: Materials) -> None:
        self.porous, unit = materials.value("pores"), ufl.Identity(3)
        self.pore_pressure = self.porous * pores.value
        if self.initial_stress is not None:
            self.stress = self.initial_stress = (
                self.initial_stress + self.porous * pores.initial * unit
            )
        key = "pores.biot_coefficient"
        coefficient, rise = materials.value(key), pores.value - pores.initial
        self.swelling_pressure = coefficient * rise
        if materials.extremes(key)[0] < 1 or key in materials.changing:
            squeeze = (self.porous - coefficient) * rise * unit
            self.stress = squeeze if self.stress is None else self.stress + squeeze

    @property
    def has_strain(self) -> bool:
        causes = self.initial_stress, self.temperature, self.pore_pressure
        return any(each is not None for each in causes)

    def strain(self, elasticity: Elasticity) -> Expr:
        """The elastic strain where there is no displacement and no flow."""
        strain = ufl.zero(3, 3)
        if self.temperature is not None:
            strain = self._thermal_strain * -self.temperature
        if self.stress is None:
            return strain
        return strain + block(elasticity.strain(block(self.stress, elasticity.size)), 3)

    def thermal_swellings(self) -> tuple[Expr, Expr]:
        """Now, and when the step began."""
        if self.temperature is None:
            return 0, 0
        heat, unit = self._heat, ufl.tr(self._thermal_strain)
        before = heat.previous - heat.initial if heat else self.earlier_temperature
        return unit * self.temperature, unit * before

    def apply(self, loads: Loads) -> None:
        for name, function in self._prescribed.items():
            self._spaces.fill(function, getattr(loads, name).reshape(-1, len(self._spaces.points)))
