"""Stopping at a safe moment when a signal arrives."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dissipfem.runtime import parallel

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class Interrupted(KeyboardInterrupt):
    """A signal stopped the run, on all ranks together."""


class SignalWatch:
    arrivals = 0
    """How many signals all watches of this process have held back."""

    def __init__(self, comm: parallel.Communicator) -> None:
        self._received = False
        self._comm = comm

    @contextmanager
    def installed(self) -> Iterator[None]:
        is_main = threading.current_thread() is threading.main_thread()
        previous = {number: signal.signal(number, self._note) for number in SIGNALS if is_main}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def check(self) -> None:
        if parallel.anywhere(self._comm, self._received):
            raise Interrupted

    def _note(self, *_: Any) -> None:
        self._received = True
        SignalWatch.arrivals += 1
