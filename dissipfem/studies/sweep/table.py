"""`sweep.csv` and the sweep's figures."""

import itertools
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from dissipfem.config.schema.config import Config
from dissipfem.report import regimes
from dissipfem.report.curves import ENERGIES, energy_curves, load_curves
from dissipfem.report.overlays import Overlay
from dissipfem.report.style import save, styled
from dissipfem.results.files import write_atomically
from dissipfem.results.history import csv_line
from dissipfem.results.misfit import overall
from dissipfem.results.result import Result
from dissipfem.results.summary import read_summary
from dissipfem.runtime.errors import InputError
from dissipfem.studies.sweep.cases import Case, Grid

OUTCOME = ("regime", "first_yield_time", "first_crack_time", "peak_force", *ENERGIES, "total")
COLUMNS = ("status", *OUTCOME, "backtracks", "folder", "message", "misfit")


def completed_summary(folder: Path, case: Case) -> dict[str, Any] | None:
    """Not of a case that was extended by hand."""
    with suppress(InputError):
        summary = read_summary(folder / case.folder)
        if isinstance(case.config, Config) and summary["status"] == "completed":
            time, end = summary["time"], case.config.time.end
            if time == end or (summary.get("stopped") and time < end):
                return summary
    return None


def write_table(
    folder: Path, cases: Sequence[Case], errors: Mapping[str, str]
) -> list[dict[str, Any]]:
    """A case that did not reach the end has no outcome: it might yet have cracked."""
    rows, summaries = [], [completed_summary(folder, case) for case in cases]
    energies = dict.fromkeys((name for each in summaries if each for name in each["energies"]), 0.0)
    for case, summary in zip(cases, summaries, strict=True):
        message = " ".join(errors.get(case.folder, "").split())
        row = {
            "status": "failed" if message else "missing",
            "folder": case.folder,
            "message": message,
        }
        if summary:
            row = summary | energies | summary["energies"] | row | _outcome(summary)
        rows.append(case.values | {name: row.get(name) for name in (*COLUMNS, *energies)})
    lines = [list(rows[0]), *(row.values() for row in rows)]
    write_atomically(folder / "sweep.csv", "".join(csv_line(map(as_cell, line)) for line in lines))
    return rows


def _outcome(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "status": "completed",
        "regime": regimes.regime(summary),
        "peak_force": summary["peak_force"] and summary["peak_force"]["value"],
        "total": sum(summary["energies"].values()),
        "backtracks": len(summary["backtracks"]),
        "misfit": overall(summary.get("misfits", ())),
    }


def as_cell(value: Any) -> Any:
    if isinstance(value, list | dict | bool):
        return json.dumps(value)
    # A spreadsheet would take such text as a formula.
    return (
        f"'{value}"
        if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@"))
        else value
    )


def draw_figures(folder: Path, grid: Grid, rows: Sequence[Mapping[str, Any]]) -> None:
    overlay, places = (
        Overlay(grid),
        itertools.product(*(range(len(each)) for each in grid.values())),
    )
    results = {
        place: Result(folder / row["folder"])
        for place, row in zip(places, rows, strict=True)
        if row["status"] == "completed" and overlay.shows(place)
    }
    loaded = {place: each for place, each in results.items() if each.summary["peak_force"]}
    with styled():
        for name, curves, shown in (
            ("force", load_curves, loaded),
            ("energy", energy_curves, results),
        ):
            if shown:
                drawn = dict(zip(shown, curves(list(shown.values())), strict=True))
                save(overlay.draw(drawn), folder / name)
        if len(grid) == 2:
            save(
                regimes.regime_map(grid, [row["regime"] or "" for row in rows]),
                folder / "regime_map",
            )
