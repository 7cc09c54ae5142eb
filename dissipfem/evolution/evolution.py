"""The time loop, with step cutting and backtracking."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from dissipfem.evolution import backtracking, cycle_jumps
from dissipfem.evolution.adaptation import AdaptiveStepper
from dissipfem.evolution.archive import Archive
from dissipfem.evolution.problem import Problem
from dissipfem.evolution.remeshing.renewal import Renewal
from dissipfem.evolution.stepper import Stepper
from dissipfem.evolution.stopping import StopRule
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers import saddle_exits
from dissipfem.observers.distortion import most_distorted
from dissipfem.observers.records import Record, Records
from dissipfem.observers.validity import Validity
from dissipfem.runtime.errors import ConvergenceError, LongStepError, OutOfRange

log = logging.getLogger(__name__)

# Stages start from a guess that is strained by the whole step at once. If they dissipate this much
# more than the loads supply, it was the guess that drove them.
MOST_UNPAID = 0.05


@dataclass
class Progress:
    """The accepted steps: their records, the last one's state, and the backtracks on the way."""

    state: State
    records: Records = field(default_factory=Records)
    backtracks: list[dict[str, float]] = field(default_factory=list)
    undone_peaks: dict[str, float] = field(default_factory=dict)
    """The size that each force had reached before a backtrack."""
    stopped_by: str | None = None
    """The key of `stop` that has completed the run."""


