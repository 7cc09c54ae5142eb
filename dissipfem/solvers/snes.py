"""A PETSc SNES on arrays."""

from collections.abc import Callable
from typing import Any

from petsc4py import PETSc

from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError, InputError
from dissipfem.solvers.linear.options import Options

# How often a solve is repeated when the user's options leave it inexact.
REFINEMENTS = 1_000


class Snes:
    """`linearise` fills `matrix`. `is_solved` replaces PETSc's own test of convergence."""

    def __init__(
        self,
        matrix: PETSc.Mat,
        options: Options,
        defaults: dict[str, Any],
        residual: Callable[[Floats], Floats],
        linearise: Callable[[Floats], None],
        is_solved: Callable[[Floats], bool] | None = None,
    ) -> None:
        self._options, self._residual, self._is_solved = options, residual, is_solved
        self._unknown, vector = matrix.createVecs()
        self._bounds = matrix.createVecs()
        self._failure: Exception | None = None
        self._snes = snes = PETSc.SNES().create(matrix.comm)
        snes.setType(defaults["snes_type"])  # A type may bring its own test of convergence.
        snes.setFunction(self._function, vector)
        snes.setJacobian(lambda _, unknown, *__: self._guarded(linearise, unknown.array_r), matrix)
        if is_solved:
            snes.setConvergenceTest(self._verdict)
            options.warn_of_tolerances()
        options.apply(snes, defaults)

    def bound(self, lower: Floats | float, upper: Floats | float) -> None:
        for vector, values in zip(self._bounds, (lower, upper), strict=True):
            vector.array_w[:] = values
        self._snes.setVariableBounds(*self._bounds)

    def shorten_steps(self, shortened: Callable[[Floats], Floats]) -> None:
        def check(_: PETSc.Vec, step: PETSc.Vec) -> bool:
            step.array_w[:] = -self._guarded(shortened, -step.array_r)
            return True

        self._snes.setLineSearchPreCheck(check)

    def solve(self, values: Floats, accept: Callable[[Floats], bool]) -> Floats:
        """Until `accept` holds, which may mend its argument in place.

        The user's options may stop it early, and some kinds of SNES stop without asking.
        """
        for _ in range(REFINEMENTS):
            self._unknown.array_w[:], self._failure = values, None
            try:
                self._options.solve(self._snes, None, self._unknown)
            finally:
                if self._failure:
                    raise self._failure from None
            if accept(values := self._unknown.array_r.copy()):
                return values
        raise ConvergenceError(self._options.too_inexact)

    def _guarded(self, callback: Callable[[Floats], Any], values: Floats) -> Any:
        """An error that passed through PETSc would leave its vectors locked for the next solve.

        So it is kept, and zeros bring the solve to an end.
        """
        try:
            return 0.0 if self._failure else callback(values)
        except (ConvergenceError, InputError) as error:
            self._failure = error
            return 0.0

    def _function(self, _: PETSc.SNES, unknown: PETSc.Vec, residual: PETSc.Vec) -> None:
        residual.array_w[:] = self._guarded(self._residual, unknown.array_r)

    def _verdict(self, snes: PETSc.SNES, iteration: int, _: Any) -> int:
        reasons = snes.ConvergedReason
        assert self._is_solved is not None
        if self._guarded(self._is_solved, self._unknown.array_r) or self._failure:
            return int(reasons.CONVERGED_FNORM_ABS)
        return int(reasons.DIVERGED_MAX_IT if iteration >= snes.getTolerances()[3] else 0)
