"""The fields that the report draws. An entry here gives a panel, and files in `figures/`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from dissipfem.config.schema.diffusion import FLUID, HEAT, Transport
from dissipfem.results import derived
from dissipfem.results.summary import FAULT, has_large_strain
from dissipfem.runtime.arrays import Floats

# Of the largest stress. Pure shear leaves such a pressure, and it is the solver's error.
LEAST_STRESS = 1e-6
ERODED = "eroded"
"""The field that is 1 in the cells that have torn."""


class Field(NamedTuple):
    title: str
    colours: str
    """A colour map of matplotlib."""
    source: str
    """An array of `Result.fields()`. A folder without it gets no map."""
    derive: Callable[[Floats], Floats] = np.asarray
    applies: Callable[[Mapping[str, Any]], bool] = lambda summary: True
    blank: float = 0.0
    """A map that has only this value, in every frame, is left out."""
    is_signed: bool = False
    top: float | None = None
    """Where the colours end, if not at each frame's own values."""
    on_nodes: bool = False
    in_bars: bool = True
    has_markers: bool = False
    """Such a map is always on the deformed body."""
    has_layers: bool = False
    """With markers: they are layers, which only a plane body at large strain gets."""
    has_scale: bool = True
    spans_range: bool = False
    """Whether the colours run from its least value to its greatest, as 0 means nothing."""


def _yields(summary: Mapping[str, Any]) -> bool:
    return summary["first_yield_time"] is not None


def _is_stressed(summary: Mapping[str, Any]) -> bool:
    peak = summary["peak_force"]
    return bool(summary["energies"]["elastic"] or (peak and peak["value"]))


def _signed_stress(title: str, colours: str, derive: Callable[[Floats], Floats]) -> Field:
    def without_noise(stress: Floats) -> Floats:
        values = derive(stress)
        return np.where(np.abs(values) > LEAST_STRESS * np.abs(stress).max(), values, 0)

    return Field(
        title, colours, "stress", without_noise, _is_stressed, is_signed=True, in_bars=False
    )


def _shear(title: str, colours: str, source: str) -> Field:
    return Field(title, colours, source, applies=_yields, in_bars=False)


def _diffusing(kind: Transport, colours: str) -> Field:
    def is_solved(summary: Mapping[str, Any]) -> bool:
        return kind.quantity in summary.get("balances", ())

    field = Field(kind.title, colours, kind.unknown, applies=is_solved, blank=np.nan)
    return field._replace(on_nodes=True, spans_range=True)


FIELDS = {
    "marker_layers": _shear("Rate of shear", "Reds", "shear_rate")._replace(
        has_markers=True, has_layers=True
    ),
    "phase_field": Field("Phase field v", "RdYlBu", "phase_field", blank=1, top=1, on_nodes=True),
    "temperature": _diffusing(HEAT, "plasma"),
    "pore_pressure": _diffusing(FLUID, "YlGnBu"),
    "marker_grid": _shear("Accumulated shear", "Oranges", "accumulated_shear")._replace(
        has_markers=True
    ),
    "accumulated_shear": _shear("Accumulated shear", "inferno_r", "accumulated_shear"),
    "shear_rate": _shear("Rate of shear", "inferno_r", "shear_rate"),
    "plastic_strain_norm": Field(
        "Plastic strain |p|", "viridis", "plastic_strain_norm", applies=_yields
    ),
    "accumulated_plastic_strain": Field(
        "Accumulated plastic strain", "viridis", "accumulated_plastic_strain", applies=_yields
    ),
    "stress": Field("Von Mises stress", "magma", "stress", derived.von_mises, _is_stressed),
    # Tension is red in both.
    "largest_principal_stress": _signed_stress(
        "Largest principal stress", "coolwarm", derived.largest_principal_stress
    ),
    "pressure": _signed_stress("Pressure", "coolwarm_r", derived.pressure),
    "contact_pressure": Field(
        "Contact pressure", "viridis", "contact_pressure", on_nodes=True, in_bars=False
    ),
    "mode": Field("Mode: fall of v", "coolwarm", "mode", is_signed=True, top=1, on_nodes=True),
}
BAR_FIELDS = {name: field for name, field in FIELDS.items() if field.in_bars} | {
    "stress": FIELDS["stress"]._replace(title="Stress", derive=lambda stress: stress[:, 0])
}
# The map has eight colours.
MARKED_REGIONS = Field(
    "Regions", "Pastel2", "region", lambda region: region % 8, blank=-1, top=7
)._replace(has_markers=True, has_scale=False)


def fields_of(summary: Mapping[str, Any]) -> dict[str, Field]:
    is_bar = summary["dimension"] == 1
    fields = (BAR_FIELDS if is_bar else FIELDS) | declared_fields(summary)
    if not (has_large_strain(summary) and summary["dimension"] == 2):
        fields.pop("marker_layers", None)
    if not has_large_strain(summary):
        del fields["accumulated_plastic_strain"]
        return fields
    # The tensor is summed in axes that turn, so its norm waxes and wanes in a long shear.
    del fields["plastic_strain_norm"]
    fields.pop(ERODED, None)  # Those cells are not drawn.
    if is_bar:
        fields["stress"] = fields["stress"]._replace(title="Cauchy stress")
    elif not (summary["fracture"] == FAULT and _yields(summary)):
        fields["marker_grid"] = MARKED_REGIONS
    return fields


def declared_fields(summary: Mapping[str, Any]) -> dict[str, Field]:
    """The variables of the run's mechanisms. One with several components is drawn as its norm."""
    fields = {}
    for name, components in summary.get("variables", {}).items():
        title = name.replace("_", " ")
        if name.isidentifier():  # It names a file.
            fields[name] = (
                Field(
                    f"Norm of {title}", "viridis", name, lambda rows: np.linalg.norm(rows, axis=1)
                )
                if components > 1
                else Field(title[0].upper() + title[1:], "viridis", name)
            )
    return fields
