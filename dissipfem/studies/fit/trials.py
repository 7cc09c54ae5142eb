"""The runs of a fit. Each is a result folder, so a second call finds those of the first."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dissipfem.config.schema.config import Config
from dissipfem.report.words import short_names
from dissipfem.results.files import write_atomically
from dissipfem.results.history import csv_line, read_history
from dissipfem.results.misfit import overall
from dissipfem.results.summary import read_summary
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError
from dissipfem.studies.fit.parameters import Parameter
from dissipfem.studies.sweep.cases import Case, named_case
from dissipfem.studies.sweep.table import as_cell, completed_summary
from dissipfem.studies.sweep.workers import Workers

log = logging.getLogger(__name__)

RUNS = "runs"
"""The subfolder."""
WITHIN_REACH = "misfit_within_reach"
type Configure = Callable[[Mapping[str, float]], Config]


@dataclass(frozen=True)
class Trial:
    case: Case
    misfit: float | None = None
    """None if it failed."""
    curves: list[Floats] = field(default_factory=list)
    """The computed one for each measured file."""
    error: str = ""


class Trials:
    """Solves each set of values once."""

    def __init__(
        self, configure: Configure, parameters: Sequence[Parameter], folder: Path, workers: Workers
    ) -> None:
        self._configure, self._parameters = configure, parameters
        self._folder, self._workers = folder / RUNS, workers
        self._known: dict[tuple[float, ...], Trial] = {}
        self.positions: list[Floats] = []
        """That of each of `all`."""

    @property
    def all(self) -> list[Trial]:
        """In the order in which they were asked for."""
        return list(self._known.values())

    def at(self, positions: Sequence[Floats]) -> list[Trial]:
        """Solved side by side."""
        wanted = [tuple(map(Parameter.value, self._parameters, each)) for each in positions]
        cases = {values: self._case(values) for values in wanted if values not in self._known}
        missing = [case for case in cases.values() if not self._has_ended(case)]
        with closing(self._workers.solve_all(missing, self._folder)) as ended:
            errors = {case.folder: error for case, error in ended}
        for values, case in cases.items():
            self._known[values] = trial = self._read(case, errors.get(case.folder))
            self._announce(trial, is_new=case.folder in errors)
        self.positions += [np.array(positions[wanted.index(values)]) for values in cases]
        if cases:
            self.write_table()
        return [self._known[values] for values in wanted]

    def _case(self, numbers: tuple[float, ...]) -> Case:
        values = {each.key: number for each, number in zip(self._parameters, numbers, strict=True)}
        try:
            return named_case(values, self._configure(values | {"output.every": 0}))
        except InputError as error:
            return named_case(values, error)

    def _has_ended(self, case: Case) -> bool:
        return bool(completed_summary(self._folder, case) or self._lasting_failure(case))

    def _lasting_failure(self, case: Case) -> str:
        """One of the solver, which would come again. A full disk or a kill would not."""
        with suppress(InputError):
            message = read_summary(self._folder / case.folder)["message"] or ""
            return message if "solver." in message else ""
        return ""

    def _read(self, case: Case, error: str | None) -> Trial:
        if not (summary := completed_summary(self._folder, case)):
            return Trial(case, error=" ".join((error or self._lasting_failure(case)).split()))
        if (misfit := overall(summary["misfits"])) is None:
            return Trial(case, error="its x and y are finite at no step")
        assert isinstance(case.config, Config)
        history = read_history(self._folder / case.folder)
        measurements = case.config.measurements
        curves = ([each.computed(history)] * len(each.curves) for each in measurements)
        return Trial(case, misfit, [curve for repeats in curves for curve in repeats])

    def _announce(self, trial: Trial, is_new: bool) -> None:
        misfits = [each.misfit for each in self.all if each.misfit is not None]
        outcome = f"failed: {trial.error}"
        if trial.misfit is not None:
            outcome = f"misfit {trial.misfit:.4g} (least {min(misfits):.4g})"
        earlier = "" if is_new else ", from before"
        log.info(f"run {len(self._known):3d}  {described(trial.case.values)}  {outcome}{earlier}")

    def write_table(self, within_reach: Sequence[float | None] = ()) -> None:
        """With the misfit of each run to the rows that count, if some do not."""
        lines: list[list[object]] = [
            [*(each.key for each in self._parameters), "misfit", "folder", "message"],
            *(
                [*each.case.values.values(), each.misfit, f"{RUNS}/{each.case.folder}", each.error]
                for each in self.all
            ),
        ]
        if within_reach:
            for line, cell in zip(lines, [WITHIN_REACH, *within_reach], strict=True):
                line.append(cell)
        text = "".join(csv_line(map(as_cell, line)) for line in lines)
        write_atomically(self._folder.parent / "fit.csv", text)


def described(values: Mapping[str, float]) -> str:
    pairs = zip(short_names(list(values)), values.values(), strict=True)
    return ", ".join(f"{name} = {value:.5g}" for name, value in pairs)
