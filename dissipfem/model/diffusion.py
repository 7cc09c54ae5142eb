"""One diffusion, of heat or of pore fluid: an implicit step on the corners of the cells.

The capacity is lumped, so that a short step does not overshoot at a boundary.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.functions import assign, owned
from dissipfem.loads.exchange import Exchange
from dissipfem.loads.placed import Instant
from dissipfem.mesh.domain import marked_anywhere
from dissipfem.model.diffused import Diffused
from dissipfem.model.energy import Energy
from dissipfem.model.materials import Materials
from dissipfem.model.state import State
from dissipfem.runtime.arrays import Floats, Mask


class Budget(NamedTuple):
    """The amounts of one step, at the owned nodes."""

    stored: Floats
    generated: Floats
    entered: list[Floats]
    """Through each condition."""
    residual: Floats
    """0 where the value is held."""
    diagonal: Floats
    """What the lumped terms add to the matrix."""


class Diffusion(ABC):
    """A subclass gives the densities, which are per initial volume."""

    def __init__(
        self, field: Diffused, exchange: Exchange, energy: Energy, materials: Materials
    ) -> None:
        self.field, self.kind, self.exchange = field, field.kind, exchange
        self._energy, self._materials = energy, materials
        self._spaces, self._domain = energy.spaces, energy.spaces.domain
        self._test = ufl.TestFunction(self._domain.node_space)
        self._duration, self._storing = (fem.Constant(self._domain.mesh, 0.0) for _ in range(2))
        self.is_start = self.is_steady = False
        """Whether the step is that of t = 0, and whether it then finds a steady state."""
        self.is_placed_anew = False
        """Whether the material has yet to follow it."""
        self.is_absent = ~self._nodes_of(materials.by_cell(self.kind.section) > 0)
        """At the owned nodes that no cell of such a material has."""
        self.held: Mask = self.is_absent
        self._is_sealed = self._is_open = False
        """Whether nothing is to enter, and whether the conditions that fix the value act."""
        self._time = 0.0
        self._swollen: Floats | float = 0.0
        self._forms: dict[str, LinearForm] = {}
        self._properties: dict[str, Floats] = {}
        self.changes = any(key.startswith(f"{self.kind.section}.") for key in materials.changing)
        """Whether the material changes the matrix of a given duration."""

    @property
    @abstractmethod
    def capacity(self) -> Expr:
        """What a unit of the field stores, if the body does not move."""

    @property
    @abstractmethod
    def conductivity(self) -> Expr: ...

    @abstractmethod
    def conducting_cells(self) -> Mask: ...

    def _drift(self) -> Expr:
        """The gradient at which nothing flows."""
        return ufl.zero(self._domain.dimension)

    def _redistribution(self, change: Expr) -> Expr:
        """A tested density of what is stored. Over the body it sums to 0."""
        return ufl.zero()

    def _swelling(self) -> Floats | float:
        """What the body's motion stores in the step."""
        return 0.0

    def _generated(self) -> Floats | float:
        return 0.0

    @property
    def duration(self) -> float:
        """Of the step. It is 1 for a steady state, whose amounts are rates."""
        return float(self._duration.value)

    @property
    def is_solved(self) -> bool:
        """In this step. No time passes in that of t = 0."""
        return self.is_steady or not self.is_start

    def begin_step(self, start: State, instant: Instant, inverse_step: float) -> None:
        self.is_start = instant.time == 0
        self.is_steady = self.is_start and self.field.starts_steady
        self._duration.value = self.is_steady if self.is_start else 1 / inverse_step
        self._storing.value = not self.is_steady
        self.field.begin_step(start)
        self.exchange.move_to(instant, 0.0 if self.is_start else self.duration)
        self._time = instant.time
        self._follow_conditions(is_sealed=self.is_start)
        self._swollen = 0.0

    def stop_time(self) -> None:
        """For a stage, which goes on with a step that has had its time."""
        self._duration.value = self.is_steady

    def seal(self) -> None:
        """For a state that finds its equilibrium on a new mesh: it keeps what it holds now."""
        self.stop_time()
        self._follow_conditions(is_sealed=True)
        self._swollen = self._swelling()

    def _follow_conditions(self, is_sealed: bool) -> None:
        self._is_sealed = is_sealed
        self._is_open = self.is_steady or self.is_locked or not is_sealed
        self.held = self.is_absent | (self.exchange.fixed & self._is_open)

    @cached_property
    def is_locked(self) -> bool:
        """Whether only the conditions determine a uniform value."""
        return False

    def place(self, values: Floats) -> None:
        """But where the conditions fix it."""
        assign(self.field.value, self.exchange.with_fixed(values) if self._is_open else values)
        self.is_placed_anew = True
        if self.is_steady:
            assign(self.field.initial, owned(self.field.value))

    def budget(self) -> Budget:
        values, duration = owned(self.field.value), self.duration
        stored = diagonal = np.zeros_like(values)
        if not self.is_steady:
            means = self.capacities(self.field.previous)
            diagonal = np.maximum(means, self.capacities(self.field.value))
            stored = means * (values - owned(self.field.previous))
            stored += self._swelling() - self._swollen
        generated = np.zeros_like(values) + self._generated()
        residual, entered = stored + self._conducted() - generated, []
        for port in self.exchange.ports:
            rate, conductance = port.inflow(values)
            entered.append(duration * rate * ~self.is_absent)
            residual, diagonal = residual - entered[-1], diagonal + duration * conductance
        for index, port in enumerate(self.exchange.ports):
            if port.fixes:
                entered[index] = residual * (port.nodes & self.held)
        return Budget(stored, generated, entered, residual * ~self.held, diagonal)

    def content(self) -> Floats:
        """What each node holds more than at first, if the material had always been as it is."""
        change = owned(self.field.value) - owned(self.field.initial)
        return self.capacities(self.field.initial) * change

    def capacities(self, start: fem.Function) -> Floats:
        """Their means, from these values of the field to the current ones."""
        return self._property("capacity", self.capacity)

    def whole_capacities(self) -> Floats:
        """About those of a body that is free to move."""
        return self.capacities(self.field.initial)

    def round_off(self) -> Floats:
        """Of what a node holds."""
        return 1e-11 * self.whole_capacities() * np.abs(owned(self.field.value))

    def matrix_form(self) -> ufl.Form:
        """The slope of the residual, but for `Budget.diagonal`. The material is held."""
        trial = ufl.TrialFunction(self._domain.node_space)
        return self._exchanged(self._slope(trial), trial)

    @cached_property
    def _conducted(self) -> LinearForm:
        value, previous = self.field.value, self.field.previous
        form = self._exchanged(self._slope(value) - self._drift(), value - previous)
        return LinearForm(form, self._domain)

    def _exchanged(self, slope: Expr, change: Expr) -> ufl.Form:
        """Between the nodes, on the current shape."""
        conductance = self._duration * self._energy.volume_ratio * self.conductivity
        flow = conductance * ufl.dot(slope, self._slope(self._test))
        if erosion := self._energy.damage.erosion:  # Such a cell may be inside out.
            flow = erosion.unless_eroded(flow)
        return (flow + self._storing * self._redistribution(change)) * self._spaces.rule.dx

    def _slope(self, function: Expr) -> Expr:
        return self._energy.kinematics.slope_in_space(ufl.grad(function), is_now=True)

    def _property(self, name: str, density: Expr) -> Floats:
        """Lumped, of a `density` that only the material gives."""
        if self.changes or name not in self._properties:
            self._properties[name] = self._lumped(name, density)
        return self._properties[name]

    def _lumped(self, name: str, density: Expr) -> Floats:
        if name not in self._forms:
            form = density * self._test * self._spaces.rule.dx
            self._forms[name] = LinearForm(form, self._domain)
        return self._forms[name]()

    def _nodes_of(self, cells: Mask) -> Mask:
        domain = self._domain
        nodes = marked_anywhere(domain.node_space, domain.cell_nodes[cells].ravel())
        return nodes[: domain.owned_nodes]
