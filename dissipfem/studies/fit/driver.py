"""Running a fit, or what is missing of one."""

import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from dissipfem.config.loader import split_key
from dissipfem.config.schema.config import Config, source_of
from dissipfem.config.schema.measurements import keyed_curves, notes_on
from dissipfem.config.template import Template
from dissipfem.results.files import write_atomically
from dissipfem.results.folder import Folder
from dissipfem.results.summary import FORMAT
from dissipfem.runtime.environment import launched_ranks
from dissipfem.runtime.errors import InputError, dotted
from dissipfem.runtime.journal import Journal
from dissipfem.runtime.wording import counted
from dissipfem.studies.fit import findings
from dissipfem.studies.fit.best import BEST, draw_fit, report_best, solve_best
from dissipfem.studies.fit.objective import Objective
from dissipfem.studies.fit.parameters import Bounds, Parameter
from dissipfem.studies.fit.search import MOST_STEPS, Minimum, search
from dissipfem.studies.fit.specimens import Specimen, notes_on_keys, prepare
from dissipfem.studies.fit.trials import WITHIN_REACH, Trials, numbered
from dissipfem.studies.sweep.cases import mesh_digest, named_case
from dissipfem.studies.sweep.folders import choose_folder
from dissipfem.studies.sweep.workers import Workers

log = logging.getLogger(__name__)

INDEX = "fit-problem.json"
"""Tells this fit's folder from that of another."""
type Given = Config | str | os.PathLike[str]


def fit(
    config: Given | Sequence[Given],
    vary: Bounds,
    output: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
) -> dict[str, Any]:
    """Find the values that match the config's `measurements`, starting from its own.

    `config` may be the path of one, or a list of several, which then share one set of values.
    `vary` maps dotted keys to their bounds `(low, high)`. Gives the content of `fit.json` in
    `output`, by default `results/<first config's name>-fit`. The same call goes on with an
    interrupted fit. Raises `InputError`, or `ConvergenceError` if every run fails.
    """
    templates = [
        Template.of(each) if isinstance(each, Config) else Template.read(Path(each), {})
        for each in ([config] if isinstance(config, Config | str | os.PathLike) else config)
    ]
    return fit_templates(templates, vary, None if output is None else Path(output), jobs)


def fit_templates(
    templates: Sequence[Template], bounds: Bounds, output: Path | None, jobs: int | None
) -> dict[str, Any]:
    if launched_ranks() > 1:
        raise InputError("a fit starts its own processes: use -j, not mpirun")
    mesh_digest.cache_clear()  # The file may have changed since an earlier fit of this process.
    journal = Journal()
    with journal.listening(), ExitStack() as stack:
        specimens, parameters = prepare(templates, bounds)
        workers = stack.enter_context(Workers(jobs))
        folder = _claim(specimens, parameters, output, stack)
        journal.path = folder / "fit.log"
        runs = counted(workers.jobs, "run")
        log.info(f"Fitting {', '.join(bounds)} in {folder}, {runs} at a time.")
        notes = [
            one.prefix + each for one in specimens for each in notes_on(one.given.measurements)
        ]
        for note in (*notes_on_keys(specimens, parameters), *notes):
            log.info(note)
        trials = Trials(specimens, parameters, folder, workers)
        limits = np.transpose([each.limits for each in parameters])
        measurements = [each for one in specimens for each in one.given.measurements]
        tests = [[curve.rows for curve in each.curves] for each in measurements]
        objective = Objective(trials, tests, limits)
        try:
            minimum = search(objective)
            solve_best(objective.trial(minimum.position), specimens, folder, workers)
        except KeyboardInterrupt:
            raise KeyboardInterrupt("Interrupted. The same command goes on with the fit.") from None
        outcome = _outcome(specimens, parameters, objective, minimum)
        warnings = report_best(specimens, folder, journal.warnings)
        outcome |= {"warnings": warnings, "folder": str(folder)}
        draw_fit(specimens, trials.all, folder)
        write_atomically(folder / "fit.json", json.dumps(outcome, indent=2) + "\n", sync=True)
        for line in _conclusion(outcome):
            log.info(line)
    return outcome


