"""Large strain: F = Fe Fp, with Hencky's strain ½ ln(FeᵀFe) (Eterovic and Bathe, 1990).

The laws see that strain for the Fp that the step began with, plus all that had flowed by then. So
they take their flow off it as at small strain, and their stress is Kirchhoff's, turned back by the
rotation of Fe. Their tensors and axes live in that unloaded material, whose flow has no spin.
"""

import functools
from collections.abc import Mapping
from ctypes import c_int64
from pathlib import Path

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from dissipfem.discretisation import native
from dissipfem.discretisation.compiler import PointValues
from dissipfem.discretisation.functions import assign
from dissipfem.discretisation.spaces import Discretisation, Rule
from dissipfem.kinematics.dilatation import mean_volume_change
from dissipfem.kinematics.kinematics import Kinematics
from dissipfem.kinematics.principal_frame import Frame
from dissipfem.laws.basis import Basis
from dissipfem.laws.variable import Variable
from dissipfem.mesh.quality import format_point
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InadmissibleState

HERE = Path(__file__).parent
STRAIN, INCREMENT, ROTATION = "hencky_strain", "hencky_increment", "elastic_rotation"


def _deviatoric_norms(tensors: Floats) -> Floats:
    squares = np.einsum("pij,pij->p", tensors, tensors) - np.einsum("pii->p", tensors) ** 2 / 3
    return np.asarray(np.sqrt(squares.clip(0)))


def _rotations(state: Mapping[str, Floats]) -> Floats:
    return state[ROTATION].reshape(-1, 3, 3) + np.eye(3)


def _turned(rotations: Floats, tensors: Floats) -> Floats:
    return (rotations @ tensors.reshape(-1, 3, 3) @ rotations.mT).reshape(-1, 9)


