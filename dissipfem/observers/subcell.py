"""What the coarse cells of an adaptive mesh miss of the loads and the material.

A cell knows a formula only at its quadrature points or its nodes, so it would solve a quench's thin
cold layer, or a small weak spot, as if there were none. They are sampled here at the fine size.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from dissipfem.config.constants import varies
from dissipfem.config.schema.config import Config
from dissipfem.config.schema.diffusion import HEAT, TRANSPORTS
from dissipfem.config.schema.material_values import value_at
from dissipfem.discretisation.compiler import LinearForm
from dissipfem.loads.placed import PlacedLoad
from dissipfem.mesh.lattices import Lattices
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices

LOAD_ERROR = 0.05
"""Of a load's peak. What its interpolation misses is missed all over the body."""
FLOW_ERROR = 0.1
"""Of a plastic constant, or of the stress. No driving energy announces flow before it starts."""
CONSTRAINT = 2.0
"""Times E α ΔT: a bound on the stress in a thin layer that its surroundings hold."""

OF_THE_MATERIAL = ("_constants", "_contrast", "_plastic_curvature", "_misses_weight")
"""The cached properties that hold only for as long as it stays."""


class Subcell:
    """For one mesh, and by cell. Only the `coarseness` of cells that can be refined is above 1."""

    def __init__(self, config: Config, model: Model, coarseness: Floats) -> None:
        self._config, self._model, self._coarseness = config, model, coarseness
        self._cells = np.flatnonzero(coarseness > 1)
        self._prescribed = {
            kind: each
            for kind in TRANSPORTS
            for each in model.loading.parts
            if each.key == (kind.unknown,)
        }
        stresses = config.initial_stress.components.values() if config.initial_stress else ()
        self._stresses = [each for each in stresses if isinstance(each, str)]
        self._material_varies = any(map(varies, model.materials.used.values()))
        self._at_corners = [part for each in model.diffusions for part in each.exchange.parts]
        self._loads = list(self._varying_loads())

    def __call__(self, drive: Floats) -> Floats:
        """From a cell's driving energy over its threshold, what a part of it may have.

        A cell that must be finer whatever its energy gets 1 or more.
        """
        indicator, cells = np.zeros_like(drive), self._cells
        for name in OF_THE_MATERIAL if self._model.materials.changing else ():
            vars(self).pop(name, None)
        is_uneven = any(map(_varies, self._prescribed.values())) or self._model.diffusions
        if is_uneven or self._stresses or self._material_varies:
            with np.errstate(all="ignore"):
                indicator[cells] = np.nan_to_num(self._in_the_material(drive[cells]), posinf=1.0)
        for load, lattices, owners in self._loads:
            np.maximum.at(indicator, owners, self._is_missed(load, lattices))
        return indicator

    def _in_the_material(self, drive: Floats) -> Floats:
        lattices, young = self._lattices, self._seen("elasticity.young").mean(axis=1)
        excess = curvature = self._initial_curvature
        for modulus, sampled, seen in self._imposed(young):
            beyond = np.maximum(
                lattices.largest(sampled) - seen.max(axis=1),
                seen.min(axis=1) - lattices.smallest(sampled),
            )
            excess = excess + modulus * beyond.clip(0)
            curvature = curvature + modulus * lattices.curvatures(sampled)
        indicator = np.zeros_like(drive)
        if self._model.energy.breaks:
            level = np.sqrt(drive.clip(0)) + excess / self._seen("fracture.strength").min(axis=1)
            indicator = (level * self._contrast) ** 2
        if self._flow_drives_damage:
            indicator = np.fmax(indicator, self._may_flow(young, curvature))
        return np.fmax(indicator, self._misses_weight)

    def _imposed(self, young: Floats) -> Iterator[tuple[Floats | float, Floats, Floats]]:
        """What makes each a stress, and its values on the lattices and at the quadrature points."""
        model, key = self._model, "elasticity.thermal_expansion"
        fields = {
            kind: (self._now(load, self._lattices.points), getattr(model.loads, kind.unknown))
            for kind, load in self._prescribed.items()
        }
        for each in model.diffusions:
            value, initial = each.field.value, each.field.initial
            fields[each.kind] = (
                self._interpolated(value) - self._interpolated(initial),
                model.spaces.at_points(value) - model.spaces.at_points(initial),
            )
        for kind, (sampled, at_points) in fields.items():
            seen = at_points.reshape(len(self._coarseness), -1)[self._cells]
            if kind is HEAT:
                yield CONSTRAINT * young, self._sampled(key) * sampled, self._seen(key) * seen
            else:
                yield 1.0, sampled, seen

    def _interpolated(self, linear: fem.Function) -> Floats:
        return self._lattices.interpolated(
            linear.x.array[self._model.domain.cell_nodes[self._cells]]
        )

    def _may_flow(self, young: Floats, curvature: Floats) -> Floats:
        energies, volumes = self._stored().reshape(-1, 2)[self._cells].T
        stress, limit = np.sqrt(2 * young * np.abs(energies) / volumes), "plasticity.yield_stress"
        weakest = self._lattices.smallest(self._sampled(limit))
        error = self._plastic_curvature + curvature / np.maximum(stress, self._seen(limit)[:, 0])
        return np.asarray((error > FLOW_ERROR) & (stress * self._contrast + curvature >= weakest))

    @cached_property
    def _flow_drives_damage(self) -> bool:
        materials = self._model.materials
        return materials.has_faults or any(each.is_degraded for each in materials.used.values())

    @cached_property
    def _stored(self) -> LinearForm:
        """Each cell's elastic energy, and its volume."""
        energy, spaces = self._model.energy, self._model.spaces
        test = ufl.TestFunction(spaces.cell_space(2))
        terms = (term for term in energy.terms(energy.arguments) if term.name == "elastic")
        form = sum(term.density * test[0] * term.rule.dx for term in terms)
        return LinearForm(form + test[1] * spaces.rule.dx, spaces.domain)

    @cached_property
    def _contrast(self) -> Floats:
        """By how much a weaker or a stiffer part of a cell may be nearer to its strength."""
        lattices, ratios = self._lattices, [np.ones(len(self._cells))]
        for key in ("elasticity.young", "viscoelasticity.viscosity"):
            ratios.append(lattices.largest(self._sampled(key)) / self._seen(key).max(axis=1))
        key = "fracture.strength"
        ratios.append(self._seen(key).min(axis=1) / lattices.smallest(self._sampled(key)))
        return np.asarray(np.fmax(ratios, 1).prod(axis=0))

    @cached_property
    def _initial_curvature(self) -> Floats:
        """A stress that is linear, as a lithostatic one is, hides nothing."""
        lattices = self._lattices
        parts = [
            lattices.curvatures(np.asarray(value_at(s, lattices.points))) for s in self._stresses
        ]
        return np.asarray(sum(parts, np.zeros(len(self._cells))))

    @cached_property
    def _plastic_curvature(self) -> Floats:
        keys = [key for key in self._constants if key.startswith("plasticity.")]
        return np.asarray(np.fmax.reduce([self._relative_curvature(key) for key in keys]))

    @cached_property
    def _misses_weight(self) -> Floats:
        return (self._relative_curvature("density") > FLOW_ERROR) * float(
            bool(self._config.gravity)
        )

    def _relative_curvature(self, key: str) -> Floats:
        values = self._sampled(key)
        return self._lattices.curvatures(values) / self._lattices.largest(np.abs(values))

    def _seen(self, key: str) -> Floats:
        values = self._model.materials.values(key)
        return np.broadcast_to(values, (len(self._coarseness), values.shape[1]))[self._cells]

    def _sampled(self, key: str) -> Floats:
        return self._constants.get(key, np.zeros(1))

    @cached_property
    def _constants(self) -> dict[str, Floats]:
        materials, points = self._model.materials, self._lattices.points
        regions, constants = self._lattices.spread(materials.regions[self._cells]), {}
        heat, time = self._model.heat, self._model.loads.instant.time
        for index in materials.used:
            solved = self._interpolated(heat.field.value)[regions == index] if heat else None
            sampled = materials.constants_at(index, points[regions == index], time, solved)
            for key, values in sampled.items():
                if not materials.has_regions:
                    constants[key] = np.atleast_1d(values)
                else:
                    constants.setdefault(key, np.zeros(len(points)))[regions == index] = values
        return constants

    @cached_property
    def _lattices(self) -> Lattices:
        return self._lattices_in(self._model.domain.cell_nodes[self._cells], self._cells)

    def _lattices_in(self, nodes: Indices, cells: Indices) -> Lattices:
        return Lattices(self._model.domain.points[nodes], self._coarseness[cells], self._model.comm)

    def _varying_loads(self) -> Iterator[tuple[PlacedLoad, Lattices, Indices]]:
        """Those that are interpolated at nodes, with the cell of each lattice."""
        loading, domain = self._model.loading, self._model.domain
        selections = {each.key[:2]: each.selection for each in loading.placed}
        for load in filter(_varies, loading.parts):
            if load.key[0] in ("body_force", "gravity"):
                yield load, self._lattices, self._cells
            elif load.key[:2] in selections:
                facets = selections[load.key[:2]].boundary_facets
                links = domain.mesh.topology.connectivity(domain.dimension - 1, domain.dimension)
                cells = links.array[links.offsets[facets]]
                nodes = domain.entity_nodes(domain.dimension - 1, facets)
                yield load, self._lattices_in(nodes, cells), cells

    def _is_missed(self, load: PlacedLoad, lattices: Lattices) -> Floats:
        degree = self._config.degree if load not in self._at_corners else 1
        nodes = lattices.nodes(degree)
        values, at_nodes = self._now(load, lattices.points), self._now(load, nodes.reshape(-1, 3))
        sizes = np.abs(np.concatenate([values, self._now(load, load.points)]))
        peak = parallel.largest(self._model.comm, sizes[np.isfinite(sizes)])
        errors = lattices.interpolation_errors(values, at_nodes.reshape(nodes.shape[:2]), degree)
        return np.asarray(errors > LOAD_ERROR * peak, dtype=float)

    def _now(self, load: PlacedLoad, points: Floats) -> Floats:
        time, factor = self._model.loads.instant
        return np.broadcast_to(load.load(np.array([time]), points, factor)[0], len(points))


def _varies(load: PlacedLoad) -> bool:
    return bool(load.load.variables & set("xyz"))
