"""Formulas of the form a + b h(p), where h alone has p, and has no other variable."""

import ast

from dissipfem.config.text.formula import CONSTANTS, FUNCTIONS


def part_in(variable: str, node: ast.expr) -> ast.expr | None:
    """h, or None if the formula has not that form."""
    if _variables(node) == {variable}:
        return node
    match node:
        case ast.UnaryOp(operand=operand):
            return part_in(variable, operand)
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as sign):
            if variable not in _variables(node.right):
                return part_in(variable, node.left)
            if variable not in _variables(node.left) and not isinstance(sign, ast.Div):
                return part_in(variable, node.right)
    return None


def _variables(node: ast.expr) -> set[str]:
    names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
    return names - {*CONSTANTS, *FUNCTIONS}
