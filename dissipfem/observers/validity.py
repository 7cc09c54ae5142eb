"""Warnings that a state has left what the model and its mesh can describe."""

import itertools
import logging
from collections.abc import Callable
from functools import cached_property

import numpy as np

from dissipfem.mesh.quality import format_point
from dissipfem.model.materials import Materials
from dissipfem.model.model import Model
from dissipfem.observers import risks, symmetry
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices

log = logging.getLogger(__name__)

BROKEN, SOUND = 0.25, 0.5
"""Bounds on v."""
OUTSIDE_FAULTS = 0.9
"""Of v. A fault's band has taken a large strain long before v is below `SOUND`."""
COARSE_CELLS = 0.7
"""In lengths ℓ. A mesh that is made for ℓ/2 has some cells with a side of nearly this."""
COARSE_SHARE = 0.1
# A strain is large at this many times the elastic limit, kept within these bounds.
SCALED_STRAIN, LARGE_STRAINS = 30, (0.3, 5)
# A linear answer scales with its load, so a unit load is usual.
LINEAR_STRAIN = 1.001


def small_strain_limits(materials: Materials) -> Floats:
    """By cell. Where the elastic limit is itself large, as in the paper, the units are scaled."""
    limits = np.maximum(*map(materials.by_cell, ("fracture.strength", "plasticity.yield_stress")))
    scaled = SCALED_STRAIN * limits / materials.by_cell("elasticity.young")
    is_linear = materials.by_cell("fracture") + materials.by_cell("plasticity") == 0
    return np.where(is_linear, LINEAR_STRAIN, np.clip(scaled, *LARGE_STRAINS))


class Validity:
    """Each warning is given once, at the first step that deserves it."""

    def __init__(self, model: Model) -> None:
        self._model, self._domain = model, model.domain
        self._corners = model.domain.nodes_by_corner
        self._measured: Floats | float = 0.0
        self._margin, self._shortest_chord = 0.0, np.inf
        self._tests: list[Callable[[Floats], str | None]] = [self._large_strain]
        if model.energy.fracture:
            self._lengths = model.materials.by_cell("fracture.length")
            self._mirrors = [
                each for each in symmetry.mirrors(model) if not risks.is_suspect(model, each)
            ]
            self._tests.append(self._crack_at_mirror)
            if not risks.is_unresolved(model):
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
        ratio, place = self._worst(ratios, cells)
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

    def _large_strain(self, least: Floats) -> str | None:
        """By the stretch between each two corners of a cell, which needs no compiled form."""
        space = self._model.spaces.displacement_space
        vectors = self._model.energy.displacement.x.array.reshape(-1, self._domain.dimension)
        # No strain has changed by more than this since it was last measured.
        drift = 2 * np.abs(vectors - self._measured).sum(axis=1).max() / self._shortest_chord
        if not parallel.anywhere(self._domain.comm, drift >= self._margin):
            return None
        strains = np.zeros(len(least))
        for cells in self._domain.batches():
            chunk = slice(cells[0], cells[-1] + 1)
            moves = vectors.take(space.dofmap.list.T[: len(self._corners), chunk], axis=0)
            points = self._domain.points.take(self._corners[:, chunk], axis=0)[
                ..., : moves.shape[2]
            ]
            for first, second in itertools.combinations(range(len(points)), 2):
                chord = points[second] - points[first]
                squares = np.einsum("ci,ci->c", chord, chord)
                squares[squares == 0] = np.inf  # A collapsed side, at a crack's tip.
                stretch = np.einsum("ci,ci->c", moves[second] - moves[first], chord) / squares
                strains[chunk] = np.maximum(strains[chunk], np.abs(stretch))
                self._shortest_chord = min(self._shortest_chord, float(squares.min()) ** 0.5)
        is_sound = least > (OUTSIDE_FAULTS if self._model.materials.has_faults else SOUND)
        self._measured = vectors.copy()
        self._margin = float(np.min(self._limits - strains, where=is_sound, initial=np.inf))
        cells = np.flatnonzero((strains > self._limits) & is_sound)
        if not parallel.anywhere(self._domain.comm, len(cells) > 0):
            return None
        strain, place = self._worst(strains[cells], cells)
        return (
            f"the strain outside any crack reaches {strain:.2g} at {place}. The model assumes "
            "small strains, so from here on its results are only qualitative."
        )

    @cached_property
    def _limits(self) -> Floats:
        limits = small_strain_limits(self._model.materials)
        # Nothing turns in a bar, so in scaled units none of its strains is too large.
        is_scaled = (self._domain.dimension == 1) & (limits == max(LARGE_STRAINS))
        return np.where(is_scaled, np.inf, limits)

    def _worst(self, values: Floats, cells: Indices) -> tuple[float, str]:
        centres = self._domain.centres[cells, : self._domain.dimension]
        local = (values.max(), centres[values.argmax()].tolist()) if len(cells) else (0, [])
        value, point = max(self._domain.comm.allgather(local))
        return float(value), format_point(np.array(point))
