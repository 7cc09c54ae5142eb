"""Keeps a result folder current while a run goes on."""

import copy
import logging
import platform
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpi4py import MPI

import dolfinx
import numpy as np
from petsc4py import PETSc

import dissipfem
from dissipfem.config.loader import as_yaml, filled_in
from dissipfem.config.schema.measurements import with_copies
from dissipfem.config.tables.copies import move_out_tables
from dissipfem.evolution.evolution import Progress
from dissipfem.evolution.problem import Problem
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers import diffusion, outcome, remeshes, saddle_exits
from dissipfem.observers.contact import warn_of_idle_bodies
from dissipfem.observers.records import Record
from dissipfem.observers.rock_description import envelopes
from dissipfem.results.background_writer import BackgroundWriter
from dissipfem.results.checkpoint import Checkpoints
from dissipfem.results.events import events
from dissipfem.results.fields import FieldWriter, stem
from dissipfem.results.files import write_atomically
from dissipfem.results.folder import remove_report
from dissipfem.results.history import HistoryWriter
from dissipfem.results.misfit import misfit, shortfalls
from dissipfem.results.noise import NoiseGauge
from dissipfem.results.snapshot import Snapshot, shown_variables
from dissipfem.results.summary import COHESIVE, DUCTILE, FAULT, FORMAT, write_summary
from dissipfem.runtime import disk, parallel
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.wording import counted

log = logging.getLogger(__name__)


