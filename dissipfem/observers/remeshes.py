"""The size of a mesh that changes, and what each new one has changed."""

import logging
import math
from functools import cached_property
from typing import Any

import numpy as np
import ufl

from dissipfem.discretisation.compiler import Integral
from dissipfem.discretisation.spaces import Rule
from dissipfem.model.model import Model
from dissipfem.model.state import State
from dissipfem.observers.forces import driving_force
from dissipfem.observers.records import Record, Records
from dissipfem.runtime.journal import AT_THE_END
from dissipfem.runtime.wording import percentage

log = logging.getLogger(__name__)

NOTES = {name: f"remesh_{name}" for name in ("cells", "force_jump", "volume_change")}
"""Gauges without a column, in the record of the step after which the mesh was laid anew."""
LARGE_CHANGE = 0.01


class CellCount:
    """A gauge."""

    def __init__(self, model: Model) -> None:
        self.columns, self._count = ["cells"], model.domain.total_cells

    def __call__(self, state: State) -> dict[str, float]:
        return {"cells": self._count}


class Volume:
    """A gauge: the body's current one, from its shape."""

    def __init__(self, model: Model) -> None:
        self.columns, self._model = ["volume"], model

    def __call__(self, state: State) -> dict[str, float]:
        return {"volume": self._integral()}

    @cached_property
    def _integral(self) -> Integral:
        spaces, energy = self._model.spaces, self._model.energy
        kinematics = energy.kinematics
        ratio = ufl.det(
            ufl.Identity(3) + kinematics.gradient(spaces.from_mesh(energy.displacement))
        )
        if kinematics.size < 3:  # A sheet gets thinner as its laws say.
            ratio *= energy.volume_ratio / ufl.exp(ufl.tr(kinematics.strain))
        rule = Rule(spaces.domain, spaces.rule.degree, spaces.breadth)
        return Integral(ratio * rule.dx, spaces.domain)


def material_volume(model: Model) -> float:
    """That which the body on this mesh would have had at first."""
    return Integral(ufl.as_ufl(1.0) * model.spaces.rule.dx, model.domain)()


def noted(records: Records, restored: Record, change: float) -> dict[str, float]:
    """Of the last of `records`, which has become `restored` on a new mesh.

    `change` is the share of the material that it has gained.
    """
    history, after = {name: records.column(name) for name in records.names}, restored.gauges
    jump = 0.0
    if (column := driving_force(history)) and (peak := np.abs(history[column]).max()):
        jump = (abs(after[column]) - abs(history[column][-1])) / peak
    return dict(zip(NOTES.values(), (after["cells"], jump, change), strict=True))


def is_noted(record: Record) -> bool:
    return not math.isnan(record.gauges.get(NOTES["cells"], math.nan))


def in_words(record: Record) -> str:
    cells, jump, change = (record.gauges[name] for name in NOTES.values())
    return (
        f"a new mesh has {cells:,.0f} cells. The force changes by {100 * jump:+.1f} % of its peak, "
        f"and the volume by {100 * change:+.3f} %."
    )


def summary_of(records: Records) -> list[dict[str, Any]]:
    if NOTES["cells"] not in records.names:
        return []
    rows = np.column_stack([records.column(name) for name in ("time", *NOTES.values())])
    return [
        {"time": time, "cells": int(cells), "force_jump": jump, "volume_change": change}
        for time, cells, jump, change in rows[~np.isnan(rows[:, 1])].tolist()
    ]


def warn_of_changes(records: Records) -> None:
    advice = "Lower mesh.remesh.size, and see whether the results stay."
    if abs(change := sum(each["volume_change"] for each in summary_of(records))) > LARGE_CHANGE:
        log.warning(
            f"{AT_THE_END} remeshing has changed the volume by {percentage(change)}. {advice}"
        )
