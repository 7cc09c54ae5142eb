"""Running a fit, or what is missing of one."""

import json
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from dissipfem.config.loader import split_key
from dissipfem.config.schema.config import Config, source_of
from dissipfem.config.schema.measurements import keyed_curves, notes_on
from dissipfem.config.template import Template
from dissipfem.evolution.problem import Problem
from dissipfem.results.files import write_atomically
from dissipfem.results.folder import Folder
from dissipfem.results.summary import FORMAT
from dissipfem.runtime.environment import launched_ranks
from dissipfem.runtime.errors import InputError, Mistake, dotted
from dissipfem.runtime.journal import Journal
from dissipfem.runtime.stopwatch import Stopwatch
from dissipfem.runtime.wording import counted
from dissipfem.studies.fit import findings
from dissipfem.studies.fit.best import draw_fit, report_best, solve_best
from dissipfem.studies.fit.objective import Objective
from dissipfem.studies.fit.parameters import Bounds, Parameter, parameters_of, value_of
from dissipfem.studies.fit.search import MOST_STEPS, Minimum, search
from dissipfem.studies.fit.trials import WITHIN_REACH, Trials
from dissipfem.studies.sweep.cases import mesh_digest, named_case
from dissipfem.studies.sweep.folders import choose_folder
from dissipfem.studies.sweep.workers import Workers

log = logging.getLogger(__name__)

INDEX = "fit-problem.json"
"""Tells this fit's folder from that of another."""


def fit(
    config: Config | str | os.PathLike[str],
    vary: Bounds,
    output: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
) -> dict[str, Any]:
    """Find the values that match the config's `measurements`, starting from its own.

    `config` may be the path of one. `vary` maps dotted keys to their bounds `(low, high)`. Gives
    the content of `fit.json` in `output`, by default `results/<config name>-fit`. The same call
    goes on with an interrupted fit. Raises `InputError`, or `ConvergenceError` if every run fails.
    """
    template = (
        Template.of(config) if isinstance(config, Config) else Template.read(Path(config), {})
    )
    return fit_template(template, vary, None if output is None else Path(output), jobs)


def fit_template(
    template: Template, bounds: Bounds, output: Path | None, jobs: int | None
) -> dict[str, Any]:
    if launched_ranks() > 1:
        raise InputError("a fit starts its own processes: use -j, not mpirun")
    mesh_digest.cache_clear()  # The file may have changed since an earlier fit of this process.
    journal = Journal()
    with journal.listening(), ExitStack() as stack:
        parameters, config = _prepare(template, bounds)
        workers = stack.enter_context(Workers(jobs))
        folder = _claim(config, parameters, output, stack)
        journal.path = folder / "fit.log"
        runs = counted(workers.jobs, "run")
        log.info(f"Fitting {', '.join(bounds)} in {folder}, {runs} at a time.")
        trials = Trials(template.config, parameters, folder, workers)
        limits = np.transpose([each.limits for each in parameters])
        for note in notes_on(config.measurements):
            log.info(note)
        tests = [[curve.rows for curve in each.curves] for each in config.measurements]
        objective = Objective(trials, tests, limits)
        try:
            minimum = search(objective)
            best = objective.trial(minimum.position)
            solve_best(best, template.config(best.case.values), folder, workers)
        except KeyboardInterrupt:
            raise KeyboardInterrupt("Interrupted. The same command goes on with the fit.") from None
        outcome = _outcome(config, parameters, objective, minimum)
        outcome |= {"warnings": report_best(folder, journal.warnings), "folder": str(folder)}
        draw_fit(config.measurements, trials.all, folder)
        write_atomically(folder / "fit.json", json.dumps(outcome, indent=2) + "\n", sync=True)
        for key, value in best.case.values.items():
            log.info(f"{key} = {value:.5g}")
        log.info(f"Misfit {best.misfit:.3g}, after {outcome['runs']} runs. Results are in {folder}")
    return outcome


def _prepare(template: Template, bounds: Bounds) -> tuple[list[Parameter], Config]:
    """Raises `InputError` before anything is written, as `check` would."""
    given = template.config({})
    if not given.measurements:
        with source_of(given).locating():
            raise InputError(Mistake("a fit needs a measured curve", ("measurements",)))
    parameters = parameters_of(given, bounds)
    for each in parameters:
        if (value := value_of(given, each.key)) != each.start:
            log.warning(
                f"{each.key} is {value:g}, outside its bounds. It starts at {each.start:g}."
            )
    config = template.config({each.key: each.start for each in parameters})
    # What the start deserves need not hold for the best run, which has its own warnings.
    with _silenced():
        Problem(config, MPI.COMM_SELF, Stopwatch())
    return parameters, config


@contextmanager
def _silenced() -> Iterator[None]:
    logger = logging.getLogger("dissipfem")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _claim(
    config: Config, parameters: list[Parameter], output: Path | None, stack: ExitStack
) -> Path:
    index = {
        "format": FORMAT,
        "start": named_case({}, config).folder,
        "bounds": {dotted(split_key(each.key)): [each.low, each.high] for each in parameters},
    }
    stem = Path("results", f"{Path(source_of(config).name or 'run').stem}-fit")
    folder = choose_folder(output, stem, INDEX, lambda found: found == index, "another fit")
    stack.callback(Folder(folder).release)
    write_atomically(folder / INDEX, json.dumps(index, indent=1), sync=True)
    return folder


def _outcome(
    config: Config, parameters: list[Parameter], objective: Objective, minimum: Minimum
) -> dict[str, Any]:
    best, trials = objective.trial(minimum.position), objective.trials.all
    bounds = findings.on_bounds(parameters, minimum.position)
    keys = [each.key for each in parameters]
    groups = findings.undetermined(keys, minimum.jacobian, minimum.misfit)
    for warning in (*findings.warnings_of(bounds, groups), *_doubts(config, objective, minimum)):
        log.warning(warning)
    within_reach = {}
    if not all(each.all() for each in objective.used):
        misfits = map(objective.misfit, objective.trials.positions)
        objective.trials.write_table([each if np.isfinite(each) else None for each in misfits])
        within_reach[WITHIN_REACH] = minimum.misfit
    return {
        "parameters": best.case.values,
        "misfit": best.misfit,
        "runs": len(trials),
        "failed_runs": sum(each.misfit is None for each in trials),
        "converged": bool(minimum.has_settled),
        "on_bounds": list(bounds),
        "undetermined": groups,
        **within_reach,
    }


def _doubts(config: Config, objective: Objective, minimum: Minimum) -> Iterator[str]:
    if not minimum.has_settled:
        yield f"The fit had not settled after {MOST_STEPS} steps. Start another from its values."
    if minimum.misfit > findings.POOR_MISFIT:
        yield "The best curve is far from the data, or the data are very noisy. Look at fit.png."
    if failed := [each for each in objective.trials.all if each.misfit is None]:
        yield (
            f"{len(failed)} of the fit's runs failed, and the best values may lie among them: see "
            f"fit.csv. The last said: {failed[-1].error}"
        )
    for (key, _), used in zip(keyed_curves(config.measurements), objective.used, strict=True):
        if not used.all():
            yield (
                f"The values are fitted to {100 * used.mean():.0f} % of the rows of "
                f"{key}, as the runs do not reach the others. Those still count in each logged "
                f"misfit, so the best run is the one with the least {WITHIN_REACH} in fit.csv. "
                "Leave them out with `range`, or run further."
            )
