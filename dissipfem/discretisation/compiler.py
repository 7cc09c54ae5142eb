"""Compiled forms and expressions."""

import functools
import itertools
import logging
import math
import operator
import sysconfig
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpi4py import MPI

import cffi
import ffcx
import numpy as np
import ufl
from dolfinx import fem, jit, la
from ffcx.codegeneration import get_include_path
from ffcx.naming import compute_signature
from ufl.algorithms.analysis import extract_coefficients, extract_constants
from ufl.classes import Label
from ufl.core.expr import Expr
from ufl.corealg.map_dag import map_expr_dag

from dissipfem.discretisation import toolchain
from dissipfem.discretisation.cache import cached
from dissipfem.discretisation.code_generation import faster_kernels
from dissipfem.discretisation.kernel import Code, Kernel, Layout
from dissipfem.mesh.domain import Domain
from dissipfem.runtime import parallel
from dissipfem.runtime.arrays import Floats, Indices


def _jit(source: Any, folder: Path) -> tuple[Any, Any, Any]:
    """Load `source` from `folder`, or compile it there. Each rank does so for itself."""
    return jit.ffcx_jit(MPI.COMM_SELF, source, {"scalar_type": np.float64}, _jit_options(folder))


def _jit_options(folder: Path) -> dict[str, Any]:
    """All that FFCx puts in a library's name is set, whatever a user's DOLFINx options say."""
    return {"cache_dir": folder, "cffi_extra_compile_args": [], "cffi_debug": False}


@functools.cache
def _ffcx_options() -> str:
    """A user's `ffcx_options.json` changes the code, and the name of its library."""
    return str(sorted(ffcx.get_options().items()))


def _build_module(builder: cffi.FFI, tmpdir: Path, **_: object) -> None:
    """cffi would go through setuptools, which takes as long as the compiler for a small form."""
    (source,) = tmpdir.glob("*.c")
    builder.emit_c_code(str(source))
    headers = sysconfig.get_path("include"), sysconfig.get_path("platinclude"), get_include_path()
    library = source.with_suffix(sysconfig.get_config_var("EXT_SUFFIX"))
    toolchain.build(source, library, [f"-I{each}" for each in headers])


def _compiled(source: Any, comm: parallel.Communicator) -> Path:
    def build(folder: Path) -> None:
        handlers, usual = logging.root.handlers, cffi.FFI.compile
        cffi.FFI.compile = _build_module
        try:
            with faster_kernels():
                _jit(source, folder)
        finally:
            cffi.FFI.compile = usual
            logging.root.handlers = handlers  # FFCx puts them back only if it succeeds.

    return cached(compute_signature([source], _ffcx_options()), build, comm)


def _by_rule(form: ufl.Form, domain: Domain) -> Iterator[tuple[ufl.Form, fem.Form]]:
    """With two rules in a kernel, FFCx 0.11 uses the values at a one-point rule for both."""
    integrals = defaultdict(list)
    for integral in form.integrals():
        integrals[integral.metadata().get("quadrature_degree")].append(integral)
    for part in map(ufl.Form, integrals.values()):
        options = _jit_options(_compiled(part, domain.comm))
        yield part, fem.form(part, np.float64, jit_options=options, jit_comm=MPI.COMM_SELF)


