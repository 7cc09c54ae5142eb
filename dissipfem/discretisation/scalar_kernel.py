"""An expression as a C function of a few numbers, to be called many times at each point."""

import ctypes

import numpy as np
import ufl
from ufl.algorithms.analysis import extract_constants
from ufl.classes import Condition, ConstantValue, Label, MultiIndex
from ufl.core.expr import Expr

from dissipfem.discretisation.compiler import compiled_expression
from dissipfem.mesh.domain import Domain


class ScalarKernel:
    """The parts that do not depend on the `arguments` are inputs, which are evaluated beforehand.

    `address` is that of a kernel with these `constants`: room for the arguments, and the inputs.
    """

    def __init__(self, expression: Expr, arguments: list[Expr], domain: Domain) -> None:
        inputs = list(dict.fromkeys(_inputs(expression, {*arguments})))
        self.constants = [0] * len(arguments) + inputs
        given = ufl.Constant(domain.mesh, shape=(len(self.constants),))
        slots = {each: given[index] for index, each in enumerate([*arguments, *inputs])}
        # An expression without any constant would have no mesh to be compiled for.
        entries = ufl.as_vector([*_with(expression, slots), given[0]])
        self._code, module = compiled_expression(entries, np.zeros((1, domain.dimension)), domain)
        kernel = module.ffi.cast("uintptr_t", self._code.tabulate_tensor_float64)
        self.address = ctypes.c_void_p(int(kernel))


def _inputs(node: Expr, arguments: set[Expr]) -> list[Expr]:
    if isinstance(node, ConstantValue | MultiIndex | Label) or node in arguments:
        return []
    is_number = not (isinstance(node, Condition) or node.ufl_shape or node.ufl_free_indices)
    if is_number and arguments.isdisjoint(extract_constants(node)):
        return [node]
    return [each for operand in node.ufl_operands for each in _inputs(operand, arguments)]


def _with(node: Expr, slots: dict[Expr, Expr]) -> Expr:
    if node in slots:
        return slots[node]
    operands = [_with(operand, slots) for operand in node.ufl_operands]
    return node._ufl_expr_reconstruct_(*operands) if operands else node
