"""Whether a state is still one of small strains."""

import itertools
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from dissipfem.discretisation.compiler import CellTensors, Integral
from dissipfem.laws.mechanism import Mechanism
from dissipfem.laws.tensors import magnitude
from dissipfem.loads.foundation import Foundation
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.quality import format_point
from dissipfem.model.derivatives import added_shear
from dissipfem.model.materials import Materials
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices, Mask

SOUND, OUTSIDE_FAULTS = 0.5, 0.9
"""Bounds on v. A fault's band has taken a large strain long before v is below `SOUND`."""
# A strain is large at this many times the elastic limit, kept within these bounds.
SCALED_STRAIN, LARGE_STRAINS = 30, (0.3, 5)
# Or at this share of that, if the body's deformation is mostly of that size.
WIDESPREAD = 0.35
# Up to this limit, a yield strain of 5 %, that share is of the least one: no units are scaled.
REAL_MATERIALS = 1.5
# A linear answer scales with its load, so a unit load is usual.
LINEAR_STRAIN = 1.001
# The cells of a fault's band only stand for its slip, and may fold by this share of its volume.
FOLDED = 1 / 3
# Of the work of the shear stress.
HEAVY_RELIEF = 0.1
# Of the body's size.
AT_REST = 1e-9


def small_strain_limits(materials: Materials) -> Floats:
    """By cell. Where the elastic limit is itself large, as in the paper, the units are scaled."""
    limits = np.maximum(*map(materials.by_cell, ("fracture.strength", "plasticity.yield_stress")))
    scaled = SCALED_STRAIN * limits / materials.by_cell("elasticity.young")
    return np.where(_is_linear(materials), LINEAR_STRAIN, np.clip(scaled, *LARGE_STRAINS))


def has_scaled_units(model: Model) -> bool:
    return parallel.anywhere(model.comm, small_strain_limits(model.materials) == LARGE_STRAINS[1])


def _is_linear(materials: Materials) -> Mask:
    laws = ("fracture", "plasticity", *Mechanism.names_in("material"))
    return np.asarray(sum(map(materials.by_cell, laws)) == 0)


def worst(domain: Domain, values: Floats, cells: Indices) -> tuple[float, str]:
    """The largest of all ranks, and its place."""
    centres = domain.initial_centres[cells, : domain.dimension]
    local = (values.max(), centres[values.argmax()].tolist()) if len(cells) else (0, [])
    value, point = max(domain.comm.allgather(local))
    return float(value), format_point(np.array(point))


