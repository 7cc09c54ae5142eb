"""Warnings that a state has left what the model and its mesh can describe."""

import logging
from collections.abc import Callable

import numpy as np

from dissipfem.kinematics.large_strain import LargeStrain
from dissipfem.mesh.domain import marked_anywhere
from dissipfem.model.model import Model
from dissipfem.observers import risks, symmetry
from dissipfem.observers.contact import Overlap
from dissipfem.observers.distortion import ClosingTear, Distortion
from dissipfem.observers.strains import SmallStrains, worst
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

log = logging.getLogger(__name__)

BROKEN = 0.25
"""A bound on v."""
COARSE_CELLS = 0.7
"""In lengths ℓ. A mesh that is made for ℓ/2 has some cells with a side of nearly this."""
COARSE_SHARE = 0.1


def _tests_of_strain(model: Model) -> list[Callable[[Floats], str | None]]:
    if isinstance(kinematics := model.energy.kinematics, LargeStrain):
        distortion = Distortion(model, kinematics)
        of_mesh = [distortion.folded_cells, distortion.locked_cells] * (not model.remeshing)
        return [*of_mesh, distortion.turned_material]
    strains = SmallStrains(model)
    has_relief = model.loading.weight is not None and model.domain.dimension > 1
    return [strains.large_strain, strains.inverted_cells, *[strains.heavy_relief] * has_relief]


class Validity:
    """Each warning is given once, at the first step that deserves it."""

    def __init__(self, model: Model) -> None:
        self._model, self._domain = model, model.domain
        self._corners = model.domain.nodes_by_corner
        self._tests = _tests_of_strain(model)
        if model.loading.contacts:
            overlap = Overlap(model)
            self._tests += [overlap.deep_overlap, overlap.pressed_support]
        if model.energy.damage.erosion:
            self._tests.append(ClosingTear(model, model.energy.damage.erosion).closed_tear)
        if model.energy.imposed.crack_pressure is not None:
            self._tests.append(self._fluid_escapes)
        if model.energy.fracture:
            self._lengths = model.materials.by_cell("fracture.length")
            self._mirrors = [
                each for each in symmetry.mirrors(model) if not risks.is_suspect(model, each)
            ]
            self._tests.append(self._crack_at_mirror)
            if not (risks.is_unresolved(model) or model.remeshing):  # That refines a fault.
                self._tests.append(self._coarse_crack)

    def on(self, model: Model) -> "Validity":
        """With the warnings that are left, for a model that may be on another mesh."""
        if model is self._model:
            return self
        moved, left = Validity(model), {test.__name__ for test in self._tests}
        moved._tests = [test for test in moved._tests if test.__name__ in left]
        return moved

    def observe(self, time: float, silently: bool = False) -> None:
        """The model's functions must be at the step."""
        least = self._model.energy.phase_field.x.array.take(self._corners).min(axis=0)
        for test in list(self._tests):
            if warning := test(least):
                self._tests.remove(test)
                if not silently:
                    log.warning(f"At t = {time:g}, {warning}")

    def _coarse_crack(self, least: Floats) -> str | None:
        domain, is_old = self._domain, self._model.cracked.take(self._corners).any(axis=0)
        cells = np.flatnonzero((least < BROKEN) & (self._lengths > 0) & ~is_old)
        ratios = domain.cell_sizes[cells] / self._lengths[cells]
        extents = domain.cell_sizes[cells] ** domain.dimension / np.maximum(ratios, 1)
        coarse, whole = parallel.summed(
            domain.comm, np.array([extents @ (ratios > COARSE_CELLS), extents.sum()])
        )
        if coarse <= COARSE_SHARE * whole:
            return None
        ratio, place = worst(domain, ratios, cells)
        return (
            f"a crack has run into cells that are too coarse for ℓ: h/ℓ reaches {ratio:.2g} at "
            f"{place}, and 0.5 or less is needed. It is too tough there, and may take a wrong "
            "path. Refine the mesh where it runs."
        )

    def _crack_at_mirror(self, least: Floats) -> str | None:
        cells = np.flatnonzero((least < BROKEN / 2) & (self._lengths > 0))
        for mirror in self._mirrors:
            reach = self._lengths[cells] + self._domain.cell_sizes[cells] / 2
            near = mirror.distances(self._domain.centres[cells]) < 0.75 * reach
            if parallel.anywhere(self._domain.comm, near):
                return f"a crack has come close to a roller. {mirror.warning}"
        return None

    def _fluid_escapes(self, least: Floats) -> str | None:
        domain, loading = self._domain, self._model.loading
        if not parallel.anywhere(domain.comm, self._model.loads.crack_pressure != 0):
            return None
        is_known = self._model.cracked | (loading.fluid.near_mouths if loading.fluid else False)
        for condition in loading.conditions:
            is_known |= condition.selection.nodes & (condition.section.kind == "displacement")
        if self._model.spaces.is_axisymmetric:
            is_known |= domain.points[:, 0] <= domain.tolerance
        nodes = domain.entity_nodes(domain.dimension - 1, domain.boundary_facets)
        is_open = marked_anywhere(domain.node_space, nodes.ravel()) & ~is_known
        is_open &= self._model.energy.phase_field.x.array < BROKEN
        cells = np.flatnonzero(is_open[domain.cell_nodes].any(axis=1))
        if not parallel.anywhere(domain.comm, len(cells) > 0):
            return None
        return (
            f"a crack has grown to the boundary at {worst(domain, 1 - least[cells], cells)[1]}, "
            "where its fluid would escape. The model keeps it in, so from here on crack_volume "
            "and the damage there are wrong."
        )
