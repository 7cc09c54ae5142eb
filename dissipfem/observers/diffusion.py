"""The heat or the fluid that has entered the body, against what it has stored."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from dissipfem.config.schema.diffusion import HEAT, Transport
from dissipfem.discretisation.functions import owned
from dissipfem.model.diffusion import Diffusion
from dissipfem.model.model import Model
from dissipfem.observers.records import Records
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats


class Gauges(NamedTuple):
    """Their names. Only the first two are columns."""

    stored: str
    generated: str
    entered: str
    held: str
    """`Diffusion.content`, which the next step measures again on its own mesh."""
    moved: str
    """What has gone from one place to another: the scale of a defect."""
    extreme: str
    """The largest change of the field."""
    noise: str
    """An amount that is round-off."""

    @classmethod
    def of(cls, kind: Transport) -> Self:
        return cls(*(f"{word}_{kind.quantity}" for word in cls._fields))


class Ledger:
    """What is stored is measured on the field, so that the loss to a new mesh is a defect."""

    def __init__(self, model: Model, diffusion: Diffusion) -> None:
        self._comm, self._diffusion, kind = model.comm, diffusion, diffusion.kind
        self._ports = [f"{kind.quantity}_{port.name}" for port in diffusion.exchange.ports]
        self._names = Gauges.of(kind)
        self.columns = [*self._ports, *self._names[: 1 + (kind is HEAT)]]
        self._held = 0.0

    def leave(self) -> None:
        """The model must show the state that a step starts from."""
        self._held = parallel.total(self._comm, self._diffusion.content().sum())

    def record(self, previous: Mapping[str, float] | None) -> dict[str, float]:
        """The model must be in the step that has been solved. That of t = 0 counts nothing."""
        diffusion, names, comm = self._diffusion, self._names, self._comm
        totals = dict.fromkeys([*self._ports, names.stored, names.generated, names.entered], 0.0)
        if previous is not None:
            budget = diffusion.budget()
            entered = [each.sum() for each in budget.entered]
            step = np.array([*entered, budget.stored.sum(), budget.generated.sum(), sum(entered)])
            amounts = zip(totals, parallel.summed(comm, step).tolist(), strict=True)
            totals = {name: previous[name] + amount for name, amount in amounts}
            totals[names.stored] += self._held - previous[names.held]
        change = np.abs(owned(diffusion.field.value) - owned(diffusion.field.initial))
        return totals | {
            names.held: parallel.total(comm, diffusion.content().sum()),
            names.moved: parallel.dot(comm, diffusion.whole_capacities(), change),
            names.extreme: parallel.largest(comm, change),
            names.noise: parallel.total(comm, diffusion.round_off().sum()),
        }


def summary_of(records: Records, diffusions: Sequence[Diffusion]) -> dict[str, Any]:
    """For each quantity, its totals and their defect, relative to the most that has moved."""
    balances = {}
    for each in diffusions if records else ():
        ports = {
            port.name: records.column(f"{each.kind.quantity}_{port.name}")
            for port in each.exchange.ports
        }
        stored, generated, entered, _, moved, _, noise = map(records.column, Gauges.of(each.kind))
        scale = np.abs([stored, generated, moved, *ports.values()]).max()
        totals = {"entered": entered, "generated": generated, "stored": stored}
        totals = _last(totals | {"defect": entered + generated - stored}, noise.max())
        totals["defect"] /= float(scale) or 1
        balances[each.kind.quantity] = {"conditions": _last(ports, noise.max())} | totals
    return balances


def _last(columns: Mapping[str, Floats], noise: float | np.floating[Any]) -> dict[str, Any]:
    return {
        name: float(each[-1]) if abs(each[-1]) > noise else 0.0 for name, each in columns.items()
    }
