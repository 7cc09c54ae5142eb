"""The few C functions of our own, compiled at their first use."""

import ctypes
import functools
from collections.abc import Callable
from pathlib import Path

from mpi4py import MPI

import numpy as np

from dissipfem.discretisation import toolchain
from dissipfem.discretisation.cache import cached

# Several cells go into one instruction, but each sees the same operations: no result changes.
VECTOR_FLAGS = ["-O3", "-fno-trapping-math", "-ffp-contract=off"]
PRELUDE = r"""
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#define INLINE static inline __attribute__((always_inline))
#if defined(__x86_64__) && defined(__GLIBC__)
#define VECTORISED static __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED static
#endif
"""
# clang 14 exports no function that has clones under its own name.
ENTRY = "void *address_of_run(void) { return (void *)run; }"
LIBRARY = "native.so"

type Function = Callable[..., int]


@functools.cache
def function_of(*parts: str | Path) -> Function:
    """`run`, of the program that is these texts and files, one after the other."""
    texts = (each.read_text("utf-8") if isinstance(each, Path) else each for each in parts)
    code = "\n".join([PRELUDE, *texts, ENTRY, ""])
    return _load(cached(f"{code}{VECTOR_FLAGS}", functools.partial(_build, code), MPI.COMM_SELF))


def address(array: np.ndarray) -> ctypes.c_void_p:
    """Which keeps the array alive."""
    assert array.flags.c_contiguous
    pointer = ctypes.c_void_p(array.ctypes.data)  # `data_as` takes three times as long.
    vars(pointer)["array"] = array
    return pointer


def _load(folder: Path) -> Function:
    entry = ctypes.CDLL(str(folder / LIBRARY)).address_of_run
    entry.restype = ctypes.CFUNCTYPE(ctypes.c_int)
    return entry()


def _build(code: str, folder: Path) -> None:
    (source := folder / "native.c").write_text(code, encoding="utf-8")
    toolchain.build(source, folder / LIBRARY, VECTOR_FLAGS)
    _load(folder)
