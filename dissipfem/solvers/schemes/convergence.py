"""The loop that repeats an iteration, and decides when it ends."""

from collections.abc import Callable
from typing import NamedTuple

from dissipfem.config.schema.solver import Solver
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.solvers.stall import StallDetector


class Outcome(NamedTuple):
    iterations: int
    converged: bool
    residual: float
    is_staged: bool = False
    """Whether the body slipped to rest from the first guess, which then is part of its path."""


def converge(
    iterate: Callable[[], float],
    error: float,
    settings: Solver,
    patience: float,
    stall: str = "the iterations have stalled",
) -> Outcome:
    """`iterate` returns the error, which must halve in `patience` iterations."""
    iterations, detector = 0, StallDetector(patience)
    while error > settings.tolerance and iterations < settings.max_iterations:
        iterations, error = iterations + 1, iterate()
        if detector.has_stalled(error) and error > settings.tolerance:
            raise ConvergenceError(f"{stall} at an error of {error:.1e}")
    return Outcome(iterations, error <= settings.tolerance, error)
