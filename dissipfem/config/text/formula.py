"""Formulas. They are parsed into arithmetic, and never run as Python."""

import ast
import functools
import math
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dissipfem.config import limits
from dissipfem.config.text import numerals
from dissipfem.runtime.errors import suggestion

type Evaluator = Callable[[Mapping[str, Any]], Any]

VARIABLES = ("t", "x", "y", "z", "load")
CONSTANTS = {"pi": np.pi, "e": np.e}
ONE_ARGUMENT = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs sign floor ceil"
FUNCTIONS: dict[str, np.ufunc] = {
    **{name: getattr(np, name) for name in ONE_ARGUMENT.split()},
    "atan2": np.arctan2,
    "erf": np.frompyfunc(math.erf, 1, 1),
    "erfc": np.frompyfunc(math.erfc, 1, 1),
    "hypot": np.hypot,
    "min": np.minimum,
    "max": np.maximum,
}
OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}


@dataclass(frozen=True)
class Formula:
    evaluate: Evaluator
    variables: frozenset[str]
    tree: ast.expr


@functools.lru_cache(maxsize=1024)
def parse(text: str, allowed: tuple[str, ...] = VARIABLES) -> Formula:
    """Raises `ValueError` unless `text` is arithmetic on numbers, variables and known functions."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise ValueError(f"a formula may have at most {limits.FORMULA_CHARACTERS:,} characters")
    source = " ".join(text.replace("^", "**").replace("\N{MINUS SIGN}", "-").split())
    # Python would take max(1,000*t) for the larger of 1 and 0.
    if re.search(r"(?<![\w.])\d+,0\d", source):
        raise ValueError(_advice(source))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source.replace("#", "?"), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        unbalanced = text.count("(") != text.count(")")
        hint = " Inside [ ] or { }, put a formula with a comma in quotes." if unbalanced else ""
        if not unbalanced and (advice := _advice(source)):
            hint = f" {advice}"
        raise ValueError(f"'{text[:80]}' is not a number or a formula.{hint}") from None
    if isinstance(tree.body, ast.Tuple):
        raise ValueError(
            _advice(source) or f"is several values: put them in [ ], or {numerals.PLAIN}"
        )
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    evaluate = _translate(tree.body, 0, allowed)
    return Formula(evaluate, frozenset(names.intersection(allowed)), tree.body)


def _advice(source: str) -> str:
    """On the first number in `source` that has separators."""
    numbers = re.findall(rf"(?<![\w.])\.?\d+(?:[.,{numerals.BLANKS}]\d+)*(?:[eE][-+]?\d+)?", source)
    if numerals.is_misspelt(source):
        return numerals.advice(source)
    return next(map(numerals.advice, filter(numerals.is_misspelt, numbers)), "")


def _translate(node: ast.expr, depth: int, allowed: tuple[str, ...]) -> Evaluator:
    if depth > limits.FORMULA_DEPTH:
        raise ValueError(f"a formula may nest at most {limits.FORMULA_DEPTH} operations")
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            number = float(str(value))
            return lambda variables: number
        case ast.Name(id=name):
            return _lookup(name, allowed)
        case ast.UnaryOp(op=operator, operand=operand) if type(operator) in OPERATORS:
            function, operands = OPERATORS[type(operator)], [operand]
        case ast.BinOp(op=operator, left=left, right=right) if type(operator) in OPERATORS:
            function, operands = OPERATORS[type(operator)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
            function = _function(name, len(operands))
        case ast.Tuple():
            raise ValueError(numerals.PLAIN)
        case _:
            raise ValueError("a formula may hold only numbers, + - * / ^ %, and known functions")
    arguments = [_translate(operand, depth + 1, allowed) for operand in operands]
    return lambda variables: np.asarray(function(*[each(variables) for each in arguments]), float)[
        ()
    ]


def _lookup(name: str, allowed: tuple[str, ...]) -> Evaluator:
    if name in CONSTANTS:
        return lambda variables: CONSTANTS[name]
    if name in allowed:
        return lambda variables: variables[name]
    raise ValueError(f"unknown name '{name}': a formula may use {', '.join(allowed)}, pi and e")


def _function(name: str, count: int) -> np.ufunc:
    if name not in FUNCTIONS:
        known = ", ".join(FUNCTIONS)
        raise ValueError(f"unknown function '{name}'.{suggestion(name, FUNCTIONS)} Known: {known}")
    if count != FUNCTIONS[name].nin:
        raise ValueError(f"{name} takes {FUNCTIONS[name].nin} argument(s), not {count}")
    return FUNCTIONS[name]
