"""Reductions over ranks, and ways for all ranks to fail together."""

import math
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mpi4py import MPI

import numpy as np

from dissipfem.runtime.arrays import Floats, Mask
from dissipfem.runtime.errors import InputError

type Communicator = MPI.Intracomm

SECONDS_TO_AGREE = 3.0


def total(comm: Communicator, value: float | np.number[Any]) -> float:
    return float(value if comm.size == 1 else summed(comm, np.array([value], dtype=float))[0])


def summed(comm: Communicator, values: Floats) -> Floats:
    """The sum over ranks, entry by entry."""
    result = np.array(values, dtype=float)
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, result)
    return result


def dot(comm: Communicator, left: Floats, right: Floats) -> float:
    return total(comm, float(left @ right))


def norm(comm: Communicator, values: Floats) -> float:
    return math.sqrt(dot(comm, values, values))


def largest(comm: Communicator, values: Floats) -> float:
    """The maximum over ranks. A NaN counts as infinite, as MPI may drop it."""
    local = float(np.asarray(values).max(initial=-np.inf))
    result = np.array([np.inf if math.isnan(local) else local])
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, result, op=MPI.MAX)
    return float(result[0])


def smallest(comm: Communicator, values: Floats) -> float:
    return -largest(comm, -values)


def anywhere(comm: Communicator, flags: Mask | np.bool_ | bool) -> bool:
    return total(comm, float(np.count_nonzero(flags))) > 0


@contextmanager
def together(comm: Communicator) -> Iterator[None]:
    """Raise on every rank what the block raises on any. The block must not communicate."""
    failure = None
    try:
        yield
    except Exception as error:
        failure = error
    if anywhere(comm, failure is not None):
        failures = comm.allgather(failure)
        raise failure or next(each for each in failures if each is not None)


def on_root[Value](comm: Communicator, action: Callable[[], Value]) -> Value:
    """Run `action` on rank 0, and give its result or its error to every rank."""
    result = None
    with together(comm):
        if comm.rank == 0:
            result = action()
    shared: Value = result if comm.size == 1 else comm.bcast(result)  # type: ignore[assignment]
    return shared


@contextmanager
def abort_on_lone_error(
    comm: Communicator, last_words: Callable[[Exception], None] = lambda error: None
) -> Iterator[None]:
    """End the job if an error leaves the block on some ranks only: the rest would wait for ever."""
    channel = comm.Dup()
    try:
        yield
    except (Exception, KeyboardInterrupt) as error:
        everyone_failed = channel.Ibarrier()
        deadline = time.monotonic() + SECONDS_TO_AGREE
        while not everyone_failed.Test():
            if time.monotonic() > deadline:
                _abort(comm, error, last_words)
            time.sleep(0.005)
        raise
    finally:
        channel.Free()


def _abort(
    comm: Communicator, error: BaseException, last_words: Callable[[Exception], None]
) -> None:
    try:
        if isinstance(error, InputError | KeyboardInterrupt):
            print(f"Error: {error}" if str(error) else "Interrupted.", file=sys.stderr)
        else:
            print(f"dissipfem: error on rank {comm.rank}", file=sys.stderr)
            traceback.print_exception(error)
        if isinstance(error, Exception):
            last_words(error)
    finally:
        sys.stderr.flush()
        # A rank that waits in MPI does not see Ctrl-C.
        comm.Abort(128 + signal.SIGINT if isinstance(error, KeyboardInterrupt) else 1)
