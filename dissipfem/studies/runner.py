"""Running a config into a result folder, and resuming one."""

import logging
import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dissipfem.config.loader import load, split_key
from dissipfem.config.schema.config import Config, source_of
from dissipfem.config.schema.measurements import SECTION
from dissipfem.evolution import backtracking
from dissipfem.evolution.evolution import Evolution
from dissipfem.evolution.problem import Problem
from dissipfem.observers.corrections import warn_of_corrections
from dissipfem.observers.records import Record
from dissipfem.results.checkpoint import CHANGEABLE
from dissipfem.results.folder import Folder, check_usable
from dissipfem.results.misfit import SHORTFALL
from dissipfem.results.narration import narrate
from dissipfem.results.recorder import Recorder
from dissipfem.results.result import Result
from dissipfem.results.summary import read_summary, write_summary
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import ConvergenceError, InputError, Mistake
from dissipfem.runtime.journal import AT_THE_END, Journal
from dissipfem.runtime.signals import Interrupted, SignalWatch
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.runtime.wording import counted

log = logging.getLogger(__name__)

RENEWED = (SHORTFALL, SECTION, AT_THE_END)
"""How the warnings begin that a resume gives again, if they still hold."""


def run(
    config: Config,
    output: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    report: bool = True,
    comm: MPI.Intracomm | None = None,
) -> Result:
    """Solve `config` into the folder `output`, by default a new `results/<config name>`.

    Every rank of `comm` (by default all) must call this. Progress goes to the logger `dissipfem`.
    Raises `InputError`, or `ConvergenceError` after saving the accepted steps.
    """
    comm = MPI.COMM_WORLD if comm is None else comm
    with _Run(comm, report).guarded() as job:
        if output is not None:
            parallel.on_root(comm, lambda: check_usable(Path(output), overwrite))
        problem = job.prepare(config)
        model = problem.model
        name, mesh_files = (
            Path(source_of(config).name or "run").stem,
            comm.bcast(list(model.domain.copy)),
        )

        def claim() -> Path:
            if output is None:
                return job.hold(Folder.fresh(Path("results", name)))
            return job.hold(Folder.emptied(Path(output), overwrite, mesh_files))

        recorder = job.attach(parallel.on_root(comm, claim), problem, name, mesh_files)
        recorder.begin()
        return job.solve(problem, recorder)


def resume(
    folder: Path, overrides: Mapping[str, Any], report: bool, comm: parallel.Communicator
) -> Result:
    """Continue from the last checkpoint."""
    message = f"a resume may change only {', '.join(CHANGEABLE)}. Start a new run for this"
    if fixed := [key for key in map(split_key, overrides) if key[0] not in CHANGEABLE]:
        raise InputError(*(Mistake(message, key, "--set") for key in fixed))
    with _Run(comm, report).guarded() as job:
        before = parallel.on_root(comm, lambda: read_summary(folder))
        parallel.on_root(comm, lambda: job.hold(Folder(folder)))
        config = parallel.on_root(comm, lambda: load(folder / "config.yaml", overrides))
        problem = job.prepare(config)
        recorder = job.attach(folder, problem, before["name"], before["mesh_files"])
        recorder.restore()
        records, archive = recorder.progress.records, recorder.checkpoints.archive
        reached = records[-1].time if records else 0.0
        with source_of(config).locating():
            if reached > config.time.end * (1 + 1e-12):
                raise InputError(
                    Mistake(f"the run has already reached t = {reached:g}", ("time", "end"))
                )
            stored = all(int(serial) in archive for serial in records.column("serial"))
            problem.backtracking = backtracking.decide(
                problem.model, config.solver.backtracking, stored
            )
        if before["backtracking"] and not problem.backtracking.enabled:
            log.warning(f"The steps so far were solved with backtracking. {problem.backtracking}")
        warn_of_corrections(problem.model, before["format"])
        job.carry_over(before)
        log.info(f"Resuming from t = {reached:g}.")
        recorder.rewind()
        return job.solve(problem, recorder)


