"""Prints the table of docs/reference/validation.md: what moves the concrete beam's force at 0.3 mm.

Run it from the project's root, as `python -m scripts.concrete_tail`. Words after that choose rows.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import dissipfem
from tests.discrete_crack import SHAPES, beam_forces, rows_of

CONFIG = Path(__file__).parents[1] / "configs/concrete_beam.yaml"
FINE, CRACK = "mesh.parameters.fine", "material.fracture"
WEIGHT = 2400 * 9.81e-9
TRAVELS = np.linspace(0, 0.3, 31)
PHASE_FIELD = {
    "as shipped": {},
    "h = 0.5": {FINE: 0.5},
    "h = 0.25": {FINE: 0.25},
    "ℓ = 10": {f"{CRACK}.length": 10},
    "ℓ = 2.5, h = 0.5": {f"{CRACK}.length": 2.5, FINE: 0.5},
    "degree 2": {"degree": 2},
    "outer cells": {"mesh.parameters.coarse": 4},
    "residual stiffness": {f"{CRACK}.residual_stiffness": 1e-9},
    "spectral": {f"{CRACK}.split": "spectral"},
    "time step": {"time.step": 0.0025},
    **{
        name: {f"{CRACK}.softening": {"table": rows_of(SHAPES[name])}}
        for name in ("hordijk", "petersson", "model_code")
    },
    "linear": {f"{CRACK}.softening": "linear"},
    "linear, h = 0.5": {f"{CRACK}.softening": "linear", FINE: 0.5},
}
DISCRETE = {
    **{name: (name, {}) for name in SHAPES},
    **{f"cells of {size}": ("cornelissen", {"size": size}) for size in (1.25, 0.25)},
    "knife edge": ("cornelissen", {"punch": (0, 0)}),
    "weight": ("cornelissen", {"weight": WEIGHT}),
    "model_code and weight": ("model_code", {"weight": WEIGHT}),
}


def is_chosen(name: str) -> bool:
    return any(word in name for word in sys.argv[1:] or [""])


def show(name: str, forces: np.ndarray) -> None:
    print(f"{name}: peak {forces.max():.0f} N, and {forces[-1]:.0f} N at 0.3 mm", flush=True)


for name, (shape, options) in DISCRETE.items():
    if is_chosen(name := f"Discrete, {name}"):
        show(name, beam_forces(rows_of(SHAPES[shape]), TRAVELS, **options))
for name, overrides in PHASE_FIELD.items():
    if is_chosen(name := f"Phase field, {name}"):
        config = dissipfem.load(CONFIG, {"time.end": 0.3, "output.every": 0} | overrides)
        with tempfile.TemporaryDirectory() as folder:
            show(name, -dissipfem.run(config, folder, report=False).history["force_punch_y"])
