"""Steps on a mesh that follows the crack: solve, refine if need be, and solve again."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dissipfem.evolution.marking import Marker
from dissipfem.evolution.problem import Problem
from dissipfem.evolution.transfer import Transfer
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.records import Record, Records

log = logging.getLogger(__name__)

type Solved = tuple[State, Record]


class AdaptiveStepper:
    """Stands in for `Stepper`. The problem keeps a new mesh only if the step on it succeeds."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._known_marker: Marker | None = None

    def initial(self, first_step: float) -> Solved:
        return self._until_resolved(lambda _: self._problem.stepper.initial(first_step))

    def advance(self, start: State, records: Records, time: float) -> Solved:
        problem, origin = self._problem, self._problem.model

        def solve(guess: State | None) -> Solved:
            if problem.model is origin:
                return problem.stepper.advance(start, records, time)
            moved, gain = self._carried(origin, start, records[-1])
            if guess:
                guess = guess.changed(phase_field=np.minimum(guess.phase_field, moved.phase_field))
            state, record = problem.stepper.advance(moved, records, time, guess)
            return state, replace(record, work=record.work + gain, balance=record.balance + gain)

        return self._until_resolved(solve)

    def _until_resolved(self, solve: Callable[[State | None], Solved]) -> Solved:
        problem, guess, attempt = self._problem, None, 1
        with problem.mesh_on_trial():
            while True:
                state, record = solve(guess)
                with problem.stopwatch("refinement"):
                    if self._marker.is_resolved():
                        return state, record
                    guess = self._refine(state, attempt)
                attempt += 1
                cells = problem.model.domain.total_cells
                log.info(f"t = {record.time:g}: solving again on {cells:,} cells.")

    @property
    def _marker(self) -> Marker:
        model, refiner = self._problem.model, self._problem.refiner
        assert refiner is not None
        if not (self._known_marker and self._known_marker.model is model):
            self._known_marker = Marker(model, refiner)
        return self._known_marker

    def _refine(self, solved: State, attempt: int) -> State | None:
        """Returns `solved` on the new mesh if it is a safe first guess: refining mends no crack."""
        problem, coarse = self._problem, self._problem.model
        is_a_guess = coarse.energy.breaks and coarse.energy.is_minimised
        is_a_guess &= coarse.loading.followers.is_symmetric or not coarse.loading.contacts
        is_a_guess &= not (coarse.loading.is_controlled or self._marker.crack_met_coarse_cells())
        problem.stopwatch.counts["refinements"] += 1
        problem.move_to(self._marker.finer_mesh(attempt))
        return Transfer(coarse, problem.model)(solved) if is_a_guess else None

    def _carried(self, origin: Model, start: State, record: Record) -> tuple[State, float]:
        """The state on the new mesh, and the energy that it gains as values are sampled anew.

        Its new nodes are out of balance. The forces that hold them are part of the state, so the
        work of letting them go is part of the step's.
        """
        problem, model = self._problem, self._problem.model
        equilibrium = problem.stepper.scheme.equilibrium
        with problem.stopwatch("refinement"):
            state = Transfer(origin, model)(start)
            model.show(state, record.instant, record.inverse_step)
            force = equilibrium.residual() + equilibrium.force
            return state.changed(force=force), problem.bookkeeper.gain(record)
