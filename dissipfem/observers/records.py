"""The scalars of the accepted steps."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from dissipfem.loads.placed import Instant
from dissipfem.runtime.arrays import Floats

ENERGIES = ("elastic", "hardening", "surface", "plastic", "viscoelastic", "viscoplastic")
COLUMNS = (
    *("step", "time", "iterations", "converged"),
    *ENERGIES,
    *("total", "work", "balance", "v_min", "p_max"),
)
"""The first ones of `history.csv`."""


FALL = "fall_of_v"
"""A gauge without a column: the largest in the step, where the toughness changes."""
FROM_REST = "_from_rest"
RELEASED_TERMS = ("kinematic", "isotropic", *(name for name in ENERGIES if name != "hardening"))
"""Every record has these, whatever its material."""


class Energies(dict[str, float]):
    """By the names of the terms. One that the material lacks is 0."""

    def __missing__(self, name: str) -> float:
        return 0.0

    @property
    def hardening(self) -> float:
        return self["kinematic"] + self["isotropic"]

    @property
    def total(self) -> float:
        released = sum(self.hardening if name == "hardening" else self[name] for name in ENERGIES)
        return released + sum(self[name] for name in self if name not in RELEASED_TERMS)


@dataclass(frozen=True, kw_only=True)
class Record:
    step: int
    serial: int = 0
    """Unlike `step`, it is new for a step that replaces another."""
    time: float
    inverse_step: float
    iterations: int
    converged: bool
    cut: bool = False
    """Whether the step ended short of the next time of the grid."""
    jumped: bool
    """Whether v fell so far that the step shows no trend."""
    energies: Energies
    """The viscous ones are all that has been dissipated."""
    from_rest: Energies
    """The terms with a history, if the state were reached from rest in unit time."""
    potential: float
    """What the step minimised."""
    load_factor: float
    """The norm of the prescribed displacements."""
    work: float
    balance: float
    v_min: float
    p_max: float
    gauges: Mapping[str, float]
    """The columns of `history.csv` that the config names."""
    mode: Floats | None = field(default=None, compare=False)
    """Of `solver.stability`, at the owned nodes. `Records` keeps neither this nor the next."""
    unpaid: float | None = field(default=None, compare=False)
    """Of a step that slipped in stages: the share of its dissipation that no load paid for."""

    @property
    def instant(self) -> Instant:
        return Instant(self.time, self.gauges.get("load", 0.0))

    def as_row(self) -> dict[str, float]:
        terms = dict.fromkeys([*RELEASED_TERMS, *self.energies])
        return {
            **{name: getattr(self, name) for name in _SCALARS},
            **{name: self.energies[name] for name in terms},
            **{"hardening": self.energies.hardening, "total": self.energies.total},
            **{f"{name}{FROM_REST}": self.from_rest[name] for name in terms},
            **self.gauges,
        }

    @classmethod
    def from_row(cls, row: Mapping[str, float]) -> Self:
        rest: dict[str, Any] = {
            name: row[name] for name in row if name not in ("hardening", "total")
        }
        terms = [name for name in rest if name in RELEASED_TERMS or name + FROM_REST in rest]
        terms = [name for name in terms if not name.startswith(("opening_", "j_"))]  # Probes.
        return cls(
            energies=Energies({name: rest.pop(name) for name in terms}),
            from_rest=Energies({name: rest.pop(name + FROM_REST, 0.0) for name in terms}),
            **{name: kind(rest.pop(name)) for name, kind in _SCALARS.items()},
            gauges=rest,
        )


_SCALARS: dict[str, Any] = {
    each.name: each.type for each in fields(Record) if each.type in (int, float, bool)
}


class Records:
    """A table with a row for each step. An index gives a record, and `column` a column."""

    def __init__(self, names: Sequence[str] = (), rows: Floats | None = None) -> None:
        self.names = list(names)
        self._places = {name: place for place, name in enumerate(names)}
        self._table = np.zeros((0, len(names))) if rows is None else np.array(rows)
        self._count = len(self._table)

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> Record:
        return Record.from_row(dict(zip(self.names, self.rows[index].tolist(), strict=True)))

    @property
    def rows(self) -> Floats:
        return self._table[: self._count]

    def column(self, name: str) -> Floats:
        return self.rows[:, self._places[name]] if self._count else np.zeros(0)

    def include(self, names: Iterable[str]) -> None:
        """A resume may add columns. They are nan in the rows that lack them."""
        if new := [name for name in names if name not in self._places]:
            self._places |= {name: place for place, name in enumerate(new, len(self.names))}
            self.names += new
            self._table = np.hstack([self._table, np.full((len(self._table), len(new)), np.nan)])

    def put(self, record: Record) -> None:
        """Make `record` the row of its step, and the last row."""
        row, index = record.as_row(), record.step
        self.include(row)
        if index >= len(self._table):
            self._table = np.resize(self._table, (2 * index + 16, len(self.names)))
        self._table[index] = [row.get(name, np.nan) for name in self.names]
        self._count = index + 1
