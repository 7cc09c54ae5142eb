"""PETSc options: our defaults, overridden by the user's."""

import itertools
import logging
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from petsc4py import PETSc

from dissipfem.runtime.errors import ConvergenceError, InputError, Mistake, dotted

log = logging.getLogger(__name__)

# MUMPS's errors that ask for a larger margin, in per cent of its estimate, and those beyond help.
SHORT_WORKSPACE, SHORT_MEMORY = (-8, -9, -14, -15, -17, -20), (-5, -7, -13, -19)
LARGEST_MARGIN = 10_000
_PREFIXES = (f"dissipfem{number}_" for number in itertools.count())


class Options:
    """The options of one subproblem: `u`, `p` or `v`."""

    def __init__(self, subproblem: str, given: Mapping[str, Any]) -> None:
        self.subproblem = subproblem
        self.given = {name.lstrip("-"): value for name, value in given.items()}
        self.prefix = next(_PREFIXES)
        self._database = PETSc.Options(self.prefix)
        self._names: set[str] = set()
        # At exit, PETSc would complain of defaults that its solvers did not need.
        weakref.finalize(self, _remove, self.prefix, self._names)

    def apply(self, solver: Any, defaults: Mapping[str, Any]) -> None:
        for name, value in {**defaults, **self.given}.items():
            self._set(name, value)
        solver.setOptionsPrefix(self.prefix)
        with self.blamed():
            solver.setFromOptions()

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """If the user gave options, an error of PETSc is taken to come from them."""
        try:
            yield
        except PETSc.Error as error:
            if isinstance(error.__cause__, ConvergenceError | InputError | KeyboardInterrupt):
                raise error.__cause__ from None
            if not self.given:
                raise
            reason = str(error).strip().splitlines()[-1].split("] ", 1)[-1]
            raise InputError(Mistake(f"PETSc refuses these options: {reason}", self._key)) from None

    def solve(self, solver: PETSc.KSP | PETSc.SNES, *vectors: PETSc.Vec | None) -> None:
        """PETSc returns normally when it diverges: this raises `ConvergenceError`."""
        with self.blamed():
            solver.solve(*vectors)
            while solver.getConvergedReason() <= 0 and self._enlarge_workspace(solver):
                solver.solve(*vectors)
        if solver.getConvergedReason() <= 0:
            kind, reason = type(solver).__name__, reason_of(solver)
            raise ConvergenceError(f"PETSc's {kind} for {self.subproblem} stopped with {reason}")

    def _enlarge_workspace(self, solver: PETSc.KSP | PETSc.SNES) -> bool:
        """If MUMPS has failed for the lack of it. Pivoting can take more than it foresaw."""
        ksp = solver.getKSP() if isinstance(solver, PETSc.SNES) else solver
        preconditioner = ksp.getPC()
        if preconditioner.getFactorSolverType() != "mumps" or not preconditioner.getFailedReason():
            return False
        factor = preconditioner.getFactorMatrix()
        status, margin = factor.getMumpsInfog(1), factor.getMumpsIcntl(14)
        if status not in (*SHORT_WORKSPACE, *SHORT_MEMORY):
            return False
        if status in SHORT_MEMORY or margin >= LARGEST_MARGIN:
            raise MemoryError(f"MUMPS lacks memory for {self.subproblem} (its error {status})")
        self._set("mat_mumps_icntl_14", margin := max(2 * margin, 50))
        log.info(f"MUMPS lacked workspace (its error {status}), and now adds {margin} % to it.")
        matrices = ksp.getOperators()
        preconditioner.reset()  # A factor that has failed so stays failed.
        ksp.setOperators(*matrices)
        return True

    def _set(self, name: str, value: Any) -> None:
        self._database[name] = value
        self._names.add(name)

    def rehearse(self, matrix: PETSc.Mat) -> None:
        """Refuse the options that a solve with `matrix` does not read. Some are read only then."""
        if not self.given:
            return
        solver, (solution, right_side) = PETSc.KSP().create(matrix.comm), matrix.createVecs()
        solver.setOperators(matrix)
        self.apply(solver, {})
        solver.setTolerances(max_it=1)
        right_side.set(1)
        with self.blamed():
            solver.solve(right_side, solution)
        solver.destroy()
        message = "the solver in use has no such option"
        # Only the database without a prefix answers this.
        if unused := [name for name in self.given if not PETSc.Options().used(self.prefix + name)]:
            raise InputError(*(Mistake(message, (*self._key, name)) for name in unused))

    def refuse(self, reason: str) -> None:
        if self.given:
            raise InputError(Mistake(reason, self._key))

    def warn_of_tolerances(self) -> None:
        """For a SNES that has our own test of convergence."""
        for name in sorted(self.given.keys() & {"snes_atol", "snes_rtol", "snes_stol"}):
            log.warning(f"{dotted((*self._key, name))} has no effect: solver.tolerance decides.")

    @property
    def too_inexact(self) -> str:
        chosen = ", ".join(f"{name}: {value}" for name, value in self.given.items())
        return f"PETSc's solves for {self.subproblem} stay inexact ({chosen or 'by default'})"

    @property
    def _key(self) -> tuple[str, ...]:
        return "solver", "petsc", self.subproblem


def _remove(prefix: str, names: set[str]) -> None:
    for name in names:
        PETSc.Options(prefix).delValue(name)


def reason_of(solver: Any) -> str:
    """Why a KSP, a SNES or a TAO has stopped, by PETSc's name."""
    reason = solver.getConvergedReason()
    names = {value: name for name, value in vars(solver.ConvergedReason).items() if name.isupper()}
    return str(names.get(reason, reason))