class Evolution:
    """Carries `progress` on to the final time. With backtracking, `archive` gets every state."""

    def __init__(self, problem: Problem, archive: Archive, progress: Progress) -> None:
        self.problem = problem
        self.settings = problem.config.solver
        self.archive = archive
        self.stopwatch = problem.stopwatch
        self._adaptive = AdaptiveStepper(problem) if problem.refiner else None
        self._renewal = Renewal(problem)
        self.backtracking = problem.backtracking.enabled
        self.times = self.model.loading.times
        self._stop = StopRule(problem.config.stop, self.model)
        self.progress = progress
        self.records = progress.records
        self._validity = Validity(self.model)
        if self.records:  # What the steps so far deserve has been said.
            self.model.show(progress.state, self.records[-1].instant, self.records[-1].inverse_step)
            self._validity.observe(self.records[-1].time, silently=True)

    @property
    def model(self) -> Model:
        return self.problem.model

    @property
    def _stepper(self) -> AdaptiveStepper | Stepper:
        return self._adaptive or self.problem.stepper

    def steps(self) -> Iterator[Record]:
        """Yields each step when it is accepted, with the model's functions at its state."""
        if not self.records:
            try:
                first = self._stepper.initial(self.times[1])
            except ConvergenceError as error:
                raise ConvergenceError(self._explanation(error, "The state at t = 0")) from None
            yield self._accept(*first)
        while True:
            if self.backtracking and (step := self._beaten_step()):
                yield self._backtrack(step)
            elif len(later := self._later_times()) and not self._is_stopped():
                yield self._advance(float(later[0]))
            else:
                if self.settings.backtracking == "auto":
                    backtracking.warn_of_lower_peak(self.records, self.progress.undone_peaks)
                return

    def _is_stopped(self) -> bool:
        self.progress.stopped_by = self._stop.reason(self.records, self.progress.state)
        return self.progress.stopped_by is not None

    def _later_times(self) -> np.ndarray:
        index = np.searchsorted(self.times, self.records[-1].time * (1 + 1e-12), side="right")
        return self.times[index:]

    def _accept(self, state: State, record: Record) -> Record:
        record = replace(record, serial=self.records[-1].serial + 1 if self.records else 0)
        if self.backtracking:
            with self.stopwatch("backtracking"):
                self.archive.save(record.serial, state)
        self.progress.state = state
        self.records.put(record)
        self._validity = self._validity.on(self.model)
        self._validity.observe(record.time)
        saddle_exits.announce(self.records, self.model.domain.dimension)
        if not record.converged:
            log.info(f"The step to t = {record.time:g} is accepted unconverged.")
            if self.records.column("converged")[:-1].all():
                log.warning(
                    f"From t = {record.time:g} on, steps are accepted unconverged, as the "
                    "config allows. The column 'converged' marks them."
                )
        return record

    def _advance(self, target: float) -> Record:
        """Step towards the next time of the grid, halving the step for as long as it fails."""
        self._remesh(has_failed=False)
        last, model = self.records[-1], self.model
        now, cuts = last.time, self.settings.max_cuts
        whole = target - self.times[np.searchsorted(self.times, target) - 1]
        # After a cut, the step doubles again.
        step = min(target - now, 2 / last.inverse_step if last.cut else np.inf)
        if is_cycling := self.problem.config.cycling is not None:
            cuts = max(cuts, cycle_jumps.cuts_to_one_cycle(whole))
            step = min(target - now, cycle_jumps.longest_step(whole, last, self.records))
        while True:
            if self.model is not model:  # The step that was rejected had refined the mesh.
                self.problem.return_to(model)
            time = target if now + step > target - 1e-9 * whole else now + step
            may_cut = step / 2 >= whole / 2**cuts * (1 - 1e-9)
            try:
                state, record = self._stepper.advance(self.progress.state, self.records, time)
                if may_cut and (record.unpaid or 0) > MOST_UNPAID:
                    raise ConvergenceError("the stages have dissipated more than the loads supply")
                if is_cycling and step > 1 + 1e-9 and cycle_jumps.excess(record, self.records) > 1:
                    step = min(step / 2, cycle_jumps.longest_step(whole, record, self.records))
                    self.stopwatch.counts["cuts"] += 1
                    continue
                return self._accept(state, replace(record, cut=time != target))
            except LongStepError as error:
                step = (time - now) * error.share
                self.stopwatch.counts["cuts"] += 1
            except ConvergenceError as error:
                if self._remesh(has_failed=True):
                    model = self.model
                    continue
                step /= 2
                if not may_cut:
                    limit = f"solver.max_cuts = {self.settings.max_cuts}"
                    subject = f"The step from t = {now:.9g} to {time:.9g} ({limit})"
                    if control := self.problem.stepper.control:
                        failure = f"{subject} failed: {error}. {control.failure(time)}"
                        raise ConvergenceError(failure) from None
                    raise ConvergenceError(self._explanation(error, subject)) from None
                self.stopwatch.counts["cuts"] += 1
                log.info(f"t = {time:g}: {error}. Trying a step of {step:g}.")

    def _remesh(self, has_failed: bool) -> bool:
        state = self._renewal(self.progress.state, self.records, has_failed)
        self.progress.state = state or self.progress.state
        return state is not None

    def _beaten_step(self) -> int | None:
        """The first step that the last state beats. The model is then left at the scaled state."""
        model, records, tolerance = self.model, self.records, self.settings.tolerance
        with self.stopwatch("backtracking"):
            for step, scale in zip(*backtracking.suspects(model, records, tolerance), strict=True):
                self.stopwatch.counts["backtracking_reads"] += 1
                record = records[step]
                start = self.archive.load(records[step - 1].serial)
                model.begin_step(start, model.loading.at(record.time), record.inverse_step)
                model.place(self.progress.state, scale)
                to_beat = backtracking.energy_to_beat(record.potential, tolerance)
                if self.problem.stepper.scheme.potential() < to_beat:
                    return int(step)
        return None

    def _backtrack(self, step: int) -> Record:
        beaten, now = self.records[step], self.records[-1].time
        subject = f"Backtracking from t = {now:g} to {beaten.time:g}"
        log.info(f"{subject}.")
        advice = "Tighten solver.tolerance, or set solver.backtracking to false."
        try:
            state, record = self.problem.stepper.redo(beaten.time, self.records[step - 1])
        except ConvergenceError as error:
            raise ConvergenceError(f"{subject} failed: {error}. {advice}") from None
        # Each backtrack lowers one step's energy by the margin and keeps those before: it must end.
        to_beat = backtracking.energy_to_beat(beaten.potential, self.settings.tolerance)
        if record.potential >= to_beat * (1 + 1e-9):
            raise ConvergenceError(
                f"{subject} made no progress: the energy went from {beaten.potential:.9g} "
                f"to {record.potential:.9g}. {advice}"
            )
        self.progress.backtracks.append({"from": now, "to": beaten.time})
        peaks = self.progress.undone_peaks
        for name in (each for each in self.records.names if each.startswith("force_")):
            peaks[name] = max(peaks.get(name, 0), float(np.abs(self.records.column(name)).max()))
        return self._accept(state, replace(record, cut=beaten.cut))

    def _explanation(self, error: ConvergenceError, subject: str) -> str:
        model = self.model
        if isinstance(error, OutOfRange):
            return f"{subject} failed: {error}"
        causes = ["the unstable state of the warning"] * self.stopwatch.counts["bifurcations"]
        if model.loading.has_forces and model.energy.plasticity:
            causes.append("a force beyond the limit load")
        if model.loading.has_forces and model.energy.fracture:
            causes.append("a force beyond the strength, so that a piece broke free")
        if model.loading.has_forces and any(each.holds_body for each in model.loading.contacts):
            causes.append("a force that makes the body slide, tip or lift off its rigid_bodies")
        elif model.loading.contacts:
            causes.append("a step in which a rigid body moves by too many cells, or a sharp corner")
        if "max_iterations" in str(error) and not causes:
            causes.append("too few solver.max_iterations for a crack that runs or for plastic flow")
        if model.energy.kinematics.is_large:
            causes += ["a force beyond a peak"] * (model.loading.has_forces and not causes)
            causes.append(most_distorted(model, self.progress.state))
        cause = (
            ", or ".join(causes)
            or "a solver.tolerance or solver.petsc that does not suit the problem"
        )
        remedy = (
            " A `control`, or a prescribed displacement, can follow the body past its peak."
            * model.loading.has_forces
        )
        if model.pores:
            remedy = remedy.replace("A `control`, or a prescribed displacement,", "A displacement")
        if self.problem.config.cycling and model.loading.has_forces:
            remedy = " With `cycling`, that is how a life under a force ends."
        residual = self.problem.stepper.scheme.equilibrium.error
        return (
            f"{subject} did not converge: {error}. The relative force residual was {residual:.1e}. "
            f"The likely cause is {cause}.{remedy}"
        )