class _Run:
    """What a first run and a resume share: the log, the lock, signals, and how they end."""

    def __init__(self, comm: parallel.Communicator, report: bool) -> None:
        self._comm, self._report = comm, report
        self._stopwatch = Stopwatch()
        self._journal = Journal()
        self._signals = SignalWatch(comm)
        self._stack = ExitStack()
        self._notes: dict[str, Any] = {"backtracking": False, "warnings": self._journal.warnings}
        self._recorder: Recorder | None = None
        """Set once the folder is being written."""

    @contextmanager
    def guarded(self) -> Iterator["_Run"]:
        lone_errors = parallel.abort_on_lone_error(self._comm, self._note_failure)
        with self._stack, self._journal.listening(), lone_errors:
            try:
                yield self
            except Exception as error:
                self._note_failure(error)
                raise

    def prepare(self, config: Config) -> Problem:
        return Problem(config, self._comm, self._stopwatch)

    def hold(self, folder: Folder) -> Path:
        self._stack.callback(folder.release)
        return folder.path

    def attach(self, folder: Path, problem: Problem, name: str, mesh_files: list[str]) -> Recorder:
        self._stack.enter_context(self._signals.installed())
        self._notes |= {"name": name, "mesh_files": mesh_files}
        return Recorder(folder, problem, self._notes)

    def carry_over(self, summary: Mapping[str, Any]) -> None:
        self._stopwatch.counts.update(summary["counts"])
        for activity in summary["timings"].keys() - {"total"}:
            self._stopwatch.seconds[activity] += summary["timings"][activity]
        lasting = [each for each in summary["warnings"] if not each.startswith(RENEWED)]
        self._journal.warnings[:] = dict.fromkeys(lasting + self._journal.warnings)

    def solve(self, problem: Problem, recorder: Recorder) -> Result:
        model, decision = problem.model, problem.backtracking
        self._recorder, folder = recorder, recorder.folder
        self._journal.path = folder / "run.log" if self._comm.rank == 0 else None
        self._notes["backtracking"] = recorder.keeps_history = decision.enabled
        log.info(
            f"{counted(model.domain.total_cells, 'cell')}, {model.unknowns:,} unknowns, "
            f"{counted(self._comm.size, 'rank')}, {problem.config.solver.scheme} scheme. {decision}"
        )
        try:
            with source_of(problem.config).locating():
                self._evolve(problem, recorder)
        except Interrupted:
            recorder.finish("interrupted")
            ranks = f" -n {self._comm.size}" if self._comm.size > 1 else ""
            command = f"dissipfem resume {shlex.quote(str(folder.absolute()))}{ranks}"
            raise Interrupted(f"Interrupted, with a checkpoint. To continue: {command}") from None
        except ConvergenceError as error:
            recorder.finish("failed", str(error))
            self._conclude(folder)
            raise
        recorder.finish("completed")
        self._conclude(folder)
        return Result(folder)

    def _evolve(self, problem: Problem, recorder: Recorder) -> None:
        with self._stopwatch("set-up"):
            evolution = Evolution(problem, recorder.checkpoints.archive, recorder.progress)
        problem.watch = self._signals.check
        for record in evolution.steps():
            recorder.add(record)
            log.info(
                _step_line(record, problem),
                extra={"fraction": record.time / problem.config.time.end},
            )

    def _conclude(self, folder: Path) -> None:
        def conclude() -> None:
            for line in narrate(read_summary(folder)):
                log.info(line)
            if self._report:
                try_to_report(folder)
            log.info(f"Results are in {folder}")

        parallel.on_root(self._comm, conclude)

    def _note_failure(self, error: Exception) -> None:
        """Without communication, as the other ranks may not have failed."""
        if self._recorder and not isinstance(error, ConvergenceError):
            log.error(f"{type(error).__name__}: {error}")
            with suppress(OSError):
                self._recorder.writer.wait()
            if self._comm.rank == 0 or not isinstance(error, OSError | InputError):
                with suppress(OSError):
                    write_summary(
                        self._recorder.folder, self._recorder.summary("failed", str(error))
                    )


def _step_line(record: Record, problem: Problem) -> str:
    energy, noun = problem.model.energy, "iteration " if record.iterations == 1 else "iterations"
    line = f"step {record.step:4d}  t = {record.time:<10.6g} {record.iterations:4d} {noun}"
    line += f"  min v = {record.v_min:.4f}" * bool(energy.fracture)
    line += f"  max |p| = {record.p_max:.3g}" * bool(energy.plasticity)
    return line.rstrip()


def try_to_report(folder: Path) -> None:
    try:
        from dissipfem.report.page import write_report

        write_report(folder)
    except Exception as error:  # The results stand without their pictures.
        log.warning(f"The report could not be made ({type(error).__name__}: {error}).")