class SmallStrains:
    """Its tests take the least v of each cell, and return a warning if one is due."""

    def __init__(self, model: Model) -> None:
        self._model, self._domain = model, model.domain
        self._measured: Floats | float = 0.0
        self._margin, self._shortest_chord = 0.0, np.inf
        self._shift = fem.Constant(model.domain.mesh, np.zeros(model.domain.dimension))
        """Of the whole body, which makes no relief."""
        self._finest = parallel.smallest(model.comm, model.domain.cell_sizes)

    def large_strain(self, least: Floats) -> str | None:
        domain, vectors = self._domain, self._displacements()
        # No strain has changed by more than this since it was last measured.
        drift = 2 * np.abs(vectors - self._measured).sum(axis=1).max() / self._shortest_chord
        if not parallel.anywhere(domain.comm, drift >= self._margin):
            return None
        strains = self._chord_strains(vectors) * self._is_sound(least)
        self._measured, (local, widespread) = vectors.copy(), self._limits
        self._margin = float(np.min(widespread - strains, initial=np.inf))
        shares = strains * domain.cell_sizes**domain.dimension
        beyond, whole = parallel.summed(
            domain.comm, np.array([shares @ (strains > widespread), shares.sum()])
        )
        cells = np.flatnonzero(strains > (widespread if beyond > whole / 2 else local))
        if not parallel.anywhere(domain.comm, len(cells) > 0):
            return None
        strain, place = worst(domain, strains[cells], cells)
        return (
            f"the strain outside any crack reaches {strain:.2g} at {place}. The model assumes "
            "small strains, so from here on its results are only qualitative. Set strain: large."
        )

    def inverted_cells(self, least: Floats) -> str | None:
        domain, comm = self._domain, self._domain.comm
        # Squeezing any but the flattest cell through itself takes more than this.
        if parallel.largest(comm, np.abs(self._displacements())) < 0.02 * self._finest:
            return None
        volumes, deformed, damaged = self._volumes().T
        is_inverted = deformed < -1e-3 * volumes
        folded, band = parallel.summed(comm, np.array([-deformed @ is_inverted, damaged.sum()]))
        has_folded = self._model.materials.has_faults and folded > FOLDED * band
        # In scaled units, a strain beyond 1 stands for a small one.
        is_sound = (least > SOUND) & (self._limits[0] <= LINEAR_STRAIN)
        cells = np.flatnonzero(is_inverted & (has_folded | is_sound))
        if not (count := int(parallel.total(comm, len(cells)))):
            return None
        _, place = worst(domain, -deformed[cells] / volumes[cells], cells)
        return (
            f"{'a cell has' if count == 1 else f'{count} cells have'} turned inside out, worst at "
            f"{place}. The model assumes small strains, and lets material pass through itself, so "
            "from here on its results are not physical. Set strain: large."
        )

    def heavy_relief(self, least: Floats) -> str | None:
        comm, vectors = self._domain.comm, self._displacements()
        ends = [[parallel.smallest(comm, each), parallel.largest(comm, each)] for each in vectors.T]
        self._shift.value[:] = np.mean(ends, axis=1)
        if np.ptp(ends, axis=1).max() < AT_REST * self._domain.size:
            return None
        self._model.loading.at(*self._model.loads.instant)
        lifted, worked, noise, load, shear = (form() for form in self._relief)
        if abs(lifted) <= HEAVY_RELIEF * worked + 1e-6 * noise / self._domain.size:
            return None
        if load < HEAVY_RELIEF / 3 * shear:  # As in a stiff body that is tilted.
            return None
        if self._springs_weigh_relief():
            return None
        return (
            "the relief that has formed is heavy enough to matter. The model assumes small "
            "strains, where relief adds no weight. So there is no isostasy, and from here on the "
            "surface moves too far. Set strain: large, or give that surface a foundation of ρg."
        )

    def _springs_weigh_relief(self) -> bool:
        """Whether the top has foundations of at least half its weight: under water it has less."""
        if not self._on_top:
            return False
        weight, *springs = (form() for form in self._on_top)
        return sum(springs) > weight / 2

    def _displacements(self) -> Floats:
        return np.asarray(self._model.energy.displacement.x.array).reshape(
            -1, self._domain.dimension
        )

    def _is_sound(self, least: Floats) -> Mask:
        return least > (OUTSIDE_FAULTS if self._model.materials.has_faults else SOUND)

    def _chord_strains(self, vectors: Floats) -> Floats:
        """The largest stretch between two corners of each cell, which needs no compiled form."""
        domain, corners = self._domain, self._domain.nodes_by_corner
        dofs = self._model.spaces.displacement_space.dofmap.list.T[: len(corners)]
        strains = np.zeros(domain.cell_count)
        for chunk in domain.chunks():
            moves = vectors.take(dofs[:, chunk], axis=0)
            points = domain.points.take(corners[:, chunk], axis=0)[..., : moves.shape[2]]
            for first, second in itertools.combinations(range(len(points)), 2):
                chord = points[second] - points[first]
                squares = np.einsum("ci,ci->c", chord, chord)
                squares[squares == 0] = np.inf  # A collapsed side, at a crack's tip.
                stretch = np.einsum("ci,ci->c", moves[second] - moves[first], chord) / squares
                strains[chunk] = np.maximum(strains[chunk], np.abs(stretch))
                self._shortest_chord = min(self._shortest_chord, float(squares.min()) ** 0.5)
        return strains

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        """For a strain anywhere, and for one that is widespread."""
        materials = self._model.materials
        limits = small_strain_limits(materials)
        is_scaled = limits == max(LARGE_STRAINS)
        # Nothing turns in a bar, so in scaled units none of its strains is too large.
        limits = np.where(is_scaled & (self._domain.dimension == 1), np.inf, limits)
        widespread = WIDESPREAD * np.where(limits <= REAL_MATERIALS, min(LARGE_STRAINS), limits)
        return limits, np.where(is_scaled | _is_linear(materials), limits, widespread)

    @cached_property
    def _volumes(self) -> CellTensors:
        """Of each cell: at rest, deformed, and damaged."""
        spaces, energy = self._model.spaces, self._model.energy
        stretch = ufl.Identity(3) + energy.kinematics.gradient(energy.displacement)
        shares = ufl.as_vector([1, ufl.det(stretch), 1 - energy.phase_field])
        test = ufl.TestFunction(spaces.cell_space(3))
        return CellTensors(ufl.dot(shares, test) * spaces.rule.dx, self._domain)

    @cached_property
    def _relief(self) -> list[Integral]:
        """The work of the weight that crosses each surface, that of the added shear, its noise, and
        the sizes of that weight and that shear."""
        energy, dx = self._model.energy, self._model.spaces.rule.dx
        moves, strain, weight = (
            energy.displacement - self._shift,
            energy.arguments.strain,
            self._model.loading.weight,
        )
        lifted = ufl.dot(weight, ufl.grad(moves) * moves + moves * ufl.tr(strain)) * dx
        worked = added_shear(energy) * magnitude(strain) * dx
        noise = magnitude(weight) * ufl.dot(moves, moves) * dx
        load, shear = magnitude(weight) * magnitude(moves) * dx, added_shear(energy) * dx
        return [Integral(form, self._domain) for form in (lifted, worked, noise, load, shear)]

    @cached_property
    def _on_top(self) -> list[Integral]:
        """If there are foundations: the work of the top's relief, and that of each one there."""
        loading = self._model.loading
        springs = [each for _, each in loading.followers if isinstance(each, Foundation)]
        normal, moves = loading.surface.normal, loading.surface.displacement - self._shift
        weight = ufl.max_value(-ufl.dot(loading.weight, normal), 0)
        parts = [(weight, loading.surface.measure(self._domain.boundary_facets))] * bool(springs)
        parts += [(ufl.min_value(weight, each.modulus), each.measure) for each in springs]
        return [Integral(k * ufl.dot(moves, normal) ** 2 * ds, self._domain) for k, ds in parts]