class _CellIntegrals:
    """The parts of a form. An integral over all cells becomes a `Kernel`."""

    def __init__(self, form: ufl.Form, domain: Domain) -> None:
        self.forms: list[fem.Form] = []
        self.kernels: list[Kernel] = []
        self.others: list[fem.Form] = []
        dofmaps = [each.ufl_function_space().dofmap for each in form.arguments()]
        self.width = math.prod(each.list.shape[1] * each.bs for each in dofmaps)
        size = dofmaps[0].bs if len(dofmaps) == 1 else 1
        layout = Layout(self.width // size, size)
        for part, compiled in _by_rule(form, domain):
            code = compiled.ufcx_form
            counts = [code.form_integral_offsets[kind] for kind in (1, len(fem.IntegralType))]
            if not counts[1]:  # A derivative has left nothing under this rule.
                continue
            self.forms.append(compiled)
            if counts != [1, 1] or code.form_integral_ids[0] != -1:
                self.others.append(compiled)
                continue
            integral = Code(compiled.module, code.form_integrals[0].tabulate_tensor_float64)
            coefficients = _used(code, part.coefficients())
            self.kernels.append(Kernel(integral, coefficients, part.constants(), layout, domain))


def _used(code: Any, coefficients: list[fem.Function]) -> list[fem.Function]:
    positions = code.original_coefficient_positions
    return [coefficients[positions[index]] for index in range(code.num_coefficients)]


class Integral:
    """A scalar form, summed over ranks."""

    def __init__(self, form: ufl.Form, domain: Domain) -> None:
        self._parts = _CellIntegrals(form, domain)
        self._comm = domain.comm

    def __call__(self) -> float:
        local = sum(float(kernel.rows().sum()) for kernel in self._parts.kernels)
        return parallel.total(self._comm, local + sum(map(fem.assemble_scalar, self._parts.others)))


class LinearForm:
    """A linear form. A call gives the entries that this rank owns, as a new array."""

    def __init__(self, form: ufl.Form, domain: Domain) -> None:
        self._parts = _CellIntegrals(form, domain)
        self._dofmap = dofmap = form.arguments()[0].ufl_function_space().dofmap
        self._vector = la.vector(dofmap.index_map, dofmap.index_map_bs)
        self._owned = dofmap.index_map.size_local * dofmap.index_map_bs
        self._is_shared = domain.comm.size > 1

    def __call__(self) -> Floats:
        values = self._vector.array
        values[:] = 0
        for kernel in self._parts.kernels:
            kernel.add_to(values, self._dofmap.list)
        for form in self._parts.others:
            fem.assemble_vector(values, form)
        if self._is_shared:
            self._vector.scatter_reverse(la.InsertMode.add)
        return np.array(values[: self._owned])


def cells_and_facets(form: ufl.Form, domain: Domain) -> tuple[ufl.Form, list[fem.Form]]:
    """The integrals over the cells, and the others compiled for DOLFINx to assemble."""
    on_facets = [each for each in form.integrals() if each.integral_type() != "cell"]
    compiled = [part for each in on_facets for _, part in _by_rule(ufl.Form([each]), domain)]
    return ufl.Form(form.integrals_by_type("cell")) if on_facets else form, compiled


class CellTensors:
    """A form over the cells, unassembled. A call gives a row for each cell, or for some."""

    def __init__(self, form: ufl.Form, domain: Domain) -> None:
        self._parts = _CellIntegrals(form, domain)
        assert not self._parts.others
        self.forms, self.width = self._parts.forms, self._parts.width

    def __call__(self, cells: Indices | None = None) -> Floats:
        first, *rest = (kernel.rows(cells) for kernel in self._parts.kernels)
        return functools.reduce(operator.iadd, rest, first)

    def summed(self, places: Indices) -> Floats:
        """Of a bilinear form: a list, in which each entry of each row is added at its place."""
        values = np.zeros(places.max() + 1)
        for kernel in self._parts.kernels:
            kernel.add_to(values, places)
        return values


def compiled_expression(expression: Expr, points: Floats, domain: Domain) -> tuple[Any, Any]:
    """FFCx's code, and its module."""
    source = _relabelled(expression), points
    return _jit(source, _compiled(source, domain.comm))[:2]


def _relabelled(expression: Expr) -> Expr:
    """FFCx names an expression by its variables' labels, which UFL counts through the process."""
    labels = itertools.count()

    def relabelled(node: Expr, *operands: Expr) -> Expr:
        if isinstance(node, Label):
            return Label(next(labels))
        is_same = all(map(operator.is_, operands, node.ufl_operands))
        return node if is_same else node._ufl_expr_reconstruct_(*operands)

    return map_expr_dag(relabelled, expression, compress=False)


class PointValues:
    """An expression at reference `points` of every cell. A call gives one row for each point."""

    def __init__(self, expression: Expr, points: Floats, domain: Domain) -> None:
        code, module = compiled_expression(expression, points, domain)
        self._shape = expression.ufl_shape
        self._kernel = Kernel(
            Code(module, code.tabulate_tensor_float64),
            _used(code, extract_coefficients(expression)),
            extract_constants(expression),
            Layout(len(points), math.prod(self._shape)),
            domain,
        )

    def __call__(self, cells: Indices | None = None) -> Floats:
        return self._kernel.rows(cells).reshape(-1, *self._shape)
