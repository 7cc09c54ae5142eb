"""What a fit leaves to look at: each config's best run and report, and the curves on the data."""

import logging
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from dissipfem.report.comparisons import draw_comparison
from dissipfem.report.style import save, styled
from dissipfem.results.files import write_atomically
from dissipfem.results.folder import Folder
from dissipfem.results.result import Result
from dissipfem.results.summary import read_summary, write_summary
from dissipfem.runtime.errors import ConvergenceError
from dissipfem.studies.fit.specimens import Specimen
from dissipfem.studies.fit.trials import RUNS, Trial, described, numbered
from dissipfem.studies.runner import try_to_report
from dissipfem.studies.sweep.cases import Case
from dissipfem.studies.sweep.table import completed_summary
from dissipfem.studies.sweep.workers import Workers

log = logging.getLogger(__name__)

BEST = "best"


def solve_best(trial: Trial, specimens: Sequence[Specimen], folder: Path, workers: Workers) -> None:
    """Once more, with the fields that the trials leave out."""
    missing = []
    for index, (specimen, run) in enumerate(zip(specimens, trial.folders, strict=True)):
        case = Case(trial.values, specimen.config(trial.values), numbered(BEST, index))
        mark = folder / RUNS / f"{case.folder}.txt"
        # A run that was lost in an earlier call may have led that to other values.
        if not (mark.exists() and mark.read_text(encoding="utf-8") == run):
            Folder.emptied(folder / case.folder, True, ()).release()
            write_atomically(mark, run, sync=True)
        if not completed_summary(folder, case):
            missing.append(case)
    if missing:
        log.info(f"Writing the best run, with {described(trial.values)}.")
    with closing(workers.solve_all(missing, folder)) as ended:
        errors = [f"{case.folder}: {error}" for case, error in ended if error]
    if errors:
        raise ConvergenceError(f"The best run could not be written to {'; '.join(errors)}")


def report_best(specimens: Sequence[Specimen], folder: Path, warnings: Sequence[str]) -> list[str]:
    """Each report has the fit's `warnings` too. Returns them with the runs' own, which it logs."""
    shared, own = list(warnings), []
    for index, specimen in enumerate(specimens):
        summary = read_summary(best := folder / numbered(BEST, index))
        own += [specimen.prefix + each for each in summary["warnings"] if each not in shared]
        summary["warnings"] = list(dict.fromkeys([*shared, *summary["warnings"]]))
        write_summary(best, summary, sync=True)
        try_to_report(best)
    for warning in own:
        log.warning(warning)
    return shared + own


def draw_fit(specimens: Sequence[Specimen], trials: Sequence[Trial], folder: Path) -> None:
    """The figures are numbered through all measurements of all configs."""
    first = next(each for each in trials if each.misfit is not None)
    curves = [(at, each) for at, one in enumerate(specimens) for each in one.given.measurements]
    try:
        for index, (at, measurement) in enumerate(curves):
            runs = {
                "First": Result(folder / RUNS / first.folders[at]),
                "Best": Result(folder / numbered(BEST, at)),
            }
            with styled():
                figure = draw_comparison(measurement, runs)
                figure.axes[0].set_title(specimens[at].name * (len(specimens) > 1), fontsize=10)
                save(figure, folder / numbered("fit", index))
    except Exception as error:  # The values stand without it.
        log.warning(f"The figure could not be drawn ({type(error).__name__}: {error}).")
