"""Columns, config keys and values as a figure names them."""

from collections.abc import Mapping, Sequence
from typing import Any

from dissipfem.results.summary import has_large_strain


def per_thickness(label: str, summary: Mapping[str, Any]) -> str:
    """Of a force, an energy or a volume."""
    is_slice = summary.get("plane") in ("strain", "stress") and summary["thickness"] is None
    thins = has_large_strain(summary) and summary["plane"] == "stress"
    return label + f" (per {'initial ' * thins}thickness)" * is_slice


def time_label(summary: Mapping[str, Any]) -> str:
    return "Cycles" if summary.get("cycling") else "Time"


def axis_labels(summary: Mapping[str, Any]) -> tuple[str, str]:
    return ("Radius x", "Axis y") if summary.get("plane") == "axisymmetric" else ("x", "y")


def column_label(column: str, sign: int, summary: Mapping[str, Any]) -> str:
    """Of `force_<name>_<axis>` or `displacement_<name>_<axis>`, times `sign`."""
    quantity, _, rest = column.partition("_")
    name, _, axis = rest.rpartition("_")
    subject = {"force": "Force on", "displacement": "Displacement of"}[quantity]
    direction = f"along {'−' * (sign < 0)}{axis}"
    if summary.get("plane") == "axisymmetric" and axis == "x":
        direction = "inwards" if sign < 0 else "outwards"
        direction += ", summed around the axis" * (quantity == "force")
    label = f"{subject} {name.replace('_', ' ')}, {direction}"
    return per_thickness(label, summary) if quantity == "force" else label


def parameter_label(key: str) -> str:
    """`material.plasticity.yield_stress` is "Yield stress (plasticity)"."""
    parts = key.removeprefix("material.").replace("_", " ").split(".")
    last = max(
        (index for index, part in enumerate(parts) if len(part) > 1 and not part.isdigit()),
        default=0,
    )
    name, place = " ".join(parts[last:]), " ".join(parts[:last])
    return name[:1].upper() + name[1:] + (f" ({place})" if place else "")


def short_names(keys: Sequence[str]) -> list[str]:
    """The ends of dotted keys, as short as tells them apart."""
    for count in range(1, max(key.count(".") for key in keys) + 2):
        names = [".".join(key.split(".")[-count:]) for key in keys]
        if len(set(names)) == len(names) and not any(name[0].isdigit() for name in names):
            break
    return names


def value_labels(values: Sequence[Any]) -> list[str]:
    """With as few digits as tell them apart, and at least three."""
    for digits in range(3, 18):
        labels = [f"{each:.{digits}g}" if isinstance(each, float) else str(each) for each in values]
        if len(set(labels)) == len(labels):
            break
    return labels
