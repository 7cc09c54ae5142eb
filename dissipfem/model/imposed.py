"""What acts on the body through its energy: an initial stress, a temperature, a fluid."""

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.config.schema.config import Config
from dissipfem.config.schema.load_values import Load, Value
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.laws.elasticity import Elasticity
from dissipfem.laws.orthotropy import as_coefficients
from dissipfem.laws.tensors import block
from dissipfem.loads.initial_stress import initial_stress
from dissipfem.loads.loading import Loads
from dissipfem.model.materials import Materials
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import Mistakes

EXPANSION = "elasticity.thermal_expansion"


def _expansions(materials: Materials) -> Floats:
    axes, along = materials.axes(), materials.listed(EXPANSION, materials.values(EXPANSION))
    return np.asarray(np.einsum("k...,...ki,...kj->...ij", np.broadcast_arrays(*along), axes, axes))


def _effective_normals(
    total: dict[tuple[int, int], Floats], pore_pressure: Value, places: Floats
) -> dict[tuple[int, int], Floats]:
    values = Load(pore_pressure)(np.zeros(1), places.reshape(-1, 3), 0.0)
    first = np.broadcast_to(values[0], places[..., 0].size).reshape(places.shape[:2])
    return {(axis, axis): total.get((axis, axis), 0) + first for axis in range(3)}


class Imposed:
    def __init__(
        self, config: Config, spaces: Discretisation, materials: Materials, mistakes: Mistakes
    ) -> None:
        self._spaces = spaces
        self.initial_stress: Expr | None = None
        """The effective one."""
        self.largest_stress = 0.0
        if config.initial_stress:
            entries = initial_stress(config.initial_stress, spaces, mistakes)
            if config.pore_pressure is not None:
                entries |= _effective_normals(entries, config.pore_pressure, spaces.places)
            sizes = np.array([np.abs(each).max(initial=0) for each in entries.values()])
            self.largest_stress = parallel.largest(spaces.domain.comm, sizes)
            coefficients = materials.follow(
                lambda make: {pair: make(each) for pair, each in entries.items()}
            )
            self.initial_stress = ufl.as_matrix(
                [[coefficients.get((min(i, j), max(i, j)), 0) for j in range(3)] for i in range(3)]
            )
        zeros = np.zeros((spaces.domain.cell_count, len(spaces.points)))
        self.temperature, self.crack_pressure, self.pore_pressure = (
            None if value is None else spaces.cell_function(zeros)
            for value in (config.temperature, config.crack_pressure, config.pore_pressure)
        )
        self.thermal_expansion = self.expansion = 0
        self.thermal_strain = ufl.zero(3, 3)
        """Of a unit of temperature."""
        if self.temperature is not None:
            self.thermal_expansion = materials.value(EXPANSION)
            self.expansion = self.thermal_expansion * self.temperature
            self.thermal_strain = self.thermal_expansion * ufl.Identity(3)
        self._is_directed = self.temperature is not None and materials.has(f"{EXPANSION}.0")
        if self._is_directed:
            self.thermal_strain = materials.follow(
                lambda coefficient: as_coefficients(_expansions(materials), coefficient)
            )

    @property
    def has_strain(self) -> bool:
        causes = self.initial_stress, self.temperature, self.pore_pressure
        return any(each is not None for each in causes)

    def strain(self, elasticity: Elasticity) -> Expr:
        """The elastic strain where there is no displacement and no flow."""
        strain = -self.expansion * ufl.Identity(3)
        if self._is_directed:
            strain = self.thermal_strain * self.temperature * -1
        if self.initial_stress is None:
            return strain
        return strain + block(elasticity.strain(block(self.initial_stress, elasticity.size)), 3)

    def apply(self, loads: Loads) -> None:
        for function, values in (
            (self.temperature, loads.temperature),
            (self.crack_pressure, loads.crack_pressure),
            (self.pore_pressure, loads.pore_pressure),
        ):
            if function is not None:
                self._spaces.fill(function, values.reshape(-1, len(self._spaces.points)))
