"""A kernel that DOLFINx has compiled, run over cells by a loop in C.

That serves elements of degree 2 at most, whose dofs need no transformation from cell to cell.
"""

import ctypes
import functools
import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from dolfinx import fem

from dissipfem.discretisation import lanes, native
from dissipfem.mesh.domain import Domain
from dissipfem.mesh.refined import RefinedDomain
from dissipfem.mesh.remeshing.layout import RemeshedDomain
from dissipfem.runtime.arrays import Floats, Indices

HERE = Path(__file__).parent
# A fused loop is two to four times as fast. It is worth compiling for so many cells, but in 3D only
# if it is small.
FUSED_CELLS = 3_000
FUSED_WIDTH, FUSED_VALUES = 36, 100


class Code(NamedTuple):
    """What DOLFINx made of one integral or expression."""

    module: Any
    function: Any


class Layout(NamedTuple):
    """Of a field's values in one cell."""

    blocks: int
    size: int


class _Field(ctypes.Structure):
    _fields_ = (
        ("values", ctypes.c_void_p),
        ("blocks", ctypes.c_void_p),
        ("count", ctypes.c_int64),
        ("size", ctypes.c_int64),
    )


class Kernel:
    def __init__(
        self,
        code: Code,
        coefficients: Sequence[fem.Function],
        constants: Sequence[fem.Constant],
        result: Layout,
        domain: Domain,
    ) -> None:
        self._address = ctypes.c_void_p(int(code.module.ffi.cast("uintptr_t", code.function)))
        self._constants = [*(each.value.reshape(-1) for each in constants), np.zeros(1)]
        """Views, which follow the constants' values."""
        self._cell_count, self._result = domain.cell_count, result
        self._arrays = [(domain.mesh.geometry.x, domain.geometry_nodes, 3)] + [
            (each.x.array, each.function_space.dofmap.list, each.function_space.dofmap.bs)
            for each in coefficients
        ]
        """They are kept, as C holds pointers into them."""
        self._fields = (_Field * len(self._arrays))(*(_field(*each) for each in self._arrays))
        given = [Layout(each.count, each.size) for each in self._fields]
        loop: list[str | Path] = [HERE / "cell_loop.c"]
        if _is_worth_fusing(given, result, domain):
            source = Path(code.module.__file__).with_name(f"{code.module.__name__}.c")
            loop = [_layouts(given, result), _inlined(source), HERE / "fused_loop.c"]
        self._loop = native.function_of(HERE / "field.h", *loop)

    def add_to(self, values: Floats, blocks: Indices) -> None:
        """`blocks` has a row for each cell, with the places of its blocks among the values."""
        assert blocks.shape == (self._cell_count, self._result.blocks)
        self._run(_field(values, blocks, self._result.size), None)

    def rows(self, cells: Indices | None = None) -> Floats:
        """One for each of `cells`, or of all."""
        count = self._cell_count if cells is None else len(cells)
        values = np.empty((count, self._result.blocks * self._result.size))
        self._run(_Field(native.address(values), None, *self._result), cells)
        return values

    def _run(self, result: _Field, cells: Indices | None) -> None:
        self._loop(
            self._address,
            self._fields,
            len(self._arrays),
            native.address(np.concatenate(self._constants)),
            ctypes.byref(result),
            None if cells is None else native.address(cells.astype(np.int32)),
            ctypes.c_int64(self._cell_count if cells is None else len(cells)),
        )


def _field(values: Floats, blocks: Indices, size: int) -> _Field:
    assert values.dtype == np.float64
    assert blocks.dtype == np.int32
    return _Field(native.address(values), native.address(blocks), blocks.shape[1], size)


def _is_worth_fusing(given: list[Layout], result: Layout, domain: Domain) -> bool:
    """A mesh that changes may grow. What compiles quickly does not wait for that."""
    is_large = domain.total_cells >= FUSED_CELLS
    may_grow = isinstance(domain, RefinedDomain | RemeshedDomain)
    is_small = result.blocks * result.size <= FUSED_WIDTH and _values(given) <= FUSED_VALUES
    return (is_large or may_grow) if is_small else (is_large and domain.dimension < 3)


def _values(layouts: list[Layout]) -> int:
    return sum(each.blocks * each.size for each in layouts)


def _layouts(given: list[Layout], result: Layout) -> str:
    counts, sizes = (", ".join(map(str, each)) for each in zip(*given, strict=True))
    return (
        f"enum {{ FIELDS = {len(given)}, GATHERED = {_values(given)} }};\n"
        f"enum {{ WIDTH = {_values([result])}, BLOCK = {result.size} }};\n"
        f"static const int COUNTS[] = {{{counts}}}, SIZES[] = {{{sizes}}};"
    )


@functools.cache
def _inlined(path: Path) -> str:
    """The kernel in that source, for several cells at once. Each new mesh asks for it again."""
    source = path.read_text()
    (name,) = re.finditer(r"^void tabulate_tensor_\w+", source, re.MULTILINE)
    braces = list(re.compile(r"[{}]").finditer(source, name.end()))
    depths = itertools.accumulate(1 if each[0] == "{" else -1 for each in braces)
    end = next(brace.end() for brace, depth in zip(braces, depths, strict=True) if depth == 0)
    return lanes.in_lanes(source[source.index("{", name.end()) : end])
