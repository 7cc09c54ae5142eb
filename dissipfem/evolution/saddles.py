"""`solver.stability`: test a solved step, and leave a saddle along its mode."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from dissipfem.discretisation.functions import assign, owned
from dissipfem.model.model import Model
from dissipfem.observers.records import Record
from dissipfem.observers.saddle_exits import COLUMN, SaddleExit
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.runtime.errors import ConvergenceError, InputError, Mistake
from dissipfem.solvers.schemes.convergence import Outcome
from dissipfem.solvers.schemes.scheme import Scheme
from dissipfem.solvers.stability.competing_cracks import has_competing_cracks
from dissipfem.solvers.stability.modes import Mode, Modes
from dissipfem.solvers.stability.reduced_hessian import ReducedHessian

log = logging.getLogger(__name__)

MOST_EXITS = 10
# How far v is pushed along the mode. The least that leads away stays closest to the path.
PUSHES = (0.01, 0.1, 0.5)
# An eigenvalue between this and 0 is not told from 0.
NEUTRAL = -1e-7
ROUND_OFF = 1e-13


def check_setting(model: Model) -> None:
    obstacle = None
    if not model.energy.is_minimised:
        obstacle = "with friction no energy is minimised, so there is no second variation"
    elif model.loading.contacts:
        obstacle = "the second variation is not known for contact with rigid_bodies"
    elif model.energy.kinematics.is_large:
        obstacle = "the second variation is not known for strain: large"
    elif model.energy.ductility:
        obstacle = "with failure_strain no energy is minimised, so there is no second variation"
    elif model.local_problem:
        obstacle = (
            "the second variation is known for isotropic plasticity alone, and not with creep"
        )
    elif model.loading.is_controlled:
        obstacle = "a control follows states that are no minima of the energy, and this leaves them"
    elif not find_spec("slepc4py"):
        obstacle = "it needs slepc4py, which is not installed"
    if obstacle:
        raise InputError(Mistake(f"is not valid here: {obstacle}", ("solver", "stability")))
    if not model.energy.fracture:
        log.warning(
            "solver.stability has nothing to test: without fracture the energy is convex. "
            "Its column is nan."
        )


class Verdict(NamedTuple):
    value: float
    fall: Floats
    """The first mode that the step left along, or else that of `value`."""
    left: SaddleExit = SaddleExit()

    def noted_in(self, record: Record) -> Record:
        gauges = {**record.gauges, COLUMN: self.value, **self.left.as_gauges()}
        return replace(record, gauges=gauges, mode=self.fall)


class Saddles:
    """`solve` descends from the model's v."""

    def __init__(self, scheme: Scheme, solve: Callable[[], Outcome]) -> None:
        self._scheme, self._solve, self._model = scheme, solve, scheme.equilibrium.model
        self._hessian = None
        if self._model.energy.fracture:
            self._hessian = ReducedHessian(self._model, scheme.settings.tolerance)
            self._modes = Modes(self._hessian, self._model.domain)

    def settle(self, outcome: Outcome) -> tuple[Outcome, Verdict]:
        """Of the step that has just been solved. The model is left at the state to keep."""
        first: Verdict | None = None
        for remaining in range(MOST_EXITS, -1, -1):
            tested, way_out = self._test(outcome.converged)
            if not (way_out and remaining and (lower := self._leave(way_out.fall))):
                break
            outcome = lower._replace(iterations=outcome.iterations + lower.iterations)
            left = SaddleExit(way_out.value, tested.value >= 0, *self._peak(way_out.fall))
            first = first or Verdict(way_out.value, way_out.fall, left)
        return outcome, first._replace(value=tested.value) if first else Verdict(*tested)

    def _test(self, is_converged: bool) -> tuple[Mode, Mode | None]:
        """The mode that decides on stability, and one to leave along."""
        with self._scheme.equilibrium.stopwatch("stability"):
            if not (is_converged and self._hessian and self._hessian.assemble()):
                return Mode(math.nan, 0 * self._model.start.phase_field), None
            tested = least = self._modes.least()
            if least.value < NEUTRAL:
                tested = self._modes.least_on_cone(least)
            if tested.value < NEUTRAL:
                return tested, tested
            cracks_compete = least.value < NEUTRAL and self._cracks_compete(
                least, self._hessian.moving
            )
            return tested._replace(value=max(tested.value, 0.0)), least if cracks_compete else None

    def _cracks_compete(self, least: Mode, moving: Mask) -> bool:
        """Each of two cracks may be stable, while the step costs less with one of them.

        They are in separate zones, or in one so wide that a second mode is negative.
        """
        if has_competing_cracks(least.fall, moving, self._model.domain):
            return True
        if self._modes.least(least).value < NEUTRAL:
            return True
        time = self._model.loads.instant.time
        log.info(f"t = {time:g}: stable, but the path can branch (eigenvalue {least.value:.3g}).")
        return False

    def _leave(self, fall: Floats) -> Outcome | None:
        """To another state with less energy. If none is found, the model is put back."""
        model, scheme = self._model, self._scheme
        saddle, potential = model.current_state(scheme.equilibrium.force), scheme.potential()
        for push in PUSHES:
            pushed = np.clip(saddle.phase_field * (1 - push * fall), 0, model.start.phase_field)
            assign(model.energy.phase_field, pushed)
            try:
                outcome = self._solve()
            except ConvergenceError as error:
                log.info(f"The solve from a saddle failed: {error}.")
            else:
                change = np.abs(owned(model.energy.phase_field) - saddle.phase_field)
                is_lower = scheme.potential() < potential - ROUND_OFF * abs(potential)
                is_other = parallel.largest(model.comm, change) > scheme.settings.tolerance
                if outcome.converged and is_lower and is_other:
                    return outcome
            model.place(saddle, 1)
        scheme.equilibrium.residual()
        return None

    def _peak(self, fall: Floats) -> list[float]:
        """Where v falls most. Along a crack that is a tie, which the coordinates break."""
        places = self._model.domain.points[: len(fall)]
        near = places[fall >= 0.99 * parallel.largest(self._model.comm, fall)]
        near = np.concatenate(self._model.comm.allgather(near))
        near = near[np.lexsort(near.T)]
        return near[len(near) // 2].tolist()
