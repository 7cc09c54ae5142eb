"""When the kept tangent of the accelerated scheme is renewed."""

import math

import numpy as np

from dissipfem.discretisation.compiler import PointValues
from dissipfem.model.model import Model
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

# By dimension: the change of g + η in some cell, and the number of iterations, that make it stale.
# In 1D a factorisation costs no more than an iteration.
STALE_FACTOR = {1: math.exp(2), 2: math.exp(5), 3: math.exp(3)}
STALE_ITERATIONS = {1: 12, 2: 20, 3: 15}


class TangentRenewal:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._corners = model.domain.nodes_by_corner
        self._renewed_at: Floats | None = None
        self.age = 0
        energy, self._soundness = model.energy, None
        if energy.fracture and not energy.fracture.law.is_quadratic:
            soundness = energy.damage.soundness(energy.arguments, model.spaces.rule)
            self._soundness = PointValues(soundness, model.spaces.points, model.domain)

    def is_due(self) -> bool:
        dimension = self._model.domain.dimension
        if self._renewed_at is None or self.age >= STALE_ITERATIONS[dimension]:
            return True
        ratio = self._degradation() / self._renewed_at
        extremes = np.array([ratio.max(), 1 / ratio.min()])
        return parallel.largest(self._model.comm, extremes) > STALE_FACTOR[dimension]

    def mark_stale(self) -> None:
        self._renewed_at = None

    def done(self) -> None:
        self._renewed_at, self.age = self._degradation(), 0

    def _degradation(self) -> Floats:
        """Roughly g(v) + η in each cell."""
        if self._soundness:
            return self._soundness() + 1e-6
        squares = self._model.energy.phase_field.x.array**2 + 1e-6
        return squares.take(self._corners).sum(axis=0)
