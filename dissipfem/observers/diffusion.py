"""The heat or the fluid that has entered the body, against what it has stored."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dissipfem.config.schema.diffusion import HEAT, Transport
from dissipfem.discretisation.functions import owned
from dissipfem.model.diffusion import Diffusion
from dissipfem.model.model import Model
from dissipfem.observers.records import Records
from dissipfem.runtime import parallel


def _gauges(kind: Transport) -> list[str]:
    """The first two are columns. The others serve the next step, and the scale of the defect."""
    return [f"{word}_{kind.quantity}" for word in ("stored", "generated", "entered", "held", "moved")]


class Ledger:
    """What is stored is measured on the field, so that the loss to a new mesh is a defect."""

    def __init__(self, model: Model, diffusion: Diffusion) -> None:
        self._comm, self._diffusion, kind = model.comm, diffusion, diffusion.kind
        self._ports = [f"{kind.quantity}_{port.name}" for port in diffusion.exchange.ports]
        self.columns = [*self._ports, *_gauges(kind)[: 1 + (kind is HEAT)]]
        self._held = 0.0

    def leave(self) -> None:
        """The model must show the state that a step starts from."""
        self._held = parallel.total(self._comm, self._diffusion.content().sum())

    def record(self, previous: Mapping[str, float] | None) -> dict[str, float]:
        """The model must be in the step that has been solved. That of t = 0 counts nothing."""
        diffusion, (stored, *_, held, moved) = self._diffusion, _gauges(self._diffusion.kind)
        change = owned(diffusion.field.value) - owned(diffusion.field.initial)
        local = [diffusion.content().sum(), diffusion.whole_capacities() @ np.abs(change)]
        names = [*self._ports, *_gauges(diffusion.kind)[:3]]
        totals = dict.fromkeys(names, 0.0)
        if previous is not None:
            budget = diffusion.budget()
            entered = [each.sum() for each in budget.entered]
            step = [*entered, budget.stored.sum(), budget.generated.sum(), sum(entered)]
            for name, amount in zip(names, parallel.summed(self._comm, np.array(step)), strict=True):
                totals[name] = previous[name] + float(amount)
            totals[stored] += self._held - previous[held]
        now = parallel.summed(self._comm, np.array(local)).tolist()
        return totals | dict(zip((held, moved), now, strict=True))


def summary_of(records: Records, diffusions: Sequence[Diffusion]) -> dict[str, Any]:
    """For each quantity, its totals and their defect, relative to the most that has moved."""
    balances = {}
    for each in diffusions if records else ():
        names = [port.name for port in each.exchange.ports]
        stored, generated, entered, _, moved = map(records.column, _gauges(each.kind))
        ports = [records.column(f"{each.kind.quantity}_{name}") for name in names]
        scale = np.abs([stored, generated, moved, *ports]).max()
        balances[each.kind.quantity] = {
            "conditions": {name: float(c[-1]) for name, c in zip(names, ports, strict=True)},
            "entered": float(entered[-1]),
            "generated": float(generated[-1]),
            "stored": float(stored[-1]),
            "defect": float((entered + generated - stored)[-1] / scale) if scale else 0.0,
        }
    return balances
