"""All boundary conditions and loads, placed on the mesh."""

import functools
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from ufl.core.expr import Expr

from dissipfem.config.load_peaks import step_times
from dissipfem.config.schema.conditions import MOTION, BoundaryCondition, condition_names
from dissipfem.config.schema.config import Config, transports
from dissipfem.config.schema.load_values import Value
from dissipfem.config.schema.rigid_bodies import body_names
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.loads.carriers import Carriers
from dissipfem.loads.conditions import Condition, place_condition
from dissipfem.loads.contact import Contact
from dissipfem.loads.exchange import Exchange
from dissipfem.loads.fluid import FluidAtBoundary
from dissipfem.loads.followers import FollowerPressure, Followers, Surface
from dissipfem.loads.forces import Force, SpreadForce, TotalForce
from dissipfem.loads.foundation import Foundation
from dissipfem.loads.placed import Instant, PlacedLoad
from dissipfem.loads.rigid import ADVICE, FreeMotions, motions_by_piece
from dissipfem.loads.rim import Rim
from dissipfem.loads.supports import Supports, hold_axis, place_displacement
from dissipfem.mesh.initial_cracks import InitialCracks
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.runtime.errors import InputError, Key, Mistakes


@dataclass(frozen=True)
class Loads:
    """The loads at one instant, on the dofs that this rank owns."""

    instant: Instant
    prescribed: Floats
    force: Floats
    resultants: dict[Key, Floats]
    """These two are on the body at rest, unless they come from `Loading.followed`."""
    temperature: Floats
    crack_pressure: Floats
    pore_pressure: Floats
    """These three are at the quadrature points, or empty."""
    travels: Floats
    """The displacements of all rigid bodies, on every rank."""
    has_forces: bool = True

    def arrays(self) -> list[Floats]:
        return [each for each in vars(self).values() if isinstance(each, np.ndarray)]

    def without_forces(self) -> Self:
        return replace(self, force=0 * self.force, has_forces=False)


class Density(NamedTuple):
    value: Expr
    move_to: Callable[[float, Floats], None]
    """It gives `value` that of a time and a change of the temperature."""


