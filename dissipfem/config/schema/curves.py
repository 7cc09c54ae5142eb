"""Functions that a material takes: a hardening curve, and a degradation."""

import ast
import functools
import operator
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
import ufl
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator
from ufl.core.expr import Expr

from dissipfem.config.schema import material_values
from dissipfem.config.schema.load_values import Rows, Table
from dissipfem.config.schema.section import Positive, refuse
from dissipfem.config.schema.tensile_test import TensileTest
from dissipfem.config.tables.headings import STRAIN
from dissipfem.config.text import formula
from dissipfem.config.text.separation import part_in
from dissipfem.laws.curve import HardeningCurve
from dissipfem.runtime.arrays import Floats

SMOOTH = "sin cos tan asin acos atan sinh cosh tanh exp sqrt atan2"
IN_UFL: dict[Any, Callable[..., Expr]] = {
    **{name: getattr(ufl, name) for name in SMOOTH.split()},
    **{"log": ufl.ln, "abs": abs, "min": ufl.min_value, "max": ufl.max_value},
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.USub: operator.neg},
    **{ast.Mult: operator.mul, ast.Div: operator.truediv, ast.Pow: operator.pow},
    ast.UAdd: lambda value: value,
}
STEEPEST = 1e3
NECKING = 0.01
"""A peak beyond this strain is taken for that of a tensile test."""
AS_A_TEST = "For a tensile test as the machine gives it, add `engineering: true`"


class YieldTable(Table):
    first_column: ClassVar[str] = "plastic strains"
    first_heading: ClassVar[str] = STRAIN
    if_unordered: ClassVar[tuple[str, ...]] = (AS_A_TEST,)

    table: Rows
    """Rows `[plastic strain, yield stress]`, or a CSV file of them. Constant beyond the last."""
    engineering: Literal[False] = Field(False, exclude=True)
    """With `true`, the table is a tensile test."""

    @model_validator(mode="after")
    def _hardens(self) -> Self:
        if self.table[0][0] < 0:
            refuse([(("table",), f"a plastic strain is not negative. {AS_A_TEST}")])
        strains, stresses = np.transpose(self.table)
        if problem := _curve_problem(strains, stresses):
            refuse([(("table",), problem + _likeness_to_a_test(strains, stresses))])
        return self


def _likeness_to_a_test(strains: Floats, stresses: Floats) -> str:
    """Of a table that is refused."""
    likeness, peak = "", stresses.argmax()
    if stresses[0] <= 0 < stresses[peak]:
        likeness += (
            ". A table that starts without stress looks like total strain: leave out the elastic "
            "rows, and take σ/E off each strain"
        )
    if strains[peak] > NECKING and stresses[-1] < stresses[peak]:
        likeness += (
            ". With its peak at a large strain, the table looks like engineering values: the true "
            "stress is s(1 + e), and the plastic strain ln(1 + e) − σ/E"
        )
    return likeness and f"{likeness}. {AS_A_TEST}"


def hardening_curve(value: Any) -> HardeningCurve | None:
    """Of a `yield_stress` that is a curve. With other variables beside p, it gives the shape."""
    if isinstance(value, TensileTest):
        return value.conversion.curve
    if isinstance(value, Table):
        return HardeningCurve(*np.transpose(value.table))
    return _sampled(value) if isinstance(value, str) and "p" in _parsed(value).variables else None


def _parsed(text: str) -> formula.Formula:
    return formula.parse(text, ("p", *material_values.VARIABLES))


@functools.lru_cache(maxsize=16)
def _sampled(text: str) -> HardeningCurve:
    with np.errstate(all="ignore"):
        return HardeningCurve.sampled(_shape(text))


def _shape(text: str) -> Callable[[Floats], Floats]:
    """The part in p. Of a formula with other variables, it is made to rise from above 0."""
    whole = _parsed(text)
    if (part := part_in("p", whole.tree)) is None:
        raise ValueError(
            "must have the form a + b*h(p), with p in one part h that has no other variable, as in "
            "(792 + 510*p^0.26)*(1 - T/1500)"
        )
    evaluate = formula.parse(text if part is whole.tree else ast.unparse(part), ("p",)).evaluate
    if part is whole.tree:
        return lambda p: evaluate({"p": p})
    start, later = evaluate({"p": np.array([0, 0.1])})
    return lambda p: 1 + (evaluate({"p": p}) - start) / (later - start or 1)


