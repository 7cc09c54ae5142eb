"""Energies and stresses for the output, from the same terms that are minimised."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import ufl

from dissipfem.discretisation.compiler import CellTensors, Integral, PointValues
from dissipfem.laws.tensors import deviator, magnitude
from dissipfem.model.energy import TERMS, Energy, Term
from dissipfem.observers.records import Energies
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

HISTORY_TERMS = ("plastic", "isotropic", "viscoelastic", "viscoplastic")


class Measures:
    def __init__(self, energy: Energy) -> None:
        self._energy = energy
        self._domain = energy.spaces.domain

    def energies(self) -> tuple[Energies, Energies, float]:
        """The terms of the step, those with a history if it had started from rest, and the sum."""
        names, by_cell = self._by_cell
        local = np.sum([np.ones(len(each)) @ by_cell(each) for each in self._domain.batches()], 0)
        values = dict(zip(names, parallel.summed(self._domain.comm, local).tolist(), strict=True))
        return (
            Energies(*(values.get(name, 0.0) for name in TERMS)),
            Energies(*(values.get(f"{name}_from_rest", 0.0) for name in TERMS)),
            sum(values.get(name, 0.0) for name in (*TERMS, "fluid")),
        )

    @cached_property
    def _by_cell(self) -> tuple[list[str], CellTensors]:
        """One pass over the cells gives every term."""
        terms = self._energy.terms(self._energy.variables) + self._terms_from_rest()
        names = list(dict.fromkeys(term.name for term in terms))
        test = ufl.TestFunction(self._energy.spaces.cell_space(len(names)))
        form = sum(each.density * test[names.index(each.name)] * each.rule.dx for each in terms)
        return names, CellTensors(form, self._domain)

    def _terms_from_rest(self) -> list[Term]:
        """The terms if the state were reached from rest in unit time: norms for backtracking."""
        variables = self._energy.variables
        plastic_strain = variables.previous_plastic_strain + variables.flow
        from_rest = replace(
            variables,
            flow=plastic_strain,
            flow_norm=magnitude(plastic_strain),
            previous_strain=ufl.zero(3, 3),
            previous_plastic_strain=ufl.zero(len(plastic_strain)),
            previous_accumulated=0.0,
            inverse_step=1.0,
        )
        if plasticity := self._energy.plasticity:  # A curve only rises from there.
            from_rest = replace(from_rest, yield_stress=plasticity.yield_stress)
        return [
            term._replace(name=f"{term.name}_from_rest")
            for term in self._energy.terms(from_rest)
            if term.name in HISTORY_TERMS
        ]

    def stress(self) -> Floats:
        """The mean over each cell of ∂E/∂(Eu), with its viscous part: (cells, 3, 3)."""
        entries = self._stress_form()
        entries /= self._weights.sum(axis=1, keepdims=True)
        return entries.take([[0, 1, 2], [1, 3, 4], [2, 4, 5]], axis=1)

    def shear_rate(self) -> Floats:
        """√2 |dev ε̇| over the last step, as the mean over each cell."""
        return self.cell_means(self._shear_rate())

    @cached_property
    def _shear_rate(self) -> PointValues:
        variables = self._energy.variables
        change = magnitude(deviator(variables.strain - variables.previous_strain))
        return PointValues(
            2**0.5 * variables.inverse_step * change, self._energy.spaces.points, self._domain
        )

    def cell_means(self, values: Floats) -> Floats:
        """From one row for each quadrature point to one for each cell."""
        by_cell = values.reshape(*self._weights.shape, -1)
        if self._weights.shape[1] == 1:
            return by_cell[:, 0]
        shares = self._weights / self._weights.sum(axis=1, keepdims=True)
        return np.asarray(np.einsum("cp,cpv->cv", shares, by_cell))

    @cached_property
    def _weights(self) -> Floats:
        test = ufl.TestFunction(self._energy.previous_accumulated.function_space)
        return CellTensors(test * self._energy.spaces.rule.dx, self._domain)()

    @cached_property
    def _stress_form(self) -> CellTensors:
        energy = self._energy
        test = ufl.TestFunction(energy.spaces.cell_space(6))
        form = 0
        for term, stress in energy.stresses(energy.variables):
            entries = [stress[i, j] for i in range(3) for j in range(i, 3)]
            if term.name != "fluid":  # The solid's stress is shown.
                form += ufl.dot(ufl.as_vector(entries), test) * term.rule.dx
        return CellTensors(form, self._domain)

    @cached_property
    def residual_energy(self) -> Integral:
        """The part of the elastic energy that the residual stiffness η stores."""
        assert self._energy.fracture is not None
        residual_stiffness = self._energy.fracture.residual_stiffness
        elastic = self._energy.form("elastic")
        without = ufl.replace(elastic, {residual_stiffness: ufl.zero()})
        return Integral(elastic - without, self._domain)
