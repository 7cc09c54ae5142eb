"""Where a step left a saddle. It is kept in the records, so backtracks and resumes carry it."""

import logging
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dissipfem.mesh.quality import format_point
from dissipfem.observers.records import Records

log = logging.getLogger(__name__)

COLUMN = "stability"


class SaddleExit(NamedTuple):
    eigenvalue: float = math.nan
    cracks_compete: float = math.nan
    x: float = math.nan
    y: float = math.nan
    z: float = math.nan

    def as_gauges(self) -> dict[str, float]:
        return {f"left_{name}": value for name, value in self._asdict().items()}


def saddle_exit(gauges: Mapping[str, float], dimension: int) -> dict[str, Any] | None:
    """As `summary.json` gives it, without its time."""
    left = SaddleExit(*(gauges.get(name, math.nan) for name in SaddleExit().as_gauges()))
    if math.isnan(left.eigenvalue):
        return None
    kind = "rival cracks" if left.cracks_compete else "unstable"
    return {"kind": kind, "eigenvalue": left.eigenvalue, "place": [*left[2:]][:dimension]}


def summary_of(records: Records, dimension: int) -> dict[str, Any] | None:
    """None if no step was tested."""
    if "left_eigenvalue" not in records.names:
        return None
    values, times = records.column(COLUMN), records.column("time")
    return {
        "least": None if np.isnan(values).all() else float(np.nanmin(values)),
        "left": [
            {"time": float(times[step]), **(saddle_exit(records[step].gauges, dimension) or {})}
            for step in np.flatnonzero(records.column("left_eigenvalue") < 0).tolist()
        ],
        "unstable_times": times[values < 0].tolist(),
    }


def announce(records: Records, dimension: int) -> None:
    """Log what the test found at the last step."""
    record = records[-1]
    if left := saddle_exit(record.gauges, dimension):
        log.info(
            f"t = {record.time:g}: left a saddle ({left['kind']}, eigenvalue "
            f"{left['eigenvalue']:.3g}) along its mode, at {format_point(np.array(left['place']))}."
        )
    if (value := record.gauges.get(COLUMN, 0)) < 0:
        log.info(f"t = {record.time:g}: the state stays unstable ({value:.3g}).")
        if not np.any(records.column(COLUMN)[:-1] < 0):
            log.warning(
                f"At t = {record.time:g} the state is unstable, and its mode led to no stable one. "
                f"The step is kept, as are later ones like it: the column '{COLUMN}' is negative "
                "there. Try shorter steps, or a tighter solver.tolerance."
            )
