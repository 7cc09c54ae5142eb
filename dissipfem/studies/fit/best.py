"""What a fit leaves to look at: the best run with its report, and its curves over the data."""

import logging
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from dissipfem.config.schema.config import Config
from dissipfem.config.schema.measurements import Measurement
from dissipfem.report.comparisons import draw_comparison
from dissipfem.report.style import save, styled
from dissipfem.results.files import write_atomically
from dissipfem.results.folder import Folder
from dissipfem.results.result import Result
from dissipfem.results.summary import read_summary, write_summary
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.studies.fit.trials import RUNS, Trial, described
from dissipfem.studies.runner import try_to_report
from dissipfem.studies.sweep.cases import Case
from dissipfem.studies.sweep.table import completed_summary
from dissipfem.studies.sweep.workers import Workers

log = logging.getLogger(__name__)

BEST = "best"


def solve_best(trial: Trial, config: Config, folder: Path, workers: Workers) -> None:
    """Once more, with the fields that the trials leave out."""
    values, mark = trial.case.values, folder / RUNS / "best.txt"
    case = Case(values, config, BEST)
    # A run that was lost in an earlier call may have led that to other values.
    if not (mark.exists() and mark.read_text(encoding="utf-8") == trial.case.folder):
        Folder.emptied(folder / BEST, True, ()).release()
        write_atomically(mark, trial.case.folder, sync=True)
    if not completed_summary(folder, case):
        log.info(f"Writing the best run, with {described(values)}.")
        with closing(workers.solve_all([case], folder)) as ended:
            [(_, error)] = ended
        if error:
            raise ConvergenceError(f"The best run could not be written: {error}")


def report_best(folder: Path, warnings: Sequence[str]) -> list[str]:
    """Its report has the fit's `warnings` too. Returns them with its own, which it logs."""
    summary = read_summary(folder / BEST)
    summary["warnings"] = list(dict.fromkeys([*warnings, *summary["warnings"]]))
    for warning in summary["warnings"][len(warnings) :]:
        log.warning(warning)
    write_summary(folder / BEST, summary, sync=True)
    try_to_report(folder / BEST)
    return summary["warnings"]


def draw_fit(measurements: Sequence[Measurement], trials: Sequence[Trial], folder: Path) -> None:
    first = next(each for each in trials if each.misfit is not None)
    try:
        runs = {"First": Result(folder / RUNS / first.case.folder), "Best": Result(folder / BEST)}
        with styled():
            for index, measurement in enumerate(measurements):
                name = f"fit_{index}" if index else "fit"
                save(draw_comparison(measurement, runs), folder / name)
    except Exception as error:  # The values stand without it.
        log.warning(f"The figure could not be drawn ({type(error).__name__}: {error}).")