def curve_scale(value: Any, sample: Callable[..., Any]) -> Any:
    """The rise of the yield stress for a unit rise of its `hardening_curve`."""
    if not isinstance(value, str) or _parsed(value).variables == {"p"}:
        return 1.0
    curve = _sampled(value)
    row = np.argmax(np.minimum(curve.stresses, 2))
    return (sample(value, curve.strains[row]) - sample(value)) / (curve.stresses[row] - 1 or 1)


def _curve_problem(strains: Floats, stresses: Floats) -> str | None:
    if not np.all(finite := np.isfinite(stresses)):
        return f"is not finite at p = {strains[finite.argmin()]:.3g}"
    if stresses[0] <= 0:
        return f"must be greater than 0 where flow starts, and is {stresses[0]:g}"
    if np.any(falls := stresses < np.maximum.accumulate(stresses) * (1 - 1e-13)):
        row = falls.argmax() - 1
        return (
            f"falls after p = {strains[row]:.4g}, where it is {stresses[row]:.6g}, and a "
            "hardening curve may not. Give the true stress against the plastic strain, up to its "
            "peak. Softening is the work of `fracture`"
        )
    return None


def _yield_formula(text: str) -> str:
    if "p" in _parsed(text).variables:
        with np.errstate(all="ignore"):
            start = _shape(text)(np.zeros(1))
        if problem := _curve_problem(np.zeros(1), start) or _curve_problem(
            _sampled(text).strains, _sampled(text).stresses
        ):
            raise ValueError(problem)
    return text


def _kind(value: Any) -> str:
    kind = material_values.kind_of(value)
    keys = dict(value) if kind == "<table>" else {}
    is_test = keys.get("engineering") or keys.keys() & {"saturation", "scale"}
    return "<test>" if is_test else kind


YieldValue = Annotated[
    Annotated[Positive, material_values.NUMBER]
    | Annotated[str, AfterValidator(_yield_formula), Tag("<formula>")]
    | Annotated[YieldTable, Tag("<table>")]
    | Annotated[TensileTest, Tag("<test>")]
    | material_values.Random,
    Discriminator(_kind),
    material_values.FOLDED,
]


def degradation_of(text: str) -> Callable[[Expr], Expr]:
    """The formula as a function of UFL expressions, or of numbers."""
    return functools.partial(_evaluated, formula.parse(text, ("v",)).tree)


def _evaluated(node: ast.expr, v: Expr) -> Expr:
    match node:
        case ast.Name(id=name):
            return formula.CONSTANTS.get(name, v)
        case ast.Constant(value=int() | float() as number):
            return number if number == 2 else float(number)  # Only a whole 2 compiles to a product.
        case ast.UnaryOp(op=sign, operand=operand):
            key, operands = type(sign), [operand]
        case ast.BinOp(op=sign, left=left, right=right) if type(sign) in IN_UFL:
            key, operands = type(sign), [left, right]  # type: ignore[assignment]
        case ast.Call(func=ast.Name(id=name), args=operands) if name in IN_UFL:
            key = name  # type: ignore[assignment]
        case _:
            raise ValueError(f"must have a slope, and '{ast.unparse(node)[:60]}' has none to use")
    return IN_UFL[key](*(_evaluated(operand, v) for operand in operands))


def _degradation_formula(text: str) -> str:
    near = 1e-10
    v = np.array([0, near, *np.linspace(0, 1, 2001)[1:-1], 1 - near, 1])
    with np.errstate(all="ignore"):
        values = np.broadcast_to(formula.parse(text, ("v",)).evaluate({"v": v}), v.shape)
    if not np.all(finite := np.isfinite(values)):
        raise ValueError(f"is not finite at v = {v[finite.argmin()]:.3g}")
    if abs(values[0]) > 1e-12 or abs(values[-1] - 1) > 1e-12:
        raise ValueError(f"must be 0 at v = 0 and 1 at v = 1, not {values[0]:g} and {values[-1]:g}")
    # Near its ends, round-off may hide the rise of a high power.
    least = np.where(np.abs(v[1:] - 0.5) < 0.4, 0, -1e-14)
    if np.any(level := np.diff(values) <= least):
        raise ValueError(f"must rise from v = 0 to 1, and does not at v = {v[level.argmax()]:.3g}")
    if max(np.diff(values)[[0, -1]]) > STEEPEST * near:
        raise ValueError("must have a finite slope at v = 0 and at v = 1")
    degradation_of(text)(0.5)
    return text


Degradation = Annotated[str, AfterValidator(_degradation_formula)]
