"""The runs of a fit. Each is a result folder, so a second call finds those of the first."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from dissipfem.report.words import short_names
from dissipfem.results.files import write_atomically
from dissipfem.results.history import csv_line, read_history
from dissipfem.results.misfit import out_of_reach, overall
from dissipfem.results.summary import read_summary
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InputError
from dissipfem.studies.fit.parameters import Parameter
from dissipfem.studies.fit.specimens import Specimen
from dissipfem.studies.sweep.cases import Case
from dissipfem.studies.sweep.table import as_cell, completed_summary
from dissipfem.studies.sweep.workers import Workers

log = logging.getLogger(__name__)

RUNS = "runs"
"""The subfolder."""
WITHIN_REACH = "misfit_within_reach"


@dataclass(frozen=True)
class Trial:
    """A set of values, solved for each config."""

    values: dict[str, float]
    misfit: float | None = None
    """None if a config's run failed."""
    curves: list[Floats] = field(default_factory=list)
    """The computed one for each measured file."""
    error: str = ""
    folders: list[str] = field(default_factory=list)
    """Of each config's run, within `RUNS`."""
    misfits: list[float | None] = field(default_factory=list)
    """Of each config."""


class Trials:
    """Solves each set of values once."""

    def __init__(
        self,
        specimens: Sequence[Specimen],
        parameters: Sequence[Parameter],
        folder: Path,
        workers: Workers,
    ) -> None:
        self._specimens, self._parameters = specimens, parameters
        self._folder, self._workers = folder / RUNS, workers
        self._known: dict[tuple[float, ...], Trial] = {}
        self._errors: dict[str, str] = {}
        """By the folder of each run of this call. Empty if it succeeded."""
        self.positions: list[Floats] = []
        """That of each of `all`."""
        self._judge: Callable[[Floats], float] | None = None
        self._within_reach: list[float | None] = []

    @property
    def all(self) -> list[Trial]:
        """In the order in which they were asked for."""
        return list(self._known.values())

    def at(self, positions: Sequence[Floats]) -> list[Trial]:
        """Solved side by side."""
        keys = [each.key for each in self._parameters]
        wanted = [tuple(map(Parameter.value, self._parameters, each)) for each in positions]
        new = {
            each: dict(zip(keys, each, strict=True)) for each in wanted if each not in self._known
        }
        cases = {each: [one.case(new[each]) for one in self._specimens] for each in new}
        solved = self._solve([case for each in cases.values() for case in each]) if new else set()
        for numbers, values in new.items():
            self._known[numbers] = trial = self._read(values, cases[numbers])
            self.positions.append(np.array(positions[wanted.index(numbers)]))
            self._judge_the_rest()
            self._announce(trial, is_new=not solved.isdisjoint(trial.folders))
        if new:
            self._write_table()
        return [self._known[numbers] for numbers in wanted]

    def rank_by(self, misfit_within_reach: Callable[[Floats], float]) -> None:
        """Once rows are left out, the log and the table give the misfit that is minimised."""
        self._judge, self._within_reach = misfit_within_reach, []
        self._judge_the_rest()
        self._write_table()

    def _judge_the_rest(self) -> None:
        if self._judge:
            misfits = map(self._judge, self.positions[len(self._within_reach) :])
            self._within_reach += [each if np.isfinite(each) else None for each in misfits]

    def _solve(self, cases: Sequence[Case]) -> set[str]:
        """Returns the folders of those that had not ended before."""
        missing = {case.folder: case for case in cases if not self._has_ended(case)}
        with closing(self._workers.solve_all(list(missing.values()), self._folder)) as ended:
            self._errors |= {case.folder: error for case, error in ended}
        return set(missing)

    def _has_ended(self, case: Case) -> bool:
        return bool(completed_summary(self._folder, case) or self._lasting_failure(case))

    def _lasting_failure(self, case: Case) -> str:
        """One of the solver, which would come again. A full disk or a kill would not."""
        with suppress(InputError):
            message = read_summary(self._folder / case.folder)["message"] or ""
            return message if "solver." in message else ""
        return ""

    def _read(self, values: dict[str, float], cases: Sequence[Case]) -> Trial:
        every, misfits, curves, errors = [], [], [], []
        for specimen, case in zip(self._specimens, cases, strict=True):
            summary = completed_summary(self._folder, case)
            misfits.append(overall(summary["misfits"]) if summary else None)
            if not summary:
                error = self._errors.get(case.folder) or self._lasting_failure(case)
                errors.append(specimen.prefix + " ".join(error.split()))
            elif misfits[-1] is None:
                errors.append(f"{specimen.prefix}its x and y are finite at no step")
            else:
                every += summary["misfits"]
                history = read_history(self._folder / case.folder)
                for each in specimen.given.measurements:
                    curves += [each.computed(history)] * len(each.curves)
        misfit, folders = None if errors else overall(every), [case.folder for case in cases]
        return Trial(values, misfit, curves, "; ".join(errors), folders, misfits)

    def _announce(self, trial: Trial, is_new: bool) -> None:
        outcome = f"failed: {trial.error}" if trial.misfit is None else self._standing(trial)
        earlier = "" if is_new else ", from before"
        log.info(f"run {len(self._known):3d}  {described(trial.values)}  {outcome}{earlier}")

    def _standing(self, last: Trial) -> str:
        misfits = self._within_reach or [each.misfit for each in self.all]
        if not self._within_reach and (missed := self._missed(last)):
            # Such rows may yet be left out, and this misfit would then rank nothing.
            return f"misses {100 * missed:.2g} % of the rows (with them, {last.misfit:.4g})"
        least = min(each for each in misfits if each is not None)
        return f"misfit {misfits[-1]:.4g}{' within reach' * bool(self._judge)} (least {least:.4g})"

    def _missed(self, trial: Trial) -> float:
        measurements = [each for one in self._specimens for each in one.given.measurements]
        measured = (curve.rows for each in measurements for curve in each.curves)
        return float(np.concatenate(list(map(out_of_reach, measured, trial.curves))).mean())

    def _write_table(self) -> None:
        rows = list(map(_row, self.all))
        for row, misfit in zip(rows, self._within_reach, strict=False):
            row[WITHIN_REACH] = misfit
        lines = [list(rows[0]), *(row.values() for row in rows)]
        text = "".join(csv_line(map(as_cell, line)) for line in lines)
        write_atomically(self._folder.parent / "fit.csv", text)


def _row(trial: Trial) -> dict[str, object]:
    folders = [f"{RUNS}/{each}" for each in trial.folders]
    row: dict[str, object] = {**trial.values, "misfit": trial.misfit}
    row |= {"folder": folders[0], "message": trial.error}
    if len(folders) > 1:
        row |= {f"misfit_{index}": each for index, each in enumerate(trial.misfits)}
        row |= {f"folder_{index}": each for index, each in enumerate(folders) if index}
    return row


def numbered(name: str, index: int) -> str:
    return f"{name}_{index}" if index else name


def described(values: Mapping[str, float]) -> str:
    pairs = zip(short_names(list(values)), values.values(), strict=True)
    return ", ".join(f"{name} = {value:.5g}" for name, value in pairs)
