"""Rigid motions that the supports leave free. Under balanced loads, they are taken out."""

import numpy as np
import ufl

from dissipfem.discretisation.compiler import LinearForm
from dissipfem.discretisation.spaces import Discretisation
from dissipfem.mesh.quality import format_point
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InputError

ROTATION_AXES = {1: "", 2: "z", 3: "xyz"}
# Of the sum of all loads' sizes. A formula, interpolated on a coarse mesh, is off by nearly this.
IMBALANCE = 1e-3
ADVICE = "Prescribe a displacement that stops it, if only at a point"


def rigid_modes(spaces: Discretisation, dofs: Indices) -> Floats:
    """The translations, then the rotations, at the given dofs: (modes, dofs)."""
    domain = spaces.domain
    blocks, axes = np.divmod(dofs, domain.dimension)
    arms = (spaces.displacement_points[blocks] - (domain.lower + domain.upper) / 2) / domain.size
    translations = [(axes == axis).astype(float) for axis in range(domain.dimension)]
    rotations = [
        np.cross(np.eye(3)["xyz".index(axis)], arms)[np.arange(len(dofs)), axes]
        for axis in ROTATION_AXES[domain.dimension]
    ]
    return np.array(translations + rotations)


class FreeMotions:
    """Raises `InputError` for one piece of several: it is rarely meant to be loose."""

    def __init__(self, spaces: Discretisation, held: Indices) -> None:
        self._spaces, self._comm, domain = spaces, spaces.domain.comm, spaces.domain
        block_pieces = np.zeros(len(spaces.displacement_points), dtype=int)
        block_pieces[spaces.displacement_space.dofmap.list] = domain.pieces[
            domain.cell_nodes[:, :1]
        ]
        modes = rigid_modes(spaces, held)
        for piece in range(domain.piece_count):
            restrained = modes[:, block_pieces[held // domain.dimension] == piece]
            motions = _free_motions(parallel.summed(self._comm, restrained @ restrained.T), spaces)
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
        if np.abs(left).max() <= IMBALANCE * scale:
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
    """Their names, and their weights of the rigid modes. `gram` is over the held dofs."""
    dimension, unit = spaces.domain.dimension, np.eye(len(gram))
    counts = np.diag(gram)[:dimension]
    if spaces.is_axisymmetric:
        return [] if counts[1] else [("move along y", unit[1])]
    motions = [(f"move along {'xyz'[axis]}", unit[axis]) for axis in np.flatnonzero(counts == 0)]
    # What holds a rotation, once the best translation is added to it.
    coupling = gram[:dimension, dimension:]
    translations = -coupling / np.maximum(counts, 1)[:, None]
    values, axes = np.linalg.eigh(gram[dimension:, dimension:] + coupling.T @ translations)
    for axis in axes.T[values <= 1e-13 * max(float(counts.sum()), 1)]:
        index = int(np.abs(axis).argmax())
        named = ROTATION_AXES[dimension][index] if abs(axis[index]) > 0.999 else format_point(axis)
        motions.append((f"rotate about {named}", np.append(translations @ axis, axis)))
    return motions
