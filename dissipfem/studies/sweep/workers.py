"""Processes that solve cases. Each takes many, and one that dies loses only its current case."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.process import BaseProcess
from pathlib import Path
from types import ModuleType
from typing import Self

from dissipfem.config.schema.config import Config
from dissipfem.laws import plugins
from dissipfem.runtime.errors import InputError
from dissipfem.studies.sweep.cases import Case


class Workers:
    """Each process starts when it is first needed, and lives until the block ends."""

    def __init__(self, jobs: int | None) -> None:
        """By default, one job for each core."""
        if jobs is not None and jobs < 1:
            raise InputError(f"jobs must be 1 or more, not {jobs}")
        self.jobs = jobs or _cores()
        self._idle: list[ProcessPoolExecutor] = []
        self._processes: set[BaseProcess] = set()
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        while self._idle:
            self._idle.pop().shutdown()

    def solve_all(
        self, cases: Sequence[Case], folder: Path
    ) -> Generator[tuple[Case, str], None, None]:
        """Each case when it ends, with its error message or nothing."""
        threads = ThreadPoolExecutor(self.jobs)
        try:
            for each in as_completed([threads.submit(self._solve, case, folder) for case in cases]):
                yield each.result()
        except BaseException:
            threads.shutdown(wait=False, cancel_futures=True)
            with self._lock:
                for process in self._processes:
                    process.terminate()  # A running case saves a checkpoint at this signal.
            raise
        finally:
            threads.shutdown()

    def _solve(self, case: Case, folder: Path) -> tuple[Case, str]:
        if isinstance(case.config, InputError):
            return case, str(case.config)
        with self._lock:
            worker = self._idle.pop() if self._idle else self._new_worker()
        try:
            error = worker.submit(_solve, case.config, (folder / case.folder).absolute()).result()
        except BrokenProcessPool:
            worker.shutdown()  # Left to the garbage collector, a broken pool can hang the exit.
            return case, "its process died, perhaps for lack of memory"
        self._idle.append(worker)
        return case, error

    def _new_worker(self) -> ProcessPoolExecutor:
        worker = ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), _start_worker, (plugins.loaded_files,)
        )
        others, script = set(multiprocessing.active_children()), sys.modules["__main__"]
        # A spawned process would first run the user's script again, and with it this study.
        sys.modules["__main__"] = ModuleType("__main__")
        try:
            worker.submit(int)
        finally:
            sys.modules["__main__"] = script
        self._processes |= set(multiprocessing.active_children()) - others
        return worker


def interrupt_on_signals() -> None:
    """For a command: a scheduler's signals then end its workers as Ctrl-C does."""
    for number in (signal.SIGTERM, signal.SIGUSR1):
        signal.signal(number, signal.default_int_handler)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker(laws: list[Path]) -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    for file in laws:
        plugins.load(file)


def _solve(config: Config, folder: Path) -> str:
    from mpi4py import MPI

    from dissipfem.studies import runner

    try:
        if any(folder.glob("checkpoint/checkpoint-*.npz")):
            runner.resume(folder, {"time.end": config.time.end}, report=False, comm=MPI.COMM_SELF)
        else:
            runner.run(config, folder, overwrite=True, report=False, comm=MPI.COMM_SELF)
    except (Exception, KeyboardInterrupt) as error:  # One failure must not stop the other cases.
        return str(error) or type(error).__name__
    return ""
