"""Energies and stresses for the output, from the same terms that are minimised."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import ufl
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import CellTensors, Integral, PointValues
from dissipfem.laws.hardening import YieldStress
from dissipfem.laws.tensors import deviator, magnitude
from dissipfem.model.derivatives import dissipated_terms
from dissipfem.model.energy import Energy
from dissipfem.model.terms import Term
from dissipfem.observers.records import Energies
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

BOUNDED_TERMS = ("plastic", "isotropic", "viscoelastic", "viscoplastic")
"""Those with a history for which backtracking has a lower bound."""


class StepEnergies(NamedTuple):
    stored: Energies
    """The terms that are functions of the state."""
    dissipated: Energies
    """By the others, in this step."""
    from_rest: Energies
    """The terms with a history, if the step had started from rest."""
    minimised: float
    """The sum of all terms."""

    def after(self, before: Energies | None, has_dissipated: bool = True) -> Energies:
        """With all that has been dissipated. Step 0 counts nothing of it."""
        totals = {
            name: before[name] + has_dissipated * value if before else 0.0
            for name, value in self.dissipated.items()
        }
        return Energies(self.stored | totals)


class Measures:
    def __init__(self, energy: Energy) -> None:
        self._energy = energy
        self._domain = energy.spaces.domain

    def energies(self) -> StepEnergies:
        keys, by_cell = self._by_cell
        local = np.sum([np.ones(len(each)) @ by_cell(each) for each in self._domain.batches()], 0)
        parts: defaultdict[str, Energies] = defaultdict(Energies)
        for (part, name), value in zip(
            keys, parallel.summed(self._domain.comm, local), strict=True
        ):
            parts[part][name] = float(value)
        minimised = sum(sum(parts[kind].values()) for kind in ("energy", "dissipation", "load"))
        return StepEnergies(parts["energy"], parts["dissipated"], parts["from rest"], minimised)

    @cached_property
    def names(self) -> list[str]:
        """Of the terms that count in the total."""
        terms = self._energy.terms(self._energy.arguments)
        return list(dict.fromkeys(term.name for term in terms if term.kind != "load"))

    @cached_property
    def _by_cell(self) -> tuple[list[tuple[str, str]], CellTensors]:
        """One pass over the cells gives every term."""
        terms: list[tuple[str, Term]] = [
            (term.kind, term) for term in self._energy.terms(self._energy.arguments)
        ]
        terms += [("dissipated", term) for term in dissipated_terms(self._energy)]
        terms += [("from rest", term) for term in self._terms_from_rest()]
        keys = list(dict.fromkeys((part, term.name) for part, term in terms))
        test = ufl.TestFunction(self._energy.spaces.cell_space(len(keys)))
        form = sum(
            term.density * test[keys.index((part, term.name))] * term.rule.dx
            for part, term in terms
        )
        return keys, CellTensors(form, self._domain)

    def _terms_from_rest(self) -> list[Term]:
        """The terms if the state were reached from rest in unit time: norms for backtracking."""
        arguments = self._energy.arguments
        totals = {name: arguments.current(name) for name in arguments.increments}
        from_rest = replace(
            arguments,
            increments=totals,
            norms={name: magnitude(each) for name, each in totals.items()},
            previous_strain=ufl.zero(3, 3),
            previous={name: 0 * each for name, each in arguments.previous.items()},
            inverse_step=1.0,
        )
        if plasticity := self._energy.plasticity:  # A curve only rises from there.
            from_rest = replace(from_rest, yield_stress=YieldStress(plasticity.curve_start))
        return [term for term in self._energy.terms(from_rest) if term.name in BOUNDED_TERMS]

    def stress(self) -> Floats:
        """Cauchy's, with its viscous part, as the mean over each cell: (cells, 3, 3)."""
        stress = np.empty((self._domain.cell_count, 3, 3))
        for chunk, cells in zip(self._domain.chunks(), self._domain.batches(), strict=True):
            entries = self._stress_form(cells)
            means = entries[:, :-1] / entries[:, -1:]
            stress[chunk] = means.take([[0, 1, 2], [1, 3, 4], [2, 4, 5]], axis=1)
        return stress

    def shear_rate(self) -> Floats:
        """√2 |dev ε̇| over the last step, as the mean over each cell."""
        return self.cell_means(self._shear_rate())

    @cached_property
    def _shear_rate(self) -> PointValues:
        arguments = self._energy.arguments
        change = magnitude(deviator(arguments.strain - arguments.previous_strain))
        return PointValues(
            2**0.5 * arguments.inverse_step * change, self._energy.spaces.points, self._domain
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
        test = ufl.TestFunction(self._energy.spaces.rule.point_space())
        return CellTensors(test * self._energy.spaces.rule.dx, self._domain)()

    @cached_property
    def _stress_form(self) -> CellTensors:
        energy = self._energy
        test, rule = ufl.TestFunction(energy.spaces.cell_space(7)), energy.spaces.rule
        form = energy.volume_ratio * test[6] * rule.dx
        parts = [  # In a crack, the solid's stress is shown.
            (each, part) for each, part in energy.stresses(energy.arguments) if each.name != "fluid"
        ]
        for each in dict.fromkeys(term.rule for term, _ in parts):
            stress: Expr = sum(part for term, part in parts if term.rule == each)
            stress = energy.kinematics.in_space(stress) if each == rule else stress
            entries = [stress[i, j] for i in range(3) for j in range(i, 3)]
            form += ufl.dot(ufl.as_vector([*entries, 0]), test) * each.dx
        return CellTensors(form, self._domain)

    @cached_property
    def residual_energy(self) -> Integral:
        """The part of the elastic energy that the residual stiffness η stores."""
        assert self._energy.fracture is not None
        residual_stiffness = self._energy.fracture.residual_stiffness
        elastic = self._energy.form("elastic")
        without = ufl.replace(elastic, {residual_stiffness: ufl.zero()})
        return Integral(elastic - without, self._domain)
