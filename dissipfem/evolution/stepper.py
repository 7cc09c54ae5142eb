"""One step: its first guess, its solve, and whether the result can be believed."""

import logging
from dataclasses import replace

import numpy as np

from dissipfem.config.schema.solver import Solver
from dissipfem.discretisation.functions import owned
from dissipfem.evolution import stability, tearing
from dissipfem.evolution.backtracking import energy_to_beat
from dissipfem.evolution.control import Control
from dissipfem.evolution.saddles import Saddles
from dissipfem.loads.loading import Loads
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.balance import Bookkeeper
from dissipfem.observers.records import Record, Records
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.solvers.schemes.choice import scheme_of
from dissipfem.solvers.schemes.convergence import Outcome
from dissipfem.solvers.stability.bifurcation import Bifurcation

log = logging.getLogger(__name__)

# The loads of t = 0 are applied in this fraction of a step, which leaves no time to creep.
INSTANT = 1e-8
# But viscosity may not stiffen a part by more than this, or round-off hides the others.
MOST_STIFFENING = 1e6


def _unpaid(record: Record, previous: Record) -> float:
    now, before = (each.energies.total - each.energies["elastic"] for each in (record, previous))
    return (previous.balance - record.balance) / (now - before) if now > before else 0.0


class Stepper:
    def __init__(
        self,
        model: Model,
        settings: Solver,
        bookkeeper: Bookkeeper,
        stopwatch: Stopwatch,
        control: Control | None = None,
    ) -> None:
        self._model, self._settings, self._bookkeeper = model, settings, bookkeeper
        self._stopwatch = stopwatch
        self.control = control
        controller = control.controller(bookkeeper, settings.tolerance) if control else None
        self.scheme = scheme_of(model, settings, stopwatch, controller)
        self._bifurcation = None
        is_free = not (control or model.energy.fracture) and model.energy.is_minimised
        is_free &= not model.pores  # The tangent of u is the drained one.
        # Nodes that slide over a curved rigid body are unstable where no surface would be.
        is_free &= all(each.section.plane and each.is_symmetric for each in model.loading.contacts)
        if model.energy.kinematics.is_large and is_free:
            self._bifurcation = Bifurcation(self.scheme.equilibrium)
        self._saddles = None
        if settings.stability:
            self._saddles = Saddles(self.scheme, self._solve_from_phase_field)

    def initial(self, first_step: float) -> tuple[State, Record]:
        """Equilibrium at t = 0."""
        model = self._model
        start, loads = model.at_rest(), model.loading.at(0.0)
        if model.energy.viscosity is not None and parallel.anywhere(
            model.comm, loads.prescribed != 0
        ):
            # A viscous body cannot be displaced at once: it has been so for long, and has relaxed.
            model.begin_step(start, loads.without_forces(), 0.0)
            self.scheme.predict(None)
            self._solve()
            start = model.current_state(self.scheme.equilibrium.force)
        values = model.materials.values
        creep = parallel.largest(
            model.comm, values("viscoelasticity.viscosity") / values("elasticity.young")
        )
        instant = min(max(INSTANT * first_step, creep / MOST_STIFFENING), first_step)
        model.begin_step(start, loads, 1 / instant)
        self.scheme.predict(None)
        return self._finish(0.0, self._solve_stably(), None)

    def advance(
        self, start: State, records: Records, time: float, guess: State | None = None
    ) -> tuple[State, Record]:
        model, previous = self._model, records[-1]
        self._bookkeeper.leave(start, previous, time)
        extrapolation: float | None
        if self.control and self.scheme.control:
            self.scheme.control.target, extrapolation, load = self.control.aim(
                records, time, self._settings.tolerance
            )
            loads = model.loading.at(time, load)
        else:
            loads = model.loading.at(time)
            extrapolation = self._extrapolation(start, records, loads)
        model.begin_step(start, loads, 1 / (time - previous.time))
        self.scheme.predict(extrapolation)
        if guess:
            supported = self.scheme.equilibrium.with_supports(guess.displacement)
            model.place(guess.changed(displacement=supported), 1)
        solved = self._finish(time, self._solve_stably(), previous)
        tearing.refuse_long_step(model, *solved)
        counts = self._stopwatch.counts  # They outlast a mesh.
        if self._bifurcation and not counts["bifurcations"] and self._bifurcation.is_passed():
            counts["bifurcations"] += 1
            log.warning(
                f"At t = {time:g}, the state is not stable: the body would have buckled or necked "
                "by now. Give the mesh a small bow or taper, or the material a weak spot. If it "
                "has one, shorten the steps."
            )
        return tearing.tear(
            model, self._bookkeeper, lambda last: self._finish(time, self._solve(), last), solved
        )

    def restore(self, start: State, record: Record) -> tuple[State, Record]:
        """Equilibrium at the loads of `record`, whose state has come from another mesh.

        Nothing flows meanwhile: the errors of a projection would relax a stress that is at yield.
        """
        model, equilibrium = self._model, self.scheme.equilibrium
        self._bookkeeper.leave(start, record, record.time)
        if self.control and self.scheme.control:
            self.scheme.control.target = self.control.target(record.time)
        model.show(start, record.instant, record.inverse_step)
        for each in model.diffusions:
            each.seal()
        with equilibrium.without_flow():
            self.scheme.predictor.predict(0.0)
            state, restored = self._finish(record.time, self._solve(hold_phase_field=True), record)
        kept = [name for each in model.energy.mechanisms for name in each.names.values()]
        return state.changed(**{name: start[name] for name in ("increment", *kept)}), restored

    def redo(self, time: float, previous: Record) -> tuple[State, Record]:
        """Solve from the cracked state that the model has been placed in."""
        return self._finish(time, self._solve_from_phase_field(), previous)

    def _solve_from_phase_field(self) -> Outcome:
        """If v moved before u and p had settled, it would heal."""
        held = self._solve(hold_phase_field=True)
        free = self._solve()
        iterations, converged = held.iterations + free.iterations, held.converged and free.converged
        return Outcome(iterations, converged, free.residual)

    def _solve_stably(self) -> Outcome:
        """A uniform state is kept only if a dent in it leads to none that is lower."""
        model, outcome = self._model, self._solve()
        if self._saddles or not (outcome.converged and stability.needs_testing(model)):
            return outcome
        uniform = model.current_state(self.scheme.equilibrium.force)
        to_beat = energy_to_beat(self.scheme.potential(), self._settings.tolerance)
        stability.dent(model)
        dented = self._solve_from_phase_field()
        if self.scheme.potential() < to_beat:
            return dented._replace(iterations=outcome.iterations + dented.iterations)
        model.place(uniform, 1)
        self.scheme.equilibrium.residual()
        return outcome

    def _solve(self, hold_phase_field: bool = False) -> Outcome:
        outcome = self.scheme.solve(hold_phase_field)
        self._stopwatch.counts["iterations"] += outcome.iterations
        settings = self._settings
        if not (outcome.converged or settings.accept_unconverged):
            raise ConvergenceError(
                f"solver.max_iterations = {settings.max_iterations} was reached with an error of "
                f"{outcome.residual:.1e}, above the tolerance {settings.tolerance:g}"
            )
        return outcome

    def _extrapolation(self, start: State, records: Records, loads: Loads) -> float | None:
        """The ratio of the loads' increment to the one before, if they go on in its direction."""
        if len(records) < 2 or records[-1].jumped:
            return None
        model, comm = self._model, self._model.comm
        latest, earlier = (model.loading.at(records[index].time) for index in (-1, -2))
        ratios = []
        for third, second, first in zip(*map(Loads.arrays, (loads, latest, earlier)), strict=True):
            new, old = third - second, second - first
            news, olds, both = parallel.summed(comm, np.array([new @ new, old @ old, new @ old]))
            if news > 0 and (both <= 0 or both**2 < (1 - 1e-10) * news * olds):
                return None
            if olds > 0:
                ratios.append(both / olds)
        if not ratios and model.heat and model.energy.imposed.temperature is not None:
            return None  # The temperature alone moves the body.
        ratio = ratios[0] if ratios else 0.0
        return float(ratio) if ratio <= 4 and np.allclose(ratios, ratio) else None

    def _finish(
        self, time: float, outcome: Outcome, previous: Record | None
    ) -> tuple[State, Record]:
        outcome, verdict = self._saddles.settle(outcome) if self._saddles else (outcome, None)
        if (motions := self._model.loading.free_motions).exist:
            self.scheme.equilibrium.refuse_imbalance()
            self._model.move(motions.removed_from(owned(self._model.energy.displacement)))
        with self._stopwatch("energy balance"):
            state = self._model.current_state(self.scheme.equilibrium.force)
            record = self._bookkeeper.record(
                state, previous, time, outcome.iterations, outcome.converged
            )
        if not np.all(np.isfinite(list(record.as_row().values()))):
            raise ConvergenceError("the result is not finite")
        for name in (
            name for each in self._model.energy.mechanisms for name in each.names.values()
        ):
            if parallel.anywhere(self._model.comm, ~np.isfinite(state[name])):
                raise ConvergenceError(f"the variable {name} is not finite")
        if self._model.energy.breaks and record.v_min < 0.1:
            springs = self._model.loading.followers.energy()
            self._refuse_free_piece(state, record.energies["elastic"] + springs)
        if outcome.is_staged and previous:
            record = replace(record, unpaid=_unpaid(record, previous))
        return state, verdict.noted_in(record) if verdict else record

    def _refuse_free_piece(self, state: State, elastic: float) -> None:
        """The residual stiffness can hold a broken piece far away, or go on tearing at it."""
        is_steered = self.control and self.control.column == "surface"
        if (
            is_steered or self._is_thrown(state, elastic)
        ) and self._bookkeeper.measures.residual_energy() > 0.5 * elastic:
            raise ConvergenceError("a piece has broken free, and only residual stiffness holds it")

    def _is_thrown(self, state: State, elastic: float) -> bool:
        """By forces, far beyond any prescribed displacement."""
        model = self._model
        if not model.loading.has_forces:
            return False
        reach, prescribed = (
            parallel.largest(model.comm, np.abs(each))
            for each in (state.displacement, np.append(model.loads.prescribed, model.loads.travels))
        )
        if self.control and model.energy.ductility:  # Its opening may hold the torn parts.
            prescribed = max(prescribed, abs(self.control.target(model.loads.instant.time)))
        work = parallel.dot(model.comm, model.loads.force, state.displacement)
        return work > elastic and reach > 10 * prescribed
