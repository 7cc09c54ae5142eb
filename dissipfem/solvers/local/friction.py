"""The return of a frictional material: its mean stress, and its flow at each point."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from dissipfem.discretisation.compiler import LinearForm, PointValues
from dissipfem.discretisation.functions import assign, owned
from dissipfem.kinematics import large_strain
from dissipfem.model.friction_forms import FrictionalForms
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices
from dissipfem.runtime.errors import InadmissibleState
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.local.mean_stress import VolumeSlope
from dissipfem.solvers.local.newton import HERE, LocalNewton

TOLERANCE = 1e-10
MAX_ITERATIONS = 500


class StepLimiter:
    """The defect is linear in pieces, and Newton's method may jump between two.

    So a block's step that turns back is at most half of its last one. That limit then grows again.
    """

    def __init__(self) -> None:
        self._last: Floats | float = 0.0
        self._limits = self._sizes = np.full(1, np.inf)

    def __call__(self, steps: Floats, least: float) -> Floats:
        turns = (steps * self._last).sum(axis=1) < 0
        self._limits = np.where(turns, self._sizes / 2 + least / 2, 1.5 * self._limits)
        sizes = np.abs(steps).max(axis=1)
        self._sizes = np.minimum(sizes, self._limits)
        self._last = limited = steps * (self._sizes / np.where(sizes > 0, sizes, 1))[:, None]
        return np.asarray(limited)


def _program(bases: Floats, dimension: int) -> list[str | Path]:
    basis = str(bases.tolist()).translate(str.maketrans("[]", "{}"))
    sizes = (
        f"enum {{ DIMENSION = {dimension}, COMPONENTS = {len(bases)} }};"
        f"static const double BASIS[COMPONENTS][3][3] = {basis};"
    )
    files = (HERE / name for name in ("principal_return.c", "newton.c", "friction.c"))
    return [sizes, large_strain.HERE / "tensors.h", *files]


class FrictionalFlow:
    """Newton's method on the mean stress at the current u and v, with the state at each point."""

    def __init__(self, model: Model, forms: FrictionalForms, stopwatch: Stopwatch) -> None:
        self._model, self._stopwatch, domain = model, stopwatch, model.domain
        self._problem = problem = forms.problem
        self._mean_stress, self._completion = problem.mean_stress, problem.completion
        self._old_faults, self._dilates = problem.old_faults, problem.dilates
        program = _program(problem.law.basis.tensors, domain.dimension)
        self._local = LocalNewton(model, problem, Stopwatch(), program)
        if self._old_faults:
            smooth = problem.mean_stress - self._old_faults.swelling_stress
            self._at_points = PointValues(smooth, model.spaces.points, domain)
        self._defect = LinearForm(forms.volume_defect(), domain)
        self.slope = VolumeSlope(model, forms)
        self._slope_changes = self._dilates or bool(model.materials.changing)
        smallest = parallel.smallest(domain.comm, domain.cell_sizes)
        self._round_off = 1e-14 * model.materials.extremes("elasticity.young")[1] / smallest

    def solve(self) -> None:
        with self._stopwatch("p"):
            for each in (self._mean_stress, self._problem.dilation):
                if not np.isfinite(each.x.array.sum()):  # A failed step has left it so.
                    each.x.array[~np.isfinite(each.x.array)] = 0
            if self._dilates or not self.slope.is_exact:
                self._iterate()
            else:
                assign(self._mean_stress, owned(self._mean_stress) - self._step().ravel())
                self._solve_points()

    def hold(self) -> None:
        with self.leaving(1.0):
            self.solve()

    def keep(self) -> None:
        """Make the flow so far a part of the history. All else stays in the step that it is in."""
        self._model.energy.internal.keep(self._problem.law.variables)

    @contextmanager
    def leaving(self, share: float) -> Iterator[None]:
        """Meanwhile the return leaves this share of the overstress, as viscosity does."""
        self._completion.value = 1 - share
        try:
            yield
        finally:
            self._completion.value = 1

    def _solve_points(self, cells: Indices | None = None) -> None:
        is_held = not self._completion.value
        if self._old_faults:
            self._old_faults.follow_pressure(self._at_points(self._old_faults.wall_cells))
            cells = None
        if is_held or self._model.energy.elastic.follows_flow:  # Its principal axes come first.
            self._problem.rest(cells)
        if is_held:
            self._local.hold()
        else:
            self._local.solve(cells)

    def _step(self) -> Floats:
        if self._slope_changes:
            self.slope.renew()
        return self.slope.solve(self._defect())

    def _iterate(self) -> None:
        """The first step takes the dilation of the last solve, so it is right where none flows."""
        function, comm = self._mean_stress, self._model.comm
        limiter = StepLimiter()
        for iteration in range(MAX_ITERATIONS):
            whole, before = self._step(), function.x.array.copy()
            if iteration == 0:
                round_off, tolerance = self._tolerances(whole)
            step = limiter(whole, tolerance) if iteration and self._dilates else whole
            assign(function, owned(function) - step.ravel())
            is_small = parallel.largest(comm, np.abs(whole)) <= tolerance
            if self._dilates:
                has_moved = np.abs(function.x.array - before) > round_off
                cells = has_moved[function.function_space.dofmap.list].any(axis=1)
                self._solve_points(np.flatnonzero(cells) if iteration else None)
                if is_small and iteration:
                    return
            elif is_small:
                self._solve_points()
                return
        raise InadmissibleState("the pressure did not converge")

    def _tolerances(self, step: Floats) -> tuple[float, float]:
        """Of the mean stress: a change that is round-off, and one that is small enough."""
        model, comm = self._model, self._model.comm
        size = parallel.largest(comm, np.abs(np.append(owned(self._mean_stress), step)))
        size += 1e-4 * model.energy.imposed.largest_stress  # For its round-off.
        # Where u returns to 0, the round-off of what flowed before is left.
        moves = np.append(owned(model.energy.displacement), model.start.displacement)
        reach = parallel.largest(comm, np.abs(moves))
        return 1e-14 * size, TOLERANCE * size + self._round_off * reach
