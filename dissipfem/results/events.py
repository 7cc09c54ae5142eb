"""What the summary says of a history: its first yield and crack, its peak and its balance."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dissipfem.observers.forces import applied_force, driving_force
from dissipfem.results.summary import CRACKED, DAMAGED, DISSIPATIONS, ROUND_OFF
from dissipfem.runtime.arrays import Floats

LEAST_ACTIVITY = 1e-9
"""Of the energy that a body has. A defect is measured against this at least."""
PLATEAU = 1 - 1e-9
"""A force that stays above this share of its peak has that peak where it begins."""


class Noise(NamedTuple):
    """Values up to these are errors of the arithmetic or of the solver."""

    plastic_strain: float
    energy: float
    work: float
    force: float


def events(
    history: Mapping[str, Floats], noise: Noise, has_forces: bool, further: Sequence[str]
) -> dict[str, Any]:
    """The part of the summary that follows from the history, whose `further` energies it lists."""
    history = _without_noise(history, noise, further)
    times = history["time"]

    def first(happened: np.ndarray) -> float | None:
        return float(times[happened.argmax()]) if happened.any() else None

    return {
        "steps": max(len(times) - 1, 0),
        "time": float(times[-1]) if len(times) else None,
        "first_yield_time": first(history["p_max"] > noise.plastic_strain),
        "first_crack_time": first(history["v_min"] < CRACKED),
        "first_damage_time": first(history["v_min"] < DAMAGED),
        "initial_surface": float(history["surface"][0]) if len(times) else 0.0,
        "v_min": float(history["v_min"][-1]) if len(times) else 1.0,
        "peak_force": _peak_force(history, has_forces)
        if len(times) and driving_force(history)
        else None,
        "balance_defect": _balance_defect(history, noise) if len(times) else 0.0,
        "unconverged_steps": int(np.sum(history["converged"] == 0)),
        "energies": {
            name: float(history[name][-1]) if len(times) else 0.0
            for name in ("elastic", "hardening", *DISSIPATIONS, *further)
        },
    }


def _without_noise(
    history: Mapping[str, Floats], noise: Noise, further: Sequence[str]
) -> Mapping[str, Floats]:
    """With zeros for the columns that hold nothing else."""

    def largest(name: str) -> float:
        return float(np.abs(history[name]).max(initial=0))

    forces = [name for name in history if name.startswith("force_")]
    of_strain = ["elastic", "hardening", "plastic", "viscoelastic", "viscoplastic", *further]
    blank = [name for name in forces if largest(name) <= noise.force]
    if np.all(history["v_min"] >= 1 - ROUND_OFF):
        blank.append("surface")
    # A crack that opens in the first step can leave next to no strain, but it took work.
    breaks = 0 < np.count_nonzero(history["v_min"] < CRACKED) < len(history["v_min"])
    if not breaks and sum(map(largest, of_strain)) < noise.energy:
        blank += [*forces, *of_strain, "balance"]
    return {**history, **dict.fromkeys(blank, np.zeros_like(history["time"]))}


def _balance_defect(history: Mapping[str, Floats], noise: Noise) -> float:
    """What an initial stress or a weight stores at the start would hide any defect."""
    balance, total, elastic = history["balance"][-1], history["total"], history["elastic"]
    sizes = history["work"], total - elastic[0], total - elastic, elastic - elastic[0]
    scale = max(np.abs(sizes).max(), LEAST_ACTIVITY * total.max())
    is_noise = abs(balance) <= max(
        10 * noise.work * len(total), ROUND_OFF * max(scale, total.max())
    )
    return 0.0 if is_noise else float(balance / scale)


def _peak_force(history: Mapping[str, Floats], has_forces: bool) -> dict[str, Any]:
    column = driving_force(history)
    applied = applied_force(history, column, has_forces)
    force = np.abs(applied if applied.any() else history[column])
    reached = force >= PLATEAU * force.max()
    return {
        "column": column,
        "value": float(history[column][force.argmax()]),
        "time": float(history["time"][reached.argmax()]),
    }
