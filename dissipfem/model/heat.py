"""Conduction: c Ṫ = div(k ∇T) + source + χ · dissipation."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.functions import assign
from dissipfem.laws.diffusion import conducting_share
from dissipfem.loads.exchange import Exchange
from dissipfem.loads.placed import Instant
from dissipfem.model.derivatives import dissipated_terms
from dissipfem.model.diffused import Diffused
from dissipfem.model.diffusion import Diffusion
from dissipfem.model.energy import Energy
from dissipfem.model.enthalpy import Enthalpy
from dissipfem.model.materials import Materials
from dissipfem.model.plastic import plastic_terms
from dissipfem.model.state import State
from dissipfem.runtime.arrays import Floats, Mask


class Conduction(Diffusion):
    def __init__(
        self, field: Diffused, exchange: Exchange, energy: Energy, materials: Materials
    ) -> None:
        super().__init__(field, exchange, energy, materials)
        self.is_nonlinear = self.changes
        """Whether its own values may depend on T."""
        self.changes |= energy.breaks
        has_enthalpy = "heat.capacity" in materials.changing
        self._enthalpy = Enthalpy(energy.spaces, materials) if has_enthalpy else None
        self._has_source = materials.is_ever_set("heat.source")
        self._capacity, self._conductivity, self._source, self._share = (
            materials.value(f"heat.{key}")
            for key in ("capacity", "conductivity", "source", "dissipation")
        )
        variables = energy.plasticity.criterion.variables if energy.plasticity else {}
        self._first = {
            name: fem.Function(energy.internal.previous[name].function_space)
            for name in variables.keys() - energy.internal.bases.keys()
        }
        """When the step began. Its stages move `previous` on."""
        self.follows_flow = materials.is_ever_set("heat.dissipation") and bool(self._work)
        self._open = fem.Function(self._domain.node_space)
        """v when the step began. A crack that insulated as it grew would heal and grow in turn."""
        self._is_foreseen = False
        self._last_power: Floats = np.zeros(self._domain.owned_nodes)

    @property
    def capacity(self) -> Expr:
        return self._capacity

    def capacities(self, start: fem.Function) -> Floats:
        if not self._enthalpy:
            return super().capacities(start)
        return self._enthalpy.mean_capacities(start, self.field.value, self._time)

    @cached_property
    def conductivity(self) -> Expr:
        if not (self._energy.breaks and (fracture := self._energy.fracture)):
            return self._conductivity
        samples = self._spaces.rule.samples(self._open)
        share = sum(map(conducting_share, samples)) / len(samples) + fracture.residual_stiffness
        return self._conductivity * ufl.min_value(share + 1 - fracture.present, 1)

    def conducting_cells(self) -> Mask:
        return self._materials.by_cell("heat.conductivity") > 0

    def begin_step(self, start: State, instant: Instant, inverse_step: float) -> None:
        super().begin_step(start, instant, inverse_step)
        assign(self._open, start.phase_field)
        for name, function in self._first.items():
            function.x.array[:] = start[name].ravel()

    @contextmanager
    def foreseeing(self) -> Iterator[None]:
        """Before the flow of a step is known, take it to heat as it last did."""
        self._is_foreseen = True
        try:
            yield
        finally:
            self._is_foreseen = False

    def _generated(self) -> Floats | float:
        made = self.duration * self._property("source", self._source) if self._has_source else 0.0
        if not self.follows_flow or self._is_sealed:
            return made
        if self._is_foreseen:
            return made + self.duration * self._last_power
        work = self._lumped("work", self._heating)
        self._last_power = work * float(self._energy.inverse_step.value)
        return made + work

    @cached_property
    def _heating(self) -> Expr:
        return self._share * sum(self._work)

    @cached_property
    def _work(self) -> list[Expr]:
        """The densities of what flow and viscosity take in the step, at their last stresses."""
        energy, arguments = self._energy, self._energy.arguments
        work = [term.density for term in dissipated_terms(energy) if not term.resists]
        if not energy.plasticity:
            return work
        variables = {name: ufl.variable(arguments.previous[name]) for name in self._first}
        marked = replace(arguments, previous={**arguments.previous, **variables})
        soundness = energy.plastic_soundness(arguments)
        terms = plastic_terms(energy.plasticity, marked, soundness, self._spaces.rule)
        spent = sum(term.density for term in terms if term.kind == "energy")
        return work + [
            ufl.inner(ufl.diff(spent, each), energy.internal.expression(name) - self._first[name])
            for name, each in sorted(variables.items())
        ]
