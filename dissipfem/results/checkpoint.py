"""Checkpoints: the records of the accepted steps, which name their states in the archive."""

import io
import json
import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from dissipfem.config.loader import filled_in
from dissipfem.config.schema.config import Config
from dissipfem.evolution.archive import Archive
from dissipfem.evolution.evolution import Progress
from dissipfem.evolution.packing import DamagedFileError, read_arrays
from dissipfem.evolution.problem import Problem
from dissipfem.mesh.refined import RefinedDomain
from dissipfem.mesh.remeshing.layout import RemeshedDomain
from dissipfem.model.model import Model
from dissipfem.observers.records import Records
from dissipfem.results.files import write_atomically
from dissipfem.results.summary import FORMAT
from dissipfem.runtime import parallel
from dissipfem.runtime.errors import InputError

log = logging.getLogger(__name__)

FILE_NAME = re.compile(r"checkpoint-(\d+)\.npz")
CHANGEABLE = ("time", "solver", "output", "stop", "measurements")
# What formats 1 and 2 call two columns of the records.
FORMER_NAMES = {"rate": "inverse_step", "left_is_rivalry": "left_cracks_compete"}


class Checkpoints:
    """Keeps the newest two, so that one damaged file loses little."""

    def __init__(self, folder: Path, problem: Problem) -> None:
        """The problem must be on its first mesh."""
        model, config = problem.model, problem.config
        self._folder = folder / "checkpoint"
        self._problem, self._config = problem, config
        self._comm, self._first_model = model.comm, model
        parallel.on_root(self._comm, lambda: self._folder.mkdir(exist_ok=True))
        self.archive = Archive(self._folder, problem)
        self._kept: dict[int, list[int]] = {}
        """For each checkpoint, the states that it needs. It is named after the last of them."""
        self._fingerprint = _mesh_fingerprint(model)
        self.stored_every: int = config.output.every
        """`output.every` when the restored checkpoint was written."""

    def save(self, progress: Progress, keeps_history: bool) -> None:
        serials = (
            progress.records.column("serial").astype(int).tolist()[0 if keeps_history else -1 :]
        )
        if not serials or serials[-1] in self._kept:
            return
        self.archive.save(serials[-1], progress.state)
        self.archive.sync()
        header = {
            "format": FORMAT,
            "columns": progress.records.names,
            "states": serials,
            "backtracks": progress.backtracks,
            "undone_peaks": progress.undone_peaks,
            "mesh": self._fingerprint,
            "config": _portable(self._config),
        }
        parallel.on_root(self._comm, lambda: self._write(serials[-1], header, progress.records))
        self._kept = dict([*self._kept.items(), (serials[-1], serials)][-2:])
        self.remove_the_rest()

    def restore(self) -> Progress:
        """From the newest whole checkpoint, or from rest if there is none yet. Changes no file."""
        numbers = parallel.on_root(self._comm, self._numbers)
        progress = Progress(self._problem.model.at_rest())
        for number in reversed(numbers):
            try:
                header, rows = parallel.on_root(self._comm, lambda: self._read(number))  # noqa: B023
                self._refuse_changes(header)
                self.archive.verify(set(header["states"]).difference(*self._kept.values()))
                if not self._kept:
                    self.stored_every = header["config"]["output"]["every"]
                    self._restore_mesh(number)
                    names = [FORMER_NAMES.get(name, name) for name in header["columns"]]
                    records = Records(names, rows)
                    progress = Progress(self.archive.load(number), records, header["backtracks"])
                    progress.undone_peaks = header.get("undone_peaks", {})
                self._kept = {number: header["states"]} | self._kept
            except DamagedFileError as error:
                if not self._kept:
                    log.warning(
                        f"The checkpoint is damaged: {error}. Falling back to the one before."
                    )
        if numbers and not self._kept:
            raise InputError(f"every checkpoint in {self._folder} is damaged")
        return progress

    def remove_the_rest(self) -> None:
        """Remove older checkpoints, and the states that the kept ones do not need."""

        def remove() -> None:
            for number in set(self._numbers()) - self._kept.keys():
                self._path(number).unlink()

        parallel.on_root(self._comm, remove)
        self.archive.keep_only(set().union(*self._kept.values()))

    def _restore_mesh(self, number: int) -> None:
        problem, path = self._problem, self._path(number)
        if not (problem.refiner or problem.remesher):
            return
        stored = parallel.on_root(self._comm, lambda: read_arrays(path))
        if problem.refiner:
            problem.move_to(problem.refiner.restored(stored["halved_edges"]))
        elif problem.remesher and "points" in stored:
            problem.move_to(problem.remesher.restored(stored))
        elif problem.model is not self._first_model:  # A later checkpoint was damaged.
            problem.return_to(self._first_model)

    def _path(self, number: int) -> Path:
        return self._folder / f"checkpoint-{number:07d}.npz"

    def _numbers(self) -> list[int]:
        matches = (FILE_NAME.fullmatch(path.name) for path in self._folder.iterdir())
        return sorted(int(match[1]) for match in matches if match)

    def _write(self, number: int, header: dict[str, Any], records: Records) -> None:
        content = io.BytesIO()
        text = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
        arrays: dict[str, Any] = {"header": text, "records": records.rows}
        if isinstance(domain := self._problem.model.domain, RefinedDomain):
            arrays["halved_edges"] = domain.bisection.halved
        if isinstance(domain, RemeshedDomain):
            arrays |= domain.layout.as_arrays()
        np.savez(content, **arrays)
        write_atomically(self._path(number), [content.getbuffer()], sync=True)

    def _read(self, number: int) -> tuple[dict[str, Any], np.ndarray]:
        arrays = read_arrays(self._path(number), ("header", "records"))
        header = json.loads(arrays["header"].tobytes())
        if header["format"] > FORMAT:
            raise InputError(f"{self._path(number)} needs a newer dissipfem")
        return header, arrays["records"]

    def _refuse_changes(self, header: dict[str, Any]) -> None:
        config, stored = self._config, header["config"]
        if config.mesh.file and "file" in stored["mesh"]:  # The folder may have moved.
            files = {"file": config.mesh.file, "parameters": {}, "tags": config.mesh.tags}
            stored = stored | {"mesh": stored["mesh"] | files}
        # Validated again, the stored config gains any defaults that are newer than it.
        before, now = filled_in(Config.model_validate(stored)), filled_in(config)
        changed = {key for key in before | now if before.get(key) != now.get(key)} - set(CHANGEABLE)
        if not np.allclose(header["mesh"], self._fingerprint, rtol=1e-10, atol=0):
            changed.add("mesh")
        if changed:
            raise InputError(
                f"{', '.join(sorted(changed))} changed since the checkpoint, and a resume may "
                f"change only {', '.join(CHANGEABLE)}. Undo the change, or start a new run"
            )


def _portable(config: Config) -> dict[str, Any]:
    """Without paths, as folders are moved and shared."""
    data = filled_in(config)
    del data["measurements"]
    if config.mesh.file:
        data["mesh"]["file"] = config.mesh.file.name
        data["mesh"].pop("tags", None)
    return data


def _mesh_fingerprint(model: Model) -> list[float]:
    """Sums that change if a cell moves, or gets another number, region or condition."""
    domain = model.domain
    weights = 1 + (domain.original_cells * 0.6180339887498949) % 1
    by_cell = [
        np.ones(domain.cell_count),
        np.linalg.norm(domain.centres - domain.lower + domain.size * np.array([1, 2, 3]), axis=1),
        model.materials.regions,
        *(
            nodes[domain.cell_nodes].sum(axis=1)
            for nodes in (
                model.cracked,
                *(each.selection.nodes for each in model.loading.placed),
            )
        ),
    ]
    return list(
        parallel.summed(domain.comm, np.array([weights @ each for each in by_cell])).tolist()
    )
