"""Running a sweep, or what is missing of one."""

import json
import logging
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from dissipfem.config.deferred_warnings import warnings_of
from dissipfem.config.loader import split_key
from dissipfem.config.schema.config import Config
from dissipfem.results.files import write_atomically
from dissipfem.results.folder import Folder
from dissipfem.results.summary import FORMAT
from dissipfem.runtime.environment import launched_ranks
from dissipfem.runtime.errors import ConvergenceError, InputError
from dissipfem.runtime.wording import counted
from dissipfem.studies.sweep.cases import Case, Grid, make_cases
from dissipfem.studies.sweep.folders import choose_folder
from dissipfem.studies.sweep.table import completed_summary, draw_figures, write_table
from dissipfem.studies.sweep.workers import Workers, interrupt_on_signals

log = logging.getLogger(__name__)


def sweep(
    path: Path, settings: Mapping[str, Any], grid: Grid, output: Path | None, jobs: int | None
) -> None:
    """Raises `ConvergenceError`, after all cases, if some failed."""
    if launched_ranks() > 1:
        raise InputError("a sweep starts its own processes: use -j, not mpirun")
    if both := set(map(split_key, settings)) & set(map(split_key, grid)):
        raise InputError(f"{'.'.join(map(str, both.pop()))} is given to both --set and --vary")
    cases = make_cases(path, settings, grid)
    folder = _choose_folder(output, Path("results", f"{path.stem}-sweep"), cases)
    lock = Folder(folder)
    errors: dict[str, str] = {}
    try:
        index = {"format": FORMAT, "grid": grid, "cases": _identities(cases)}
        write_atomically(folder / "sweep.json", json.dumps(index, indent=1), sync=True)
        with Workers(jobs) as workers:
            _solve_missing(cases, folder, workers, errors)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("Interrupted. The same command finishes the sweep.") from None
    finally:
        rows = write_table(folder, cases, errors)
        lock.release()
    try:
        draw_figures(folder, grid, rows)
    except Exception as error:  # The table stands without them.
        log.warning(f"The figures could not be drawn ({type(error).__name__}: {error}).")
    log.info(f"Results are in {folder}")
    if errors:
        raise ConvergenceError(
            f"{len(errors)} of {counted(len(cases), 'case')} failed: see sweep.csv"
        )


def _solve_missing(
    cases: Sequence[Case], folder: Path, workers: Workers, errors: dict[str, str]
) -> None:
    missing = [case for case in cases if not completed_summary(folder, case)]
    log.info(f"{counted(len(cases), 'case')}, {len(missing)} to run, {workers.jobs} at a time.")
    configs = (case.config for case in cases if isinstance(case.config, Config))
    doubts = dict.fromkeys(doubt for config in configs for doubt in warnings_of(config))
    for doubt in doubts:
        log.warning(doubt)
    interrupt_on_signals()
    with closing(workers.solve_all(missing, folder)) as ended:
        for count, (case, error) in enumerate(ended, 1):
            values = ", ".join(f"{key}={value}" for key, value in case.values.items())
            summary = completed_summary(folder, case)
            for warning in summary["warnings"] if summary else [f"failed: {error}"]:
                if warning not in doubts:
                    log.warning(f"{values}: {warning}")
            if not summary:
                errors[case.folder] = error
            log.info(f"{count}/{len(missing)}  {values}", extra={"fraction": count / len(missing)})


def _identities(cases: Sequence[Case]) -> list[str]:
    return [case.folder for case in cases if not isinstance(case.config, InputError)]


def _choose_folder(output: Path | None, stem: Path, cases: Sequence[Case]) -> Path:
    """One that is new, or whose sweep is a part of this one."""

    def is_a_part(index: Any) -> bool:
        return set(index["cases"]) <= set(_identities(cases))

    return choose_folder(output, stem, "sweep.json", is_a_part, "a sweep of other cases")
