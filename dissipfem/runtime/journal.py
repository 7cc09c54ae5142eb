"""A run's log file, and its warnings."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

AT_THE_END = "At the end of the run,"
"""It begins a warning that a resume takes back."""


@contextmanager
def muted() -> Iterator[None]:
    """For set-up that is done again: its warnings have been given."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.WARNING))
    try:
        yield
    finally:
        logging.disable(before)


class Journal(logging.Handler):
    """Holds lines back until there is a folder for them."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.path: Path | None = None
        self.warnings: list[str] = []
        self._waiting: list[str] = []

    @contextmanager
    def listening(self) -> Iterator[None]:
        logger = logging.getLogger("dissipfem")
        level = logger.level
        logger.setLevel(logging.INFO)
        logger.addHandler(self)
        try:
            yield
        finally:
            logger.removeHandler(self)
            logger.setLevel(level)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno == logging.WARNING:
            if message not in self.warnings:
                self.warnings.append(message)
            message = f"Warning: {message}"
        self._waiting.append(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {message}\n")
        if self.path:
            # Only rank 0 is here, so a full disk is left for the next result file to report.
            with (
                suppress(OSError),
                self.path.open("a", encoding="utf-8", errors="replace") as stream,
            ):
                stream.writelines(self._waiting)
            self._waiting.clear()
        else:
            del self._waiting[:-1000]
