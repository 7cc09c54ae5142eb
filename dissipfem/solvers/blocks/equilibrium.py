"""The equation of u with the local variables eliminated, and its consistent tangent."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from dissipfem.discretisation.compiler import Integral, LinearForm
from dissipfem.discretisation.functions import owned
from dissipfem.loads import rigid
from dissipfem.model.derivatives import inner_load, shear_load
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError, InadmissibleState
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.linear.defaults import linear_solver
from dissipfem.solvers.linear.options import Options
from dissipfem.solvers.local.response import Response

# A mean strain that no solution has: past it, a force is pushing the body away.
RUNAWAY_STRAIN = 1e4
IMBALANCE = 0.05
# A pressure may be far above the shear that drives a flow, so it does not set the tolerance.
# But the scale stays above this share of the forces, and a residual below that share is round-off.
LEAST_SCALE, ROUND_OFF = 1e-5, 1e-13
# Of the largest force so far: the least scale of a body that is touched.
RELEASED = 1e-3
# Of the nodes in contact, in one step of Newton's method.
REVISIONS = 6
# Without hardening the consistent tangent is singular, so it keeps a share of the elastic one.
# That shift is raised after a short step.
ELASTIC, RAISED_SHIFT, SHORT_STEP = 1.0, 1e-4, 0.3


class Equilibrium:
    """Without `options` it has no linear solver."""

    def __init__(
        self, model: Model, response: Response, options: Options | None, stopwatch: Stopwatch
    ) -> None:
        self.flow, force, self.tangent, self._softening = response
        self.model = model
        self.stopwatch = stopwatch
        self.renewals = 0
        """Of its own tangent. The stopwatch also counts those before a resume."""
        self._followers = [each for _, each in model.loading.followers]
        self._supported = model.loading.supports.dofs
        self._held = np.append(self._supported, model.loading.free_motions.pins)
        self._internal = LinearForm(force, model.domain)
        inner = inner_load(model.energy)
        self._inner_load = None if inner is None else LinearForm(inner, model.domain)
        self._shear_load = None
        if model.loading.has_forces or model.energy.imposed.has_strain:
            self._shear_load = LinearForm(shear_load(model.energy), model.domain)
        self._shear = 0.0
        """The size of the shear forces that the solve began from."""
        self.force: Floats = model.start.force
        """The loads and reactions on each node, at the last `residual`."""
        self.gradient = self.force
        """The residual at the last `evaluate`."""
        self.error = math.inf
        """The size of the last residual, relative to the forces."""
        self._floor = self._highest_floor = self._highest_force = 0.0
        self._diagonal: Floats = np.zeros_like(self.force)
        self.watch: Callable[[], None] = lambda: None
        """Called in every evaluation. It may raise, on all ranks together, to stop the solve."""
        self._flows = True
        self._attach_rigid_modes()
        if options:
            self._linear = linear_solver(self.tangent, model.domain, options)

    def values(self) -> Floats:
        return owned(self.model.energy.displacement).copy()

    def move(self, displacement: Floats, flows: bool = True) -> None:
        """The local variables follow, or else keep the values that the step began with."""
        self.watch()
        self.stopwatch.counts["evaluations"] += 1
        self.model.move(displacement)
        if self.flow:
            (self.flow.solve if flows and self._flows else self.flow.hold)()

    @contextmanager
    def without_flow(self) -> Iterator[None]:
        """Meanwhile the material is elastic."""
        self._flows = False
        try:
            yield
        finally:
            self._flows = True

    def evaluate(self, displacement: Floats, flows: bool = True) -> None:
        self.move(displacement, flows)
        self.gradient = self.residual()

    @cached_property
    def _stored(self) -> Integral:
        return Integral(self.model.energy.form(), self.model.domain)

    def potential(self) -> float:
        """The energy that the step minimises."""
        with self.stopwatch("energy"):
            return self._stored() + self.model.load_potential()

    def begin_step(self) -> None:
        self._floor = parallel.norm(self.model.comm, self.model.start.force)
        if self._inner_load:  # Such a load may leave no force on any node.
            self._floor = max(self._floor, parallel.norm(self.model.comm, self._inner_load()))
        self._highest_floor = max(self._highest_floor, self._floor)
        if self.model.loading.contacts:  # Once they have let go, no force is left.
            self._floor = max(self._floor, RELEASED * self._highest_floor)
        self._shear, self._highest_force = self._measure_shear(), 0.0

    def _measure_shear(self) -> float:
        return parallel.norm(self.model.comm, self._shear_load()) if self._shear_load else math.inf

    def residual(self) -> Floats:
        """∂E/∂u, with zeros where u is prescribed."""
        model = self.model
        with self.stopwatch("u assembly"):
            self.force = model.acting_loads().force.copy()
            residual = self._internal() - self.force
        followed = self.force - model.loads.force  # Springs may cancel a pressure on every node.
        self.force[self._held] += residual[self._held]
        residual[self._held] = 0
        moves = np.abs(owned(model.energy.displacement)), np.abs(model.start.displacement)
        terms = self._diagonal * np.maximum(*moves)  # Flow keeps the round-off of where it was.
        for follower in self._followers:
            terms = np.hypot(terms, follower.round_off())
        squares = [each @ each for each in (residual, self.force, followed, terms)]
        size, force, added, reach = np.sqrt(parallel.summed(model.comm, np.array(squares)))
        if not math.isfinite(size + force + reach):
            raise InadmissibleState("the residual is not finite")
        # The forces of the step before count too, so that a body can be unloaded to zero.
        scale = max(force, added, self._floor)
        round_off = 2e-15 * reach
        if model.loading.is_controlled and not self._floor:  # Trial loads leave their round-off.
            self._highest_force = max(self._highest_force, scale)
            round_off += ROUND_OFF * self._highest_force
        if self._shear < scale:
            round_off += ROUND_OFF * scale
            scale = min(max(self._shear, self._measure_shear(), LEAST_SCALE * scale), scale)
        self.error = 0.0 if size <= round_off else size / max(scale, size)
        return residual

    def linearise(self, shift: float) -> bool:
        """Choose the followers' branches. Returns whether the tangent is of others."""
        return any([each.linearise(shift) for each in self._followers])  # noqa: C419

    def revise(self, step: Floats) -> bool:
        """Returns whether `step` leads to other branches, which the followers then take."""
        return any([each.revise(step) for each in self._followers])  # noqa: C419

    def settled(self, solve: Callable[[bool], Floats]) -> Floats:
        """A step of u that stays on its branches. `solve` is told whether they have changed."""
        step = solve(False)
        for _ in range(REVISIONS):
            if not self.revise(step):
                break
            step = solve(True)
        return step

    def smooth_gradient(self) -> Floats:
        """`gradient`, with the followers on those branches."""
        if not self._followers:
            return self.gradient
        gradient = self.gradient + sum(each.unforeseen() for each in self._followers)
        gradient[self._held] = 0
        return gradient

    def refuse_runaway(self) -> None:
        model = self.model
        if model.loading.has_forces and (model.energy.internal.increments or model.energy.fracture):
            reach = parallel.largest(model.comm, np.abs(owned(model.energy.displacement)))
            if reach > RUNAWAY_STRAIN * model.domain.size:
                raise ConvergenceError("the displacement grows without bound")

    def with_supports(self, displacement: Floats) -> Floats:
        supported = displacement.copy()
        supported[self._supported] = self.model.loads.prescribed
        return supported

    def solve_linear(self, right_side: Floats, tolerance: float) -> Floats:
        step = self.inverse_times(right_side, tolerance)
        self.stopwatch.counts.update(
            linear_solves=1, linear_iterations=self._linear.ksp.getIterationNumber()
        )
        return step

    def inverse_times(self, right_side: Floats, tolerance: float) -> Floats:
        """The supports take what acts on them."""
        right_side = right_side.copy()
        right_side[self._held] = 0
        with self.stopwatch("u solve"):
            step = self._linear.solve(right_side, tolerance)
        step[self._held] = 0
        return step

    @property
    def has_factors(self) -> bool:
        """Whether a solve is cheap, and takes a tangent that is not positive."""
        return self._linear.is_direct

    def elastic_response(self, tolerance: float) -> Floats:
        """u under the step's loads, by one solve with the elastic tangent."""
        supported = self.with_supports(start := self.model.start.displacement)
        # At large strain, moving the supports alone would distort the cells beside them.
        origin = start if self.model.energy.kinematics.is_large else supported
        self.evaluate(origin, flows=False)
        self.linearise(ELASTIC)

        def solve(_: bool) -> Floats:
            push = self.renew_tangent(ELASTIC, supported - origin)
            return supported - origin - self.solve_linear(self.smooth_gradient() + push, tolerance)

        return self.with_supports(origin + self.settled(solve))

    def refuse_imbalance(self) -> None:
        """Of a free body, whose loads follow its cracks or its surface."""
        loading, comm, loads = self.model.loading, self.model.comm, self.model.acting_loads()
        taken = parallel.largest(comm, np.abs(self.force - loads.force)[loading.free_motions.pins])
        scale = max(self._floor, LEAST_SCALE * self._highest_floor, parallel.norm(comm, self.force))
        allowed = IMBALANCE * scale if self._inner_load else math.inf
        if loading.followers and not self._inner_load:  # As for the loads at rest.
            allowed = rigid.IMBALANCE * max(scale, parallel.total(comm, np.abs(self.force).sum()))
        if taken > allowed:
            raise ConvergenceError("the body has no supports, and its loads are no longer balanced")

    def renew_tangent(self, shift: float = ELASTIC, motion: Floats | None = None) -> Floats:
        """Returns the force with which a `motion` of the supports pushes on the free dofs."""
        self.stopwatch.counts["factorisations"] += 1
        self.renewals += 1
        self._softening.value = (1 - shift) * self._flows
        with self.stopwatch("u assembly"):
            residual = self.smooth_gradient()
            for follower in self._followers:
                follower.renew_tangent(residual, self.model.loads.force)
            self.tangent.assemble()
            push = np.zeros_like(self.force) if motion is None else self.tangent @ motion
            push[self._held] = 0
            self._diagonal = self.tangent.diagonal()
            self.tangent.hold(self._held, parallel.largest(self.model.comm, self._diagonal))
        return push

    def _attach_rigid_modes(self) -> None:
        """Multigrid needs them."""
        matrix = self.tangent.petsc
        modes = rigid.rigid_modes(self.model.spaces, np.arange(matrix.getLocalSize()[0]))
        vectors: list[PETSc.Vec] = []
        for mode in modes:
            vector = matrix.createVecRight()
            vector.array_w[:] = mode
            for earlier in vectors:
                vector.axpy(-vector.dot(earlier), earlier)
            vector.normalize()
            vectors.append(vector)
        matrix.setNearNullSpace(PETSc.NullSpace().create(vectors=vectors, comm=matrix.comm))


def next_shift(shift: float, length: float, least: float, most: float) -> float:
    """It rises after a step that the line search had to cut short, and falls after a whole one."""
    if length < SHORT_STEP:
        return float(np.clip(10 * shift, RAISED_SHIFT, most))
    return max(shift / 4, least) if length == 1 else shift
