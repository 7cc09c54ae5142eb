"""Rigid motions that the supports leave free. Under balanced loads, they are taken out."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import ufl

from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.quality import format_point
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InputError

ROTATION_AXES = {1: "", 2: "z", 3: "xyz"}
# Of the sum of all loads' sizes. A formula, interpolated on a coarse mesh, is off by nearly this.
IMBALANCE = 1e-3
ADVICE = "Prescribe a displacement that stops it, if only at a point"


class Restraints(NamedTuple):
    """Points of this rank that are held, each along a direction and in a piece of the mesh."""

    points: Floats
    directions: Floats
    pieces: Indices

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0, dtype=np.int32))


def rigid_modes(spaces: Discretisation, dofs: Indices) -> Floats:
    """The translations, then the rotations, at the given dofs: (modes, dofs)."""
    blocks, axes = np.divmod(dofs, spaces.domain.dimension)
    return _modes_along(spaces.domain, spaces.mesh_points[blocks], np.eye(3)[axes])


def _modes_along(domain: Domain, points: Floats, directions: Floats) -> Floats:
    arms = (points - (domain.lower + domain.upper) / 2) / domain.size
    axes = ["xyz".index(axis) for axis in ROTATION_AXES[domain.dimension]]
    modes = [directions.T[: domain.dimension], np.cross(arms, directions).T[axes]]
    return np.ascontiguousarray(np.vstack(modes))


def motions_by_piece(
    spaces: Discretisation, held: Indices, springs: Sequence[Restraints]
) -> list[list[tuple[str, Floats]]]:
    """The free ones of each piece of the mesh."""
    domain, block_pieces = spaces.domain, np.zeros(len(spaces.displacement_points), dtype=int)
    block_pieces[spaces.displacement_space.dofmap.list] = domain.pieces[domain.cell_nodes[:, :1]]
    modes = np.hstack(
        [rigid_modes(spaces, held), *(_modes_along(domain, *each[:2]) for each in springs)]
    )
    owners = np.hstack([block_pieces[held // domain.dimension], *(s.pieces for s in springs)])
    parts = (modes[:, owners == piece] for piece in range(domain.piece_count))
    return [_free_motions(parallel.summed(domain.comm, each @ each.T), spaces) for each in parts]


class FreeMotions:
    """Raises `InputError` for one piece of several: it is rarely meant to be loose."""

    def __init__(
        self, spaces: Discretisation, held: Indices, springs: Sequence[Restraints]
    ) -> None:
        self._spaces, self._comm, domain = spaces, spaces.domain.comm, spaces.domain
        for piece, motions in enumerate(motions_by_piece(spaces, held, springs)):
            self.description = f"is free to {' and to '.join(name for name, _ in motions)}"
            if motions and domain.piece_count > 1:
                nodes = domain.points[domain.pieces == piece][:1, : domain.dimension]
                node = format_point(np.concatenate(self._comm.allgather(nodes))[0])
                pieces = f"the mesh has {domain.piece_count} separate pieces"
                raise InputError(f"{pieces}, and that at {node} {self.description}. {ADVICE}")
        self.exist = bool(motions)
        self.turn = any(np.any(weights[domain.dimension :]) for _, weights in motions)
        self.pins: Indices = np.zeros(0, dtype=np.int32)
        """This rank's share of just enough dofs to hold the body. They take no force."""
        if self.exist:
            test = ufl.TestFunction(spaces.displacement_space)
            masses = LinearForm(sum(test) * spaces.rule.dx, domain)()
            self._all_modes = rigid_modes(spaces, np.arange(len(masses)))
            self._modes = np.array([weights for _, weights in motions]) @ self._all_modes
            gram = parallel.summed(self._comm, masses * self._modes @ self._modes.T)
            self._duals = np.linalg.solve(gram, masses * self._modes)
            self.pins = self._choose_pins()

    def removed_from(self, displacement: Floats) -> Floats:
        """So that the body neither moves nor turns in the mean."""
        return displacement - parallel.summed(self._comm, self._duals @ displacement) @ self._modes

    def balanced(self, force: Floats, time: float) -> Floats:
        """Without the little that interpolation leaves. Raises `InputError` if there is more."""
        left = parallel.summed(self._comm, self._modes @ force)
        scale = parallel.total(self._comm, np.abs(force).sum())
        # Loads that the given mesh has balanced are only sampled otherwise on a new one.
        if np.abs(left).max() <= IMBALANCE * scale or self._spaces.shift is not None:
            return force - left @ self._duals
        domain = self._spaces.domain
        resultants = parallel.summed(self._comm, self._all_modes @ force)
        resultants[np.abs(resultants) < 1e-9 * scale] = 0
        net, moment = np.split(resultants, [domain.dimension])
        words = f"the resultant {format_point(net)}"
        if len(moment) and not self._spaces.is_axisymmetric:
            centre = format_point((domain.lower + domain.upper)[: domain.dimension] / 2)
            words += f" and the moment {format_point(moment * domain.size)} about {centre}"
        raise InputError(
            f"the body {self.description}, and at t = {time:g} its loads are not balanced: they "
            f"have {words}. {ADVICE}"
        )

    def _choose_pins(self) -> Indices:
        """Gauss's elimination, with each pivot where a motion is largest."""
        modes, pins = self._modes.copy(), []
        for row, mode in enumerate(modes):
            dof = int(np.abs(mode).argmax())
            candidates = self._comm.allgather(
                (abs(mode[dof]), self._comm.rank, modes[:, dof].tolist())
            )
            _, rank, column = max(candidates)
            pins += [dof] * (rank == self._comm.rank)
            modes[row + 1 :] -= np.outer(np.divide(column[row + 1 :], column[row]), mode)
        return np.array(pins, dtype=np.int32)


def _free_motions(gram: Floats, spaces: Discretisation) -> list[tuple[str, Floats]]:
    """Their names, and their weights of the rigid modes. `gram` is over the restraints."""
    dimension, unit = spaces.domain.dimension, np.eye(len(gram))
    zero = 1e-13 * max(float(np.trace(gram[:dimension, :dimension])), 1)
    if spaces.is_axisymmetric:
        return [] if gram[1, 1] > zero else [("move along y", unit[1])]
    is_held = np.diag(gram)[:dimension] > zero
    values, axes = np.linalg.eigh(gram[:dimension, :dimension][np.ix_(is_held, is_held)])
    shifts = axes.T @ unit[:dimension][is_held]  # Springs may leave a tilted one free.
    motions = [
        (f"move along {_name_of(axis[:dimension], 'xyz')}", axis)
        for axis in (*unit[:dimension][~is_held], *shifts[values <= zero])
    ]
    # What holds a rotation, once the best translation is added to it.
    coupling = gram[:dimension, dimension:]
    held = shifts[values > zero, :dimension]
    translations = -held.T / values[values > zero] @ held @ coupling
    turning, turns = np.linalg.eigh(gram[dimension:, dimension:] + coupling.T @ translations)
    for axis in turns.T[turning <= zero]:
        named = _name_of(axis, ROTATION_AXES[dimension])
        motions.append((f"rotate about {named}", np.append(translations @ axis, axis)))
    return motions


def _name_of(direction: Floats, axes: str) -> str:
    index = int(np.abs(direction).argmax())
    return axes[index] if abs(direction[index]) > 0.999 else format_point(direction)
