"""A descent of the energy, in turn with the fields that minimise none."""

from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.schemes.scheme import Iteration


class Coupled:
    def __init__(self, descent: Iteration, tolerance: float) -> None:
        self._descent, self._tolerance = descent, tolerance
        self._own: list[Field] = []
        self._others: list[Field] = []
        self._error = 0.0
        """That of the descent."""

    def begin(self, fields: list[Field], is_smooth: bool) -> float:
        self._own = [field for field in fields if field.minimises]
        self._others = [field for field in fields if not field.minimises]
        self._error = self._descent.begin(self._own, is_smooth)
        return self._with_others()

    def iterate(self) -> float:
        if self._error > self._tolerance:
            self._error = self._descent.iterate()
        return self._with_others()

    def end(self, is_smooth: bool) -> None:
        self._descent.end(is_smooth)

    def _with_others(self) -> float:
        if self._error > self._tolerance:
            return self._error
        before = [field.values() for field in self._others]
        for field in self._others:
            field.solve(0.1 * self._tolerance)
        if moved := max(
            (f.distance(b) for f, b in zip(self._others, before, strict=True)), default=0
        ):
            self._error = self._descent.begin(self._own, is_smooth=True)
        return max(self._error, moved)
