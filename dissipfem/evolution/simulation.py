"""A simulation to step through, for one's own post-processing."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mpi4py import MPI

from dolfinx import fem

from dissipfem.config.schema.config import Config
from dissipfem.evolution.archive import Archive
from dissipfem.evolution.evolution import Evolution, Progress
from dissipfem.evolution.problem import Problem
from dissipfem.runtime.stopwatch import Stopwatch


@dataclass(frozen=True)
class Step:
    """An accepted step. The next one overwrites its functions, so copy what you keep.

    With `mesh.adapt`, the next one's functions may be on another mesh.
    """

    index: int
    """From 0. After a backtrack it goes down, and the steps from there on are replaced."""
    time: float
    displacement: fem.Function
    phase_field: fem.Function
    history: dict[str, float]
    """This step's row of `history.csv`."""


class Simulation:
    """Sets up `config` on `comm` (by default all ranks). Writes no results and prints nothing.

    Raises `InputError` if the config does not fit its mesh.
    """

    def __init__(self, config: Config, comm: MPI.Intracomm | None = None) -> None:
        self._problem = Problem(config, MPI.COMM_WORLD if comm is None else comm, Stopwatch())
        self._first_model = self._problem.model

    def steps(self) -> Iterator[Step]:
        """Solve from t = 0, and yield each step. Raises `ConvergenceError` if one fails."""
        problem, columns = self._problem, self._problem.bookkeeper.columns
        if problem.model is not self._first_model:
            problem.return_to(self._first_model)
        with tempfile.TemporaryDirectory(prefix="dissipfem-") as scratch:
            archive, progress = Archive(Path(scratch), problem), Progress(problem.model.at_rest())
            evolution = Evolution(problem, archive, progress)
            for record in evolution.steps():
                row, energy = record.as_row(), problem.model.energy
                yield Step(
                    index=record.step,
                    time=record.time,
                    displacement=energy.displacement,
                    phase_field=energy.phase_field,
                    history={name: float(row[name]) for name in columns},
                )
