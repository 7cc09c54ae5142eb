"""Whether the mesh and the laws can still follow a large strain."""

from functools import cached_property

import basix
import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import Integral, PointValues
from dissipfem.discretisation.functions import assign
from dissipfem.kinematics.large_strain import LargeStrain
from dissipfem.mesh.domain import Domain
from dissipfem.model.erosion import Erosion
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.strains import SOUND, worst
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask

# The angle by which a simple shear of 1 leaves Fp turned.
PLASTIC_TURN = 0.035
# The plastic strain up to which quadratic tetrahedra give a neck's force to 2 %.
LOCKING_STRAIN = 1.0


def most_distorted(model: Model, state: State) -> str:
    """Words for the cell that has the flattest corner, as a cause of a step's failure."""
    domain = model.domain
    assign(displacement := fem.Function(model.spaces.displacement_space), state.displacement)
    stretch = _stretch(model.spaces.from_mesh(displacement))
    size = (ufl.inner(stretch, stretch) / domain.dimension) ** (domain.dimension / 2)
    flatness = 1 - ufl.det(stretch) / ufl.max_value(size, 1)
    values = PointValues(flatness, _corners(domain), domain)().reshape(domain.cell_count, -1)
    erosion, cells = model.energy.damage.erosion, np.arange(domain.cell_count)
    cells = cells[~erosion.cells] if erosion else cells
    _, place = worst(domain, values.max(axis=1)[cells], cells)
    return f"the distortion of the mesh, which is worst in the cell that began at {place}"


def _stretch(displacement: Expr) -> Expr:
    """F, without a ring's hoop stretch, which is 0/0 at a corner on the axis."""
    return ufl.Identity(len(displacement)) + ufl.grad(displacement)


def _corners(domain: Domain) -> Floats:
    return np.asarray(basix.geometry(basix.CellType[domain.shape]))


class Distortion:
    """Its tests take the least v of each cell, and return a warning if one is due."""

    def __init__(self, model: Model, kinematics: LargeStrain) -> None:
        self._model, self._domain, self._kinematics = model, model.domain, kinematics
        self._is_directed = model.materials.where(lambda each: each.is_anisotropic)[:, 0] > 0
        self._is_directed |= model.materials.by_cell("plasticity.kinematic_hardening") > 0

    def folded_cells(self, least: Floats) -> str | None:
        """No step inverts a quadrature point, but a corner may fold."""
        volumes = self._corner_volumes().reshape(self._domain.cell_count, -1).min(axis=1)
        cells = np.flatnonzero((volumes < 0) & self._is_whole(least))
        if not parallel.anywhere(self._domain.comm, len(cells) > 0):
            return None
        return (
            f"the cell that began at {worst(self._domain, -volumes[cells], cells)[1]} has folded "
            "at a corner. The mesh no longer follows the flow there, and forces may be too high."
        )

    def turned_material(self, least: Floats) -> str | None:
        if not parallel.anywhere(self._domain.comm, self._is_directed):
            return None
        turns = self._kinematics.plastic_turns().reshape(self._domain.cell_count, -1).max(axis=1)
        cells = np.flatnonzero((turns > PLASTIC_TURN) & self._is_directed & (least > SOUND))
        if not parallel.anywhere(self._domain.comm, len(cells) > 0):
            return None
        return (
            f"the material at {worst(self._domain, turns[cells], cells)[1]} has been sheared by "
            "more than 1. Its axes and its kinematic hardening turn with the spin of the flow, "
            "which real ones do not at such a shear. From here on the stress there is qualitative."
        )

    def locked_cells(self, least: Floats) -> str | None:
        """Linear ones have had their warning."""
        energy, domain = self._model.energy, self._domain
        is_prone = domain.shape == "tetrahedron" and energy.spaces.degree > 1 and energy.would_lock
        if not (is_prone and energy.plasticity):
            return None
        strains = energy.internal.current("accumulated").reshape(domain.cell_count, -1).max(axis=1)
        cells = np.flatnonzero((strains > LOCKING_STRAIN) & self._is_whole(least))
        if not parallel.anywhere(domain.comm, len(cells) > 0):
            return None
        return (
            f"the plastic strain at {worst(domain, strains[cells], cells)[1]} has passed "
            f"{LOCKING_STRAIN:g}. Tetrahedra lock at such a strain, and from here on forces may "
            "be too high. Use hexahedra."
        )

    def _is_whole(self, least: Floats) -> Mask:
        """By cell. A fault's cells count, as they still carry load."""
        return (least > SOUND) | (not self._model.energy.breaks)

    @cached_property
    def _corner_volumes(self) -> PointValues:
        domain = self._domain
        stretch = _stretch(self._kinematics.displacement)
        return PointValues(ufl.det(stretch), _corners(domain), domain)


class ClosingTear:
    def __init__(self, model: Model, erosion: Erosion) -> None:
        self._model, self._erosion = model, erosion

    def closed_tear(self, least: Floats) -> str | None:
        if not parallel.anywhere(self._model.comm, self._erosion.cells) or self._loss() <= 0:
            return None
        return (
            "a tear is pressed shut. Its cells are out of the body, so its faces do not touch, "
            "and from here on the force is too low."
        )

    @cached_property
    def _loss(self) -> Integral:
        """The volume that torn cells have lost, less half of theirs."""
        energy = self._model.energy
        ratio = ufl.det(_stretch(energy.displacement))
        excess = self._erosion.indicator * (ufl.max_value(1 - ratio, 0) - 0.5)
        return Integral(excess * energy.spaces.rule.dx, self._model.domain)
