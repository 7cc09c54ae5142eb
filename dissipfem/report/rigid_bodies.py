"""Rigid bodies in the report's pictures and in the sketch."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from contourpy import contour_generator

from dissipfem.config.schema.rigid_bodies import RigidBody
from dissipfem.config.shapes import Shape, shape_of
from dissipfem.runtime.arrays import Floats

COLOUR = "#aab2bc"
SURROUNDINGS = 0.12
"""How far from the body they are drawn, as a share of its size."""
SAMPLES = {1: 400, 2: 300, 3: 64}
SECTIONS = 7


def shapes_at(
    summary: Mapping[str, Any], history: Mapping[str, Floats], time: float
) -> list[Shape]:
    shapes, axes = [], "xyz"[: summary["dimension"]]
    for section in summary.get("rigid_bodies", ()):
        shape = shape_of(RigidBody.model_validate(section), summary["plane"] == "axisymmetric")
        columns = (history[f"displacement_{section['name']}_{axis}"] for axis in axes)
        travel = [np.interp(time, history["time"], column) for column in columns]
        shapes.append(replace(shape, origin=shape.origin + travel))
    return shapes


def window(low: Floats, high: Floats, is_axisymmetric: bool) -> tuple[Floats, Floats]:
    """A box around that of the body."""
    margin = SURROUNDINGS * np.max(high - low)
    wider = low - margin
    if is_axisymmetric:
        wider[0] = max(wider[0], 0)
    return wider, high + margin


def gaps(shape: Shape, axes: list[Floats]) -> Floats:
    """On the lattice of these coordinates, with an index for each axis."""
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    rows = points.reshape(-1, len(axes)) - shape.origin
    return shape.nearest(rows).gap.reshape(points.shape[:-1])


def lattice(low: Floats, high: Floats, dimension: int) -> list[Floats]:
    return list(np.linspace(low, high, SAMPLES[dimension]).T[:dimension])


def outlines(shape: Shape, low: Floats, high: Floats) -> Iterator[Floats]:
    """Closed lines around what lies in the window, as 3D points. In 3D, those of some sections."""
    dimension = len(shape.origin)
    axes = lattice(low, high, dimension)
    inside = gaps(shape, axes).reshape(len(axes[0]), -1, len(axes[-1]) if dimension == 3 else 1)
    if dimension == 1:
        if len(places := axes[0][inside.ravel() < 0]):
            yield np.outer(places[[0, -1]], [1, 0, 0])
        return
    layers = np.flatnonzero((inside < 0).any(axis=(0, 1)))
    for layer in {*layers[:: len(layers) // SECTIONS + 1], *layers[-1:]}:
        contours: Any = contour_generator(
            axes[0], axes[1], inside[:, :, layer].T, fill_type="OuterOffset"
        )
        for line in contours.filled(-np.inf, 0)[0]:
            yield np.column_stack(
                [line, np.full(len(line), axes[2][layer] if dimension == 3 else 0)]
            )