class Loading:
    def __init__(
        self,
        config: Config,
        spaces: Discretisation,
        kinematics: Kinematics,
        open_cracks: InitialCracks | None,
        length: float,
        density: Density,
        young: Floats,
        mistakes: Mistakes,
    ) -> None:
        """`length` is the cracks' ℓ, and `young` is by cell."""
        self._spaces, self._density, self._open_cracks = spaces, density, open_cracks
        self._domain = spaces.domain
        self.times = step_times(config)
        self.is_controlled = config.control is not None
        self._is_remeshed = bool(config.mesh.remesh)
        self.placed: list[Condition] = []
        self.forces: dict[Key, Force] = {}
        self.surface, self.followers = Surface(spaces, kinematics), Followers()
        self.torn: Carriers | None = None
        """Those of the initial cracks and the tears, once there is a tear."""
        self._prescribed: list[PlacedLoad] = []
        before = len(mistakes)
        for index, name in enumerate(condition_names(config.boundary_conditions)):
            self._place(name, index, config.boundary_conditions[index], mistakes)
        self.conditions = [each for each in self.placed if MOTION in each.section.subjects]
        """Those that hold or load the body."""
        self.exchanges = {
            kind: Exchange(kind, self.placed, self.surface) for kind in transports(config)
        }
        if self.followers:
            self._mark_firm()
        self._body_forces: list[Expr] = []
        for name, factor in (("body_force", 1), ("gravity", density.value)):
            if vector := getattr(config, name):
                values = dict(zip("xyz", vector, strict=False))
                self.forces[name,] = SpreadForce((name,), values, spaces, density=factor)
                self._body_forces.append(self.forces[name,].density)
        self.gravity = [self._at_points("gravity", each)[0] for each in config.gravity or ()]
        self.heating = np.zeros(0)
        """At the quadrature points, where the temperature is solved for and a material uses it."""
        self.temperature = self._at_points("temperature", config.temperature)
        self._crack_pressure = self._at_points("crack_pressure", config.crack_pressure)
        self._pore_pressure = self._at_points("pore_pressure", config.pore_pressure)
        self._strains = [*self.temperature, *self._pore_pressure]
        """The loads that strain a free body."""
        self.supports = Supports([*self._prescribed, *hold_axis(self._prescribed, spaces)], spaces)
        self.contacts: list[Contact] = []
        if config.rigid_bodies:
            self._place_rigid_bodies(config, young, mistakes)
        self.fluid = None
        if open_cracks and config.crack_pressure is not None and open_cracks.meet_boundary:
            self.fluid = FluidAtBoundary(
                config.crack_pressure, spaces, open_cracks, length, self.supports.dofs
            )
        forces = [part for each in self.forces.values() for part in each.parts]
        forces += self._crack_pressure
        self.parts = [*self._prescribed, *forces, *self._strains, *self.followers.parts]
        self.parts += [part for each in self.exchanges.values() for part in each.parts]
        self._check(config, forces, mistakes, are_placed=len(mistakes) == before)

    def _check(
        self, config: Config, forces: list[PlacedLoad], mistakes: Mistakes, are_placed: bool
    ) -> None:
        """That the loads are finite, agree and hold the body. It finds the free motions too."""
        before = len(mistakes)
        self.has_forces = self._any_nonzero(forces, mistakes)
        travels = [part for each in self.contacts for part in each.parts]
        ports = [port for each in self.exchanges.values() for port in each.ports]
        flows = [part for each in self.exchanges.values() for part in each.parts]
        self._any_nonzero([*self._prescribed, *self._strains, *travels, *flows], mistakes)
        if len(mistakes) == before:
            mistakes += [each for port in ports for each in port.mistakes(self.times)]
            mistakes += self.supports.contradictions(self.times)
        if are_placed and len(mistakes) == before:
            with mistakes.under("boundary_conditions"):
                springs = [each.restraints() for _, each in self.followers]
                self.free_motions = FreeMotions(self._spaces, self.supports.dofs, springs)
                if self.free_motions.exist:
                    self._check_free_body(config)

    def at(self, time: float, load: float = 0.0) -> Loads:
        instant, size = Instant(time, load), self._domain.dimension
        with parallel.together(self._domain.comm):
            temperature, crack_pressure, pore_pressure = (
                parts[0].at(instant) if parts else np.zeros(0)
                for parts in (self.temperature, self._crack_pressure, self._pore_pressure)
            )
        temperature = temperature if self.temperature else self.heating
        self._density.move_to(time, temperature)
        nodal = {key: force.nodal(instant) for key, force in self.forces.items()}
        force = sum(nodal.values(), np.zeros(self._spaces.owned_dofs))
        if nodal and self._carriers:
            force = self._carriers.passed_on(force)
        if self.fluid:
            force = force + self.fluid.nodal(instant, force)
        return Loads(
            instant,
            self.supports.values(instant),
            self.free_motions.balanced(force, time) if self.free_motions.exist else force,
            {key: values.reshape(-1, size).sum(axis=0) for key, values in nodal.items()},
            temperature,
            crack_pressure,
            pore_pressure,
            np.ravel([each.travel_at(instant) for each in self.contacts]),
        )

    def followed(self, loads: Loads) -> Loads:
        """At the current displacement. The followers must have moved to the instant of `loads`."""
        (passed, kept), resultants = np.zeros((2, len(loads.force))), dict(loads.resultants)
        for key, follower in self.followers:
            (passed if follower.is_passed_on else kept)[:] += (nodal := follower.nodal())
            resultant = nodal.reshape(-1, self._domain.dimension).sum(axis=0)
            resultants[key] = resultants.get(key, 0) + resultant
        if self.torn:
            force = self.torn.passed_on(loads.force + passed)
        else:
            force = loads.force + (self._carriers.passed_on(passed) if self._carriers else passed)
        return replace(loads, force=force + kept, resultants=resultants)

    def follow_tears(self, nodes: Mask) -> None:
        """`nodes` are the corners of the cells that are out of the body."""
        if not (self.has_forces or self.followers):
            return
        self.torn = None
        if parallel.anywhere(self._domain.comm, nodes):
            old = self._open_cracks.broken if self._open_cracks else False
            self.torn = Carriers(self._spaces, nodes | old)
        self._mark_firm()

    def _mark_firm(self) -> None:
        carriers = self.torn or self._carriers
        is_firm = ~carriers.has_loose_node[:, None] if carriers else np.ones((1, 1))
        self._spaces.fill(self.surface.is_firm, is_firm.astype(float))

    @property
    def weight(self) -> Expr | None:
        """The force per volume, at the last `at`."""
        return functools.reduce(operator.add, self._body_forces) if self._body_forces else None

    def main_axis(self) -> int:
        """Along which the displacements, or else the forces, are largest."""
        size, reach = self._domain.dimension, np.zeros((2, self._domain.dimension))
        for time in self.times[:: -(len(self.times) // 10 + 1)]:
            loads = self.at(time, load=1.0)
            reach[0] += np.bincount(self.supports.dofs % size, np.abs(loads.prescribed), size)
            reach[0] += np.abs(loads.travels).reshape(-1, size).sum(axis=0)
            reach[1] += np.abs(loads.force).reshape(-1, size).sum(axis=0)
        moves, forces = parallel.summed(self._domain.comm, reach)
        return int(np.argmax(moves if moves.any() else forces))

    def _place(self, name: str, index: int, section: BoundaryCondition, mistakes: Mistakes) -> None:
        key, values, spaces = (
            ("boundary_conditions", index, section.kind),
            section.components,
            self._spaces,
        )
        before = len(mistakes)
        with mistakes.under(*key[:2], "where"):
            condition = place_condition(name, key, section, spaces, self._is_remeshed)
        if len(mistakes) > before:
            return
        self.placed.append(condition)
        if section.displacement is not None:
            with mistakes.under(*key):
                self._prescribed += place_displacement(key, values, condition.selection, spaces)
        elif section.force is not None:
            self.forces[key] = TotalForce(condition, spaces)
        elif values:
            self.forces[key] = SpreadForce(key, values, spaces, condition.selection.boundary_facets)
        self._place_followers(condition, mistakes)

    def _place_followers(self, condition: Condition, mistakes: Mistakes) -> None:
        key, section, facets = condition.key, condition.section, condition.selection.boundary_facets
        follows = section.pressure is not None and self.surface.is_large
        if not follows and section.foundation is None:
            return
        if follows:
            [part] = self.forces[key].parts
            self.followers.append((key, FollowerPressure(self.surface, part, facets)))
        if section.foundation is not None:
            # A node that only broken cells hold passes its load on, and springs would hold it back.
            firm = self._carriers.firm(facets) if self._carriers else facets
            with mistakes.under():
                own_key = (*key[:2], "foundation")
                springs = Foundation(own_key, section.foundation, self.surface, firm)
                self.followers.append((key, springs))

    def _place_rigid_bodies(self, config: Config, young: Floats, mistakes: Mistakes) -> None:
        facets = self._domain.boundary_facets
        rim = Rim(self.surface, self._carriers.firm(facets) if self._carriers else facets, young)
        springs = [each.restraints() for _, each in self.followers]
        is_loose = any(motions_by_piece(self._spaces, self.supports.dofs, springs))
        for index, name in enumerate(body_names(config.rigid_bodies)):
            with mistakes.under():
                key, section = ("rigid_bodies", index), config.rigid_bodies[index]
                self.contacts.append(Contact(key, name, section, rim, is_loose))
                self.contacts[-1].is_controlled = self.is_controlled
                self.followers.append((key, self.contacts[-1]))

    @functools.cached_property
    def _carriers(self) -> Carriers | None:
        return Carriers(self._spaces, self._open_cracks.broken) if self._open_cracks else None

    def _check_free_body(self, config: Config) -> None:
        """A body that can move freely needs a load, and forces that balance at each step."""
        is_loaded = self.has_forces or self._strains or config.initial_stress or self.exchanges
        # Only a small rotation can be taken out of a displacement.
        if not is_loaded or (config.strain == "large" and self.free_motions.turn):
            raise InputError(f"the body {self.free_motions.description}. {ADVICE}")
        if self.forces:
            for time in self.times:
                self.at(time, load=1.0)

    def _at_points(self, name: str, value: Value | None) -> list[PlacedLoad]:
        if value is None:
            return []
        return [PlacedLoad((name,), value, self._spaces.places.reshape(-1, 3))]

    def _any_nonzero(self, parts: list[PlacedLoad], mistakes: Mistakes) -> bool:
        """Evaluates every load at every time, which also finds those that are not finite."""
        nonzero = False
        for part in parts:
            with mistakes.under(), parallel.together(self._domain.comm):
                nonzero |= part.any_over(self.times, lambda _, values: bool(values.any()))
        return parallel.anywhere(self._domain.comm, nonzero)
