"""The discrete problem of a config."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import ufl

from dissipfem.config.checks.compatibility import check_compatibility
from dissipfem.config.checks.loads import uses_temperature
from dissipfem.config.deferred_warnings import give_deferred_warnings
from dissipfem.config.sampling import start_of
from dissipfem.config.schema.config import Config, source_of, transports
from dissipfem.config.schema.diffusion import FLUID, HEAT, Transport
from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.functions import assign, owned
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.kinematics.large_strain import LargeStrain
from dissipfem.kinematics.small_strain import SmallStrain
from dissipfem.laws.friction import Frictional
from dissipfem.loads.loading import Density, Loading, Loads
from dissipfem.loads.placed import Instant
from dissipfem.mesh.build import build_domain
from dissipfem.mesh.domain import Domain, marked_anywhere
from dissipfem.mesh.initial_cracks import InitialCracks
from dissipfem.mesh.places import misplaced, used_names
from dissipfem.mesh.regions import assign_regions
from dissipfem.model.diffused import Diffused
from dissipfem.model.diffusion import Diffusion
from dissipfem.model.diffusion_checks import check_diffusion
from dissipfem.model.energy import Energy
from dissipfem.model.heat import Conduction
from dissipfem.model.imposed import Imposed
from dissipfem.model.local_problem import LocalProblem
from dissipfem.model.materials import Materials
from dissipfem.model.pores import Seepage
from dissipfem.model.state import BODY, State
from dissipfem.model.structure import has_radial_flow
from dissipfem.model.terms import SURFACE
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.runtime.environment import check_environment
from dissipfem.runtime.errors import InputError, Mistake, Mistakes, OutOfRange


class Model:
    """The mesh, the energy and the loads. Raises `InputError` if they do not fit together."""

    def __init__(
        self, config: Config, comm: parallel.Communicator, domain: Domain | None = None
    ) -> None:
        """On `domain`, or else on the mesh that the config gives."""
        mistakes = Mistakes()
        self.remeshing = config.mesh.remeshing
        """Set if the run lays its mesh anew, though this may be the given one."""
        with source_of(config).locating():
            self.domain = domain or given_domain(config, comm)
            self.comm = self.domain.comm
            self.spaces = _spaces(config, self.domain)
            indices = assign_regions(self.domain, config.regions, mistakes)
            self.materials = Materials(config, self.spaces, indices, mistakes)
            self.cracks = InitialCracks(self.domain, config.cracks, mistakes)
            self.cracked = self.cracks.broken
            open_cracks = self.cracks if config.cracks and not self.materials.has_faults else None
            weights = self.materials.apart()  # Loads are also asked for at other times.
            density = Density(weights.value("density") if config.gravity else 0, weights.move_to)
            self.crack_length = length = self.materials.extremes("fracture.length")[1]
            kinematics = (LargeStrain if config.strain == "large" else SmallStrain)(
                self.spaces, config.plane
            )
            young = self.materials.by_cell("elasticity.young")
            self.loading = Loading(
                config, self.spaces, kinematics, open_cracks, length, density, young, mistakes
            )
            if self.materials.has_faults and config.cracks:
                mistakes += _faults_without_friction(self.materials, self.cracks, self.comm)
            fields = {k: Diffused(config, k, self.domain, mistakes) for k in transports(config)}
            imposed = Imposed(config, self.spaces, self.materials, fields, mistakes)
            mistakes.raise_any()
            self.energy = Energy(
                self.spaces,
                kinematics,
                self.materials,
                imposed,
                config.cycling.ratio if config.cycling else None,
            )
            self.local_problem = _local_problem(self.energy)
            """None if nothing flows, if the closed-form return serves, or with friction."""
            self._add_diffusions(config, fields)
        self.variables = (
            BODY | dict(self.energy.internal.declared) | self.loading.followers.variables
        )
        for field in fields.values():
            self.variables |= field.variables
        self.start = self.at_rest()
        """The state that the current step starts from."""
        self.loads: Loads = self.loading.at(0.0)

    def _add_diffusions(self, config: Config, fields: dict[Transport, Diffused]) -> None:
        parts, exchanges = (self.energy, self.materials), self.loading.exchanges
        self.heat, self.pores = None, None
        if HEAT in fields:
            self.heat = Conduction(fields[HEAT], exchanges[HEAT], *parts)
        if FLUID in fields:
            self.pores = Seepage(fields[FLUID], exchanges[FLUID], *parts, self.loading)
        self.diffusions: list[Diffusion] = [each for each in (self.heat, self.pores) if each]
        Mistakes(
            mistake for each in self.diffusions for mistake in check_diffusion(each, self.domain)
        ).raise_any()
        self._assumed_temperature = None
        """At the quadrature points: the one that the materials were set up with."""
        if self.heat and uses_temperature(config):
            self._assumed_temperature = np.ravel(start_of(config, HEAT, self.spaces.places))

    @property
    def unknowns(self) -> int:
        """Those of u, v, the temperature and the pore pressure."""
        fields = bool(self.energy.fracture) + len(self.diffusions)
        nodes = fields * self.domain.node_space.dofmap.index_map.size_global
        blocks = self.spaces.displacement_space.dofmap.index_map.size_global
        return int(blocks * self.domain.dimension + nodes)

    @property
    def is_descended(self) -> bool:
        """Whether a step may be solved by lowering an energy. Contact needs active sets."""
        follows_flow = self.pores or (self.heat and self.heat.follows_flow)
        return self.energy.is_descended and not (self.loading.contacts or follows_flow)

    def at_rest(self) -> State:
        zero, size = (
            np.zeros_like(owned(self.energy.displacement)),
            len(owned(self.energy.phase_field)),
        )
        return State(
            displacement=zero,
            increment=zero,
            force=zero,
            phase_field=np.where(self.cracked[:size], 0.0, 1.0),
            **self.energy.internal.at_rest(),
            **self.loading.followers.at_rest(),
            **{name: at for each in self.diffusions for name, at in each.field.at_rest().items()},
        )

    def intact_nodes(self) -> Mask:
        """The owned nodes where v is held at 1. An initial crack overrides a condition."""
        domain = self.domain
        can_break = self.materials.by_cell("fracture") > 0
        intact = ~marked_anywhere(domain.node_space, domain.cell_nodes[can_break].ravel())
        for condition in self.loading.placed:
            if condition.section.holds_intact:
                intact |= condition.selection.nodes
        return (intact & ~self.cracked)[: len(self.start.phase_field)]

    def begin_step(self, start: State, loads: Loads, inverse_step: float) -> None:
        """Make `start` the history, and the first guess."""
        energy = self.energy
        self.start = start
        for each in self.diffusions:
            each.begin_step(start, loads.instant, inverse_step)
        self._apply_heated(loads)
        energy.inverse_step.value = inverse_step
        assign(energy.phase_field, start.phase_field)
        energy.begin_step(start)
        self.follow_tears()
        for _, follower in self.loading.followers:
            follower.begin_step(start)
        if energy.damage.toughness_changes and self.materials.changes_surface:  # At the new values.
            assign(energy.internal.previous[SURFACE], energy.internal.current(SURFACE))
        self.move(start.displacement)

    def follow_tears(self) -> None:
        if erosion := self.energy.damage.erosion:
            self.loading.follow_tears(erosion.corners())

    def count_from(self, start: State) -> None:
        """Make all that has happened since `start` one step, once that is solved."""
        self.start = start
        self.energy.kinematics.count_from(start)

    def apply(self, loads: Loads) -> None:
        """A `move` must follow."""
        self.loads = loads
        self.materials.move_to(loads.instant.time, loads.temperature)
        self.energy.imposed.apply(loads)
        for _, follower in self.loading.followers:
            follower.move_to(loads.instant, loads.has_forces)

    def follow_temperature(self) -> None:
        """Bring the material to the one that is solved for, if that has changed."""
        if self.heat and self.heat.is_placed_anew and self._assumed_temperature is not None:
            try:
                self._apply_heated(self.loads)
            except InputError as error:
                raise OutOfRange(
                    f"the temperature takes a value out of its range. {error}"
                ) from None

    def _apply_heated(self, loads: Loads) -> None:
        if not self.heat or self._assumed_temperature is None:
            self.apply(loads)
            return
        temperature = self.spaces.at_points(self.heat.field.value)
        self.loading.heating = temperature - self._assumed_temperature
        if "density" in self.materials.changing and loads.has_forces:
            loads = self.loading.at(*loads.instant)
        self.apply(replace(loads, temperature=self.loading.heating))
        self.heat.is_placed_anew = False

    def acting_loads(self) -> Loads:
        """`loads`, with what the current displacement adds to them."""
        if not (self.loading.followers or self.loading.torn):
            return self.loads
        if self.loading.followers and (swelling := self.loading.surface.swelling) is not None:
            self.spaces.fill(swelling, self._swelling().reshape(-1, len(self.spaces.points)))
        return self.loading.followed(self.loads)

    def load_potential(self) -> float:
        """At the current displacement, and at small strain."""
        work = parallel.dot(self.comm, self.loads.force, owned(self.energy.displacement))
        return self.loading.followers.energy() - work

    @cached_property
    def _swelling(self) -> PointValues:
        return PointValues(ufl.ln(self.energy.volume_ratio), self.spaces.points, self.domain)

    def move(self, displacement: Floats) -> None:
        self.follow_temperature()
        assign(self.energy.displacement, displacement)
        self.energy.follow_displacement()

    def place(self, state: State, scale: float) -> None:
        """Put the unknowns at (s u, s p, v) of `state`, keeping the history."""
        for each in self.diffusions:
            each.place(state[each.kind.unknown])
        self.move(scale * state.displacement)
        self.energy.internal.place(state, scale)
        self.energy.follow_flow()
        assign(self.energy.phase_field, state.phase_field)

    def show(self, state: State, instant: Instant, inverse_step: float) -> None:
        """Make the functions those of an accepted `state`, with its viscous stress."""
        self.begin_step(state, self.loading.at(*instant), inverse_step)
        self.energy.kinematics.count_from(state, is_before=True)

    def current_state(self, force: Floats) -> State:
        energy, displacement = self.energy, owned(self.energy.displacement).copy()
        energy.follow_stress()
        return State(
            displacement=displacement,
            increment=displacement - self.start.displacement,
            force=force,
            phase_field=owned(energy.phase_field).copy(),
            **{name: energy.internal.current(name) for name in energy.internal.declared},
            **self.loading.followers.current(),
            **{name: at for each in self.diffusions for name, at in each.field.current().items()},
        )


def given_domain(config: Config, comm: parallel.Communicator) -> Domain:
    """Raises `InputError` if the mesh cannot be read, or the config does not suit its cells."""
    check_environment()
    give_deferred_warnings(config)
    mistakes = Mistakes()
    with mistakes.under("mesh"):
        domain = build_domain(config.mesh, config.degree, comm, used_names(config))
    mistakes.raise_any()
    if incompatible := check_compatibility(config, domain.shape):
        raise InputError(*incompatible, *misplaced(domain, config.model_dump()))
    return domain


def _faults_without_friction(
    materials: Materials, cracks: InitialCracks, comm: parallel.Communicator
) -> Iterator[Mistake]:
    """An old fault is a plane, and needs a law for one."""
    for index, each in materials.used.items():
        law = each.plasticity.law if each.plasticity else None
        if law and issubclass(law, Frictional) and not law.has_plane_strength:
            is_crossed = cracks.planes(reach=0.0).are_above[materials.regions == index]
            if parallel.anywhere(comm, is_crossed):
                problem = (
                    f"an old fault needs a friction angle, and {law.name} has none. Give the "
                    "cells that it crosses a region with criterion: mohr_coulomb"
                )
                yield Mistake(problem, ("cracks",))


def _local_problem(energy: Energy) -> LocalProblem | None:
    is_radial = not energy.plasticity or has_radial_flow(energy)
    if energy.is_minimised:
        return LocalProblem(energy) if energy.has_flowing_mechanism or not is_radial else None
    if not is_radial:
        problem = "needs an isotropic, linear elasticity"
        raise InputError(Mistake(problem, ("material", "plasticity", "criterion")))
    return None


def _spaces(config: Config, domain: Domain) -> Discretisation:
    is_axisymmetric = config.plane == "axisymmetric"
    if is_axisymmetric and domain.lower[0] < -domain.tolerance:
        problem = f"x is the radius, but the mesh crosses the axis, to x = {domain.lower[0]:g}"
        raise InputError(Mistake(problem, ("plane",)))
    return Discretisation(domain, config.degree, is_axisymmetric, config.thickness)