class Recorder:
    def __init__(self, folder: Path, problem: Problem, notes: dict[str, Any]) -> None:
        """`notes` go into the summary as they are at each writing."""
        self.folder, model = folder, problem.model
        self.progress = Progress(model.at_rest())
        self.keeps_history = False
        self._problem, self._comm, self._config = problem, model.comm, problem.config
        self._notes = notes
        self._stopwatch = problem.stopwatch
        self._columns = problem.bookkeeper.columns
        self._history = HistoryWriter(folder, self._columns)
        self._snapshots: dict[Model, Snapshot] = {}
        self._noise = NoiseGauge(model, problem.config.solver.tolerance)
        self._measurements = with_copies(problem.config.measurements)
        self.writer = BackgroundWriter(model.comm)
        self._rows_written = 0
        self._modes: dict[int, Floats | None] = {}
        self._checkpointed = -np.inf

    def begin(self) -> None:
        """Write all that a resume needs, and get it onto the disk. The config comes last."""
        self.checkpoints = Checkpoints(self.folder, self._problem)
        self.write_summary("running", sync=True)
        parallel.on_root(self._comm, lambda: disk.sync(*self.folder.resolve().parents))
        for name in self._comm.bcast(list(self._model.domain.copy)):
            parallel.on_root(self._comm, lambda: self._copy_mesh(name))  # noqa: B023
        self.rewind()

    def restore(self) -> None:
        """Read the last checkpoint. Nothing changes until `rewind`."""
        self.checkpoints = Checkpoints(self.folder, self._problem)
        self.progress = self.checkpoints.restore()
        # Switched on, the test of stability adds its column. Switched off, it keeps it.
        if records := self.progress.records:
            records.include(self._columns)
            self._columns += {saddle_exits.COLUMN}.intersection(records.names) - {*self._columns}

    def rewind(self) -> None:
        """Make the folder hold `progress`, and nothing that came after it."""
        parallel.on_root(self._comm, self._write_config)
        parallel.on_root(self._comm, lambda: remove_report(self.folder))
        self._fields = FieldWriter(self.folder, self._comm, self.writer)
        self._mend_fields()
        self._rewrite()
        self._fields.sync()
        self.checkpoints.remove_the_rest()
        self.write_summary("running", sync=True)

    def add(self, record: Record) -> None:
        """The model's functions must be at this step, the last of `progress`."""
        self._modes = {record.serial: record.mode}
        with self._stopwatch("output"):
            if record.step < self._rows_written:
                self._rewrite()
            else:
                parallel.on_root(self._comm, lambda: self._history.append(record.as_row()))
                self._rows_written += 1
            if self._is_due(record):
                self._fields.add(record, self._snapshot(self.progress.state, record.mode))
            self.write_summary("running")
        waited = time.monotonic() - self._checkpointed
        if parallel.anywhere(self._comm, waited >= self._config.output.checkpoint_seconds):
            self._checkpoint()
            self.write_summary("running", sync=True)

    def finish(self, status: str, message: str | None = None) -> None:
        self._checkpoint()
        records = self.progress.records
        if records and stem(records[-1]) not in self._fields.files:
            with self._stopwatch("output"):
                self._write_fields(records[-1], self.progress.state)
        with self._stopwatch("checkpoints"):
            # No summary may say "completed" of a history that is not on the disk.
            self.writer.wait()
            listings = (self.folder / "history.csv", self.folder / "fields.pvd")
            parallel.on_root(self._comm, lambda: disk.sync(*listings))
        if records and status != "interrupted":
            defect = self.summary("running", None)["balance_defect"]
            outcome.warn_of_defect(records, defect)
            outcome.warn_of_unpaid_crack(self._model, records)
            remeshes.warn_of_changes(records)
        if status == "completed":
            warn_of_idle_bodies(self._model, records)
            outcome.warn_of_no_localisation(self._model, self.progress.state)
            for warning in shortfalls(self._config.measurements, self._table()):
                log.warning(warning)
        self.write_summary(status, message, sync=True)

    def write_summary(self, status: str, message: str | None = None, sync: bool = False) -> None:
        summary = copy.deepcopy(self.summary(status, message)) if self._comm.rank == 0 else None
        folder = self.folder.absolute()  # See `BackgroundWriter`.
        self.writer.do(lambda: write_summary(folder, summary, sync) if summary else None)
        if sync:
            self.writer.wait()

    def summary(self, status: str, message: str | None) -> dict[str, Any]:
        model, records = self._model, self.progress.records
        history = self._table()
        return {
            "format": FORMAT,
            "status": status,
            "message": message,
            **events(
                history,
                self._noise(records),
                model.loading.has_forces,
                self._problem.bookkeeper.further_energies,
            ),
            "stopped": status == "completed" and records[-1].time < self._config.time.end,
            "stopped_by": self.progress.stopped_by,
            "envelopes": envelopes(model),
            "measurements": self._measurements,
            # Thousands of rows would take longer than a small step.
            "misfits": [
                None if status == "running" else misfit(each, history)
                for each in self._config.measurements
            ],
            "shifts": [
                [curve.shift for curve in each.curves] for each in self._config.measurements
            ],
            "backtracks": self.progress.backtracks,
            "remeshes": remeshes.summary_of(records),
            "balances": diffusion.summary_of(records, model.diffusions),
            "stability": saddle_exits.summary_of(records, model.domain.dimension),
            **self._notes,
            "dimension": model.domain.dimension,
            "plane": self._config.plane if model.domain.dimension == 2 else None,
            "thickness": self._config.thickness,
            "strain": self._config.strain,
            "plasticity": model.energy.plasticity is not None,
            "control": self._config.control is not None,
            "cycling": self._config.cycling is not None,
            "rigid_bodies": [
                each.section.model_dump(include={each.section.kind}) | {"name": each.name}
                for each in model.loading.contacts
            ],
            "variables": shown_variables(model),
            "fracture": _kind_of_fracture(model),
            "cells": model.domain.total_cells,
            "unknowns": model.unknowns,
            "ranks": self._comm.size,
            "counts": dict(self._stopwatch.counts),
            "timings": self._stopwatch.read(),
            "versions": VERSIONS,
        }

    @property
    def _model(self) -> Model:
        return self._problem.model

    @property
    def _snapshot(self) -> Snapshot:
        if (model := self._model) not in self._snapshots:
            self._snapshots = {model: Snapshot(model, self._problem.bookkeeper.measures)}
        return self._snapshots[model]

    def _table(self) -> dict[str, Floats]:
        return {name: self.progress.records.column(name) for name in self._columns}

    def _records(self) -> Iterator[Record]:
        return (self.progress.records[index] for index in range(len(self.progress.records)))

    def _is_due(self, record: Record) -> bool:
        every = self._config.output.every
        has_left = saddle_exits.saddle_exit(record.gauges, self._model.domain.dimension)
        return every > 0 and (record.step % every == 0 or bool(has_left))

    def _mend_fields(self) -> None:
        """A power cut, or a backtrack after the checkpoint, may have taken fields that count."""
        archive, damaged, lost = self.checkpoints.archive, self._fields.discard_damaged(), []
        times = (each["time"] for each in remeshes.summary_of(self.progress.records))
        remeshed = max(times, default=-np.inf)
        for record in self._records():
            name, serial = stem(record), record.serial
            if name in self._fields.files or not (name in damaged or self._is_due(record)):
                continue
            cells = self._model.domain.total_cells
            is_here = record.gauges.get("cells", cells) == cells and record.time > remeshed
            if serial in archive and is_here:
                self._write_fields(record, archive.load(serial), listed=False)
            elif name in damaged:
                lost.append(record.time)
        if lost:
            log.warning(
                f"The fields of {counted(len(lost), 'step')}, from t = {lost[0]:g} to "
                f"{lost[-1]:g}, are damaged or missing, and are left out. The history is whole."
            )

    def _rewrite(self) -> None:
        self.writer.wait()
        self._rows_written = count = len(self.progress.records)
        parallel.on_root(
            self._comm, lambda: self._history.rewrite(map(Record.as_row, self._records()))
        )
        # The last step may have been written only because the run stopped there.
        earlier = self.checkpoints.stored_every
        self._fields.keep_only(
            each
            for each in self._records()
            if each.step < count - 1 or self._is_due(each) or (earlier and each.step % earlier == 0)
        )

    def _write_fields(self, record: Record, state: State, listed: bool = True) -> None:
        self._model.show(state, record.instant, record.inverse_step)
        self._fields.add(record, self._snapshot(state, self._modes.get(record.serial)), listed)

    def _checkpoint(self) -> None:
        with self._stopwatch("checkpoints"):
            self.writer.wait()
            if not self.keeps_history:  # Else a resume can write them again from the states.
                self._fields.sync()
            self.checkpoints.save(self.progress, self.keeps_history)
        self._checkpointed = time.monotonic()

    def _copy_mesh(self, name: str) -> None:
        write_atomically(self.folder / name, [self._model.domain.copy.pop(name)], sync=True)

    def _write_copies(self, tables: dict[str, bytes]) -> None:
        measured = (curve.file for each in self._config.measurements for curve in each.curves)
        for name, content in (tables | {file.copy_path: file.content for file in measured}).items():
            (self.folder / name).parent.mkdir(exist_ok=True)
            write_atomically(self.folder / name, [content], sync=True)

    def _write_config(self) -> None:
        data, header = filled_in(self._config), ""
        self._write_copies(move_out_tables(data))
        data["measurements"] = self._measurements
        if file := self._config.mesh.file:
            if file.suffix.lower() == ".geo":
                values = [f", {key!r} = {each}" for key, each in data["mesh"]["parameters"].items()]
                header = f"# The mesh was made from {file.name!r}{''.join(values)}.\n"
            data["mesh"] |= {"file": self._notes["mesh_files"][0], "parameters": {}}
            if data["mesh"]["file"].endswith(".xdmf"):
                data["mesh"]["tags"] = []  # They are in the copy.
        write_atomically(self.folder / "config.yaml", header + as_yaml(data), sync=True)


def _kind_of_fracture(model: Model) -> str | None:
    if not (fracture := model.energy.fracture):
        return None
    if model.energy.ductility:
        return DUCTILE
    return FAULT if fracture.is_fault else COHESIVE if fracture.has_strength else "crack"


VERSIONS = {
    "dissipfem": dissipfem.__version__,
    "dolfinx": dolfinx.__version__,
    "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
    "mpi": "{} {}.{}.{}".format(MPI.get_vendor()[0], *MPI.get_vendor()[1]),
    "numpy": np.__version__,
    "python": platform.python_version(),
}