def _claim(
    specimens: Sequence[Specimen],
    parameters: list[Parameter],
    output: Path | None,
    stack: ExitStack,
) -> Path:
    start = {each.key: each.start for each in parameters}
    index = {
        "format": FORMAT,
        "start": " ".join(named_case({}, each.config(start)).folder for each in specimens),
        "bounds": {dotted(split_key(each.key)): [each.low, each.high] for each in parameters},
    }
    stem = Path("results", f"{Path(source_of(specimens[0].given).name or 'run').stem}-fit")
    folder = choose_folder(output, stem, INDEX, lambda found: found == index, "another fit")
    stack.callback(Folder(folder).release)
    write_atomically(folder / INDEX, json.dumps(index, indent=1), sync=True)
    return folder


def _outcome(
    specimens: Sequence[Specimen],
    parameters: list[Parameter],
    objective: Objective,
    minimum: Minimum,
) -> dict[str, Any]:
    best, trials = objective.trial(minimum.position), objective.trials.all
    bounds = findings.on_bounds(parameters, minimum.position)
    keys = [each.key for each in parameters]
    groups = findings.undetermined(keys, minimum.jacobian, minimum.misfit)
    for warning in (*findings.warnings_of(bounds, groups), *_doubts(specimens, objective, minimum)):
        log.warning(warning)
    return {
        "parameters": best.values,
        "misfit": best.misfit,
        "runs": len(trials),
        "failed_runs": sum(each.misfit is None for each in trials),
        "converged": bool(minimum.has_settled),
        "on_bounds": list(bounds),
        "undetermined": groups,
        **({} if all(each.all() for each in objective.used) else {WITHIN_REACH: minimum.misfit}),
        "configs": [
            {"name": each.name, "best": numbered(BEST, index), "misfit": best.misfits[index]}
            for index, each in enumerate(specimens)
        ],
    }


def _conclusion(outcome: dict[str, Any]) -> Iterator[str]:
    for key, value in outcome["parameters"].items():
        yield f"{key} = {value:.5g}"
    for each in outcome["configs"] if len(outcome["configs"]) > 1 else ():
        yield f"{each['name']} is in {each['best']}/, with a misfit of {each['misfit']:.3g}."
    misfit = f"{outcome['misfit']:.3g}"
    if WITHIN_REACH in outcome:
        misfit = f"{outcome[WITHIN_REACH]:.3g} within reach ({misfit} with the other rows)"
    yield f"Misfit {misfit}, after {outcome['runs']} runs. Results are in {outcome['folder']}"


def _doubts(specimens: Sequence[Specimen], objective: Objective, minimum: Minimum) -> Iterator[str]:
    if not minimum.has_settled:
        yield f"The fit had not settled after {MOST_STEPS} steps. Start another from its values."
    if minimum.misfit > findings.POOR_MISFIT:
        yield "The best curve is far from the data, or the data are very noisy. Look at fit.png."
    for each, misfit in zip(specimens, objective.trial(minimum.position).misfits, strict=True):
        if each.prefix and misfit and misfit > findings.POOR_MISFIT:
            yield f"{each.prefix}its misfit is {misfit:.2g}: these values do not suit this test."
    if failed := [each for each in objective.trials.all if each.misfit is None]:
        yield (
            f"{len(failed)} of the fit's runs failed, and the best values may lie among them: see "
            f"fit.csv. The last said: {failed[-1].error}"
        )
    keys = [
        one.prefix + key for one in specimens for key, _ in keyed_curves(one.given.measurements)
    ]
    for key, used in zip(keys, objective.used, strict=True):
        if not used.all():
            yield (
                f"The values are fitted to {100 * used.mean():.0f} % of the rows of "
                f"{key}, as the runs do not reach the others. "
                f"The best run is the one with the least {WITHIN_REACH} in fit.csv. "
                "Leave them out with `range`, or run further."
            )
