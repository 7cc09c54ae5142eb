"""A `yield_stress` that is a tensile test, as the machine gives it."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidatorFunctionWrapHandler, model_validator

from dissipfem.config.schema.load_values import Rows, Table
from dissipfem.config.schema.section import Number, Positive, refuse
from dissipfem.config.tables.headings import STRAIN, unit_of
from dissipfem.config.tables.tensile_rows import SOFTEST, ElasticLine, elastic_line, plastic_rows
from dissipfem.config.tables.true_curve import TrueCurve
from dissipfem.laws.curve import HardeningCurve
from dissipfem.runtime.arrays import Floats

STRAIN_UNITS = {
    r"(?i)%|per ?cent|prozent|\bpct\b": 1e-2,
    r"‰|\bmm/m\b|(?i:millistrain)": 1e-3,
    r"[µμu]m/m\b|[µμ][εe]\b|(?i:(micro|\b[µμu]) ?strain)": 1e-6,
}
LENGTHS, FORCES = ("mm", "µm", "μm", "m", "in"), ("N", "kN", "daN", "kgf", "lbf", "kip")
STRENGTHS = (1e-4, 0.2)
"""Over E. Metals lie between 0.0005 and 0.03, so others are a matter of units."""
STIFFEST, LONGEST = 5, 1.5
"""A slope over E, and a strain at the peak, that no test has."""
IN_PER_CENT = "If it is in per cent, add `scale: [0.01, 1]`, and if not, `scale: [1, 1]`"


@dataclass(frozen=True, eq=False)
class Conversion:
    young: float
    line: ElasticLine
    """The one that was taken off."""
    rows: Floats
    """Plastic strains and engineering stresses, also those beyond the peak."""
    data: TrueCurve
    curve: HardeningCurve


class TensileTest(Table):
    first_column: ClassVar[str] = "strains"
    first_heading: ClassVar[str] = STRAIN
    must_rise: ClassVar[bool] = False

    table: Rows
    """Rows `[strain, stress]` in the order of the test, or the machine's CSV file."""
    engineering: Literal[True]
    """The rows are total engineering strains and stresses. Those up to the peak become the
    hardening curve, and a power law [continues it](../how-to/measurements.md#tensile-tests)."""
    saturation: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The share of Voce's law in the continuation."""
    scale: tuple[Positive, Positive] | None = None
    """Factors for the two columns: `[0.01, 1]` for per cent. By default the strain's heading
    gives its unit."""

    _conversion: Conversion | None = PrivateAttr(None)

    @model_validator(mode="wrap")
    @classmethod
    def _keep_the_unit(cls, data: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """In `scale`, since the config of a result folder has the rows without their headings."""
        test: Self = validate(data)
        if test.scale:
            return test
        strain, stress = test.headings
        is_ratio = re.search(r"(\w+) / \1\b", strain)
        if (unit_of(strain) in LENGTHS and not is_ratio) or unit_of(stress) in FORCES:
            problem = (
                f"needs a strain and a stress, not {strain!r} and {stress!r}. Pick others with "
                "`columns`, or give one over the gauge's length and one over the area as `scale`"
            )
            refuse([(("table",), problem)])
        factors = [each for unit, each in STRAIN_UNITS.items() if re.search(unit, strain)]
        return test.model_copy(update={"scale": (factors[0], 1.0)}) if factors else test

    @property
    def conversion(self) -> Conversion:
        """Of one that `converted` has given."""
        assert self._conversion is not None
        return self._conversion

    @np.errstate(over="ignore")  # An infinite slope is refused.
    def converted(self, young: float | None) -> Self:
        """If E is no single number, the test's own slope stands for it. Raises `ValueError`."""
        rows = np.array(self.table) * (self.scale or 1)
        if rows[:, 1].max() <= -rows[:, 1].min():
            raise ValueError("is no tensile test: its stresses are not positive")
        line = elastic_line(rows)
        if not (young or line.is_resolved):
            raise ValueError(
                "shows no elastic slope, so it needs a Young's modulus that is a number"
            )
        young = young or line.slope
        self._refuse_other_units(rows, line, young)
        if line.slope < (SOFTEST if line.is_resolved else 0.7) * young:  # It is no elastic line.
            line = ElasticLine(young, line.zero, False)
        plastic = plastic_rows(rows, line, young)
        data, test = TrueCurve.of(plastic, young), self.model_copy()
        test._conversion = Conversion(young, line, plastic, data, data.continued(self.saturation))
        return test

    def _refuse_other_units(self, rows: Floats, line: ElasticLine, young: float) -> None:
        strain, stress = rows[rows[:, 1].argmax()] - [line.zero, 0]
        if strain > LONGEST:
            advice = "Check `scale`" if self.scale else IN_PER_CENT.partition(", and")[0]
            raise ValueError(f"peaks at a strain of {strain:.3g}, where 1 is 100 %. {advice}")
        slopes = f"rises with a slope of {line.slope:.3g}, and Young's modulus is {young:.6g}"
        if not STRENGTHS[0] < stress / young < STRENGTHS[1] or line.slope > STIFFEST * young:
            raise ValueError(
                f"peaks at a stress of {stress:.4g} and {slopes}. Check `columns`, and give the "
                "stress in the unit of the modulus, with `scale` if need be"
            )
        if line.slope < SOFTEST * young and not self.scale:
            raise ValueError(f"{slopes}: its strain has another unit. {IN_PER_CENT}")
