"""The first guess of a step, and plainer ones in case it is not admissible."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from dissipfem.model.state import State
from dissipfem.runtime.arrays import Floats
from dissipfem.runtime.errors import InadmissibleState
from dissipfem.solvers.blocks.block import Field
from dissipfem.solvers.blocks.equilibrium import Equilibrium

# For the values of the last three steps, the latest last: the next one on their parabola.
WEIGHTS = (1, -3, 3)


class Predictor:
    """u goes on by a polynomial of at most `degree` through the last steps, and so do `fields`.

    The degree 2 needs smooth steps of one length. Below it, u goes on in a line and `fields` rest.
    Where the loads turn, `elastic` gives u: moving the supports alone would make cells there yield.
    """

    def __init__(
        self,
        equilibrium: Equilibrium,
        degree: int = 0,
        fields: Sequence[Field] = (),
        elastic: Callable[[], Floats] | None = None,
    ) -> None:
        self._equilibrium, self._model = equilibrium, equilibrium.model
        self._degree, self._fields, self._elastic = degree, fields, elastic
        self._starts: list[State] = []
        """The states that the last two steps began from."""
        self.trend: list[dict[str, Floats]] = []
        """The latest smooth steps of one length."""
        self.guesses: list[Callable[[], Floats]] = []
        """Of u: those not yet tried."""

    @property
    def knows_trend(self) -> bool:
        return len(self.trend) > len(WEIGHTS)

    def predict(self, extrapolation: float | None) -> None:
        """`extrapolation` is the ratio of the loads' increment to the one before."""
        start = self._model.start
        if self._degree == 1 and not (self._starts and start is self._starts[-1]):
            self._starts = [*self._starts[-1:], start]
        is_even = self._degree == 2 and math.isclose(extrapolation or 0, 1, rel_tol=1e-6)
        kept = {name: start[name] for name in ("increment", *(f.name for f in self._fields))}
        self.trend = [*self.trend[-3:], kept] if is_even else []
        self.guesses = [self._elastic] if self._elastic else []
        self.guesses.append(lambda: start.displacement)
        if extrapolation is not None and self._degree:
            self.guesses.insert(0, lambda: self._extrapolate(start, extrapolation))
        self._guess()

    def retreat(self, error: InadmissibleState) -> None:
        """To the next guess. If none is left, `error` is raised."""
        if not self.guesses:
            raise error
        for field in self._fields:
            field.place(self._model.start[field.name])
        self._guess()

    def _guess(self) -> None:
        try:
            self._model.move(self._equilibrium.with_supports(self.guesses.pop(0)()))
        except InadmissibleState as error:
            self.retreat(error)

    def _extrapolate(self, start: State, ratio: float) -> Floats:
        """Places the fields, and returns u."""
        if self.knows_trend:
            for field in self._fields:
                field.place(self._on_parabola(field.name))
            return start.displacement + self._on_parabola("increment")
        for field in self._fields if self._starts and ratio else ():
            field.place(field.extrapolated(self._starts[0][field.name], start[field.name], ratio))
        return start.displacement + ratio * start.increment

    def _on_parabola(self, name: str) -> Floats:
        return np.asarray(np.dot(WEIGHTS, [step[name] for step in self.trend[1:]]))
