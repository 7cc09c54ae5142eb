"""The plastic strain at which a ductile crack starts."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Tag, model_validator

from dissipfem.config.schema import material_values
from dissipfem.config.schema.load_values import Rows, Table
from dissipfem.config.schema.section import Positive, refuse
from dissipfem.config.text import formula
from dissipfem.runtime.arrays import Floats

VARIABLES = ("triaxiality", "lode")
# From biaxial compression to a deep notch.
USUAL_TRIAXIALITIES = np.linspace(-2 / 3, 1, 51)


class FailureTable(Table):
    first_column: ClassVar[str] = "triaxialities"
    first_heading: ClassVar[str] = r"(?i:triax|^eta\b|η|mehrachs)"

    table: Rows
    """Rows `[triaxiality, plastic strain]`, or a CSV file of them. Constant beyond the ends."""

    @model_validator(mode="after")
    def _is_positive(self) -> Self:
        if min(strain for _, strain in self.table) <= 0:
            refuse([(("table",), "a strain at failure must be greater than 0")])
        return self


def failure_strain_at(value: float | str | FailureTable, state: Mapping[str, Floats]) -> Floats:
    triaxiality = state["triaxiality"]
    if isinstance(value, FailureTable):
        return np.asarray(np.interp(triaxiality, *np.transpose(value.table)))
    with np.errstate(all="ignore"):
        strains = (
            formula.parse(value, VARIABLES).evaluate(state) if isinstance(value, str) else value
        )
    return np.broadcast_to(strains, triaxiality.shape)


def _checked(text: str) -> str:
    grid = np.meshgrid(USUAL_TRIAXIALITIES, np.linspace(-1, 1, 21))
    state = dict(zip(VARIABLES, map(np.ravel, grid), strict=True))
    if not np.all(is_positive := failure_strain_at(text, state) > 0):
        place = ", ".join(
            f"{name} = {each[is_positive.argmin()]:.2g}" for name, each in state.items()
        )
        raise ValueError(f"must be greater than 0, and is not at {place}. Bound it with max()")
    return text


FailureStrain = Annotated[
    Annotated[Positive, material_values.NUMBER]
    | Annotated[str, AfterValidator(_checked), Tag("<formula>")]
    | Annotated[FailureTable, Tag("<table>")],
    Discriminator(
        material_values.kind_of,
        "dissipfem",
        "takes a number, a table over the triaxiality, or a formula in triaxiality and lode",
    ),
    material_values.FOLDED,
]
