"""The softening of a cohesive crack: the name of a curve, or a table."""

import functools
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from dissipfem.config.schema.load_values import Rows, Table
from dissipfem.config.schema.section import refuse
from dissipfem.laws.cohesive import SOFTENINGS
from dissipfem.laws.softening_curve import SofteningCurve
from dissipfem.runtime.arrays import Floats

GIVEN_BY_TABLE = ("strength", "toughness")
MEASURED_ROWS = 20
"""A shorter table has no noise: each of its rows is meant."""
NOISE, MISFIT, ROUND_OFF = 0.05, 0.03, 1e-9
"""Shares of the strength."""
HEALING, MOST_HEALING = 0.03, 0.1
"""Shares of Gc. Bars have carried up to about 1.5 times that share of the strength too much."""
SHRINKS = (
    "stays high and then falls steeply. For that the damaged band would have to shrink, and damage "
    "does not heal. A curve that falls fastest at first is followed"
)


class SofteningTable(Table):
    first_column: ClassVar[str] = "openings"
    first_heading: ClassVar[str] = r"^[wδ](\b|_)|(?i:opening|öffnung|ouverture|width|\bcm?od\b)"

    table: Rows
    """Rows `[opening, stress]`, or a CSV file of them. The stress falls from the strength, at the
    opening 0, to 0."""

    @model_validator(mode="after")
    def _softens(self) -> Self:
        openings, stresses = np.transpose(self.table)
        # `Table` reports openings that are out of order, with their line.
        if np.any(np.diff(openings) <= 0):
            return self
        if problem := _problem(openings, stresses):
            refuse([(("table",), problem)])
        if self.curve.healing > MOST_HEALING:
            refuse([(("table",), f"a cohesive crack cannot follow this table: it {SHRINKS}")])
        return self

    @property
    def curve(self) -> SofteningCurve:
        return _curve(tuple(self.table))

    @property
    def warnings(self) -> list[str]:
        doubts = (f"fracture.softening: {each}" for each in self._doubts())
        return [*super().warnings, *doubts]

    def _doubts(self) -> Iterator[str]:
        curve, stresses = self.curve, np.transpose(self.table)[1]
        if (scatter := np.abs(_falling(stresses) - stresses).max() / curve.strength) > ROUND_OFF:
            yield (
                "the table does not fall throughout, which is taken for noise. The nearest curve "
                f"that does is used. It starts at {curve.strength:.4g}, and lies up to "
                f"{100 * scatter:.2g} % of that off the rows."
            )
        gap, opening = curve.misfit
        if curve.healing > HEALING:
            yield (
                f"the table {SHRINKS}. This crack may carry some {150 * curve.healing:.0f} % of "
                "the strength too much."
            )
        elif gap > MISFIT:
            yield (
                f"the table bends too sharply or too often. Near the opening {opening:.3g}, the "
                f"crack will be {100 * gap:.0f} % of the strength off it."
            )


@functools.lru_cache(maxsize=64)
def _curve(rows: tuple[tuple[float, float], ...]) -> SofteningCurve:
    openings, stresses = np.transpose(rows)
    return SofteningCurve(openings, np.append(_falling(stresses)[:-1], 0))


def _falling(stresses: Floats) -> Floats:
    """The nearest values that neither rise nor are negative."""
    from scipy.optimize import isotonic_regression  # Slow to import.

    return np.asarray(isotonic_regression(stresses, increasing=False).x.clip(0))


def _problem(openings: Floats, stresses: Floats) -> str | None:
    if openings[0] != 0:
        return f"must start at the opening 0, with the strength, and starts at {openings[0]:g}"
    if stresses[0] <= 0:
        return (
            f"must start with the strength, which is greater than 0, and starts with "
            f"{stresses[0]:g}. Of a tensile test, leave out the rows before the peak, and take the "
            "elastic stretch off the others"
        )
    falling, is_measured = _falling(stresses), len(stresses) >= MEASURED_ROWS
    noise = (NOISE if is_measured else ROUND_OFF) * falling[0]
    if stresses.min() < -noise:
        row = stresses.argmin()
        return f"a stress is not negative, and is {stresses[row]:g} at {openings[row]:g}"
    if (scatter := np.abs(falling - stresses).max()) > noise:
        row = (stresses - np.minimum.accumulate(stresses)).argmax()
        return (
            f"the stress must fall, and rises from {stresses[:row].min():g} to {stresses[row]:g} "
            f"at the opening {openings[row]:g}" + ". That is too much for noise" * is_measured
        )
    if falling[-1] > scatter + ROUND_OFF * falling[0]:
        return (
            f"must end with the stress 0, and ends with {stresses[-1]:g}. Add a row with the "
            "opening at which the crack is free of stress: the area under the curve is Gc"
        )
    return None


def is_table(softening: Any) -> bool:
    """Of a raw value too."""
    return isinstance(softening, dict | Table)


def _kind(value: Any) -> str | None:
    if is_table(value):
        return "<table>"
    return "<name>" if isinstance(value, str) and value in SOFTENINGS else None


Softening = Annotated[
    Annotated[Literal["linear", "exponential", "cornelissen"], Tag("<name>")]
    | Annotated[SofteningTable, Tag("<table>")],
    Discriminator(
        _kind,
        "dissipfem",
        f"takes {', '.join(SOFTENINGS)}, or a table such as {{table: [[0, 3], [0.08, 0]]}}",
    ),
    BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value),
]
