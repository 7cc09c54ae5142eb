"""Anderson's acceleration of a fixed-point iteration."""

from collections import deque

import numpy as np

from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats

MEMORY = 5
OVER_RELAXATION = 1.6


class Anderson:
    """It would find unstable points too. So while the changes grow, it only lengthens them."""

    def __init__(self, comm: parallel.Communicator) -> None:
        self._comm = comm
        self._changes: deque[Floats] = deque(maxlen=MEMORY + 1)
        self._images: deque[tuple[Floats, ...]] = deque(maxlen=MEMORY + 1)
        self._size = np.inf

    def forget(self) -> None:
        self._changes.clear()
        self._images.clear()
        self._size = np.inf

    def next(self, change: Floats, *image: Floats) -> list[Floats]:
        """`image` is what the iteration gave: the value that has changed, then any that follow."""
        size, earlier = parallel.norm(self._comm, change), self._size
        if size >= earlier:
            self.forget()
        self._size = size
        self._changes.append(change)
        self._images.append(image)
        if size >= earlier:
            return [image[0] + (OVER_RELAXATION - 1) * change, *image[1:]]
        if len(self._changes) < 2:
            return list(image)
        differences = np.diff(self._changes, axis=0)
        products = parallel.summed(self._comm, differences @ np.vstack([differences, change]).T)
        weights = np.linalg.lstsq(products[:, :-1], products[:, -1], rcond=1e-10)[0]
        histories = zip(*self._images, strict=True)
        return [each[-1] - weights @ np.diff(each, axis=0) for each in histories]
