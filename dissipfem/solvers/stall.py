"""Whether an iteration is getting anywhere."""

import math


class StallDetector:
    """The error must halve in `patience` iterations."""

    def __init__(self, patience: float) -> None:
        self._patience, self._best, self._waited = patience, math.inf, 0

    def has_stalled(self, error: float) -> bool:
        """Call it once in each iteration."""
        self._waited += 1
        if error < self._best / 2:
            self._best, self._waited = error, 0
        return self._waited > self._patience
