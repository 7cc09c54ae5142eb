"""The L-BFGS direction."""

from collections import deque
from collections.abc import Callable

from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

MEMORY = 12


class LimitedMemoryBFGS:
    """Corrects an approximate inverse Hessian by the latest steps and their gradient changes."""

    def __init__(
        self, comm: parallel.Communicator, precondition: Callable[[Floats], Floats]
    ) -> None:
        self._comm = comm
        self._precondition = precondition
        self._pairs: deque[tuple[Floats, Floats, float]] = deque(maxlen=MEMORY)

    def forget(self) -> None:
        self._pairs.clear()

    def remember(self, step: Floats, change: Floats) -> None:
        """A pair without positive curvature is dropped, so that every direction descends."""
        if (curvature := parallel.dot(self._comm, step, change)) > 0:
            self._pairs.append((step, change, curvature))

    def direction(self, gradient: Floats) -> Floats:
        direction, weights = -gradient, []
        for step, change, curvature in reversed(self._pairs):
            weights.append(parallel.dot(self._comm, step, direction) / curvature)
            direction -= weights[-1] * change
        direction = self._precondition(direction)
        for (step, change, curvature), weight in zip(self._pairs, reversed(weights), strict=True):
            direction += (weight - parallel.dot(self._comm, change, direction) / curvature) * step
        return direction
