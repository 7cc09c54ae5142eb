"""Lays a new mesh on the deformed body, and carries a state to it."""

import math
from collections.abc import Mapping

import numpy as np

from dissipfem.config.schema.config import Config
from dissipfem.evolution.remeshing import transfer
from dissipfem.mesh.capacity import most_cells
from dissipfem.mesh.quality import format_point
from dissipfem.mesh.remeshing import folds
from dissipfem.mesh.remeshing.body import Body
from dissipfem.mesh.remeshing.layout import Layout, RemeshedDomain
from dissipfem.mesh.remeshing.marking import marking_of
from dissipfem.mesh.remeshing.mmg import Mesher
from dissipfem.mesh.remeshing.survey import Survey
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.contact import Overlap
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError, InputError, Mistakes

LARGEST = 5
"""By default, in the finest size."""
# A fault, or what has flowed this far, keeps cells of at most ℓ, or of so many finest ones.
FAULT, FLOWED, FLOWED_SIZE = 0.7, 0.25, 2
BROKEN = 0.02
"""A bound on v. An initial fault is held by its nodes alone, so it keeps the finest cells."""
FOLDED_CELLS = 6
"""So many may lie in others, at the tip of a fold."""
ROUND_DETAIL = 0.5
"""Of the least radius. Edges this short follow the tips of a small hole as it is drawn out."""
SINKING = 0.7
"""Of the overlap with a rigid body that draws a warning."""


class Remesher:
    """Made on the given mesh. Raises `InputError` if that cannot be laid anew."""

    def __init__(self, config: Config, model: Model) -> None:
        self.given = domain = model.domain
        conditions = model.loading.placed
        held = [each.selection.nodes for each in conditions if each.section.holds_intact]
        mistakes = Mistakes()
        with mistakes.under("mesh", "remesh"):
            self._first_skeleton, self._marks, radius = marking_of(
                domain,
                [(each.section.where, each.selection) for each in conditions],
                model.materials.regions,
                len(config.regions),
                model.cracked & np.any(held, axis=0),
            )
            self.size, self.largest = _sizes(model)
        mistakes.raise_any()
        self._detail = min(self.size, ROUND_DETAIL * radius)
        self._mesher, self._known = Mesher(), dict[Model, tuple[Body, Overlap]]()

    def restored(self, arrays: Mapping[str, np.ndarray]) -> RemeshedDomain:
        return RemeshedDomain(self.given, self._marks, Layout.from_arrays(arrays))

    def is_due(self, model: Model, state: State, has_failed: bool) -> bool:
        """After a step has failed, any strain is reason enough. Else the model shows `state`."""
        survey = self._survey(model, state)
        sinks_in = not has_failed and self._on(model)[1].severity() > SINKING
        is_due = survey.is_strained.any() and (has_failed or sinks_in or survey.is_poor)
        return parallel.anywhere(model.comm, is_due)

    def laid_anew(self, model: Model, state: State) -> tuple[RemeshedDomain, transfer.WholeState]:
        """Raises `ConvergenceError` if the mesher fails."""
        survey, whole = self._survey(model, state), transfer.gathered(model, state)
        old = survey.body

        def lay() -> tuple[Layout, transfer.WholeState]:
            if len(overlaps := old.overlaps()) > FOLDED_CELLS:
                place = format_point(overlaps[0])
                raise ConvergenceError(f"the body has passed through itself, now at {place}")
            cells = old.skeleton[-1].corners
            points = folds.untangled(old.points[: old.corner_count], cells, survey.laid)
            points, skeleton = folds.closed(points, old.skeleton)
            corners, skeleton = self._mesher(points, skeleton, survey.sizes, self._detail)
            new = Body(skeleton, model.spaces.degree)
            return transfer.moved(model, whole, old, new, corners)

        layout, moved = parallel.on_root(model.comm, lay)
        laid = RemeshedDomain(self.given, self._marks, layout)
        if parallel.anywhere(model.comm, laid.cell_count == 0):
            raise ConvergenceError(f"it has too few cells for {model.comm.size} ranks")
        return laid, moved

    def _on(self, model: Model) -> tuple[Body, Overlap]:
        if model not in self._known:
            domain, skeleton = model.domain, self._first_skeleton
            skeleton = domain.layout.skeleton if isinstance(domain, RemeshedDomain) else skeleton
            self._known = {model: (Body(skeleton, model.spaces.degree), Overlap(model))}
        return self._known[model]

    def _survey(self, model: Model, state: State) -> Survey:
        domain, spaces, size = model.domain, model.spaces, model.domain.dimension
        body, nodes = self._on(model)[0], spaces.displacement_space.dofmap.list
        moves = transfer.by_cell(spaces.displacement_space, state.displacement)
        body.points = body.at_nodes(
            domain.gathered(spaces.displacement_points[nodes, :size] + moves)
        )
        rates = transfer.large_strain(model).shear_increments(state).reshape(domain.cell_count, -1)
        laid = domain.gathered(domain.points[domain.cell_nodes, :size])
        rates, limits = map(domain.gathered, (rates.mean(axis=1), self._limits(model, state)))
        return Survey(body, laid, rates, limits, self.size)

    def _limits(self, model: Model, state: State) -> Floats:
        domain = model.domain
        limits = np.full(domain.cell_count, self.largest)
        if model.energy.plasticity:
            has_flowed = state["accumulated"].reshape(len(limits), -1).max(axis=1) > FLOWED
            limits[has_flowed] = min(FLOWED_SIZE * self.size, self.largest)
        least = transfer.by_cell(domain.node_space, state.phase_field).min(axis=(1, 2))
        lengths = model.materials.by_cell("fracture.length", np.inf)
        limits = np.where(least < FAULT, np.minimum(lengths, limits), limits)
        return np.where(least < BROKEN, self.size, limits)


def _sizes(model: Model) -> tuple[float, float]:
    """The finest and the largest. Raises `InputError` if no memory could hold such cells."""
    domain, section = model.domain, model.remeshing
    assert section is not None
    given = domain.gathered(domain.cell_sizes)
    usual = float(np.percentile(given, 10))
    if model.energy.fracture:
        usual = model.materials.extremes("fracture.length")[0] / 2
    size = section.size or min(usual, section.largest or np.inf)
    largest = section.largest or max(LARGEST * size, float(given.max()))
    # At the least: the largest cells all over, and a sheet of the finest ones across the body.
    volume = np.sum(given**domain.dimension) / 2 / math.factorial(domain.dimension)
    cells = volume / largest**domain.dimension + volume / domain.size / size ** (
        domain.dimension - 1
    )
    if cells > most_cells(domain.shape, model.spaces.degree, domain.comm):
        raise InputError(
            f"cells of {size:g} to {largest:g} would be about {cells:.1g}, which the memory cannot "
            f"hold. The body measures {domain.size:.3g}: check the units"
        )
    return size, largest
