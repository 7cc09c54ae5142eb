"""Each block in turn, with or without Anderson's acceleration."""

import math

import numpy as np

from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InadmissibleState
from dissipfem.solvers.blocks.block import DisplacementBlock, Field
from dissipfem.solvers.schemes.anderson import Anderson

# With acceleration, the solve for u cuts the residual only to this share in each sweep.
FORCING = 0.3


def field_tolerance(tolerance: float, error: float) -> float:
    """For a block after u, where that has this error."""
    return max(0.1 * tolerance, 1e-3 * min(error, 1e-2))


class Staggered:
    def __init__(
        self, displacement: DisplacementBlock, tolerance: float, mixing: Anderson | None = None
    ) -> None:
        self._displacement, self._tolerance, self._mixing = displacement, tolerance, mixing
        self._fields: list[Field] = []
        self._scales: list[float] = []

    def begin(self, fields: list[Field], is_smooth: bool) -> float:
        self._fields = fields
        if self._mixing:
            self._mixing.forget()
        self._displacement.begin()
        return math.inf

    def end(self, is_smooth: bool) -> None:
        self._displacement.end()

    def iterate(self) -> float:
        displacement, tolerance = self._displacement, self._tolerance
        forcing = FORCING * displacement.imbalance() if self._fields and self._mixing else 0
        error = displacement.solve(max(forcing, tolerance / 2))
        before = [field.values() for field in self._fields]
        accuracy = field_tolerance(tolerance, error)
        for field in self._fields:
            field.solve(accuracy)
        displacement.follow(self._fields, accuracy)
        pairs = zip(self._fields, before, strict=True)
        moved = max((field.distance(values) for field, values in pairs), default=0.0)
        error, unknowns = max(error, moved), displacement.values()
        mixing = self._mixing if moved > 0 else None
        if error <= tolerance or not mixing:
            if self._fields:
                displacement.place(unknowns)
            if (left := displacement.error()) <= tolerance or not mixing:
                return max(error, left)
        self._mix(mixing, before, unknowns)
        # The fields have not been solved for at this iterate.
        return max(error, 2 * tolerance, displacement.error())

    def _mix(self, mixing: Anderson, before: list[Floats], unknowns: Floats) -> None:
        if (scales := [field.scale for field in self._fields]) != self._scales:
            self._scales = scales
            mixing.forget()
        after = self._joined([field.values() for field in self._fields])
        try:
            self._place(*mixing.next(after - self._joined(before), after, unknowns))
        except InadmissibleState:
            mixing.forget()
            self._place(after, unknowns)

    def _joined(self, values: list[Floats]) -> Floats:
        return np.concatenate([v / f.scale for f, v in zip(self._fields, values, strict=True)])

    def _place(self, joined: Floats, unknowns: Floats) -> None:
        for field in self._fields:
            size = len(field.values())
            field.place(field.scale * joined[:size])
            joined = joined[size:]
        self._displacement.place(unknowns)
