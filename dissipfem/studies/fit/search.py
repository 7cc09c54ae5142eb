"""The way to the least misfit. It is the same in every call, so a second one retraces the first."""

import logging
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from dissipfem.results.misfit import out_of_reach
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.studies.fit.findings import NEAR_BOUND, POOR_MISFIT, idle_columns
from dissipfem.studies.fit.objective import Objective, Upright

log = logging.getLogger(__name__)

MOST_STEPS, MOST_RESTARTS = 25, 2
ROUGH, FINE = 0.02, 1e-3
"""The steps in position at which a descent ends."""
LEAP = 0.7
"""A factor of two, on a logarithmic scale."""
SAMPLES_EACH = 3
"""For each parameter."""


class Minimum(NamedTuple):
    position: Floats
    misfit: float
    jacobian: Floats
    has_settled: bool


def search(objective: Objective) -> Minimum:
    """Raises `ConvergenceError` if no run succeeds."""
    near = _approach(Upright(objective.trials, objective.tests, objective.limits))
    best = _descend(objective, near.position)
    return _best_of_all(objective, _onto_bounds(objective, _within_reach(objective, best)))


def _best_of_all(objective: Objective, best: Minimum) -> Minimum:
    """A run for a derivative, a start or an earlier descent may be better than the last one."""
    for _ in range(MOST_RESTARTS):
        if objective.misfit(position := objective.least()) >= (1 - FINE) * best.misfit:
            break
        log.info("Going on from an earlier run, which is better.")
        best = _onto_bounds(objective, _descend(objective, position))
    misfit = objective.misfit(position := objective.least())
    return best._replace(position=position, misfit=misfit) if misfit < best.misfit else best


def _approach(objective: Objective) -> Minimum:
    """From a start at which nothing cracks, or all at once, no slope leads to the values."""
    start: Floats = np.ones(objective.limits.shape[1])
    if not np.isfinite(objective.misfit(start)):
        start = _other_start(objective, start)
    if not np.isfinite(objective.misfit(start)):
        trials = objective.trials.all
        raise ConvergenceError(
            f"All {len(trials)} runs failed: see fit.csv. The first said: {trials[0].error}"
        )
    best = _descend(objective, start, ROUGH)
    for _ in range(MOST_RESTARTS):
        if best.misfit < POOR_MISFIT and not idle_columns(best.jacobian, best.misfit).any():
            break
        if not np.isfinite(objective.misfit(start := _other_start(objective, best.position))):
            break
        if (other := _descend(objective, start, ROUGH)).misfit > 0.95 * best.misfit:
            break
        best = other
    return best


def _other_start(objective: Objective, centre: Floats) -> Floats:
    """The best of a leap along each axis, and of an even spread within the bounds."""
    log.info("Trying other starts.")
    leaps = LEAP * np.eye(size := len(centre))
    shares = qmc.Halton(size, scramble=False).fast_forward(1).random(SAMPLES_EACH * size)
    every = np.vstack([centre + leaps, centre - leaps, qmc.scale(shares, *objective.limits)])
    starts = [each for each in every.clip(*objective.limits) if abs(each - centre).max() > ROUGH]
    objective.trials.at(starts)
    return min(starts, key=objective.misfit)


def _descend(objective: Objective, start: Floats, tolerance: float = FINE) -> Minimum:
    with np.errstate(all="ignore"):  # SciPy divides by a Jacobian that is 0.
        found = least_squares(
            objective.residuals,
            start,
            objective.jacobian,
            objective.limits,
            ftol=tolerance / 10,
            xtol=tolerance,
            gtol=1e-14,
            max_nfev=MOST_STEPS,
        )
    return Minimum(found.x, float(np.linalg.norm(found.fun)), found.jac, found.success)


def _within_reach(objective: Objective, best: Minimum) -> Minimum:
    """Rows beyond the end of the run pull that end towards them, so leave them out.

    They are the same for every run of a descent, in which a shorter run still gains nothing.
    """
    for _ in range(3):
        curves = objective.trial(best.position).curves
        used = [
            rows & ~out_of_reach(measured, curve)
            for rows, measured, curve in zip(
                objective.used, objective.measured, curves, strict=True
            )
        ]
        if min(map(np.sum, used)) < 3 or all(map(np.array_equal, used, objective.used)):
            break
        log.info("Going on without the rows that the best run does not reach.")
        objective.keep(used)
        best = _descend(objective, best.position)
    return best


def _onto_bounds(objective: Objective, best: Minimum) -> Minimum:
    """SciPy only ever comes close to a bound."""
    position, width = best.position, np.ptp(objective.limits, axis=0)
    for limit in objective.limits:
        position = np.where(abs(position - limit) < NEAR_BOUND * width.clip(max=1), limit, position)
    misfit = objective.misfit(position)
    return best._replace(position=position, misfit=misfit) if misfit < best.misfit else best
