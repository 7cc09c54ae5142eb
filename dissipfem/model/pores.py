"""Biot's consolidation: ṗ/M + α div u̇ = div(m (∇p − ρf g))."""

from functools import cached_property

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.spaces import Rule
from dissipfem.laws import diffusion as laws
from dissipfem.loads.exchange import Exchange
from dissipfem.loads.loading import Loading
from dissipfem.loads.placed import Instant
from dissipfem.model.diffused import Diffused
from dissipfem.model.diffusion import Diffusion
from dissipfem.model.energy import Energy
from dissipfem.model.materials import Coefficient, Materials
from dissipfem.model.state import State
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask

# By the degree of u: how much of the difference between the lumped and the consistent mass matrix
# keeps a column free of overshoot.
SMOOTHING = {1: 1.5, 2: 1.0}


class Seepage(Diffusion):
    """At t = 0 the body is undrained, unless it starts from a steady state."""

    def __init__(
        self,
        field: Diffused,
        exchange: Exchange,
        energy: Energy,
        materials: Materials,
        loading: Loading,
    ) -> None:
        super().__init__(field, exchange, energy, materials)
        self._loading, self._has_faults = loading, materials.has("pores.fault_mobility")
        self.changes |= self._has_faults or energy.breaks or bool(materials.changing)
        self._storage = materials.follow(
            lambda make: make(1 / materials.values("pores.biot_modulus", np.inf))
        )
        sound = materials.value("pores.biot_coefficient")
        bulk = energy.elastic.law.bulk
        if energy.viscosity is not None:  # It stiffens the skeleton in a short step.
            bulk, self.changes = bulk + energy.viscosity * energy.inverse_step / 3, True
        self._compliance = sound**2 / bulk
        self._coefficient = sound
        if energy.breaks:
            stiffness = energy.damage.soundness(energy.arguments)
            self._coefficient = energy.imposed.porous * laws.biot_coefficient(sound, stiffness)
        self._mobility = materials.value("pores.mobility")
        self._broken_mobility = materials.follow(self._broken) if self._has_faults else None
        self._density = materials.value("pores.fluid_density")
        shape = self._spaces.places.shape[:2]
        self._gravity = [
            (part, self._spaces.cell_function(np.zeros(shape)))
            for part in (loading.gravity if materials.is_ever_set("pores.fluid_density") else ())
        ]
        self._is_relaxed = False

    def _broken(self, make: Coefficient) -> Expr:
        values = self._materials.values
        given = values("pores.fault_mobility", np.nan)
        return make(np.where(np.isnan(given), values("pores.mobility"), given))

    @property
    def capacity(self) -> Expr:
        return self._storage

    @cached_property
    def conductivity(self) -> Expr:
        if self._broken_mobility is None:
            return self._mobility
        samples = self._spaces.rule.samples(self._energy.phase_field)
        values = [laws.mobility(self._mobility, self._broken_mobility, each) for each in samples]
        return sum(values) / len(values)

    def conducting_cells(self) -> Mask:
        return self._materials.by_cell("pores.mobility") > 0

    @property
    def is_solved(self) -> bool:
        return self.is_steady or not self._is_relaxed

    def begin_step(self, start: State, instant: Instant, inverse_step: float) -> None:
        super().begin_step(start, instant, inverse_step)
        self._is_relaxed = inverse_step == 0
        if (earlier := self._energy.imposed.earlier_temperature) is not None:
            before = Instant(max(instant.time - self.duration, 0.0))
            values = self._loading.temperature[0].at(before) * (not self.is_start)
            self._spaces.fill(earlier, values.reshape(self._spaces.places.shape[:2]))
        for part, function in self._gravity:
            self._spaces.fill(function, part.at(instant).reshape(self._spaces.places.shape[:2]))

    def _drift(self) -> Expr:
        if not self._gravity:
            return super()._drift()
        return self._density * ufl.as_vector([function for _, function in self._gravity])

    def _redistribution(self, change: Expr) -> Expr:
        """It lumps what the skeleton stores too. That also keeps equal orders from oscillating."""
        domain = self._domain
        lumping = domain.dimension + 1 if domain.is_simplex else 2
        spread = Rule(domain, 1).covariance(change, self._test)
        return SMOOTHING[self._spaces.degree] * lumping * self._compliance * spread

    def _swelling(self) -> Floats:
        return self._lumped("swelling", self._densities[0])

    def content(self) -> Floats:
        return super().content() + self._lumped("content", self._densities[1])

    @cached_property
    def _densities(self) -> tuple[Expr, Expr]:
        """Of the fluid that the skeleton has taken up: in the step, and in all."""
        energy, arguments = self._energy, self._energy.arguments
        now, before = energy.imposed.thermal_swellings()
        now = energy.fluids.volume(ufl.tr(arguments.strain) - now)
        before = energy.fluids.volume(ufl.tr(arguments.previous_strain) - before)
        return self._coefficient * (now - before), self._coefficient * now

    def compliances(self) -> Floats:
        """What a unit of pressure would store in the skeleton, at a fixed total stress."""
        return self._property("compliance", self._compliance)

    def whole_capacities(self) -> Floats:
        return super().whole_capacities() + self.compliances()

    def round_off(self) -> Floats:
        return super().round_off() + 1e-13 * self._property("volume", 1)

    def coupling_form(self, pressure: Expr) -> ufl.Form:
        """The force of this `pressure`, on an elastic body. Its transpose gives the swelling."""
        energy, test = self._energy, ufl.TestFunction(self._spaces.displacement_space)
        change = energy.kinematics.derivative(
            energy.fluids.volume(ufl.tr(energy.arguments.strain)), test
        )
        return self._coefficient * change * pressure * self._spaces.rule.dx

    @cached_property
    def is_locked(self) -> bool:
        """Whether a uniform pressure could store no fluid at all."""
        if self._materials.has("pores.biot_modulus") or self._loading.followers:
            return False
        test, comm = ufl.TestFunction(self._spaces.displacement_space), self._domain.comm
        change = self._coefficient * ufl.tr(self._energy.kinematics.gradient(test))
        forces = np.abs(LinearForm(change * self._spaces.rule.dx, self._domain)())
        whole, forces[self._loading.supports.dofs] = parallel.largest(comm, forces), 0
        return parallel.largest(comm, forces) <= 1e-9 * whole
