"""Writing in the background, so that the next step is solved meanwhile."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from dissipfem.runtime import parallel

MOST_WAITING = 6


class BackgroundWriter:
    """Keeps the order of its tasks. Several ranks use every core, and so each writes at once.

    A task needs absolute paths: a user's code may change the working directory meanwhile.
    """

    def __init__(self, comm: parallel.Communicator) -> None:
        self._comm = comm
        self._thread = ThreadPoolExecutor(1)
        self._waiting: deque[Future[None]] = deque()

    def do(self, task: Callable[[], object], at_once: bool = False) -> None:
        """On every rank. What a task raises comes from this call, or from a later one."""
        if at_once or self._comm.size > 1:
            self.wait()
            with parallel.together(self._comm):
                task()
            return
        while self._waiting and (self._waiting[0].done() or len(self._waiting) >= MOST_WAITING):
            self._waiting.popleft().result()
        earlier = self._waiting[-1] if self._waiting else None

        def unless_failed() -> None:
            if earlier:
                earlier.result()
            task()

        self._waiting.append(self._thread.submit(unless_failed))

    def wait(self) -> None:
        if self._waiting:
            last = self._waiting.pop()
            self._waiting.clear()
            last.result()
