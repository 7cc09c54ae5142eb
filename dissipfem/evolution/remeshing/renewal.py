"""A new mesh between two steps, with equilibrium restored on it."""

import logging
from dataclasses import replace

from dissipfem.evolution.problem import Problem
from dissipfem.evolution.remeshing import transfer
from dissipfem.model.state import State
from dissipfem.observers import remeshes
from dissipfem.observers.records import Records
from dissipfem.runtime.errors import ConvergenceError, InputError

log = logging.getLogger(__name__)


class Renewal:
    """It tries once after each step. If that fails, the run goes on with the mesh that it has."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._failed_after: int | None = None

    def __call__(self, state: State, records: Records, has_failed: bool) -> State | None:
        """The last state on a new mesh, if one was due. Its record then says so."""
        problem, last, remesher = self._problem, records[-1], self._problem.remesher
        if not remesher or self._failed_after == last.serial or remeshes.is_noted(last):
            return None
        with problem.stopwatch("remeshing"):
            if not remesher.is_due(problem.model, state, has_failed):
                return None
        try:
            with problem.mesh_on_trial():
                with problem.stopwatch("remeshing"):
                    problem.model.show(state, last.instant, last.inverse_step)
                    domain, whole = remesher.laid_anew(problem.model, state)
                    before = remeshes.material_volume(problem.model)
                    problem.move_to(domain)
                    change = remeshes.material_volume(problem.model) / before - 1
                    moved = transfer.scattered(problem.model, whole)
                restored, record = problem.stepper.restore(moved, last)
        except (ConvergenceError, InputError) as error:
            say = log.warning if self._failed_after is None else log.info
            self._failed_after = last.serial
            say(
                f"At t = {last.time:g}, the mesh could not be laid anew: {error}. The run goes on "
                "with poor cells, on which forces may be too high."
            )
            return None
        problem.stopwatch.counts["remeshes"] += 1
        records.put(
            replace(last, gauges={**last.gauges, **remeshes.noted(records, record, change)})
        )
        log.info(f"t = {last.time:g}: {remeshes.in_words(records[-1])}")
        return restored
