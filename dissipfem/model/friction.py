"""The problem of a frictional material at a point.

The mean stress is an unknown of its own, in a poorer space than the strain, and the change of
volume is met only against that space. So neither flow at constant volume nor dilatant flow locks.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.split_space import split_space
from dissipfem.laws.friction import UNLIMITED, Frictional, Sliding
from dissipfem.laws.tensors import magnitude
from dissipfem.model.interfaces import interface_features
from dissipfem.model.local_problem import LocalProblem
from dissipfem.model.model import Model
from dissipfem.model.old_faults import Slip, old_faults_of
from dissipfem.model.terms import Arguments
from dissipfem.runtime.arrays import Floats, Indices

OPENING = "sliding"
"""Of that variable, a point solves only for the swelling that lowers its own mean stress."""


class FrictionalProblem(LocalProblem):
    """At a given mean stress. An old fault slips first, and the rock answers what is left."""

    def __init__(self, model: Model) -> None:
        energy, spaces, materials = model.energy, model.spaces, model.materials
        assert energy.plasticity is not None
        assert isinstance(energy.plasticity.criterion, Frictional)
        self.law = law = energy.plasticity.criterion
        space = nodal_pressure_space(model)
        self.is_continuous = space is not None
        # Where a crack opens unevenly, a cell's mean volume would squeeze it sideways.
        self.is_diagonal = energy.elastic.follows_flow or spaces.domain.is_simplex
        own = spaces.rule.point_space() if self.is_diagonal else spaces.pressure_space()
        self.mean_stress = fem.Function(space or own)
        """Without the initial stress, and before any degradation or return to the apex."""
        self.dilatation = self.mean_stress / energy.elastic.law.bulk + 3 * energy.imposed.expansion
        """The change of volume that it stands for."""
        self.sliding, self.dilation = energy.internal.increments[OPENING], spaces.point_function()
        """The second is the swelling of the flow."""
        self.completion = fem.Constant(spaces.domain.mesh, 1.0)
        """How far the stress returns to the yield surface. 0 makes the response elastic."""
        super().__init__(energy, {OPENING: spaces.point_function()}, further_rows=1)
        self.results += [self.sliding, self.dilation]

        self.old_faults = old_faults = old_faults_of(model, law)
        swells = _is_cut_off(model) or materials.is_ever_set("plasticity.dilation_angle")
        self.dilates = swells or old_faults is not None
        self._stored = energy.plastic_soundness(energy.arguments)
        self._soundness = old_faults.soundness(self._stored) if old_faults else self._stored
        self.functions.append(self._envelope())

    def _arguments(self, increments: dict[str, Expr]) -> Arguments:
        dilatation = self.dilatation - increments.pop(OPENING)
        return replace(super()._arguments(increments), dilatation=dilatation)

    def _envelope(self) -> tuple[Expr, list[Expr]]:
        """As `principal_return.c` calls it."""
        arguments = [ufl.Constant(self.mean_stress.function_space.mesh) for _ in range(4)]
        *deviators, pressure = variables = [*map(ufl.variable, arguments)]
        overstress, drop = self.law.overstress(deviators, pressure, self._soundness)
        slopes = (ufl.diff(overstress, each) for each in variables)
        return expand_derivatives(ufl.as_vector([overstress, *slopes, drop])), arguments

    @cached_property
    def _trial(self) -> tuple[Expr, Expr]:
        """The deviator and the pressure, if nothing flowed."""
        force, size = super().force, len(self.law.basis)
        return ufl.as_vector([force[index] for index in range(size)]), -force[size]

    @cached_property
    def _slip(self) -> Slip:
        if not self.old_faults:
            return Slip(ufl.zero(len(self.law.basis)), 0)
        deviator, pressure = self._trial
        least = ufl.max_value(self.law.apex(self._soundness), -self.law.tensile_strength)
        pressure = ufl.max_value(pressure, least)
        return self.old_faults.slip(deviator, self.hessian[0, 0] / 2, pressure)

    @property
    def _slipped(self) -> Expr:
        """The old fault's part of z."""
        flow = self.completion * self._slip.flow
        return ufl.as_vector([*flow, *[0] * (self.starts[-1] - len(flow))])

    @property
    def force(self) -> Expr:
        return super().force - self.hessian * self._slipped

    @property
    def _elastic_increment(self) -> Expr:
        """Of `Sliding.dilatation`, if nothing flowed."""
        return self.dilatation - Sliding(*self._energy.internal.previous[OPENING]).dilatation

    @cached_property
    def _resting(self) -> PointValues:
        increments, spaces = Sliding(0, self._elastic_increment, 0, 0), self._energy.spaces
        return PointValues(ufl.as_vector(increments), spaces.points, spaces.domain)

    def rest(self, cells: Indices | None) -> None:
        """Fill `results` for these cells, or for all, as if nothing flowed."""
        count, chosen = len(self._energy.spaces.points), slice(None) if cells is None else cells
        self.dilation.x.array.reshape(-1, count)[chosen] = 0
        width = count * len(Sliding._fields)
        self.sliding.x.array.reshape(-1, width)[chosen] = self._resting(cells).reshape(-1, width)

    def row(self) -> list[Expr]:
        law, slip = self.law, self._slip
        return [
            *super().row(),
            *(law.dilatancy, law.roundness, law.tensile_strength),
            -law.apex(self._soundness),
            *(self._stored, self.completion, self._elastic_increment),
            *(self.completion * each for each in (slip.swelling, *slip.flow)),
        ]

    def overstress(self) -> Floats:
        """At each point of a body at rest: how far its stress lies beyond the strength."""
        spaces, (deviator, pressure) = self._energy.spaces, self._trial
        tensors = PointValues(self.law.basis.tensor(deviator), spaces.points, spaces.domain)()
        deviators = spaces.point_function(3)
        deviators.x.array[:] = np.linalg.eigvalsh(tensors)[:, ::-1].ravel()
        shear, _ = self.law.overstress([*deviators], pressure, self._soundness)
        excess = ufl.max_value(shear, deviators[0] - pressure - self.law.tensile_strength)
        if self.old_faults:
            excess = ufl.max_value(excess, self.hessian[0, 0] * magnitude(self._slip.flow))
        return PointValues(self.present[0] * excess, spaces.points, spaces.domain)()

    def changes(self, softening: Expr) -> tuple[Arguments, Expr]:
        """Only their derivatives count: those of the solved arguments, and of `dilation`."""
        *flows, dilation = self.compliance * (-self.gradient - self.hessian * self._slipped)
        increments = self._parts(softening * (ufl.as_vector(flows) + self._slipped))
        dilation += self.completion * self._slip.swelling
        return self._arguments(increments), softening * dilation


def _is_cut_off(model: Model) -> bool:
    return model.materials.extremes("plasticity.tensile_strength")[0] < UNLIMITED


def nodal_pressure_space(model: Model) -> fem.FunctionSpace | None:
    """For linear simplices. But where a crack or a cut-off opens, each cell must do so alone."""
    opens = model.energy.breaks or _is_cut_off(model)
    if not model.spaces.has_one_point or model.energy.is_minimised or opens:
        return None
    return split_space(model.domain, interface_features(model))