class LargeStrain(Kinematics):
    is_large = True

    def __init__(self, spaces: Discretisation, plane: str) -> None:
        super().__init__(spaces, plane)
        self._pairs = [
            (i, j)
            for i in range(self.normals)
            for j in range(i, self.normals)
            if i == j or j < self.dimension
        ]
        """The entries that a strain has."""
        self._entries = [3 * i + j for i, j in self._pairs]
        self._unit = np.eye(3).take(self._entries)
        self._strain, self._previous = (spaces.point_function(len(self._pairs)) for _ in range(2))
        self.strain, self.previous_strain = map(self._tensor, (self._strain, self._previous))
        self._frame = Frame(spaces)
        self.previous_displacement = fem.Function(spaces.displacement_space)
        self.distortion = fem.Function(spaces.cell_space())
        """Each cell's mean of |dev εe|, when the step began."""
        self._origin, self._change = (fem.Function(spaces.displacement_space) for _ in range(2))
        """The displacement when the step began, and since."""
        self._compiled_gradient = functools.cache(
            lambda each: PointValues(self.gradient(each), spaces.points, spaces.domain)
        )
        count = spaces.domain.cell_count * len(spaces.points)
        self._starts = np.zeros((count, 27))
        self._flowed: Floats = np.zeros((count, len(self._pairs)))
        self._compiled = functools.cache(
            lambda each: PointValues(self._vector(each), spaces.points, spaces.domain)
        )
        turn = self._frame.rotation - ufl.Identity(3)
        self.updates = {
            STRAIN: self._strain,
            INCREMENT: self._strain - self._previous,
            ROTATION: ufl.as_vector([turn[pair] for pair in np.ndindex(3, 3)]),
        }
        self.variables = {
            name: Variable(each.ufl_shape, is_shown=False) for name, each in self.updates.items()
        }

    def derivative[Kind](self, function: Kind, direction: Expr) -> Kind:
        change = self._vector(self._frame.strain_change(self.gradient(direction)))
        derivative: Kind = ufl.derivative(function, self._strain, change) + ufl.derivative(
            function, self.displacement, direction
        )
        return derivative

    def force(self, stress: Expr) -> ufl.Form:
        test = self.gradient(ufl.TestFunction(self._spaces.displacement_space))
        return ufl.inner(self._frame.piola(stress), test) * self._spaces.rule.dx

    def geometric_stiffness(self, stress: Expr) -> ufl.Form:
        space = self._spaces.displacement_space
        test, trial = map(self.gradient, (ufl.TestFunction(space), ufl.TrialFunction(space)))
        return self._frame.curvature(stress, test, trial) * self._spaces.rule.dx

    def in_space(self, tensor: Expr) -> Expr:
        return self._frame.kirchhoff(tensor)

    def turned(self, tensors: Floats, state: Mapping[str, Floats]) -> Floats:
        """Rows of a law's tensor at the points, in the axes of space."""
        return _turned(_rotations(state), tensors)

    def to_space(
        self, state: Mapping[str, Floats], bases: Mapping[str, Basis]
    ) -> dict[str, Floats]:
        """The strains of a state, and the laws' tensors on these `bases`, in the axes of space."""
        return self._turned_by(_rotations(state), state, bases)

    def from_space(
        self, state: Mapping[str, Floats], bases: Mapping[str, Basis]
    ) -> dict[str, Floats]:
        """The reverse, with the rotation nearest to that of `state`, which may be a mean."""
        size, rotations = self.dimension, np.tile(np.eye(3), (len(state[ROTATION]), 1, 1))
        left, _, right = np.linalg.svd(_rotations(state)[:, :size, :size])
        left[:, :, -1] *= np.sign(np.linalg.det(left @ right))[:, None]
        rotations[:, :size, :size] = left @ right
        turns = (rotations - np.eye(3)).reshape(-1, 9)
        return self._turned_by(rotations.mT, state, bases) | {ROTATION: turns}

    def dilatations(self, state: Mapping[str, Floats]) -> Floats:
        """ln J, without the thinning of a sheet."""
        return np.asarray(state[STRAIN] @ self._unit)

    def with_dilatations(self, state: Mapping[str, Floats], values: Floats) -> dict[str, Floats]:
        change = np.outer(values - self.dilatations(state), self._unit) / self.normals
        return {STRAIN: state[STRAIN] + change}

    def shear_increments(self, state: Mapping[str, Floats]) -> Floats:
        """The norm of the deviator of the strain in the step that led to `state`."""
        return _deviatoric_norms(self._matrices(state[INCREMENT]))

    def _turned_by(
        self, rotations: Floats, state: Mapping[str, Floats], bases: Mapping[str, Basis]
    ) -> dict[str, Floats]:
        return {
            name: _turned(rotations, self._matrices(state[name])).take(self._entries, axis=1)
            for name in (STRAIN, INCREMENT)
        } | {
            name: _turned(rotations, basis.rows(state[name])) @ basis.tensors.reshape(-1, 9).T
            for name, basis in bases.items()
        }

    def _matrices(self, strains: Floats) -> Floats:
        matrices, (rows, columns) = np.zeros((len(strains), 3, 3)), np.transpose(self._pairs)
        matrices[:, rows, columns] = matrices[:, columns, rows] = strains
        return matrices

    def plastic_turns(self) -> Floats:
        """At each point, about the angle of the rotation in Fp when the step began."""
        inverse = self._starts[:, 18:].reshape(-1, 3, 3)
        if (shift := self._spaces.shift) is not None:
            inverse = inverse - self._compiled_gradient(shift)().reshape(-1, 3, 3) @ inverse
        skew, whole = (
            np.linalg.norm(each, axis=(1, 2)) for each in (inverse - inverse.mT, inverse)
        )
        return np.asarray(skew / whole * (3 / 8) ** 0.5)

    def slope_in_space(self, slope: Expr, is_now: bool) -> Expr:
        gradient = ufl.grad(self._spaces.from_mesh(self.displacement if is_now else self._origin))
        return ufl.dot(slope, ufl.inv(ufl.Identity(self.dimension) + gradient))

    def mean_dilatation(self) -> tuple[Rule, Expr, Expr]:
        rule, change, weight = mean_volume_change(self._spaces, self.gradient, self.displacement)
        # UFL has no log1p.
        series = change * (1 - change * (1 / 2 - change * (1 / 3 - change / 4)))
        return rule, ufl.conditional(ufl.lt(abs(change), 1e-3), series, ufl.ln(1 + change)), weight

    def begin_step(self, start: Mapping[str, Floats], flowed: Expr) -> None:
        assign(self._origin, start["displacement"])
        shift = self._spaces.shift
        self._change.x.array[:] = self._origin.x.array - (0 if shift is None else shift.x.array)
        if not isinstance(flowed, ufl.classes.Zero):
            self._flowed = self._compiled(flowed)()
        elastic = self._matrices(start[STRAIN] - self._flowed)
        arrays = elastic, np.ascontiguousarray(start[ROTATION]), self._gradients(), self._starts
        self._run("step_start.c", *arrays)
        self.count_from(start)
        norms = _deviatoric_norms(elastic).reshape(-1, len(self._spaces.points))
        self._spaces.fill(self.distortion, norms.mean(axis=1, keepdims=True))

    def count_from(self, state: Mapping[str, Floats], is_before: bool = False) -> None:
        assign(self._previous, state[STRAIN] - is_before * state[INCREMENT])
        assign(self.previous_displacement, state["displacement"] - is_before * state["increment"])

    def follow_displacement(self) -> None:
        self._change.x.array[:] = self.displacement.x.array - self._origin.x.array
        logarithms, domain = np.empty((len(self._starts), 9)), self._spaces.domain
        arrays = self._starts, self._gradients(), logarithms, self._frame.function.x.array
        inverted = self._run("trial_strain.c", *arrays)
        if parallel.anywhere(domain.comm, inverted > 0):
            places = self._spaces.places.reshape(-1, 3)[:, : self.dimension]
            found = domain.comm.allgather(format_point(places[inverted - 1]) if inverted else "")
            raise InadmissibleState(
                f"the cell that began at {next(filter(None, found))} would turn inside out"
            )
        self._strain.x.array[:] = (logarithms.take(self._entries, axis=1) + self._flowed).ravel()

    def _gradients(self) -> Floats:
        gradients = self._compiled_gradient(self._change)()
        if self.idle is not None:
            gradients[self.idle] = 0
        return gradients

    def _run(self, file: str, *arrays: Floats) -> int:
        sizes = f"enum {{ DIMENSION = {self.dimension} }};"
        function = native.function_of(sizes, HERE / "tensors.h", HERE / file)
        return function(*map(native.address, arrays), c_int64(len(self._starts)))

    def _vector(self, tensor: Expr) -> Expr:
        return ufl.as_vector([tensor[pair] for pair in self._pairs])

    def _tensor(self, vector: Expr) -> Expr:
        entries = {pair: vector[index] for index, pair in enumerate(self._pairs)}
        return ufl.as_matrix(
            [[entries.get((min(i, j), max(i, j)), 0) for j in range(3)] for i in range(3)]
        )
